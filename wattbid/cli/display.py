"""Results in a form that a person can read."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table

from wattbid._currency import Currency
from wattbid._words import count
from wattbid.results.statement import assumption, statement

if TYPE_CHECKING:
    from wattbid import Clustering, Outcome, Results

_NAMES_SHOWN = 12
_ANY_WIDTH = 10_000


@contextmanager
def progress(
    label: str, unit: str = "steps", patience: float = 0
) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each quarter of the way in a log.

    The log is silent for the first `patience` seconds.
    """
    from rich.progress import MofNCompleteColumn, Progress

    quarters, quiet_until = 0, monotonic() + patience

    def log(done: int, total: int) -> None:
        nonlocal quarters
        if 4 * done // total > quarters and monotonic() >= quiet_until:
            quarters = 4 * done // total
            print(f"{label}: {done:,} of {total:,} {unit}", file=sys.stderr)

    console = Console(stderr=True)
    if not console.is_terminal:
        yield log
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def show_run(results: "Results") -> None:
    run, money = results.summary, Currency.of(results.scenario.currency)
    print(
        f"{run['scenario']} under {run['mechanism']}: {count(run['days'], 'day')} from "
        f"{run['start']}, seed {run['seed']}\n{count(run['prosumers'], 'prosumer')} and "
        f"{count(run['generators'], 'generator')} in {count(run['markets'], 'market')}, "
        f"{run['steps']:,} steps in {run['seconds']:.1f} s\n{assumption(run['local_fee'], money)}"
    )
    sections = statement(run, results.scenario)
    rows = [row for section in sections.values() for row in section]
    labels, values = (max(len(row[column]) for row in rows) for column in (0, 1))
    for title, section in sections.items():
        print(f"\n{title}")
        for label, value, remark in section:
            print(f"  {label:{labels}}  {value:>{values}}  {remark}".rstrip())
    print()
    by_strategy = results.participants.groupby("strategy")["utility"]
    if list(by_strategy.groups) != ["truthful"]:
        groups = [(str(name), f"{len(u):,}", money.amount(u.sum())) for name, u in by_strategy]
        print_table(("Strategy", "Agents", "Utility"), groups, right=[1, 2])


def show_outcome(title: str, outcome: "Outcome") -> None:
    shown = outcome.to_dict()
    print(f"{title}: {count(len(shown['trades']), 'trade')}\n")
    if shown["trades"]:
        trades = [(t["seller"], t["buyer"], _number(t["kwh"])) for t in shown["trades"]]
        print_table(("Seller", "Buyer", "kWh"), trades, right=[2])
    rows = [
        (id_, _number(p["kwh"]), _number(p["money"])) for id_, p in shown["participants"].items()
    ]
    rows.append(("(auctioneer)", "", _number(outcome.auctioneer)))
    print_table(("Participant", "kWh", "Money received"), rows, right=[1, 2])
    if outcome.details.get("gap") and (bounds := outcome.details.get("payment_bounds")):
        ends = [(id_, *map(_number, own)) for id_, own in bounds.items()]
        print_table(("Exact payment", "At least", "At most"), ends, right=[1, 2])
    figures = [(key, _number(v)) for key, v in outcome.details.items() if isinstance(v, float)]
    if figures:
        print_table(None, figures, right=[1])


def show_meters(shown: dict[str, Any]) -> None:
    def cells(series: dict[str, Any]) -> list[str]:
        times = (series[key][:16].replace("T", " ") for key in ("start", "end"))
        numbers = (series[key] for key in ("step_minutes", "intervals", "missing", "total", "mean"))
        return [series["name"], series["unit"], *times, *(f"{round(n, 3):,.15g}" for n in numbers)]

    header = "Series", "Unit", "From", "To", "Minutes", "Intervals", "Missing", "Total", "Mean"
    print_table(header, map(cells, shown["series"]), right=range(4, 9), unbroken=range(9))
    print(*shown["notes"], sep="\n")


def show_clustering(clustering: "Clustering") -> None:
    members: list[list[str]] = [[] for _ in clustering.centres]
    for id_, label in zip(clustering.ids, clustering.labels.tolist(), strict=True):
        members[label].append(id_)
    rows = [
        (str(market), ", ".join(map(_number, centre)), f"{len(ids):,}", _first_few(ids))
        for market, (centre, ids) in enumerate(zip(clustering.centres, members, strict=True))
    ]
    print_table(("Market", "Centre", "Size", "Members"), rows, right=[2])
    print(f"Distortion (summed squared distance to the centres): {clustering.distortion:,.6g}")


def show_catalogue(catalogue: dict[str, list[dict[str, Any]]]) -> None:
    for group, entries in catalogue.items():
        rows = [(entry["name"], _with_settings(entry)) for entry in entries]
        if rows:
            print_table((group.capitalize(), ""), rows)


def _with_settings(entry: dict[str, Any]) -> str:
    settings = " ".join(f"{key}={_as_typed(value)}" for key, value in entry["settings"].items())
    return f"{entry['description']}\nSettings: {settings}" if settings else entry["description"]


def _as_typed(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "" if value is None else str(value).lower()


def print_table(
    header: Sequence[str] | None,
    rows: Iterable[Sequence[str]],
    right: Sequence[int] = (),
    unbroken: Sequence[int] = (),
) -> None:
    table = Table(*header or (), box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*row)
    for place, column in enumerate(table.columns):
        column.justify = "right" if place in right else "left"
        column.overflow, column.no_wrap = "fold", place in unbroken
    # Without markup and emoji codes, an id such as [bold] or :sun: stays what it is.
    console = Console(markup=False, emoji=False, highlight=False)
    if len(unbroken) == len(table.columns):
        console.width = _ANY_WIDTH
    console.print(table, "")


def figure(value: float, form: str) -> str:
    return "–" if value != value else format(value, f"z{form}")


def _first_few(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")


def _number(value: float) -> str:
    return f"{round(value, 5) + 0.0:.5f}".rstrip("0").rstrip(".")
