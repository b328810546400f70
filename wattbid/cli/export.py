"""Writing a command's results to a folder."""

import io
import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid._settings import label_of
from wattbid._writing import csv_bytes, write_all

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from wattbid import Audit, Exhibit, SweepResults

COMPARISON_FILES = "comparison.csv", "comparison.png", "comparison.svg"
AUDIT_FILES = "scorecard.csv", "scorecard.png", "scorecard.svg", "audit.jsonl", "books"


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Rows for JSON, with null where a figure does not apply."""
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=15))
    return rows


def write_comparison(folder: Path, table: "pd.DataFrame") -> None:
    from wattbid.viz.figures.comparison import comparison_figure

    pictures = _pictures("comparison", comparison_figure(table))
    write_all(folder, {"comparison.csv": csv_bytes(table.reset_index())} | pictures)


def write_audits(folder: Path, audits: Sequence["Audit"]) -> None:
    from wattbid.experiments.audit.scorecard import scorecard
    from wattbid.viz.figures.scorecard import scorecard_figure

    contents = _pictures("scorecard", scorecard_figure(audits))
    contents["scorecard.csv"] = csv_bytes(scorecard(audits).reset_index())
    contents["audit.jsonl"] = "".join(json.dumps(a.to_dict()) + "\n" for a in audits).encode()
    for audit in audits:
        stem = "books/" + re.sub(r"[^\w=-]+", "_", label_of(audit.mechanism))
        for key, verdict in audit.verdicts.items():
            if found := verdict.counterexample:
                true, reported = found.true_book.to_dict(), found.reported_book.to_dict()
                contents[f"{stem}.{key}.true.json"] = json.dumps(true, indent=1).encode()
                if reported != true:
                    contents[f"{stem}.{key}.reported.json"] = json.dumps(
                        reported, indent=1
                    ).encode()
    write_all(folder, contents)


def write_sweep(folder: Path, results: "SweepResults") -> None:
    from wattbid.viz.figures.sweep import sweep_figure

    write_all(folder, _pictures("sweep", sweep_figure(results)))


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


def _pictures(stem: str, figure: "Figure") -> dict[str, bytes]:
    pictures = {}
    for form in "png", "svg":
        figure.savefig(picture := io.BytesIO(), format=form, dpi=120)
        pictures[f"{stem}.{form}"] = picture.getvalue()
    return pictures
