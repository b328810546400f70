"""A Mesa model whose clock goes on after an exception, and in a copy made within a step.

Mesa schedules the next step only when the last one returns, and has no public way to do it again.
All use of its private names is in this file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, floor
from time import perf_counter
from typing import Any

import mesa
from mesa.time import Priority, Schedule


class ResumableModel(mesa.Model[Any, Any]):
    _advancing = _cut_short = False
    _seconds = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_advancing": False, "_cut_short": self._cut_short or self._advancing}

    def _advance_time(self, until: float) -> None:
        started = perf_counter()
        try:
            self._advancing = True
            if self._cut_short:
                self._restart_clock()
                self._resume()
                self._cut_short = False
            super()._advance_time(until)
        except BaseException:
            self._cut_short = True
            self._set_clock_back()
            self._note_interruption()
            raise
        finally:
            self._advancing = False
            self._seconds += perf_counter() - started

    def _set_clock_back(self) -> None:
        """To the end of the last whole step."""
        self.steps = floor(self.time) if self._has_reached(self.time) else ceil(self.time) - 1
        self.time = float(self.steps)

    def _restart_clock(self) -> None:
        self._set_clock_back()
        self._default_schedule.stop()
        every_step = Schedule(interval=1.0, start=self.time + 1)
        self._default_schedule = self.schedule_recurring(self._do_step, every_step, Priority.HIGH)

    def _has_reached(self, time: float) -> bool:
        """Whether the steps that end by this time are all done."""
        raise NotImplementedError

    def _note_interruption(self) -> None:
        """Called when an exception has stopped the clock."""

    def _resume(self) -> None:
        """Finish whatever the last whole step had left to do."""


def seconds_spent(model: ResumableModel) -> float:
    """In advancing, so far."""
    return model._seconds


@contextmanager
def timed(model: ResumableModel) -> Iterator[None]:
    """For advancing in some other way than by Mesa's clock."""
    started = perf_counter()
    yield
    model._seconds += perf_counter() - started
