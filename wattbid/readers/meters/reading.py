"""A meter or price file from start to end."""

from dataclasses import dataclass
from datetime import tzinfo
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError, located, unknown_name
from wattbid.readers.files import TextFile
from wattbid.readers.meters import nem12
from wattbid.readers.meters.clock import real_times
from wattbid.readers.meters.columns import Coded, Columns, read_columns
from wattbid.readers.meters.groups import series_rows
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.options import MOST_VALUES, MeterOptions, matches
from wattbid.readers.meters.series import MeterSeries, Readings
from wattbid.readers.meters.stamps import DAY
from wattbid.readers.meters.times import Times, combined, read_times, zone_of
from wattbid.readers.meters.units import Unit, unit_in, unit_named
from wattbid.readers.sheets import Sheet, open_sheets

_NAMES_IN_A_NOTE = 3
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
        path: A CSV, xlsx or NEM12 file.
        **options: What the file does not say about itself, named as the flags of `wattbid inspect`:
            `column`, `by`, `unit`, `scale`, `timezone`, `cumulative`, `dates`, `stamps`, `start`,
            `step`, `decimal` and `encoding`.

    Returns:
        A `MeterFile`, with its series and notes on what was assumed.
    """
    return read_meters(Path(path), MeterOptions(**options))


def read_meters(path: Path, options: MeterOptions, default_zone: str | None = None) -> MeterFile:
    with located(path):
        reader = _Reader(options)
        sheets = open_sheets(TextFile(path, options.encoding, _MOST_BYTES))
        if sheet := next(filter(nem12.is_nem12, sheets), None):
            reader.read_nem12(sheet)
        else:
            reader.read_table(Layout.of(sheets, options), default_zone)
        return reader.result()


class _Reader:
    def __init__(self, options: MeterOptions) -> None:
        self._options, self._notes = options, list[str]()
        self._series: list[MeterSeries] = []
        self._remarks: dict[str, dict[str, int]] = {}
        self._names: dict[str, None] = {}
        self._unitless: list[str] = []
        self._values = 0

    def read_nem12(self, sheet: Sheet) -> None:
        channels: dict[tuple[str, str], list[nem12.Day]] = {}
        for day in nem12.days(sheet):
            channels.setdefault((day.meter, day.channel), []).append(day)
        self._notes.append(
            "NEM12, in market time (UTC+10). E channels are import, and B channels export."
        )
        for parts, days in channels.items():
            times = [
                day.start + DAY // len(day.values) * np.arange(len(day.values)) for day in days
            ]
            lines = np.repeat([day.line for day in days], [len(day.values) for day in days])
            values = np.concatenate([day.values for day in days])
            if estimated := sum(day.quality not in "AN" for day in days):
                self._remark(
                    " ".join(parts), "Days with estimated or substituted values", estimated
                )
            self._add(
                parts,
                parts,
                np.concatenate(times),
                values,
                lines,
                unit_named(days[0].unit),
                False,
                nem12.MARKET_TIME,
                None,
            )

    def read_table(self, layout: Layout, default_zone: str | None) -> None:
        options, notes = self._options, self._notes
        chosen = self._value_columns(layout)
        units = [layout.unit_columns[n] for n in chosen if n in layout.unit_columns]
        coded = list(dict.fromkeys([*layout.when.values(), *layout.ids, *layout.labels, *units]))
        columns = read_columns(layout, coded, chosen, options.decimal, notes)
        zone = zone_of(layout, options, default_zone, notes)
        times = read_times(layout, columns, options, zone, notes)
        if layout.slots:
            columns, times, chosen = *_one_row_a_slot(columns, times), chosen[:1]
            notes.append("Each row is a day, and each column one of its intervals.")
        if not len(times.distinct):
            raise InputError("no row has a time that can be read.")
        filled = (times.codes >= 0) & ~np.isnan(columns.values).all(axis=0)
        counts = np.bincount(times.codes[filled], minlength=len(times.distinct))
        clock = times.clock(counts, float(np.median(counts)), zone, notes)
        if skipped := int((absent := (times.codes >= 0) & ~clock.exists[times.codes]).sum()):
            notes.append(f"Empty rows in the hour that a clock change skips, left out: {skipped}.")
            times.codes[absent] = -1
        turned = False
        for keys, rows in series_rows(layout, columns, times.codes, notes):
            if newest_first := bool(times.codes[rows[0]] > times.codes[rows[-1]]):
                rows = rows[::-1]
            turned |= newest_first
            real = real_times(clock, times.codes[rows])
            for place, column in enumerate(chosen):
                header = "" if layout.slots else layout.names[column]
                parts = keys if keys and len(chosen) == 1 else (*keys, header or "values")
                unit = self._stated_unit(layout, columns, column, rows, keys)
                values, lines = columns.values[place, rows], columns.lines[rows]
                self._add(
                    parts,
                    (*keys, header),
                    real,
                    values,
                    lines,
                    unit,
                    times.at_ends,
                    clock.zone,
                    clock.shown,
                )
        notes += ["The rows run from the newest to the oldest."] * turned

    def result(self) -> MeterFile:
        for wanted in self._options.column:
            if not any(matches(wanted, name) for name in self._names):
                raise InputError(unknown_name("column", wanted, self._names))
        if not self._series and self._unitless:
            raise InputError(
                f"nothing tells whether {self._unitless[0]!r} is energy or power. Pass --unit kWh "
                "for energy in each interval, --unit kW for mean power, or a price's, such as "
                "ct/kWh."
            )
        if not self._series:
            raise InputError("there are no values in it.")
        for name in self._unitless:
            self._remark(name, "Left out for lack of a unit of energy, power or price")
        for remark, counts in self._remarks.items():
            some = [f"{count:,} in {name}" if count else name for name, count in counts.items()]
            more = f" and {len(some) - _NAMES_IN_A_NOTE:,} more series" * (
                len(some) > _NAMES_IN_A_NOTE
            )
            self._notes.append(f"{remark}: {', '.join(some[:_NAMES_IN_A_NOTE])}{more}.")
        return MeterFile(self._series, self._notes)

    def _value_columns(self, layout: Layout) -> list[int]:
        """Only those that can be wanted are read, so a fault in another does no harm."""
        self._names |= dict.fromkeys(layout.names[n] for n in layout.values + layout.money)
        options, values = self._options, layout.values
        if not values:
            raise InputError(f"none of its columns holds numbers: {', '.join(layout.names)}.")
        named = [
            n for n in values + layout.money if options.column and options.wants(layout.names[n])
        ]
        if named and not layout.slots:
            return named
        stated = [n for n in values if layout.unit_of(n) or n in layout.unit_columns]
        left_out = layout.money + [n for n in values if stated and n not in stated]
        for column in left_out:
            self._remark(
                layout.names[column], "Left out for lack of a unit of energy, power or price"
            )
        return stated or values

    def _stated_unit(
        self, layout: Layout, columns: Columns, column: int, rows: Ints, keys: tuple[str, ...]
    ) -> Unit | None:
        if column in layout.unit_columns:
            coded = columns.coded[layout.unit_columns[column]]
            texts = {
                coded.texts[int(code)].as_py().lower() for code in np.unique(coded.codes[rows])
            } - {""}
            if len(texts) > 1:
                raise InputError(
                    f"one series has the units {' and '.join(sorted(texts))}. Name the units' "
                    "column with --by."
                )
            return unit_named(
                coded.texts[int(coded.codes[rows[0]])].as_py() or next(iter(texts), "")
            )
        return layout.unit_of(column) or unit_in(" ".join(keys)) or unit_in(layout.titles)

    def _add(
        self,
        parts: tuple[str, ...],
        aliases: tuple[str, ...],
        times: Any,
        values: Floats,
        lines: Any,
        stated: Unit | None,
        at_ends: bool,
        zone: tzinfo | None,
        shown: tzinfo | None,
    ) -> None:
        name, options = " ".join(parts), self._options
        self._names |= dict.fromkeys(filter(None, (name, *aliases)))
        if not options.wants(name, *filter(None, aliases)):
            return
        if np.isnan(values).all():
            self._remark(name, "Left out for holding no number")
            return
        if not (unit := unit_named(options.unit) if options.unit else stated):
            self._unitless.append(name)
            return
        if stated and stated[1:] != unit[1:]:
            self._remark(name, f"Read as {unit.name}, though the file says {stated.name}")
        readings = Readings(
            times, values, lines, unit, at_ends, lambda *note: self._remark(name, *note)
        )
        first, step, grid, missing = readings.on_grid(options)
        if gaps := int(np.isnan(grid).sum()):
            self._remark(name, "Missing intervals, which add nothing to the total", gaps)
        self._values += len(grid)
        if self._values > MOST_VALUES:
            raise InputError(
                f"its series span over {MOST_VALUES:,} intervals, the limit. Split the file."
            )
        shown_unit = unit.name if unit.kind == "price" else "kWh"
        self._series.append(
            MeterSeries(name, shown_unit, grid, missing, parts, first, step, zone, shown)
        )

    def _remark(self, name: str, remark: str, count: int = 0) -> None:
        counts = self._remarks.setdefault(remark, {})
        counts[name] = counts.get(name, 0) + count


def _one_row_a_slot(columns: Columns, days: Times) -> tuple[Columns, Times]:
    slots, rows = columns.values.shape
    coded = {n: Coded(each.codes.repeat(slots), each.texts) for n, each in columns.coded.items()}
    melted = Columns(columns.lines.repeat(slots), coded, columns.values.T.reshape(1, -1))
    into_day = np.tile(np.arange(slots) * (DAY // slots), rows)
    return melted, combined(Times(days.codes.repeat(slots), days.distinct), into_day)
