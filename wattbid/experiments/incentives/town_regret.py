"""Regret across a town's steps, from a sample of its agents' orders."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, random_stream
from wattbid._progress import Listener, in_part
from wattbid.experiments.incentives.findings import Interval, interval
from wattbid.experiments.incentives.kinds import KINDS_OF_AGENT, SIDES, kinds_in
from wattbid.experiments.incentives.lie_search import FINE, QUICK, ROUGH, Care
from wattbid.experiments.incentives.limits import check_one_auction
from wattbid.experiments.incentives.lone_lies import best_lies
from wattbid.experiments.incentives.probing import Pace, probed
from wattbid.experiments.incentives.sampling import Sample
from wattbid.experiments.incentives.watched_run import HeldAuction, watch
from wattbid.experiments.intervals import half_width
from wattbid.mechanisms.books.orders import with_amounts
from wattbid.mechanisms.books.partition import split_by
from wattbid.scenario.settings import Scenario, town_of
from wattbid.scenario.town import DAYS_A_YEAR

# By pace, and by whether chance matters: the orders to sample, the care, and the draws for each.
_DEPTHS = {
    (Pace.IN_BATCHES, False): (600, FINE, 1),
    (Pace.IN_BATCHES, True): (600, FINE, 3),
    (Pace.BY_SHORTCUT, False): (600, FINE, 1),
    (Pace.BY_SHORTCUT, True): (100, FINE, 8),
    (Pace.BOOK_BY_BOOK, False): (250, QUICK, 1),
    (Pace.BOOK_BY_BOOK, True): (80, ROUGH, 3),
}
_EFFORT_FOR_MORE_CARE, _MORE_CARE = 4, {ROUGH: QUICK, QUICK: FINE}
_FEWEST_IN_A_GROUP = 6
_WEIGHT_IF_UNTRADED = 0.25


class _Orders(NamedTuple):
    """An entry for each agent and step in which it could trade. `place` is within its `auction`."""

    auction: Ints
    place: Ints
    agent: Ints
    kind: Ints
    sells: Ints
    size: Floats


def regret_in(scenario: Scenario, effort: float, progress: Listener) -> dict[str, Any]:
    """The fields of a `Regret`. Each agent's rivals keep to the scenario's strategies."""
    check_one_auction(scenario)
    run, rule = watch(scenario, in_part(progress, 0, 2)), scenario.mechanism
    auctions, orders = run.auctions, _orders_in(run.auctions, kinds_in(town_of(scenario)))
    if not scenario.strategy:
        auctions = [replace(each, overrun_worth=None) for each in auctions]
    count, care, draws = _depth(*probed(rule, run.books_to_probe(rule)), effort)
    groups = dict(_samples(orders, count, random_stream(scenario.seed, "regret")))
    rows = np.concatenate([np.zeros(0, np.intp), *(each.items for each in groups.values())])
    gains, lies = np.zeros((len(orders.auction), 3)), dict[int, Floats]()
    rng = random_stream(scenario.seed, "regret's draws")
    for auction, own in zip(auctions, split_by(orders.auction[rows], len(auctions)), strict=True):
        if len(own := rows[own]):
            gains[own], reports = best_lies(rule, auction, orders.place[own], care, draws, rng)
            lies |= zip(own.tolist(), reports, strict=True)
            in_part(progress, 1, 2)(len(lies), len(rows))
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
        return len(np.unique(orders.agent[(orders.sells == side) & (orders.kind == kind)]))

    chances = {row: chance for each in groups.values() for row, chance in zip(*each, strict=True)}
    listed = [
        _row(auctions[orders.auction[row]], orders.place[row], orders.kind[row], lies[row])
        | dict(zip(("gain", "gain_by_price", "gain_by_quantity"), gains[row].tolist(), strict=True))
        | {"weight": float(1 / chances[row])}
        for row in sorted(lies)
    ]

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
        "rows": listed,
        "about": {"orders": len(gains), "sampled": len(rows)},
    }


def _totals(sample: Sample, gains: Floats) -> Floats:
    """[estimate or variance, lie]. Under chance, a lie can fail on the seeds that judge it."""
    totals = np.array(sample.total(gains[sample.items]))
    totals[:, 0] = totals[:, totals[0].argmax()]
    return totals.clip(0)


def _depth(pace: Pace, by_chance: bool, effort: float) -> tuple[float, Care, int]:
    """The orders to sample, the care for each, and the draws to search on."""
    count, care, draws = _DEPTHS[pace, by_chance]
    if effort >= _EFFORT_FOR_MORE_CARE and care in _MORE_CARE:
        count, care = count // 2, _MORE_CARE[care]
    if not by_chance:
        return count * effort, care, 1
    # Part of the effort goes into more draws for each lie.
    more = max(effort, 1) ** 0.5
    return count * effort / more, care, round(draws * more)


def _orders_in(auctions: Sequence[HeldAuction], kinds: Ints) -> _Orders:
    columns = [np.zeros((5, 0))]
    for number, each in enumerate(auctions):
        book, place = each.truth, np.flatnonzero(each.truth.total_kwh >= NEGLIGIBLE_KWH)
        size = _WEIGHT_IF_UNTRADED * book.total_kwh + each.traded_kwh
        auction = np.full(len(place), number)
        columns.append(
            np.array([auction, place, each.members[place], book.sells[place], size[place]])
        )
    table = np.hstack(columns)
    auction, place, agent, sells = table[:-1].astype(np.intp)
    return _Orders(auction, place, agent, kinds[agent], sells, size=table[-1])


def _samples(
    orders: _Orders, count: float, rng: np.random.Generator
) -> Iterator[tuple[tuple[int, int], Sample]]:
    """For each side and kind of agent, since their gains differ so much."""
    for side, kind in product(range(len(SIDES)), range(len(KINDS_OF_AGENT))):
        if len(rows := np.flatnonzero((orders.sells == side) & (orders.kind == kind))):
            share = orders.size[rows].sum() / orders.size.sum()
            sample = Sample.drawn(
                orders.size[rows], max(round(count * share), _FEWEST_IN_A_GROUP), rng
            )
            yield (side, kind), sample._replace(items=rows[sample.items])


def _row(auction: HeldAuction, place: int, kind: int, lie: Floats) -> dict[str, Any]:
    truth, own = auction.truth, auction.truth.owner == place
    row = {"time": auction.time.isoformat(), "market": auction.market, "id": truth.ids[place]}
    row |= {"kind": KINDS_OF_AGENT[kind], "side": SIDES[int(truth.sells[place])]}
    books = {"true": truth, "reported": auction.report, "lie": with_amounts(truth, *lie.copy())}
    for name, book in books.items():
        kwh, price = book.kwh, book.price
        total = float(kwh[own].sum())
        mean_price = float(kwh[own] @ price[own]) / total if total else None
        row |= {f"{name}_kwh": total, f"{name}_price": mean_price}
    return row
