"""Bidding by the rules that the search for an equilibrium has learned."""

import warnings
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_serializer, field_validator, model_validator

from wattbid._arrays import Floats, Ints
from wattbid._settings import Settings
from wattbid._words import count
from wattbid.agents.strategies.base import Observation, Strategy
from wattbid.agents.strategies.shading import roles
from wattbid.errors import InputError, InputWarning
from wattbid.mechanisms.books.orders import OrderBook, kwh_before

_HOURS = 24
_Price = Annotated[float, Field(ge=-1e12, le=1e12)]
_Factor = Annotated[float, Field(ge=0, le=1000)]


class Bids(NamedTuple):
    """A limit price and a factor on quantity, in arrays of one shape."""

    price: Floats
    factor: Floats

    def at(self, *index: Ints | int | slice | None) -> "Bids":
        return Bids(self.price[index], self.factor[index])


def quoted(truth: OrderBook, rows: Ints, bids: Bids, usual_price: Floats) -> tuple[Floats, Floats]:
    """The kWh and prices that those orders are reported at. The arrays broadcast together.

    A limit above the usual price lifts any order that lies below it, and one under the usual price
    lowers any that lies above. What is withheld comes off the least profitable orders first.
    """
    kwh, price = truth.kwh[rows], truth.price[rows]
    price = np.where(bids.price > usual_price, np.maximum(price, bids.price), price)
    price = np.where(bids.price < usual_price, np.minimum(price, bids.price), price)
    kept = bids.factor * truth.total_kwh[truth.owner[rows]] - kwh_before(truth)[rows]
    return np.where(bids.factor < 1, kept.clip(0, kwh), kwh * bids.factor), price


class Rule(Settings):
    """How an agent bids on one side, from one local hour up to another.

    `prices` and `factors` have an entry for each play, or a single one for all plays.
    """

    agent: str
    side: Literal["buy", "sell"]
    from_hour: int = Field(ge=0, lt=_HOURS)
    to_hour: int = Field(gt=0, le=_HOURS)
    usual_price: _Price
    prices: tuple[_Price, ...] = Field(min_length=1)
    factors: tuple[_Factor, ...] = Field(default=(1,), min_length=1)

    @field_validator("prices", "factors", mode="before")
    @classmethod
    def _read_numbers(cls, given: Any) -> Any:
        if isinstance(given, str):
            return given.split()
        return [given] if isinstance(given, int | float) else given

    @field_serializer("prices", "factors", when_used="json")
    def _as_one_line(self, numbers: tuple[float, ...]) -> str:
        """As a list, each of a town's 100,000 numbers would take a line of its file."""
        return " ".join(repr(float(each)).removesuffix(".0") for each in numbers)


class LearnedRules(Strategy):
    """Bids by a table of limit prices and quantities, as `equilibrium` learns it for a town.

    In each step one play is drawn, the same for all. Where no rule applies, it tells the truth.
    """

    name: ClassVar[str] = "learned-rules"
    _in_words: ClassVar[str] = "Bid as learned"

    rules: tuple[Rule, ...] = Field(default=(), description="For each agent, side and time of day")

    _hour: int = 0
    _table: "_Table | None" = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        plays, covered = _plays_in(self.rules), set[tuple[str, str, int]]()
        for number, rule in enumerate(self.rules):
            place = f"rules[{number}]"
            if not {len(rule.prices), len(rule.factors)} <= {1, plays}:
                raise InputError(f"give {plays} prices and factors, as others have, or one.", place)
            hours = {(rule.agent, rule.side, hour) for hour in range(rule.from_hour, rule.to_hour)}
            if not hours:
                raise InputError(
                    "to_hour must be after from_hour. Split a rule at midnight.", place
                )
            if hours & covered:
                raise InputError(f"{rule.agent} has another rule for these hours. Keep one.", place)
            covered |= hours
        return self

    def before_bidding(self, observation: Observation) -> None:
        self._hour = observation.time.hour

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        if not self._table or self._table.ids != truth.ids:
            self._table = _Table.of(self.rules, truth.ids)
        _, rule_of, bids, usual_price = self._table
        rule, play = (
            rule_of[self._hour, roles(truth, truth.owner)],
            rng.integers(bids.price.shape[1]),
        )
        kwh, price = quoted(
            truth, np.arange(len(rule)), bids.at(rule, int(play)), usual_price[rule]
        )
        return truth.replace(kwh=kwh, price=price)


class _Table(NamedTuple):
    """`rule_of` is [hour, role], and `bids` are [rule, play]. The last rule is the truth."""

    ids: tuple[str, ...]
    rule_of: Ints
    bids: Bids
    usual_price: Floats

    @classmethod
    def of(cls, rules: Sequence[Rule], ids: tuple[str, ...]) -> Self:
        position = {name: place for place, name in enumerate(ids)}
        _warn_if_idle(rules, [rule.agent for rule in rules if rule.agent not in position])
        rule_of, shape = np.full((_HOURS, 2 * len(ids)), -1), (len(rules) + 1, _plays_in(rules))
        bids = Bids(np.zeros(shape), np.ones(shape))
        for number, rule in enumerate(rules):
            bids.price[number], bids.factor[number] = rule.prices, rule.factors
            if rule.agent in position:
                role = 2 * position[rule.agent] + (rule.side == "sell")
                rule_of[rule.from_hour : rule.to_hour, role] = number
        return cls(ids, rule_of, bids, np.array([*(rule.usual_price for rule in rules), 0.0]))


def _plays_in(rules: Sequence[Rule]) -> int:
    return max((len(each) for rule in rules for each in (rule.prices, rule.factors)), default=1)


def _warn_if_idle(rules: Sequence[Rule], strangers: Sequence[str]) -> None:
    remedy = "wattbid equilibrium --town SCENARIO --out DIR writes a scenario with a town's rules."
    if not rules:
        message = f"learned-rules has no rules, so its agents tell the truth. {remedy}"
        warnings.warn(message, InputWarning, stacklevel=2)
    if strangers:
        agents = count(len(set(strangers)), "agent")
        message = f"learned-rules has rules for {agents} that this town lacks, such as"
        warnings.warn(f"{message} {strangers[0]}. {remedy}", InputWarning, stacklevel=2)
