"""The reported orders: who follows which strategy, and what that makes of the truth."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from wattbid._arrays import Bools, Ints, random_stream
from wattbid.agents.strategies.base import Observation, Strategy
from wattbid.agents.strategies.truthful import Truthful
from wattbid.errors import InputError, blamed, unknown_name
from wattbid.market.observer import Observer
from wattbid.market.report_rows import check_report, has_same_rows, side_by_side
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.results.record import Record
from wattbid.scenario.values import StrategyUse

type Observe = Callable[[Ints], Observation]
type Asked = tuple[int, OrderBook, OrderBook]
"""A group, with its true and its reported orders."""


class StrategyGroups:
    """Groups participants by strategy, so that each strategy bids for its group in one call.

    `groups` has each group's strategy and source of chance, and `group_of` each one's group.
    """

    def __init__(self, ids: Sequence[str], uses: Sequence[StrategyUse], seed: int) -> None:
        self._seed = seed
        self.groups: list[tuple[Strategy, np.random.Generator]] = []
        self.group_of = np.zeros(len(ids), dtype=np.intp)
        self._before: tuple[Hashable, Sequence[Mapping[str, Any]]] = None, ()
        self.assign(np.arange(len(ids)), Truthful())
        followers = _followers(ids, uses, random_stream(seed, "who follows which strategy"))
        for use, members in zip(uses, followers, strict=True):
            # A copy, so that what a strategy learns in one run stays out of the next.
            self.assign(members, use.strategy.model_copy(deep=True))

    def strategy_of(self, participant: int) -> Strategy:
        return self.groups[int(self.group_of[participant])][0]

    def may_lie(self) -> Bools:
        """For each participant, whether it follows anything but the truthful strategy."""
        return np.array([not isinstance(each, Truthful) for each, _ in self.groups])[self.group_of]

    def assign(self, participants: Ints | int, strategy: Strategy) -> None:
        same = (group for group, (known, _) in enumerate(self.groups) if known is strategy)
        group = next(same, len(self.groups))
        if group == len(self.groups):
            self.groups.append((strategy, random_stream(self._seed, "strategy", group)))
        self.group_of[participants] = group

    def report(
        self, truth: OrderBook, occasion: Hashable, observe: Observe
    ) -> tuple[OrderBook, OrderBook, list[Asked]]:
        """The true book and the reported one, with the same rows, and each group's own part.

        If the last call was for the same `occasion`, the strategies get its draws again.
        """
        if len(self.groups) == 1 or not np.count_nonzero(group_of := self.group_of[truth.owner]):
            return truth, truth, []
        self._rewind_to(occasion)
        asked = []
        for group in np.unique(group_of).tolist():
            own, (strategy, rng) = truth.select(group_of == group), self.groups[group]
            with blamed("strategy", strategy.name):
                if type(strategy).before_bidding is not Strategy.before_bidding:
                    strategy.before_bidding(observe(np.unique(own.owner)))
                check_report(own, reported := strategy.report(own, rng))
            asked.append((group, own, reported))
        if not all(has_same_rows(own, reported) for _, own, reported in asked):
            names = "owner", "is_sell", "kwh", "price"
            columns = {n: np.concatenate([getattr(each, n) for *_, each in asked]) for n in names}
            return *side_by_side(truth, truth.replace(**columns)), asked
        kwh, price = truth.kwh.copy(), truth.price.copy()
        for group, _, reported in asked:
            rows = group_of == group
            kwh[rows], price[rows] = reported.kwh, reported.price
        return truth, truth.replace(kwh=kwh, price=price), asked

    def _rewind_to(self, occasion: Hashable) -> None:
        last, states = self._before
        if last == occasion:
            for (_, rng), state in zip(self.groups, states, strict=False):
                rng.bit_generator.state = state
        self._before = occasion, [rng.bit_generator.state for _, rng in self.groups]


class Reports(Component):
    def __init__(self, strategies: StrategyGroups, observer: Observer) -> None:
        self._strategies, self._observer = strategies, observer

    def phases(self) -> Phases:
        return {Stage.REPORTS: self.ask}

    def takes_blocks(self) -> bool:
        return not self._strategies.may_lie().any()

    def contribute(self, record: Record) -> None:
        names = np.array([strategy.name for strategy, _ in self._strategies.groups], dtype=object)
        record.strategy = names[self._strategies.group_of]
        record.may_lie = self._strategies.may_lie()

    def ask(self, step: Step) -> None:
        if step.count > 1:  # in which nobody lies
            step.report = step.truth
            return
        observe, occasion = partial(self._observer.of, step), (step.number, step.quote)
        step.truth, step.report, asked = self._strategies.report(step.truth, occasion, observe)
        step.asked = tuple(asked)


def _followers(
    ids: Sequence[str], uses: Sequence[StrategyUse], rng: np.random.Generator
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
