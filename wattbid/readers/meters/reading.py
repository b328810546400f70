"""A meter or price file from start to end."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from wattbid.errors import located
from wattbid.readers.files import TextFile
from wattbid.readers.meters.collecting import Collector
from wattbid.readers.meters.finding import chosen_sheets
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.nem12 import is_nem12, read_nem12
from wattbid.readers.meters.options import MeterOptions
from wattbid.readers.meters.series import MeterSeries
from wattbid.readers.meters.table import TableReader
from wattbid.readers.sheets import open_sheets

_MOST_BYTES = 4_000_000_000  # more than for other files, since these are never held whole


@dataclass(frozen=True, eq=False)
class MeterFile:
    """What `inspect` read from a meter or price file.

    Args:
        series: Each series in it.
        notes: A sentence on each thing that was assumed or mended.
    """

    series: list[MeterSeries]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid inspect --json` prints: the main figures of each of its `series`, and
            `notes`.
        """
        return {"series": [each.to_dict() for each in self.series], "notes": self.notes}


def inspect(path: str | PathLike[str], /, **options: Any) -> MeterFile:
    """Read a meter or price file, as a scenario would.

    Args:
        path: A CSV, xlsx or NEM12 file, which may be zipped.
        **options: What the file does not say about itself, named as the flags of `wattbid inspect`:
            `column`, `by`, `unit`, `scale`, `timezone`, `cumulative`, `dates`, `stamps`, `start`,
            `step`, `decimal`, `encoding`, `sheet`, `header_row`, `last_row`, `time_column`,
            `time_format`, `clock`, `blanks` and `move_to`.

    Returns:
        A `MeterFile`, with its series and notes on what was assumed.
    """
    return read_meters(Path(path), MeterOptions(**options))


def read_meters(path: Path, options: MeterOptions, default_zone: str | None = None) -> MeterFile:
    with located(path):
        collector = Collector(options, default_zone)
        sheets = open_sheets(TextFile(path, options.encoding, _MOST_BYTES), collector.notes)
        sheets = chosen_sheets(sheets, options, collector.notes)
        if not any(sheet.file for sheet in sheets):
            collector.notes += options.without_effect("encoding", reason="this is an xlsx file")
        if nem12 := list(filter(is_nem12, sheets)):
            read_nem12(nem12, collector)
        else:
            TableReader(Layout.of(sheets, options, collector.notes), collector, default_zone).read()
        return MeterFile(collector.finished(), collector.notes)
