"""A run in a folder: its tables, its scenario with the files that it read, and a report."""

import json
import re
import warnings
from contextlib import suppress
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import tomli_w

from wattbid._settings import FORMAT_VERSION
from wattbid._version import VERSION
from wattbid._writing import Content, check_free, finish_writing, write_all
from wattbid.errors import InputError, InputWarning, located
from wattbid.readers.files import check_format_version, read_text
from wattbid.results.invoices.documents import PAGES, WORKBOOK, documents
from wattbid.results.invoices.table import invoices_of
from wattbid.results.report.page import report
from wattbid.results.table_files import (
    FORMATS,
    MOST_XLSX_ROWS,
    read_table_file,
    table_writer,
    types_of,
)
from wattbid.results.tables import RunTables, record_behind
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import portable
from wattbid.scenario.loading import load_scenario, stored_form
from wattbid.scenario.settings import Scenario, currency_of, own_model_of

if TYPE_CHECKING:
    import pandas as pd


_MANIFEST = "run.json"
_LEFT_BEHIND = re.compile(
    rf"\.[0-9a-f]{{32}}\.part|(.*/)?\.[^/]+\.\d+\.old|{PAGES}/\d+-[^/]*\.html"
)
_WITH_XLSX_TIMES = 2  # the format in which those are local times with an offset, and not text
_TABLES = {
    "bills": "id",
    "participants": "id",
    "steps": "time",
    "trades": None,
    "invoices": None,
}  # with their indexes
FILES = (
    _MANIFEST,
    "scenario.toml",
    "report.html",
    "inputs",
    PAGES,
    WORKBOOK,
    *(f"{t}.{f}" for t in _TABLES for f in FORMATS),
)


def save(results: RunTables, folder: Path, form: str, overwrite: bool) -> None:
    if form not in FORMATS:
        raise InputError(f"must be one of {', '.join(FORMATS)}, not {form!r}.", "format")
    check_free(folder, FILES, overwrite)
    if "mechanisms" in results.summary:
        warnings.warn(
            "the mechanism was changed during this run. scenario.toml names only the last one, "
            "so running it again gives other figures.",
            InputWarning,
            stacklevel=3,
        )
    if own := own_model_of(results.scenario):
        warnings.warn(
            f"scenario.toml cannot hold the class {own.cls.__name__}. To get these figures again, "
            "run it with the same model and its arguments.",
            InputWarning,
            stacklevel=3,
        )
    contents: dict[str, Content] = {}
    manifest: dict[str, Any] = {
        "format_version": _WITH_XLSX_TIMES if form == "xlsx" else FORMAT_VERSION,
        "wattbid": VERSION,
        "seed": results.scenario.seed,
        "timezone": record_behind(results).town.prosumers.profiles.timezone,
        "summary": results.summary,
        "tables": {},
    }
    for name, index in _TABLES.items():
        if name == "trades":
            parts, rows = results.parts(name), results.summary[name]
        else:
            whole = getattr(results, name).reset_index(drop=not index)
            parts, rows = iter([whole]), len(whole)
        table, file = next(parts), f"{name}.{form}"
        if form == "xlsx" and rows > MOST_XLSX_ROWS:
            file = f"{name}.csv"
            warnings.warn(
                f"{name} has too many rows for xlsx, and is saved as CSV.",
                InputWarning,
                stacklevel=3,
            )
        contents[file] = table_writer(chain([table], parts), file)
        manifest["tables"][name] = {"file": file, "types": types_of(table)}
    if isinstance(results.scenario, Community) and len(results.steps):
        invoices = invoices_of(record_behind(results))
        contents |= documents(invoices, currency_of(results.scenario))
    contents |= scenario_files(results.scenario, "scenario.toml")
    contents["report.html"] = report(results).encode()
    manifest["files"] = list(contents)
    contents[_MANIFEST] = json.dumps(manifest, indent=1).encode()
    write_all(
        folder, contents, outdated=[name for name in _earlier_files(folder) if name not in contents]
    )


def scenario_files(scenario: Scenario, name: str) -> dict[str, Content]:
    """Its inputs are copied along, so that the scenario gives the same run when they change."""
    contents: dict[str, Content] = {}
    if isinstance(scenario, Community):
        scenario, files = portable(scenario)
        contents |= files
    stored = {"format_version": FORMAT_VERSION, "seed": scenario.seed, **stored_form(scenario)}
    return contents | {name: tomli_w.dumps(stored).encode()}


def _earlier_files(folder: Path) -> list[str]:
    """Those of the run in it, and what a save by an earlier release left when it was killed."""
    paths = [*folder.glob(".*"), *folder.glob(f"{PAGES}/*"), *folder.glob("inputs/**/.*")]
    found = (path.relative_to(folder).as_posix() for path in paths)
    names = [name for name in found if _LEFT_BEHIND.fullmatch(name)]
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = json.loads((folder / _MANIFEST).read_bytes())["files"]
        names += [
            n for n in listed if PurePosixPath(n).parts[0] in FILES and ".." not in Path(n).parts
        ]
    return list(dict.fromkeys(names))


class SavedResults:
    """A run that was saved, as `load` opens it.

    `summary` is a dict, and `bills`, `participants`, `steps`, `trades` and `invoices` are
    DataFrames, as in `Results`. `version` is that of the Wattbid which wrote them.

    Args:
        folder: Where it was saved.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        finish_writing(folder)
        with located(folder / _MANIFEST):
            try:
                manifest = json.loads(read_text(folder / _MANIFEST))
                check_format_version(manifest["format_version"], _WITH_XLSX_TIMES)
                self.summary: dict[str, Any] = manifest["summary"]
                self.version: str = manifest["wattbid"]
                self._timezone, self._tables = manifest["timezone"], manifest["tables"]
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, RecursionError):
                raise InputError(
                    "this is not the record of a saved run, or it is damaged."
                ) from None
        self.bills, self.participants, self.steps = map(
            self._table, ("bills", "participants", "steps")
        )

    def __repr__(self) -> str:
        return f"<SavedResults in {self.folder}>"

    @cached_property
    def trades(self) -> "pd.DataFrame":
        """A row for each match."""
        return self._table("trades")

    @cached_property
    def invoices(self) -> "pd.DataFrame":
        """A row for each member and month."""
        if "invoices" not in self._tables:
            raise InputError(
                f"{self.folder} was saved without invoices. Run its scenario.toml again."
            )
        return self._table("invoices")

    @cached_property
    def scenario(self) -> Scenario:
        """The run's settings. `wattbid.run(saved.scenario)` runs it again."""
        return load_scenario(self.folder / "scenario.toml")

    def _table(self, name: str) -> "pd.DataFrame":
        path = self.folder / Path(self._tables[name]["file"]).name
        with located(path):
            table = read_table_file(path, self._tables[name]["types"], self._timezone)
        return table.set_index(index) if (index := _TABLES[name]) else table


def load(folder: str | PathLike[str], /) -> SavedResults:
    """Open a saved run.

    Args:
        folder: What `wattbid run --out` or `Results.save` wrote.

    Returns:
        `SavedResults`, with the summary, the tables and the scenario.
    """
    return SavedResults(Path(folder))
