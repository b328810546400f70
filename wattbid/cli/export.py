"""Writing a command's results to a folder."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid._settings import label_of
from wattbid._writing import Content, as_file_name, csv_bytes, write_all
from wattbid.cli.display import print_json

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from wattbid import (
        Audit,
        Collusion,
        Equilibrium,
        Exhibit,
        LearnedEquilibrium,
        MeterFile,
        Regret,
        Scenario,
        SweepResults,
    )

COMPARISON_FILES = "comparison.csv", "comparison.png", "comparison.svg"
AUDIT_FILES = "scorecard.csv", "scorecard.png", "scorecard.svg", "audit.jsonl", "books"
PAYBACK_FILES = "payback.csv", "payback.png", "payback.svg"
METER_FILES = "meters.png", "meters.svg"
REGRET_FILES = (
    "regret.csv",
    "regret.png",
    "regret.svg",
    "regret.jsonl",
    "regret-orders.csv",
    "books",
)
COLLUSION_FILES = (
    *(f"collusion.{form}" for form in ("csv", "jsonl", "png", "svg")),
    "learners.png",
    "learners.svg",
    "books",
)
EQUILIBRIUM_FILES = "equilibrium.csv", "equilibrium.png", "equilibrium.svg", "equilibrium.jsonl"


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Rows for JSON, with null where a figure does not apply."""
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=15))
    return rows


def hand_over(table: "pd.DataFrame", name: str, folder: Path | None, as_json: bool) -> None:
    """An experiment's table as NAME.csv, and under that key in JSON with what it assumes."""
    if folder:
        write_all(folder, {f"{name}.csv": csv_bytes(table.reset_index())})
    if as_json:
        about = {key: table.attrs[key] for key in ("currency", "assumption")}
        print_json(about | {name: records(table.reset_index())})


def write_comparison(folder: Path, table: "pd.DataFrame") -> None:
    from wattbid.viz.figures.comparison import comparison_figure

    pictures = _pictures("comparison", comparison_figure(table))
    write_all(folder, {"comparison.csv": csv_bytes(table.reset_index())} | pictures)


def write_payback(folder: Path, table: "pd.DataFrame") -> None:
    from wattbid.viz.figures.payback import payback_figure

    write_all(
        folder, {"payback.csv": csv_bytes(table)} | _pictures("payback", payback_figure(table))
    )


def write_audits(folder: Path, audits: Sequence["Audit"]) -> None:
    from wattbid.experiments.audit.scorecard import scorecard
    from wattbid.viz.figures.scorecard import scorecard_figure

    contents = _pictures("scorecard", scorecard_figure(audits))
    contents["scorecard.csv"] = csv_bytes(scorecard(audits).reset_index())
    contents["audit.jsonl"] = _lines([audit.to_dict() for audit in audits])
    for audit in audits:
        stem = f"books/{_as_a_name(label_of(audit.mechanism))}"
        for key, verdict in audit.verdicts.items():
            if found := verdict.counterexample:
                true, reported = found.true_book.to_dict(), found.reported_book.to_dict()
                contents[f"{stem}.{key}.true.json"] = json.dumps(true, indent=1).encode()
                if reported != true:
                    contents[f"{stem}.{key}.reported.json"] = json.dumps(
                        reported, indent=1
                    ).encode()
    write_all(folder, contents)


def write_regrets(folder: Path, regrets: Sequence["Regret"]) -> None:
    import pandas as pd

    from wattbid.viz.figures.incentives import regret_figure

    contents = _pictures("regret", regret_figure(regrets))
    rows = [
        {"mechanism": label_of(each.mechanism)} | row for each in regrets for row in each.rows or ()
    ]
    if rows:
        contents["regret-orders.csv"] = csv_bytes(pd.DataFrame(rows))
    for each in regrets:
        # With a number, since two names may differ only in what a file's name cannot hold.
        for number, (name, lie) in enumerate((each.agents or {}).items(), 1):
            if lie["gain"]:
                stem = f"{_as_a_name(label_of(each.mechanism))}.{number}.{_as_a_name(name)[:40]}"
                book = json.dumps(lie["reported_book"].to_dict(), indent=1)
                contents[f"books/{stem}.seed{lie['seed']}.json"] = book.encode()
    write_all(folder, contents | _as_tables("regret", regrets))


def write_collusion(folder: Path, found: Sequence["Collusion"]) -> None:
    from wattbid.viz.figures.collusion import collusion_figure

    contents = _pictures("collusion", collusion_figure(found))
    if any(each.index is not None for each in found):
        contents |= _pictures("learners", collusion_figure(found, learners=True))
    for each in found:
        if each.reported_book is not None:
            name = f"books/{_as_a_name(label_of(each.mechanism))}.cartel.seed{each.seed}.json"
            contents[name] = json.dumps(each.reported_book.to_dict(), indent=1).encode()
    write_all(folder, contents | _as_tables("collusion", found))


def write_equilibria(
    folder: Path, equilibria: "Sequence[Equilibrium] | Sequence[LearnedEquilibrium]"
) -> None:
    from wattbid.viz.figures.incentives import equilibrium_figure

    contents: dict[str, Content] = {**_pictures("equilibrium", equilibrium_figure(equilibria))}
    for each in equilibria:
        if town := getattr(each, "scenario", None):
            contents |= learned_scenario(town)
    write_all(folder, contents | _as_tables("equilibrium", equilibria))


def learned_scenario(town: "Scenario") -> dict[str, Content]:
    from wattbid.results.stored import scenario_files

    return scenario_files(town, f"{_as_a_name(town.mechanism.name)}.toml")


def write_meters(folder: Path, read: "MeterFile") -> None:
    from wattbid.viz.figures.meters import meter_figure

    write_all(folder, _pictures("meters", meter_figure(read)))


def write_sweep(folder: Path, results: "SweepResults") -> None:
    from wattbid.viz.figures.incentives import equilibrium_figure
    from wattbid.viz.figures.sweep import sweep_figure

    pictures = _pictures("sweep", sweep_figure(results))
    if results.against:
        pictures |= _pictures("differences", sweep_figure(results, differences=True))
    if "regret_left" in results.runs and results.runs["regret_left"].notna().any():
        pictures |= _pictures("equilibrium", equilibrium_figure(results))
    write_all(folder, pictures)


def write_exhibits(folder: Path, exhibits: Sequence["Exhibit"]) -> None:
    import pandas as pd

    from wattbid.viz.figures.exhibits import exhibit_figure

    contents, findings = dict[str, bytes](), dict[str, list[dict[str, str]]]()
    for each in exhibits:
        stem = f"{each.paper}/{each.name}"
        contents |= _pictures(stem, exhibit_figure(each))
        contents[f"{stem}.csv"] = csv_bytes(each.data.reset_index())
        rows = findings.setdefault(f"{each.paper}/findings.csv", [])
        rows += [{"exhibit": each.name, **asdict(finding)} for finding in each.findings]
    write_all(folder, contents | {k: csv_bytes(pd.DataFrame(rows)) for k, rows in findings.items()})


def unused(folder: Path, names: Sequence[str]) -> Path:
    """This folder, or else the first with a number before its name that has none of the names."""
    numbered = (folder.with_name(f"{number}-{folder.name}") for number in count(2))
    return next(f for f in chain([folder], numbered) if not any((f / n).exists() for n in names))


def _as_tables(
    stem: str, findings: Sequence["Regret | Collusion | Equilibrium | LearnedEquilibrium"]
) -> dict[str, bytes]:
    """Everything as lines of JSON, and the single numbers as CSV too."""
    import pandas as pd

    shown = [each.to_dict() for each in findings]
    nested = {"settings", "agents", "groups", "markups", "bids", "asks", "rows", "plays"}
    nested |= {"group", "gains", "defection", "alone", "by_size", "reported_book", "learning"}
    flat = [{k: v for k, v in row.items() if k not in nested} for row in shown]
    for row in flat:
        if "strategies" in row:
            row["strategies"] = ", ".join(row["strategies"])
        intervals = [key for key in row if key.endswith("_interval")]
        ranges = {key.removesuffix("_interval"): row.pop(key) for key in intervals}
        for name, ends in (row.pop("ranges", {}) | ranges).items():
            row[f"{name}_low"], row[f"{name}_high"] = ends or (None, None)
    table = pd.json_normalize(flat, sep="_")
    table["mechanism"] = [label_of(each.mechanism) for each in findings]
    return {f"{stem}.jsonl": _lines(shown), f"{stem}.csv": csv_bytes(table)}


def _lines(rows: Sequence[dict[str, Any]]) -> bytes:
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def _as_a_name(text: str) -> str:
    return as_file_name(text, signs="=-")


def _pictures(stem: str, figure: "Figure") -> dict[str, bytes]:
    pictures = {}
    for form in "png", "svg":
        figure.savefig(picture := io.BytesIO(), format=form, dpi=120)
        pictures[f"{stem}.{form}"] = picture.getvalue()
    return pictures
