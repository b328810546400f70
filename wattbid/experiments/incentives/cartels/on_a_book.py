"""A cartel on one book, in a form that `clear` replays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid._progress import Listener
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.incentives.cartels.book_searches import BookSearch, search_for
from wattbid.experiments.incentives.cartels.expectations import Expectations
from wattbid.experiments.incentives.cartels.findings import holds, rounded
from wattbid.experiments.incentives.cartels.groups import Group
from wattbid.experiments.incentives.cartels.pivotal import are_pivotal, has_pivotal_seller
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.intervals import half_width
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook

_DRAWS_TO_CHOOSE = 48
_EQUALS_COMPARED = 4


def cartel_on(
    book: Book, rule: Mechanism, group: Group, chosen: Effort, progress: Listener
) -> dict[str, Any]:
    """The fields of a `Collusion`."""
    expected, ids = Expectations(book, rule, chosen), book.ids
    search, honest = search_for(book, expected, chosen), expected.judged(book)
    growing = group.growing(_kwh(book))
    by_size, equals = [], [book]
    for done, (members, _) in enumerate(growing):
        progress(done, len(growing) + 1)
        equals = _best(expected, members, [book, equals[0], *search.joint_lies(members, equals[0])])
        gain = float((expected.judged(equals[0]) - honest)[:, members].sum(axis=1).mean())
        # Under chance, a lie can fail on the seeds that judge it.
        if not gain > expected.tolerance:
            equals, gain = [book], 0
        by_size.append({"size": len(members), "gain": rounded(gain)})
    report, defection = _steadiest(search, book, members, equals)
    gains = (expected.judged(report) - honest)[:, members].sum(axis=1)
    seed = _typical_seed(expected, book, report, members)
    before, after = expected.drawn(book, seed), expected.drawn(report, seed)
    inside, lost = np.isin(np.arange(len(ids)), members), before - after
    losses = [*np.bincount(book.sells, lost[:-1] * ~inside, 2), lost[-1]]

    def by_id(amounts: Floats) -> dict[str, float]:
        return {ids[who]: rounded(each) for who, each in zip(members, amounts, strict=True)}

    fields = {
        "group": [ids[each] for each in members],
        "truthful": rounded(before[members].sum()),
        "cartel": rounded(after[members].sum()),
        "others_loss": rounded(sum(losses)),
        "losses": dict(zip(("buyers", "sellers", "exchange"), map(rounded, losses), strict=True)),
        "gains": by_id(-lost[members]),
        "defection": by_id(defection),
        "alone": by_id(search.lone_gains(members, book)),
        "holds": holds(rounded(gains.mean()), by_id(defection)),
        "unbounded": report is not book and search.is_unbounded(members, report),
        "by_size": by_size,
        "best_gains": KINDS[book.kind].best_gains(book, Claims()),
        "reported_book": report,
        "seed": seed,
        "expected_gain": _interval(gains),
    }
    if isinstance(book, OrderBook):
        fields["pivotal"] = float(has_pivotal_seller(book))
        fields["group_pivotal"] = float(are_pivotal(book, inside))
    progress(1, 1)
    return fields


def _best(expected: Expectations, members: Ints, reports: Sequence[Book]) -> list[Book]:
    """All that are equally good, the very best first."""
    seeds = range(
        expected.seeds.stop, expected.seeds.stop + min(len(expected.seeds), _DRAWS_TO_CHOOSE)
    )
    utility = np.array([expected.over(each, seeds).mean(axis=0)[members].sum() for each in reports])
    good = utility >= utility.max() - expected.tolerance
    return [reports[n] for n in np.argsort(-utility.round(10), kind="stable") if good[n]]


def _steadiest(
    search: BookSearch, truth: Book, members: Ints, equals: Sequence[Book]
) -> tuple[Book, Floats]:
    """Of equally good lies, a cartel takes the one that its members have least reason to leave.

    Lies in price alone come first. Among the others there is often no steadiest, since the less one
    member withholds, the less it is tempted.
    """
    unlike = list({repr(each.to_dict()): each for each in equals}.values())
    by_price = [each for each in unlike if np.array_equal(_kwh(each), _kwh(truth))]
    compared = (by_price or unlike)[:_EQUALS_COMPARED]
    tempting = [(each, search.lone_gains(members, each)) for each in compared]
    return min(tempting, key=lambda pair: rounded(pair[1].sum()))


def _kwh(book: Book) -> Floats:
    return book.total_kwh if isinstance(book, OrderBook) else np.zeros(len(book.ids))


def _typical_seed(expected: Expectations, truth: Book, report: Book, members: Ints) -> int:
    """The one under which the group's utility and its gain are nearest to their means."""
    means = [expected.judged(each).mean(axis=0)[members].sum() for each in (truth, report)]
    best, least = expected.seeds[0], np.inf
    for seed in expected.seeds:
        before, after = (expected.drawn(each, seed)[members].sum() for each in (truth, report))
        off = abs(after - means[1]) + abs(after - before - (means[1] - means[0]))
        if off < least and after >= before:
            best, least = seed, off
        if least <= expected.tolerance:
            break
    return best


def _interval(gains: Floats) -> dict[str, float]:
    mean, draws = gains.mean(), len(gains)
    half = half_width(gains.std(ddof=1) / draws**0.5, draws) if draws > 1 else 0
    return {"mean": rounded(mean), "low": rounded(mean - half), "high": rounded(mean + half)}
