"""What a plug-in's `clear` costs on books of each size.

A clock would give another answer on a busy machine, and so another audit for the same seed. So the
lines of Python that a clearing runs are counted, and each is taken at a fixed time. The clock is
heeded only where that misses most of the cost, as it does with a compiled solver or with waiting.
"""

import gc
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from math import inf, log
from time import perf_counter, thread_time
from types import FrameType
from typing import Any

import numpy as np

from wattbid.errors import InputError
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.clearing import checked_clear

# Seconds on an ordinary machine. A numerical library's lines call compiled code.
_A_LINE, _A_LIBRARYS_LINE = 0.4e-6, 1.4e-6
_LIBRARIES = "numpy", "scipy", "highspy", "pandas"
_AUDITS_OWN = 3e-4  # for making a lie and judging its outcome
_SMALL = 8  # participants
_DEAREST, _DEAREST_IF_SMALL = 0.05, 0.3  # seconds, for a generated book
_DEAREST_PROBE = 1.0
_UNCOUNTED = 6  # times the counted cost, which is far more than machines differ by
_NOTICEABLE = 0.004  # seconds
_RETIMINGS = 4
_WAITING = 12  # times the CPU time, which is more than a busy machine adds


@dataclass(frozen=True)
class Costs:
    """The seconds that books of these sizes take. Generated books keep to the size `largest`."""

    sizes: tuple[int, ...] = ()
    seconds: tuple[float, ...] = ()
    largest: float = inf
    by_clock: bool = False

    def of(self, book: Book) -> float:
        """Beyond the last size, cost grows as it did before it."""
        if not self.sizes:
            return 0.0
        size = max(KINDS[book.kind].size(book), 1)
        seconds = float(np.interp(size, self.sizes, self.seconds))
        if size > self.sizes[-1] > self.sizes[0]:
            power = log(self.seconds[-1] / self.seconds[-2], self.sizes[-1] / self.sizes[-2])
            seconds *= (size / self.sizes[-1]) ** max(power, 0)
        return seconds + _AUDITS_OWN


def measure_costs(rule: Mechanism, books: Iterable[Book], may_limit: bool) -> Costs:
    """On ever larger books, until one is too dear. That sets `largest`, if it `may_limit`."""
    table: dict[int, float] = {}
    dearest, clocked = _DEAREST if may_limit else _DEAREST_PROBE, False
    for book in books:
        size = KINDS[book.kind].size(book)
        try:
            seconds, by_clock = _cost(rule, book)
        except InputError:  # if that is a fault, the search will meet it
            continue
        small = len(book.ids) <= _SMALL
        too_dear = seconds > (max(dearest, _DEAREST_IF_SMALL) if small else dearest)
        if by_clock and may_limit and not small and not too_dear:
            continue  # a few large books cannot hold it up, so the clock need not come into it
        clocked |= by_clock
        largest = max([*table, 4])
        table[size] = max([seconds, *table.values()])
        if too_dear:
            limit = largest if may_limit else inf
            return Costs(tuple(table), tuple(table.values()), limit, clocked)
    return Costs(tuple(table), tuple(table.values()), inf, clocked)


def _cost(rule: Mechanism, book: Book) -> tuple[float, bool]:
    """In coarse steps, and whether the clock had to tell it."""
    kind = KINDS[book.kind]

    def clearing(number: int) -> Callable[[], object]:
        # Never the same book twice, since a rule may remember its answers.
        prices = {e: v for e, v in kind.numbers(book).items() if e.what == "price"}
        other = kind.changed(book, {e: v * (1 + number / 1024) for e, v in prices.items()})
        return partial(checked_clear, rule, other, np.random.default_rng(0))

    timed = _timed(clearing(0))  # it also does the imports, which must not be counted
    counted = _counted(clearing(1))
    credible = max(_UNCOUNTED * counted, _NOTICEABLE)
    for number in range(2, 2 + _RETIMINGS):  # one slow moment must not bring in the clock
        if timed > credible and (number == 2 or timed < _DEAREST_PROBE):
            timed = min(timed, _timed(clearing(number)))
    if timed > credible:
        return _nearest_power(timed, 3), True
    return _nearest_power(counted, 2**0.5), False


def _nearest_power(value: float, base: float) -> float:
    return base ** round(log(max(value, 1e-5), base))


def _timed(work: Callable[[], object]) -> float:
    """CPU time, unless nearly all the time goes into waiting, as for another program."""
    wall, cpu = perf_counter(), thread_time()
    work()
    wall, cpu = perf_counter() - wall, thread_time() - cpu
    return wall if wall > _WAITING * cpu else cpu


def _counted(work: Callable[[], object]) -> float:
    lines = {False: 0, True: 0}

    def counter(in_library: bool) -> Callable[..., Any]:
        def count(*_: object) -> Callable[..., Any]:
            lines[in_library] += 1
            return count

        return count

    counters = {in_library: counter(in_library) for in_library in lines}

    def enter(frame: FrameType, *_: object) -> Callable[..., Any]:
        return counters[str(frame.f_globals.get("__name__")).startswith(_LIBRARIES)]

    # The collector would run other code's finalisers, at moments that depend on all before.
    tracer, collects = sys.gettrace(), gc.isenabled()
    gc.disable()
    sys.settrace(enter)
    try:
        work()
    finally:
        sys.settrace(tracer)
        if collects:
            gc.enable()
    return lines[False] * _A_LINE + lines[True] * _A_LIBRARYS_LINE
