"""Every participant's best lie in one book, in a form that `clear` replays."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid._progress import Listener, silent
from wattbid.experiments.audit.best_lie import best_lie
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.findings import Interval, Regret, interval
from wattbid.experiments.incentives.liars import Liars
from wattbid.experiments.incentives.lie_search import FINE, QUICK, THOROUGH, LieSearch
from wattbid.experiments.incentives.probing import Pace, probed
from wattbid.experiments.incentives.replays import Replays
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.readers.book_schema import book_from_dict

_SMALL_BOOK = 30  # orders
_DRAWS_TO_SEARCH, _DRAWS_TO_JUDGE = 12, 200
_LIES_DRAWN = 400


class _Found(NamedTuple):
    """The arrays are for the best lie, the best by price, and the best by quantity."""

    report: Book
    seed: int
    gain: float
    expected: Floats
    variance: Floats


def regret_on(book: Book, rule: Mechanism, chosen: Effort, progress: Listener) -> Regret:
    # Through JSON, so that what is searched is exactly what a reported book can hold.
    book, referee, kind = book_from_dict(book.to_dict()), Referee(rule), KINDS[book.kind]
    honest = [referee.clear(book, chosen.seed + n).outcome for n in range(_DRAWS_TO_SEARCH)]
    best = kind.best_gains(book, Claims())
    deficit = np.mean([kind.deficit(book, each) for each in honest])
    gains = np.mean([book.utilities(each).sum() for each in honest]) - deficit
    if isinstance(book, OrderBook):
        found = list(_by_search(book, rule, chosen, progress))
    else:
        found = list(_by_drawing(book, referee, chosen, progress))
    columns = np.reshape([(each.expected, each.variance) for each in found], (-1, 2, 3))

    def share(who: Any, lie: int) -> Interval:
        mean, variance = columns[who, :, lie].sum(axis=0)
        return interval(mean, 1.96 * variance**0.5, best)

    everyone, apart = slice(None), isinstance(book, OrderBook)
    return Regret(
        mechanism=rule,
        regret=share(everyone, 0),
        buyers=share(~book.sells, 0),
        sellers=share(book.sells, 0),
        by_price=share(everyone, 1) if apart else None,
        by_quantity=share(everyone, 2) if apart else None,
        efficiency=float(gains / best) if best else None,
        deficit=float(deficit / best) if best else None,
        best_gains=best,
        agents={
            name: {
                "gain": each.gain,
                "expected_gain": float(each.expected[0]),
                "reported_book": each.report,
                "seed": each.seed,
            }
            for name, each in zip(book.ids, found, strict=True)
        },
    )


def _truthful(book: Book, seed: int) -> _Found:
    return _Found(book, seed, 0.0, np.zeros(3), np.zeros(3))


def _by_search(
    book: OrderBook, rule: Mechanism, chosen: Effort, progress: Listener
) -> Iterator[_Found]:
    """Where chance matters, a lie is chosen on some seeds and judged on others."""
    (pace, by_chance), seed = probed(rule, [book]), chosen.seed
    care = THOROUGH if len(book.kwh) <= _SMALL_BOOK * chosen.effort else FINE
    if by_chance:
        care = FINE if pace is Pace.BY_SHORTCUT else QUICK
    searched = range(
        seed, seed + (max(round(_DRAWS_TO_SEARCH * chosen.effort), 2) if by_chance else 1)
    )
    for liar in range(len(book.ids)):
        progress(liar, len(book.ids))
        if book.total_kwh[liar] < NEGLIGIBLE_KWH:
            yield _truthful(book, seed)
            continue
        alone = Liars(Replays(rule, book), np.array([liar]))
        lies = np.stack(LieSearch(alone, care, searched).run(), axis=1)
        seeds = range(seed, seed + 4)
        # A lie can make a tie where the truth had none.
        if by_chance or np.ptp(np.nan_to_num(alone.gains(lies, seeds), neginf=-1), axis=2).any():
            seeds = range(
                searched.stop, searched.stop + max(round(_DRAWS_TO_JUDGE * chosen.effort), 8)
            )
        gains = alone.gains(lies, seeds)[0]
        gains[gains.mean(axis=1) <= 0] = 0
        means, variance = gains.mean(axis=1), gains.var(axis=1, ddof=1) / len(seeds)
        best = means.argmax()
        means[0], variance[0] = means[best], variance[best]
        if not means[0]:
            yield _truthful(book, seed)
            continue
        typical = np.where(gains[best] > 0, abs(gains[best] - means[0]), np.inf).argmin()
        report = book.replace(kwh=lies[0, best, 0], price=lies[0, best, 1])
        yield _Found(report, seeds[typical], float(gains[best, typical]), means, variance)


def _by_drawing(
    book: Book, referee: Referee, chosen: Effort, progress: Listener
) -> Iterator[_Found]:
    """Other kinds of book have too many numbers to search along, so the audit draws their lies."""
    tries = max(round(_LIES_DRAWN * chosen.effort), 10)
    for number, name in enumerate(book.ids):
        progress(number, len(book.ids))
        _, found = best_lie(referee, book, name, book, tries, silent, chosen.seed)
        if not found:
            yield _truthful(book, chosen.seed)
            continue
        report, evidence = found
        referee.check_repeatable(book, report, seed=evidence.seed)
        variance = ((evidence.mean - evidence.lower_bound) / 1.96) ** 2 * evidence.noisy
        yield _Found(
            report, evidence.seed, evidence.drawn, np.full(3, evidence.mean), np.full(3, variance)
        )
