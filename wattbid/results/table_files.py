"""A table as Parquet, CSV or xlsx, and back."""

import codecs
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from wattbid._writing import inert
from wattbid.errors import InputError, describe_fault

FORMATS = "parquet", "csv", "xlsx"
MOST_XLSX_ROWS = 1_048_575
_OFFSET = "hours_from_utc"
_TYPES = {"f": "float", "i": "int", "M": "time"}


def types_of(table: pd.DataFrame) -> dict[str, str]:
    return {str(name): _TYPES.get(table[name].dtype.kind, "str") for name in table}


def table_writer(parts: Iterable[pd.DataFrame], name: str) -> Callable[[BinaryIO], object]:
    """Only one of the table's parts is in memory at a time."""
    writers = {".parquet": _write_parquet, ".csv": _write_csv, ".xlsx": _write_xlsx}
    return partial(writers[Path(name).suffix], iter(parts))


def read_table_file(path: Path, types: Mapping[str, str], timezone: str) -> pd.DataFrame:
    texts = [name for name, kind in types.items() if kind in ("str", "time")]
    blanks = {name: [""] for name in types if name not in texts}
    reading: dict[str, Any] = {
        "dtype": dict.fromkeys(texts, str),
        "keep_default_na": False,
        "na_values": blanks,
    }
    try:
        if path.suffix == ".parquet":
            table = pd.read_parquet(path)
        elif path.suffix == ".csv":
            # Older versions of pandas lose the last digit unless they are told not to.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The 'float_precision' argument")
                table = pd.read_csv(path, float_precision="round_trip", **reading)
            table = table.assign(**{name: table[name].str.removeprefix("'") for name in texts})
        else:
            table = pd.read_excel(path, **reading)
            if _OFFSET in table:
                local = pd.to_datetime(table["time"], format="ISO8601").dt.round("s")
                table["time"] = local - pd.to_timedelta(table.pop(_OFFSET).astype(float), unit="h")
        for name, kind in types.items():
            if kind == "time":
                table[name] = pd.to_datetime(table[name], utc=True, format="ISO8601").dt.tz_convert(
                    timezone
                )
        return table.astype({name: kind for name, kind in types.items() if kind != "time"})
    except Exception as error:  # each reader has errors of its own
        raise InputError(
            f"is missing or damaged ({describe_fault(error)}). Run scenario.toml again."
        ) from None


def _with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """With their offset."""
    if "time" not in table:
        return table
    codes, times = pd.factorize(table["time"])
    return table.assign(
        time=pd.Categorical.from_codes(codes, pd.Index([t.isoformat(" ") for t in times]))
    )


def _with_local_times(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet's times have no zone, so the offset gets a column of its own."""
    if "time" not in table:
        return table
    local, utc = table["time"].dt.tz_localize(None), table["time"].dt.tz_convert(None)
    return table.assign(time=local, **{_OFFSET: (local - utc) / pd.Timedelta(hours=1)})


def _write_parquet(parts: Iterator[pd.DataFrame], file: BinaryIO) -> None:
    from pyarrow import Table, parquet

    first = Table.from_pandas(next(parts), preserve_index=False)
    # Amounts hardly ever repeat, and looking for repeats would take most of the time.
    repeating = [field.name for field in first.schema if field.type != "double"]
    with parquet.ParquetWriter(file, first.schema, use_dictionary=repeating) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(Table.from_pandas(part, first.schema, preserve_index=False))


def _write_csv(parts: Iterator[pd.DataFrame], file: BinaryIO) -> None:
    file.write(codecs.BOM_UTF8)  # which lets Excel read names as UTF-8
    for number, part in enumerate(parts):
        inert(_with_times_as_text(part)).to_csv(file, index=False, header=not number)


def _write_xlsx(parts: Iterator[pd.DataFrame], file: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    table = _with_local_times(pd.concat(parts, ignore_index=True))
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table, 1):  # a time that does not fit shows as ####
        width = 20 if name == "time" else max(len(str(name)) + 2, 11)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value != value else value
        return text_cell(sheet, value)

    for row in chain([tuple(table.columns)], table.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    workbook.save(file)


def text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    made.data_type = "s"  # or else =SUM(A1) would be a formula
    return made
