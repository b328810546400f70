"""A few numbers from every step."""

from typing import Any

import numpy as np

from wattbid.results.record import Record


class StepLog:
    """Step n sets `rows[n]` to a number for each name, as often as it is tried."""

    def __init__(self, steps: int, *names: str) -> None:
        self.rows, self._names = np.zeros((steps, len(names))), names

    def put(self, rows: int | slice, *values: Any) -> None:
        """For a step, or with an array for each name, for a block of steps."""
        self.rows[rows].T[...] = values

    def add_to(self, record: Record) -> None:
        """Columns of the same name from several components are summed."""
        for name, column in zip(self._names, self.rows[: record.steps_done].T, strict=True):
            record.by_step[name] = record.by_step.get(name, 0) + column
