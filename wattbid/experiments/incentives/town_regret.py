"""Regret across a town's steps, from a sample of its agents' orders."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, random_stream
from wattbid._progress import Listener, in_part
from wattbid.experiments.best_possible import BestPossible
from wattbid.experiments.incentives.findings import Interval, interval
from wattbid.experiments.incentives.kinds import KINDS_OF_AGENT, SIDES, kinds_in
from wattbid.experiments.incentives.lie_search import FINE, QUICK, ROUGH, Care, LieSearch
from wattbid.experiments.incentives.probing import (
    check_consistent,
    depends_on_chance,
    works_in_batches,
)
from wattbid.experiments.incentives.replays import Replays
from wattbid.experiments.incentives.sampling import Sample
from wattbid.experiments.intervals import half_width
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.partition import split_by
from wattbid.model import MarketModel, simulation_of
from wattbid.scenario.settings import Scenario
from wattbid.scenario.town import DAYS_A_YEAR

# The orders to sample, and the care for each.
_IN_BATCHES, _BOOK_BY_BOOK, _UNDER_CHANCE = (600, FINE), (250, QUICK), (80, ROUGH)
_EFFORT_FOR_MORE_CARE, _MORE_CARE = 4, {ROUGH: QUICK, QUICK: FINE}
_FEWEST_IN_A_GROUP = 6
_DRAWS_TO_SEARCH, _DRAWS_TO_JUDGE = 3, 3
_BOOKS_PROBED = 8
_WEIGHT_IF_UNTRADED = 0.25


class _Orders(NamedTuple):
    """An entry for each agent and step in which it could trade. `place` is within its `book`."""

    book: Ints
    place: Ints
    agent: Ints
    sells: Ints
    size: Floats


class _HonestRun(NamedTuple):
    """`books` are as the mechanism got them."""

    books: list[OrderBook]
    orders: _Orders
    kinds: Ints
    best_gains: float
    summary: dict[str, Any]


def regret_in(scenario: Scenario, effort: float, progress: Listener) -> dict[str, Any]:
    """The fields of a `Regret`, for a scenario in which nobody lies."""
    run, rule = _run_honestly(scenario, in_part(progress, 0, 2)), scenario.mechanism
    probed = run.books[:: len(run.books) // _BOOKS_PROBED + 1]
    for book in probed[:1]:
        check_consistent(rule, book)
    by_chance = any(depends_on_chance(rule, book) for book in probed)
    plain = _UNDER_CHANCE if by_chance else _BOOK_BY_BOOK
    usual, care = _IN_BATCHES if works_in_batches(rule) else plain
    count = usual * effort
    if effort >= _EFFORT_FOR_MORE_CARE and care in _MORE_CARE:
        count, care = count / 2, _MORE_CARE[care]
    # Under chance, part of the effort goes into more draws for each lie.
    draws = max(effort, 1) ** 0.5 * by_chance
    groups = dict(_samples(run, count / (draws or 1), random_stream(scenario.seed, "regret")))
    rows = np.concatenate([np.zeros(0, np.intp), *(each.items for each in groups.values())])
    gains = np.zeros((len(run.orders.book), 3))
    gains[rows] = _gains(rule, run, rows, care, draws, scenario.seed, in_part(progress, 1, 2))
    totals = {group: _totals(sample, gains) for group, sample in groups.items()}
    years = scenario.days / DAYS_A_YEAR

    def summed(
        whole: float, side: int | None = None, kind: int | None = None, lie: int = 0
    ) -> Interval:
        own = [g for g in groups if side in (None, g[0]) and kind in (None, g[1])]
        mean, variance = sum((totals[group][:, lie] for group in own), np.zeros(2))
        return interval(
            mean, half_width(variance**0.5, sum(len(groups[g].items) for g in own)), whole
        )

    def agents_in(side: int, kind: int) -> int:
        agents = run.orders.agent[run.orders.sells == side]
        return len(np.unique(agents[run.kinds[agents] == kind]))

    best = run.best_gains
    return {
        "regret": summed(best),
        "buyers": summed(best, side=0),
        "sellers": summed(best, side=1),
        "by_price": summed(best, lie=1),
        "by_quantity": summed(best, lie=2),
        "efficiency": run.summary["trade_gains"] / best if best else None,
        "deficit": 0.0 - run.summary["exchanges_savings"] / best if best else None,
        "best_gains": best,
        "per_year": summed(years),
        "groups": [
            {"side": SIDES[side], "kind": KINDS_OF_AGENT[kind], "agents": agents_in(side, kind)}
            | {"share": summed(best, side, kind), "per_year": summed(years, side, kind)}
            for side, kind in groups
        ],
        "about": {"orders": len(gains), "sampled": len(rows)},
    }


def _totals(sample: Sample, gains: Floats) -> Floats:
    """[estimate or variance, lie]. Under chance, a lie can fail on the seeds that judge it."""
    totals = np.array(sample.total(gains[sample.items]))
    totals[:, 0] = totals[:, totals[0].argmax()]
    return totals.clip(0)


def _run_honestly(scenario: Scenario, progress: Listener) -> _HonestRun:
    model, yardstick, best = MarketModel(scenario, detail=False), BestPossible(), 0.0
    simulation, books = simulation_of(model), list[OrderBook]()
    markets, columns = simulation.markets, [np.zeros((5, 0))]
    while model.running:
        model.step()
        step, best = simulation.latest, best + yardstick.of_latest_step(simulation)
        for market, members in enumerate(markets.members):
            book = step.report_to(markets, market)
            if 0 < book.is_sell.sum() < len(book.is_sell):
                place = np.flatnonzero(book.total_kwh >= NEGLIGIBLE_KWH)
                size = _WEIGHT_IF_UNTRADED * book.total_kwh + step.outcome.kwh[members]
                number = np.full(len(place), len(books))
                columns.append(
                    np.array([number, place, members[place], book.sells[place], size[place]])
                )
                hub = markets.hub_for(book, market, scenario.mechanism)
                books.append(hub.restate(book) if hub else book)
        progress(model.steps_done, len(model.times))
    table = np.hstack(columns)
    number, place, agent, sells = table[:-1].astype(np.intp)
    orders = _Orders(number, place, agent, sells, size=table[-1])
    return _HonestRun(books, orders, kinds_in(simulation.town), best, model.results().summary)


def _samples(
    run: _HonestRun, count: float, rng: np.random.Generator
) -> Iterator[tuple[tuple[int, int], Sample]]:
    """For each side and kind of agent, since their gains differ so much."""
    orders = run.orders
    for side, kind in product(range(len(SIDES)), range(len(KINDS_OF_AGENT))):
        if len(rows := np.flatnonzero((orders.sells == side) & (run.kinds[orders.agent] == kind))):
            share = orders.size[rows].sum() / orders.size.sum()
            sample = Sample.drawn(
                orders.size[rows], max(round(count * share), _FEWEST_IN_A_GROUP), rng
            )
            yield (side, kind), sample._replace(items=rows[sample.items])


def _gains(
    rule: Mechanism,
    run: _HonestRun,
    rows: Ints,
    care: Care,
    draws: float,
    seed: int,
    progress: Listener,
) -> Floats:
    """[row, lie], each judged on seeds that it was not chosen on. `draws` is 0 without chance."""
    gains, done, rng = np.zeros((len(rows), 3)), 0, random_stream(seed, "regret's draws")
    searched, judged = (
        max(round(usual * draws), 1) for usual in (_DRAWS_TO_SEARCH, _DRAWS_TO_JUDGE)
    )
    for book, own in zip(run.books, split_by(run.orders.book[rows], len(run.books)), strict=False):
        if len(own):
            replays, seeds = (
                Replays(rule, book, run.orders.place[rows[own]]),
                rng.integers(2**31, size=searched + judged).tolist(),
            )
            lies = LieSearch(replays, care, seeds[:searched]).run()
            means = replays.gains(np.stack(lies, axis=1), seeds[searched:]).mean(axis=2)
            gains[own] = np.where(np.isfinite(means), means, 0)
            progress(done := done + len(own), len(rows))
    return gains
