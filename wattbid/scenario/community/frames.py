"""DataFrames in the place of files. Each becomes a CSV file, and is read and checked as one."""

import atexit
import re
import warnings
from collections.abc import Mapping
from datetime import datetime
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from typing import Annotated, Any, Self
from zoneinfo import available_timezones

import pandas as pd
from pydantic import WrapValidator

from wattbid._writing import naming_the_cause
from wattbid.errors import InputError, InputWarning
from wattbid.readers.meters.units import unit_in

_TIME = "time"
_FOLDER_PREFIX = "wattbid-frames-"
_FOLDER = re.compile(rf"(?:[A-Za-z]:)?[/\\][^:\n]*?{_FOLDER_PREFIX}\w+[/\\]\w+[/\\](?=DataFrame )")
_IN_BRACKETS = re.compile(r"[(\[].*")
_LINE = re.compile(r"\bline (\d+)")


class FrameFile(str):
    """The name of a file that carries its content along, also into a copy or another process.

    Two are equal if their contents are.
    """

    role: str
    _content: bytes
    _path: Path | None = None

    @classmethod
    def of(cls, role: str, content: bytes) -> Self:
        file = cls(f"DataFrame {sha256(content).hexdigest()[:16]}")
        file.role, file._content = role, content
        return file

    def path(self) -> Path:
        """A worker finds the file that its parent wrote, and so leaves none behind."""
        if not (self._path and self._path.exists()):
            path = _folder() / self.split()[-1] / f"DataFrame {self.role}"
            with naming_the_cause(path):
                if not path.exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.with_suffix(".part").write_bytes(self._content)
                    path.with_suffix(".part").replace(path)
            self._path = path
        return self._path


def _as_name(value: Any, usual: Any) -> Any:
    if isinstance(value, FrameFile):
        return value
    return usual(str(value) if isinstance(value, Path) else value)


FileName = Annotated[str, WrapValidator(_as_name)]


def is_frame(value: object) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def table_file(role: str, table: Any, settings: Mapping[str, Any]) -> FrameFile:
    """Spelt as the community's other tables are, since one setting tells how to read them all."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("must be a DataFrame with named columns, not a Series.", role)
    _check_shape(role, table)
    names = {str(name).lower() for name in table.columns}
    if any(table.index.names) and not names & {str(name).lower() for name in table.index.names}:
        table = table.reset_index()
    elif role == "participants" and "id" not in names and not _is_counted(table.index):
        table = table.rename_axis("id").reset_index()
    if isinstance(zone := settings.get("timezone"), str) and zone in available_timezones():
        table = table.map(partial(_on_the_clock, zone=zone))
    comma, encoding = settings.get("decimal") == ",", settings.get("encoding")
    text = table.infer_objects().to_csv(
        index=False, sep=";" if comma else ",", decimal="," if comma else ".", lineterminator="\n"
    )
    try:
        return FrameFile.of(role, text.encode(str(encoding or "utf-8")))
    except (LookupError, UnicodeError):
        raise InputError(f"cannot spell the DataFrame {role}. Leave it out.", "encoding") from None


def series_entry(role: str, entry: Mapping[str, Any], is_price: bool) -> dict[str, Any]:
    """An entry whose `file` is a DataFrame or a Series. Its other keys go before what we assume."""
    table = entry["file"]
    if isinstance(table, pd.Series):
        table = table.to_frame(role if table.name is None else table.name)
    _check_shape(role, table)
    if twice := table.columns[table.columns.duplicated()].tolist():
        raise InputError(f"has two columns named {twice[0]!r}. Remove or rename one.", role)
    times = pd.Index(_times_of(role, table).map(pd.Timestamp.isoformat), name=_TIME)
    names = [str(name) for name in table.columns]
    known = {"header_row": 1, "time_column": _TIME, "stamps": "start", "decimal": "."}
    if not is_price:
        known["cumulative"] = False
    # A unit counts only in brackets, since a home may be called W or MW.
    if not any(unit_in("".join(_IN_BRACKETS.findall(name))) for name in names):
        known["unit"] = unit = entry.get("unit") or ("ct/kWh" if is_price else "kWh")
        # Or the reader would take a home called Hour for a part of the time.
        names = [f"{name} ({unit})" for name in names]
    text = table.set_axis(times).to_csv(header=names, lineterminator="\n")
    return known | dict(entry) | {"file": FrameFile.of(role, text.encode())}


def zone_of(tables: list[Any]) -> str | None:
    """The time zone of the series, if those that have one agree on it."""
    zones = {str(each.index.tz) for each in tables if getattr(each.index, "tz", None)}
    if len(zones) != 1:
        return None
    zone = zones.pop()
    if zone == "UTC":
        advice = (
            "the times are in UTC, so days and tariffs are too. If that is wrong, set timezone."
        )
        warnings.warn(advice, InputWarning, stacklevel=2)
    # A fixed offset does not tell when the clocks change.
    return zone if zone == "UTC" or "/" in zone else None


def in_terms_of_frames(message: str) -> str:
    """Without the temporary folder, and with rows counted as `iloc` counts them."""
    message = _FOLDER.sub("", message)
    if message.startswith("DataFrame "):
        return _LINE.sub(lambda found: f"row {int(found[1]) - 2}", message)
    return message


def _times_of(role: str, table: pd.DataFrame) -> pd.DatetimeIndex:
    index = table.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            f"needs times as its index, not values such as {index[0]!s:.40}. Use set_index, and "
            "pandas.to_datetime if they are text.",
            role,
        )
    if index.hasnans:
        raise InputError(f"row {index.isna().argmax()} has no time. Fill it in or drop it.", role)
    return index


def _on_the_clock(cell: object, zone: str) -> object:
    """A table's times are local, and have no offset."""
    if isinstance(cell, datetime) and cell.tzinfo:
        return pd.Timestamp(cell).tz_convert(zone).tz_localize(None)
    return cell


def _is_counted(index: pd.Index) -> bool:
    return bool(pd.api.types.is_integer_dtype(index))


def _check_shape(role: str, table: pd.DataFrame) -> None:
    if table.columns.nlevels > 1:
        raise InputError("has several levels of columns. Give each column one name.", role)
    if not len(table):
        raise InputError("the DataFrame has no rows. Fill it, or leave it out.", role)


@cache
def _folder() -> Path:
    folder = Path(mkdtemp(prefix=_FOLDER_PREFIX))
    atexit.register(rmtree, folder, ignore_errors=True)
    return folder
