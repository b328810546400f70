"""The experiments' results in a form that a person can read."""

from collections.abc import Sequence
from itertools import batched, groupby
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import count, in_words
from wattbid.cli.display import figure, print_table
from wattbid.results.measures import Caption

if TYPE_CHECKING:
    import pandas as pd

    from wattbid import Audit, Exhibit, SweepResults

_ROWS_SHOWN = 60


def show_comparison(table: "pd.DataFrame", out: Path | None) -> None:
    money = Currency.of(table["currency"].iloc[0])

    def print_columns(rows: "pd.DataFrame", *columns: tuple[str, str, str]) -> None:
        """Those that apply to nothing in this town are left out."""
        shown = {
            money.fill(label): [
                figure(v / 100 if "{money}" in label else v, form) for v in rows[key]
            ]
            for key, label, form in columns
            if key in rows and rows[key].notna().any()
        }
        cells = zip(rows.index, *shown.values(), strict=True)
        print_table(["Mechanism", *shown], cells, right=range(1, len(shown) + 1), unbroken=[0])

    print(f"{table.attrs['title']}\n{table.attrs['assumption']}\n")
    print_columns(
        table,
        ("cash_savings", "Cash\nsaved, {money}", ",.2f"),
        ("stored_value", "Stored\ncharge, {money}", ",.2f"),
        ("savings", "In all\n{money}", ",.2f"),
        ("fuel_savings", "Of it\nfuel, {money}", ",.2f"),
        ("tariff_savings", "Of it\ntariff, {money}", ",.2f"),
        ("netting_savings", "Of it\nnetting, {money}", ",.2f"),
        ("worse_off", "Worse\noff", ",.0f"),
    )
    print_columns(
        table,
        ("real_savings", "Really\nsaved, {money}", ",.2f"),
        ("supplier_loss", "Supplier\nloses, {money}", ",.2f"),
        ("network_loss", "Network\nloses, {money}", ",.2f"),
        ("state_loss", "State\nloses, {money}", ",.2f"),
        ("avoided_fees", "Avoided\nfees, {money}", ",.2f"),
    )
    print_columns(
        table,
        ("buyer_savings", "Buyers\nsave, {money}", ",.2f"),
        ("seller_savings", "Sellers\nsave, {money}", ",.2f"),
        ("controllers_savings", "Control-\nlers, {money}", ",.2f"),
        ("balance", "Exchanges\nkeep, {money}", ",.2f"),
        ("local_price", "Buyers pay\n{cent}/kWh", ".1f"),
        ("seller_price", "Sellers get\n{cent}/kWh", ".1f"),
    )
    print_columns(
        table,
        ("local_kwh", "Local\nkWh", ",.1f"),
        ("efficiency", "Of the best\npossible", ".1%"),
        ("jain_index", "Jain's\nindex", ".2f"),
        ("ac_losses_kwh", "AC losses\nkWh", ",.1f"),
        ("overloads", "Over-\nloads", ",.0f"),
        ("added_overloads", "Worse by\ntrade", ",.0f"),
    )
    captions = {key: Caption(*each) for key, each in table.attrs["captions"].items()}
    for keys in batched(captions, 2):  # each with the market and without
        cells = {
            key: [captions[key].shown(value, money) for value in table[key].astype(float)]
            for key in keys
        }
        header = ["Mechanism", captions[keys[0]].label, "With no market"]
        print_table(header, zip(table.index, *cells.values(), strict=True), [1, 2], unbroken=[0])
    if (waiting := table["wait_seconds"].notna()).any():
        print_columns(
            table[waiting],
            ("requested_kwh", "On request\nkWh", ",.1f"),
            ("wait_seconds", "Mean wait\ns", ",.1f"),
            ("periodic_wait_seconds", "If periodic\ns", ",.1f"),
            ("grid_share", "Load billed\nby the utility", ".1%"),
            ("periodic_grid_share", "If\nperiodic", ".1%"),
        )
    if "regret" in table or "epsilon" in table:
        print_columns(
            table,
            ("regret", "Lying pays,\nof the best", ".1%"),
            ("regret_low", "From", ".1%"),
            ("regret_high", "To", ".1%"),
            ("equilibrium_efficiency", "Efficiency in\nequilibrium", ".1%"),
            ("equilibrium_truthful_efficiency", "If all are\ntruthful", ".1%"),
        )
        if "epsilon" in table:
            print("Equilibria are of 4 buyers and 4 sellers with 1 kWh each, not of this town.")
    else:
        print("All this takes bids as they are. --regret and --equilibrium add what lying does.")
    print(f"The table and the figure go to {out}." if out else "Add --out DIR for the figure.")


def show_audit(audit: "Audit") -> None:
    from wattbid.experiments.audit.scorecard import columns_of, size_in_words, told, word

    rule, rows = audit.mechanism, []
    print(label_of(rule) + (f" ({rule.claims.source})" if rule.claims.source else ""))
    for heading, verdict in columns_of(audit).items():
        if verdict.trials:
            words = f"{told(verdict)} {size_in_words(verdict)}".strip()
            rows.append((f"  {heading}", word(verdict), words))
    if audit.keeps_state:
        rows = [("  Not audited", "", audit.truthful.summary)]
    elif not audit.truthful.refuted:
        rows.append(("  Not tried", "", "; ".join(audit.truthful.untried)))
    if audit.left_out:
        rows.append(("  Left out", "", audit.left_out))
    print_table(None, rows, unbroken=[0, 1])


def show_scorecard(audits: Sequence["Audit"], out: Path | None) -> None:
    from wattbid.experiments.audit.scorecard import LEGEND, SIZES, columns_of, footnote, with_size

    for part in (slice(4), slice(4, None)) if len(audits) > 1 else ():
        rows = [
            [label_of(audit.mechanism), *list(map(with_size, columns_of(audit).values()))[part]]
            for audit in audits
        ]
        print_table(["Mechanism", *list(columns_of(audits[0]))[part]], rows)
    for audit in filter(footnote, audits):
        print(f"* {label_of(audit.mechanism)}: {footnote(audit)}.")
    print(LEGEND)
    if any(verdict.size_books for audit in audits for verdict in audit.verdicts.values()):
        print(SIZES)
    where = f"are in {out}" if out else "come with --out DIR"
    print(f"The scorecard, and the books that replay each counterexample, {where}.")


def show_sweep(results: "SweepResults") -> None:
    print(f"{count(len(results.runs), 'run')}, {results.reused:,} of them saved earlier\n")
    rows = _print_cells(results, "mean", "high")
    if results.against:
        print(f"Paired differences from {in_words(results.against)}")
        _print_cells(results, "difference", "difference_high")
    more = f"{rows - _ROWS_SHOWN:,} more rows, all" if rows > _ROWS_SHOWN else "All"
    means = "Means with 95 % intervals" if results.runs["seed"].nunique() > 1 else "One seed"
    print(f"{means}. {more} measures and the figure are in {results.folder}.")
    print(results.assumption, end="\n" * bool(results.assumption))


def _print_cells(results: "SweepResults", middle: str, high: str) -> int:
    """Gives the number of cells, of which only the first are printed."""
    from wattbid.experiments.sweep.sweeping import captions_of

    table, money = results.table, Currency.of(results.currency)
    captions = captions_of(results)
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    for row in table[table["measure"].isin(results.measures)].to_dict("records"):
        scale = captions[row["measure"]].scale
        text = _interval(row[middle] * scale, (row[high] - row[middle]) * scale)
        cells.setdefault(tuple(str(row[key]) for key in results.grid), {})[row["measure"]] = text
    rows = [[*cell, *(by.get(m, "–") for m in results.measures)] for cell, by in cells.items()]
    units = (f"{name}\n{money.fill(captions[name].unit)}".strip() for name in results.measures)
    header = [*results.grid, *units]
    columns = range(len(header))
    print_table(header, rows[:_ROWS_SHOWN], right=columns[len(results.grid) :], unbroken=columns)
    return len(rows)


def show_exhibits(exhibits: Sequence["Exhibit"], folder: Path) -> None:
    from wattbid.experiments.papers.findings import KINDS, tally, verdict_in_words

    for paper, own in groupby(exhibits, lambda each: each.paper):
        rows = [
            [each.name, found.claim, found.ours, f"{KINDS[found.kind]}: {verdict_in_words(found)}"]
            for each in own
            for found in each.findings
        ]
        plain = ([cell.replace("`", "") for cell in row] for row in rows)
        print_table((paper, "Published", "Ours", "Verdict"), plain, unbroken=[0])
    if credited := [each.source for each in exhibits if each.source]:
        print(credited[0])
    if claims := [f for each in exhibits for f in each.findings if f.kind != "comparison"]:
        print(tally(claims))
    print(f"The figures, their data and these findings are in {folder}.")


def _interval(mean: float, half: float) -> str:
    return _short(mean) + (f" ± {_short(half)}" if half == half else "")


def _short(value: float) -> str:
    return figure(value, ",.0f" if abs(value) >= 100 else ".3g" if abs(value) >= 1 else ".3f")
