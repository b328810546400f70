"""The experiments' results in a form that a person can read."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid._settings import label_of
from wattbid.cli.display import count, figure, print_table

if TYPE_CHECKING:
    import pandas as pd

    from wattbid import Audit, Exhibit, SweepResults

_ROWS_SHOWN = 60


def show_comparison(table: "pd.DataFrame", out: Path | None) -> None:
    def print_columns(rows: "pd.DataFrame", *columns: tuple[str, str, str]) -> None:
        cells = [
            [str(name), *(figure(row[key], form) for key, _, form in columns)]
            for name, row in rows.iterrows()
        ]
        header = "Mechanism", *(label for _, label, _ in columns)
        print_table(header, cells, right=range(1, len(header)))

    print(f"{table.attrs['title']}\n")
    print_columns(
        table,
        ("local_kwh", "Local\nkWh", ",.1f"),
        ("local_price", "Buyers pay\nct/kWh", ".1f"),
        ("seller_price", "Sellers get\nct/kWh", ".1f"),
        ("gains", "Gains\nct", ",.0f"),
        ("efficiency", "Of the best\npossible", ".1%"),
        ("jain_index", "Jain's\nindex", ".2f"),
    )
    print_columns(
        table,
        ("buyer_savings", "Buyers\nsave, ct", ",.0f"),
        ("seller_savings", "Sellers\nsave, ct", ",.0f"),
        ("balance", "Auctioneer's\nbalance, ct", ",.0f"),
        ("losses_kwh", "Losses\nkWh", ",.1f"),
        ("overloads", "Over-\nloads", ",.0f"),
        ("added_overloads", "Worse by\ntrade", ",.0f"),
    )
    if (waiting := table["wait_seconds"].notna()).any():
        print_columns(
            table[waiting],
            ("wait_seconds", "Mean wait\ns", ",.1f"),
            ("periodic_wait_seconds", "If periodic\ns", ",.1f"),
            ("grid_share", "Load from\nthe grid", ".1%"),
            ("periodic_grid_share", "If\nperiodic", ".1%"),
        )
    print(f"The table and the figure go to {out}." if out else "Add --out DIR for the figure.")


def show_audit(audit: "Audit") -> None:
    from wattbid.experiments.audit.report import PROPERTIES
    from wattbid.experiments.audit.scorecard import word

    rule, rows = audit.mechanism, []
    print(label_of(rule) + (f" ({rule.claims.source})" if rule.claims.source else ""))
    for key, verdict in audit.verdicts.items():
        if verdict.trials:
            scope = f" ({verdict.scope})" if verdict.scope and not verdict.refuted else ""
            rows.append((f"  {PROPERTIES[key]}", word(verdict), verdict.summary + scope))
    print_table(None, rows, unbroken=[0, 1])


def show_scorecard(audits: Sequence["Audit"], out: Path | None) -> None:
    from wattbid.experiments.audit.scorecard import LEGEND, scorecard

    if len(audits) > 1:
        table = scorecard(audits).iloc[:, :4]
        rows = [[str(name), *row] for name, row in table.iterrows()]
        print_table(["Mechanism", *table.columns], rows)
    print(LEGEND)
    where = f"are in {out}" if out else "come with --out DIR"
    print(f"The scorecard, and the books that replay each counterexample, {where}.")


def show_sweep(results: "SweepResults") -> None:
    runs, table = results.runs, results.table
    print(f"{count(len(runs), 'run')}, {results.reused:,} of them saved earlier\n")
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    for row in table[table["measure"].isin(results.measures)].to_dict("records"):
        text = _interval(row["mean"], row["high"] - row["mean"])
        cells.setdefault(tuple(str(row[key]) for key in results.grid), {})[row["measure"]] = text
    rows = [[*cell, *(by.get(m, "–") for m in results.measures)] for cell, by in cells.items()]
    header = [*results.grid, *results.measures]
    columns = range(len(header))
    print_table(header, rows[:_ROWS_SHOWN], right=columns[len(results.grid) :], unbroken=columns)
    more = f"{len(rows) - _ROWS_SHOWN:,} more rows, all" if len(rows) > _ROWS_SHOWN else "All"
    print(f"Means with 95 % intervals. {more} measures and the figure are in {results.folder}.")


def show_exhibits(exhibits: Sequence["Exhibit"], folder: Path) -> None:
    for paper, own in groupby(exhibits, lambda each: each.paper):
        rows = [
            [each.name, found.claim, found.ours, found.verdict + f": {found.why}" * bool(found.why)]
            for each in own
            for found in each.findings
        ]
        plain = ([cell.replace("`", "") for cell in row] for row in rows)
        print_table((paper, "The paper", "Ours", "Verdict"), plain, unbroken=[0])
    print(f"The figures, their data and these findings are in {folder}.")


def show_controllers(table: "pd.DataFrame") -> None:
    rows = [
        [str(name), _short(row["reward"])]
        + [_interval(row[key], row[f"{key}_error"]) for key in ("gain", "to_hidden_mode")]
        for name, row in table.iterrows()
    ]
    print_table(("Policy", "Reward", "Over idle", "Over hidden-mode"), rows, right=[1, 2, 3])
    print("Cents a day for all microgrids, with 95 % intervals over the days.")


def _interval(mean: float, half: float) -> str:
    return _short(mean) + (f" ± {_short(half)}" if half == half else "")


def _short(value: float) -> str:
    return figure(value, ",.0f" if abs(value) >= 100 else ".3g" if abs(value) >= 1 else ".3f")
