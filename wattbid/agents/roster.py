"""Who follows which strategy."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, random_stream, sum_by
from wattbid.agents.strategies.base import Feedback, Strategy
from wattbid.agents.strategies.truthful import Truthful
from wattbid.errors import InputError, PluginError, blamed, unknown_name
from wattbid.mechanisms.books.orders import OrderBook

if TYPE_CHECKING:
    from wattbid.results.history import StepRecord
    from wattbid.scenario.settings import StrategyUse


class Roster:
    """Groups participants by strategy, so that each strategy bids for its group in one call."""

    def __init__(self, ids: Sequence[str], uses: Sequence["StrategyUse"], seed: int) -> None:
        self._seed = seed
        self._strategies: list[Strategy] = [Truthful()]
        self._streams = [random_stream(seed, "strategy", 0)]
        self._group = np.zeros(len(ids), dtype=np.intp)
        self._asked: list[tuple[int, OrderBook, OrderBook]] = []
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
        group_of_row, self._asked = self._group[truth.owner], []
        if not np.count_nonzero(group_of_row):
            return truth
        kwh, price = truth.kwh.copy(), truth.price.copy()
        for group in np.unique(group_of_row).tolist():
            rows, strategy = group_of_row == group, self._strategies[group]
            own = truth.select(rows)
            with blamed("strategy", strategy.name):
                reported = strategy.report(own, self._streams[group])
                check_report(own, reported)
            kwh[rows], price[rows] = reported.kwh, reported.price
            if type(strategy).learn is not Strategy.learn:
                self._asked.append((group, own, reported))
        return truth.replace(kwh=kwh, price=price)

    def teach(
        self, step: "StepRecord", market: Ints, replay: Callable[[int, Floats], float]
    ) -> None:
        """Tell each learner its own agents' results and their markets' prices, and no more."""
        if not self._asked:
            return
        outcome, buys = step.outcome, ~step.truth.sells
        paid, bought = (sum_by(market, each * buys, 0) for each in (-outcome.money, outcome.kwh))
        prices = paid / np.where(bought >= NEGLIGIBLE_KWH, bought, np.nan)
        for group, truth, report in self._asked:
            strategy, who = self._strategies[group], np.unique(truth.owner)
            feedback = Feedback(
                truth=truth,
                report=report,
                owner=who,
                kwh=outcome.kwh[who],
                money=outcome.money[who],
                utility=step.utility[who],
                market_price=prices[market[who]],
                replay=partial(_replay_entry, replay, who) if strategy.replays else None,
            )
            with blamed("strategy", strategy.name):
                strategy.learn(feedback, self._streams[group])


def _replay_entry(
    replay: Callable[[int, Floats], float], who: Ints, entry: int, prices: Floats
) -> float:
    return replay(int(who[entry]), prices)


def check_report(truth: OrderBook, reported: OrderBook) -> None:
    if not isinstance(reported, OrderBook) or not np.array_equal(truth.owner, reported.owner):
        raise PluginError("report() must return the rows it was given. Withdraw one with kwh 0.")
    if (too_much := reported.kwh > truth.kwh + NEGLIGIBLE_KWH).any():
        name = truth.ids[truth.owner[too_much.argmax()]]
        raise PluginError(f"{name} reports more kWh than it has or can take; it may report less.")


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
