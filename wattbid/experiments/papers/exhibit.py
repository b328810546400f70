"""A paper's figure or table as we find it."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from wattbid.experiments.papers.findings import Finding
from wattbid.experiments.stopwatch import median_seconds

INTERVAL = " ±"
"""After a column's name, it names the column with the half widths of its intervals."""


class Panel(NamedTuple):
    """Some columns, by default all, against the index.

    A `heat` panel has two levels in its index. `points` draws the second column against the
    first, and a `map` does so in the colours of a column `market`.
    """

    kind: Literal["lines", "bars", "heat", "points", "map"]
    label: str = ""
    columns: tuple[str, ...] = ()
    logarithmic: bool = False


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One of a paper's figures or tables, as `reproduce` finds it.

    Args:
        name: Its number in the paper, such as "figure-4".
        title: What it shows.
        data: All that is drawn. It is empty if the paper's text gives too little to draw it.
        findings: The paper's claims about it, each with our verdict.
        paper: The paper's short name, such as "park2018".
        source: Whose data it shows, if it shows any but ours.
    """

    name: str
    title: str
    data: pd.DataFrame = field(repr=False)
    _panels: tuple[Panel, ...] = field(repr=False)
    findings: tuple[Finding, ...]
    paper: str = ""
    source: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON, without its data.

        Returns:
            What `wattbid reproduce --json` prints: `paper`, `name`, `title`, `source`, `findings`.
        """
        findings = [asdict(finding) for finding in self.findings]
        about = {"paper": self.paper, "name": self.name, "title": self.title, "source": self.source}
        return about | {"findings": findings}


def exhibit(
    name: str, title: str, data: pd.DataFrame, *parts: Panel | Finding, source: str = ""
) -> Exhibit:
    panels = tuple(part for part in parts if isinstance(part, Panel))
    findings = tuple(part for part in parts if isinstance(part, Finding))
    return Exhibit(name, title, data, panels, findings, source=source)


class Lab(NamedTuple):
    """What an experiment is given."""

    rng: np.random.Generator
    quick: bool

    def repeats(self, full: int, quick: int) -> range:
        return range(quick if self.quick else full)

    def seed(self) -> int:
        return int(self.rng.integers(2**31))


type Experiment = Callable[[Lab], Iterator[Exhibit]]


def table(index: str, rows: dict[Any, Any], *columns: str) -> pd.DataFrame:
    """From each index value's row: a dict, or a sequence in the order of `columns`."""
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name=index), list(columns) or None
    )


def milliseconds(task: Callable[[], object], repeats: int = 7) -> float:
    """The median."""
    return 1000 * median_seconds(task, repeats=repeats)[0]


def span(values: Any, form: str) -> str:
    low, high = (format(end, form) for end in (np.min(values), np.max(values)))
    return low if low == high else f"{low} to {high}"


def exponent(values: "pd.Series[float]") -> float:
    """The power of the index with which the values grow."""
    return float(np.polyfit(np.log(values.index.to_numpy(float)), np.log(values.to_numpy()), 1)[0])


def panels_of(exhibit: Exhibit) -> tuple[Panel, ...]:
    return exhibit._panels
