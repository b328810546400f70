"""The series in a table of times and values."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError
from wattbid.readers.meters.asides import Blocks, labelled_sums, review
from wattbid.readers.meters.clock import Clock, Presence, clock_with_offsets, find_clock, real_times
from wattbid.readers.meters.collecting import NO_UNIT, Candidate, Collector
from wattbid.readers.meters.columns import Coded, Columns, read_columns
from wattbid.readers.meters.groups import series_rows
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.stamps import DAY
from wattbid.readers.meters.times import Times, combined, read_times, zone_of
from wattbid.readers.meters.units import Unit, in_one_unit, unit_in, unit_named


class _Part(NamedTuple):
    """One name's values among some rows. `column` is where it stands first."""

    name: str
    column: int
    rows: Ints
    values: Floats


class TableReader:
    def __init__(self, layout: Layout, collector: Collector, default_zone: str | None) -> None:
        self._layout, self._collector, self._options = layout, collector, collector.options
        self._notes = collector.notes
        self._zone = zone_of(layout, self._options, default_zone, self._notes)

    def read(self) -> None:
        layout, notes, chosen = self._layout, self._notes, self._wanted_columns()
        columns, times, blocks = self._body(chosen, found := list[str]())
        if len(blocks.headers) > 1 and chosen != layout.values:
            # Under another header, a wanted series may stand in another column.
            columns, times, blocks = self._body(chosen := layout.values, found := [])
        notes += found
        if layout.slots:
            columns, times, blocks = _one_row_a_slot(columns, times, blocks)
            chosen = chosen[:1]
            notes.append("Each row is a day, and each column one of its intervals.")
        clock, turned = self._clock(columns, times), False
        for keys, rows in series_rows(layout, columns, times.codes, blocks, notes):
            parts, real_of = list(self._parts(columns, blocks, chosen, rows)), dict[int, Ints]()
            for part in parts:
                way = -1 if times.codes[part.rows[0]] > times.codes[part.rows[-1]] else 1
                own, turned = part.rows[::way], turned or way < 0
                if id(part.rows) not in real_of:
                    real_of[id(part.rows)] = real_times(clock, times.codes[own])
                unit, values = self._in_its_unit(columns, part, keys)
                is_first_header = part.name == layout.names[part.column]
                above = layout.header.cells[part.column] if is_first_header else ()
                titled = layout.header.parts.get(part.column) if is_first_header else None
                name = titled or (part.name or "values",)
                # Beside a counter's first reading, nothing has been used yet.
                unused = part.column in layout.beside_counter and np.isnan(values[::way][0])
                first = int(unused and times.at_ends and len(values) > 1)
                self._collector.add(
                    Candidate(
                        keys if keys and len(parts) == 1 else (*keys, *name),
                        (*keys, part.name, *above),
                        real_of[id(part.rows)][first:],
                        values[::way][first:],
                        columns.lines[own][first:],
                        unit,
                        times.at_ends,
                        clock.zone,
                        clock.shown,
                        (part.name,) if titled else (),
                    )
                )
        notes += ["The rows run from the newest to the oldest."] * turned

    def _wanted_columns(self) -> list[int]:
        """Only those that can be wanted are read, so a fault in another does no harm."""
        layout, options, values = self._layout, self._options, self._layout.values
        self._collector.names |= dict.fromkeys(layout.names[n] for n in values + layout.money)
        if not values:
            raise InputError(
                f"none of its columns holds numbers: {', '.join(layout.names)}. If that is not the "
                "table's header, give its line with --header-row."
            )
        named = [
            n
            for n in values + layout.money
            if options.column and options.wants(layout.names[n], *layout.header.cells[n])
        ]
        if named and not layout.slots:
            return named
        units = {n: layout.unit_of(n) for n in values}
        stated = [
            n for n, unit in units.items() if (unit and unit.is_usable) or n in layout.unit_columns
        ]
        chosen = stated or [n for n, unit in units.items() if not unit] or values
        for column in layout.money + [n for n in values if n not in chosen]:
            self._collector.remark(layout.names[column], NO_UNIT)
        return chosen

    def _body(self, chosen: list[int], notes: list[str]) -> tuple[Columns, Times, Blocks]:
        layout = self._layout
        coded = [*layout.when.values(), *layout.ids, *layout.labels, *layout.unit_columns.values()]
        columns = read_columns(
            layout, list(dict.fromkeys(coded)), chosen, self._options.decimal, notes
        )
        times = read_times(layout, columns, self._options, self._zone, notes)
        times.codes[labelled_sums(layout, columns)] = -1
        blocks = review(layout, columns, chosen, times.codes >= 0, notes)
        if not (times.codes >= 0).any():
            raise InputError(
                "no row has a time that can be read. Pass --time-column and --time-format."
            )
        return columns, times, blocks

    def _clock(self, columns: Columns, times: Times) -> Clock:
        told = self._options.clock
        if times.offsets is not None:
            self._notes += self._options.without_effect("clock", reason="the times are unambiguous")
            return clock_with_offsets(times.distinct, times.offsets, self._zone)
        if told == "local" and not self._zone:
            raise InputError("local times need a --timezone.", "clock")
        timed, filled = times.codes >= 0, ~np.isnan(columns.values).all(axis=0)
        rows, values = (
            np.bincount(times.codes[each], minlength=len(times.distinct))
            for each in (timed, timed & filled)
        )
        clock = find_clock(
            Presence(times.distinct, rows, values), times.at_ends, self._zone, told, self._notes
        )
        if len(absent := np.flatnonzero(timed & ~clock.exists[times.codes])):
            if (held := np.nan_to_num(columns.values[:, absent]).any(axis=0)).any():
                raise InputError(
                    f"line {columns.lines[absent[held.argmax()]]} has a value in the hour that the "
                    "clock skips. Pass --clock standard."
                )
            self._notes.append(
                f"Empty rows in the hour that a clock change skips, left out: {len(absent)}."
            )
            times.codes[absent] = -1
        return clock

    def _parts(
        self, columns: Columns, blocks: Blocks, chosen: list[int], rows: Ints
    ) -> Iterator[_Part]:
        if blocks.header_of is None:
            for place, column in enumerate(chosen):
                name = "" if self._layout.slots else self._layout.names[column]
                yield _Part(name, column, rows, columns.values[place, rows])
            return
        names = np.array(blocks.headers, dtype=object)[:, chosen]
        for name in dict.fromkeys(names.ravel().tolist()):
            places = np.where((names == name).any(axis=1), (names == name).argmax(axis=1), -1)
            if len(own := rows[places[blocks.header_of[rows]] >= 0]):
                at = places[blocks.header_of[own]]
                yield _Part(name, chosen[at[0]], own, columns.values[at, own])

    def _in_its_unit(
        self, columns: Columns, part: _Part, keys: tuple[str, ...]
    ) -> tuple[Unit | None, Floats]:
        layout = self._layout
        if part.column in layout.unit_columns:
            codes, texts = columns.coded[layout.unit_columns[part.column]]
            used, place = np.unique(codes[part.rows], return_inverse=True)
            unit, factors = in_one_unit([unit_named(text) for text in texts.take(used).to_pylist()])
            return unit, part.values * np.array(factors)[place]
        own = (
            unit_named(layout.suffixes.get(part.column, ""))
            or unit_in(part.name)
            or layout.unit_of(part.column)
        )
        unit = own or unit_in(" ".join(keys)) or unit_in(" ".join(layout.header.cells[part.column]))
        labels = (columns.coded[n] for n in layout.labels)
        unit = unit or unit_in(
            " ".join(texts[int(codes[part.rows[0]])].as_py() for codes, texts in labels)
        )
        titles = " ".join(cell for row in layout.header.titles for cell in row.cells)
        if not unit and not self._options.unit and (unit := unit_in(titles)):
            self._collector.remark(
                part.name or "values",
                f"The unit {unit.name} was taken from a title; else pass --unit",
            )
        return unit, part.values


def _one_row_a_slot(columns: Columns, days: Times, blocks: Blocks) -> tuple[Columns, Times, Blocks]:
    slots, rows = columns.values.shape

    def repeated(coded: Coded) -> Coded:
        return Coded(coded.codes.repeat(slots), coded.texts)

    coded = {n: repeated(each) for n, each in columns.coded.items()}
    melted = replace(
        columns,
        lines=columns.lines.repeat(slots),
        coded=coded,
        values=columns.values.T.reshape(1, -1),
    )
    into_day = np.tile(np.arange(slots) * (DAY // slots), rows)
    times = combined(Times(days.codes.repeat(slots), days.distinct), into_day)
    return melted, times, Blocks(blocks.headers[:1], None, blocks.title and repeated(blocks.title))
