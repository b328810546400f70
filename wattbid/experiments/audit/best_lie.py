"""The best lie for one participant of one book, as it stands and unshrunk."""

from wattbid._arrays import random_stream
from wattbid._progress import Listener
from wattbid.experiments.audit.cases import Lie, Split
from wattbid.experiments.audit.evidence import Evidence, estimate, looks_real
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.audit.suspicions import Suspicions
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.kinds import Book

_DRAWS = 100
_SUSPECTS = 8


def best_lie(
    referee: Referee,
    book: Book,
    name: str,
    hunch: Book,
    tries: int,
    progress: Listener,
    seed: int = 0,
) -> tuple[int, tuple[Book, Evidence] | None]:
    """The number of lies tried, and the report that gains the most, if any gains.

    `hunch` is a report to try beside those that the audit draws.
    """
    lies = Suspicions(
        referee, book, Claims(), tries, random_stream(seed, "best lie"), among=[name]
    ).truthful()
    lies = (lie for lie in lies if not isinstance(lie, Split))  # they would need more rows
    gains, total = {}, tries + _SUSPECTS
    for done, lie in enumerate([Lie(book, hunch, (name,)), *lies]):
        progress(done, total)
        gains[lie] = lie.read(referee, 0).amounts[0]
    for done, lie in enumerate(sorted(gains, key=gains.__getitem__, reverse=True)[:_SUSPECTS]):
        progress(tries + done, total)
        if looks_real(lie, referee, 1) and (evidence := estimate(lie, referee, 100, _DRAWS)).stands:
            return len(gains), (lie.report, evidence)
    return len(gains), None
