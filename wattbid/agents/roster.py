"""Who follows which strategy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Ints, random_stream
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.truthful import Truthful
from wattbid.errors import InputError, located, unknown_name
from wattbid.mechanisms.orders import OrderBook

if TYPE_CHECKING:
    from wattbid.scenario.settings import StrategyUse


class Roster:
    """Groups participants by strategy, so that each strategy bids for its group in one call."""

    def __init__(self, ids: Sequence[str], uses: Sequence["StrategyUse"], seed: int) -> None:
        self._seed = seed
        self._strategies: list[Strategy] = [Truthful()]
        self._streams = [random_stream(seed, "strategy", 0)]
        self._group = np.zeros(len(ids), dtype=np.intp)
        followers = _followers(ids, uses, random_stream(seed, "who follows which strategy"))
        for use, members in zip(uses, followers, strict=True):
            # A copy, so that what a strategy learns in one run stays out of the next.
            self.assign(members, use.strategy.model_copy(deep=True))

    def strategy_of(self, participant: int) -> Strategy:
        return self._strategies[int(self._group[participant])]

    def may_lie(self) -> Bools:
        """For each participant, whether it follows anything but the truthful strategy."""
        return np.array([not isinstance(each, Truthful) for each in self._strategies])[self._group]

    def assign(self, participants: Ints | int, strategy: Strategy) -> None:
        same = (group for group, known in enumerate(self._strategies) if known is strategy)
        group = next(same, len(self._strategies))
        if group == len(self._strategies):
            self._strategies.append(strategy)
            self._streams.append(random_stream(self._seed, "strategy", group))
        self._group[participants] = group

    def report(self, truth: OrderBook) -> OrderBook:
        """The book that the exchanges get to see."""
        group_of_row = self._group[truth.owner]
        if not group_of_row.any():
            return truth
        kwh, price = truth.kwh.copy(), truth.price.copy()
        for group in np.unique(group_of_row).tolist():
            rows, strategy = group_of_row == group, self._strategies[group]
            own = truth.select(rows)
            with located(f"strategy {strategy.name}"):
                reported = strategy.report(own, self._streams[group])
                _check_report(own, reported)
            kwh[rows], price[rows] = reported.kwh, reported.price
        return truth.replace(kwh=kwh, price=price)


def _check_report(truth: OrderBook, reported: OrderBook) -> None:
    if not isinstance(reported, OrderBook) or not np.array_equal(truth.owner, reported.owner):
        raise InputError("report() must return the rows it was given. Withdraw one with kwh 0.")
    if (too_much := reported.kwh > truth.kwh + NEGLIGIBLE_KWH).any():
        name = truth.ids[truth.owner[too_much.argmax()]]
        raise InputError(f"{name} reports more kWh than it has or can take; it may report less.")


def _followers(
    ids: Sequence[str], uses: Sequence["StrategyUse"], rng: np.random.Generator
) -> list[Ints]:
    """Named agents are served first, then shares, and last an entry for everyone left."""
    position = {id_: index for index, id_ in enumerate(ids)}
    named = [name for use in uses for name in dict.fromkeys(use.agents or ())]
    for name in named:
        if name not in position:
            raise InputError(unknown_name("agent", name, ids), "strategy.agents")
    open_ended = sum(use.agents is None and use.share is None for use in uses)
    if len(set(named)) < len(named) or open_ended > 1:
        raise InputError("two entries claim the same agent. Give each agent one.", "strategy")
    # One queue for any share, so that raising a share only adds agents.
    queue = rng.permutation(len(ids))
    queue = queue[~np.isin(queue, [position[name] for name in named])]
    ends = np.round(np.cumsum([use.share or 0 for use in uses]) * len(ids)).astype(int)
    *shares, rest = np.split(queue, ends)
    return [
        np.array([position[name] for name in use.agents], dtype=np.intp)
        if use.agents is not None
        else (rest if use.share is None else share)
        for use, share in zip(uses, shares, strict=True)
    ]
