"""A file's series, each checked before it is believed."""

from datetime import tzinfo
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from wattbid._arrays import Floats
from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters import counters
from wattbid.readers.meters.grid import Grid, Readings
from wattbid.readers.meters.moving import moved
from wattbid.readers.meters.options import MOST_VALUES, MeterOptions, matches
from wattbid.readers.meters.series import MeterSeries
from wattbid.readers.meters.sizes import count_outliers, doubt_of_size, is_absurd, is_large
from wattbid.readers.meters.stamps import Seconds
from wattbid.readers.meters.units import Unit, unit_named

MISSING = "Missing intervals, which add nothing to the total"
NO_UNIT = "Left out for lack of a unit of energy, power or price"
_NAMES_IN_A_NOTE = 3
_ENOUGH_TO_JUDGE = 20
_EITHER_WAY = "Pass --cumulative if they are a counter's readings, or else --no-cumulative."


class Candidate(NamedTuple):
    """A series' rows, oldest first. `parts` make its name, and `column` may also name `aliases`."""

    parts: tuple[str, ...]
    aliases: tuple[str, ...]
    times: Seconds
    values: Floats
    lines: NDArray[Any]
    stated: Unit | None
    at_ends: bool
    zone: tzinfo | None
    shown: tzinfo | None
    by_place: tuple[str, ...] = ()  # a name by its column's number, if its parts do without

    @property
    def name(self) -> str:
        return " ".join(self.parts)


class Collector:
    """`local_zone` is where the series are used, if known. `names` are all that were seen."""

    def __init__(self, options: MeterOptions, local_zone: str | None) -> None:
        self.options, self.notes, self.names = options, list[str](), dict[str, None]()
        self._local_zone = ZoneInfo(local_zone) if local_zone else None
        self._series: list[MeterSeries | None] = []
        self._constant: dict[int, tuple[Candidate, Readings]] = {}
        self._remarks: dict[str, dict[str, int]] = {}
        self._unitless: list[str] = []
        self._refusals: list[str] = []
        self._are_counters: set[bool] = set()
        self._values = 0

    def remark(self, name: str, remark: str, count: int = 0) -> None:
        counts = self._remarks.setdefault(remark, {})
        counts[name] = counts.get(name, 0) + count

    def add(self, found: Candidate) -> None:
        name, options = found.name, self.options
        self.names |= dict.fromkeys(filter(None, (name, *found.aliases)))
        if not options.wants(name, *filter(None, found.aliases)) or not (unit := self._unit(found)):
            return
        readings = Readings(
            found.times, found.values, found.lines, unit, found.at_ends, partial(self.remark, name)
        )
        if (cumulative := self._is_counter(name, readings)) is None:
            # A counter that stands still looks like this, so the file's other series must tell.
            self._constant[len(self._series)] = found, readings
        self._series.append(
            None if cumulative is None else self._series_of(found, readings, cumulative)
        )

    def finished(self) -> list[MeterSeries]:
        for wanted in self.options.column:
            if not any(matches(wanted, name) for name in self.names):
                raise InputError(unknown_name("column", wanted, self.names))
        for place, (found, readings) in self._constant.items():
            if self._is_a_code(found.name, readings):
                continue
            self._series[place] = self._series_of(
                found, readings, self._stands_still(found.name, readings)
            )
        series = [each for each in self._series if each]
        if not series and self._unitless:
            raise InputError(
                f"nothing tells whether {self._unitless[0]!r} is energy or power. Pass --unit kWh "
                "for energy in each interval, --unit kW for mean power, or a price's, such as "
                "ct/kWh."
            )
        if not series:
            raise InputError(next(iter(self._refusals), "there are no values in it."))
        for remark, counts in self._remarks.items():
            some = [f"{count:,} in {name}" if count else name for name, count in counts.items()]
            more = f" and {len(some) - _NAMES_IN_A_NOTE:,} more series" * (
                len(some) > _NAMES_IN_A_NOTE
            )
            self.notes.append(f"{remark}: {', '.join(some[:_NAMES_IN_A_NOTE])}{more}.")
        return series

    def _unit(self, found: Candidate) -> Unit | None:
        name, stated, told = found.name, found.stated, self.options.unit
        unit = unit_named(told) if told else stated
        if np.isnan(found.values).all() and not (self.options.blanks == "zero" and stated):
            self.remark(name, "Left out for holding no number")
        elif stated and stated.kind == "reactive":
            self.remark(name, "Left out for being reactive, which is no energy")
            self._refusals.append(
                f"{name!r} is in {stated.name}, which is reactive and no energy. Export the "
                "active energy, in kWh."
            )
        elif not unit or not unit.is_usable:
            self.remark(name, NO_UNIT)
            self._unitless.append(name)
        else:
            if stated and stated[1:] != unit[1:]:
                self.remark(name, f"Read as {unit.name}, though the file says {stated.name}")
            return unit
        return None

    def _is_counter(self, name: str, readings: Readings) -> bool | None:
        """None for a constant, which is decided last."""
        told, unit = self.options.cumulative, readings.unit
        if told and unit.kind != "energy":
            raise InputError(f"cumulative readings are energy, not {unit.name}. Check --unit.")
        if told is not None or unit.kind == "price":
            return bool(told)
        found = counters.evidence(readings.times, readings.values)
        if unit.kind == "power":
            if found == "counter" and counters.towers(
                readings.values[~np.isnan(readings.values)], 500
            ):
                raise InputError(
                    f"{name!r} only ever rises, as no power does. If it is a counter, pass --unit "
                    f"{unit.name}h, or else --no-cumulative."
                )
            return False
        if found == "unclear":
            raise InputError(
                f"the values of {name!r} nearly always rise, and then begin anew. {_EITHER_WAY}"
            )
        if found == "counter":
            self.remark(
                name,
                "Read as a counter, since the values hardly ever fall; else pass --no-cumulative",
            )
        if np.nanmax(abs(readings.values), initial=0) > 0 and found != "constant":
            self._are_counters.add(found == "counter")
        return None if found == "constant" else found == "counter"

    def _is_a_code(self, name: str, readings: Readings) -> bool:
        """A large constant, beside plausible amounts."""
        alone = self.options.column or self._are_counters != {False}
        if found := not alone and self._is_large(readings):
            self.remark(
                name,
                "Left out as one large number throughout, like a code; else pass --no-cumulative",
            )
        return found

    def _stands_still(self, name: str, readings: Readings) -> bool:
        if self._are_counters == {True}:
            self.remark(
                name,
                "Read as a counter that stands still, like the others; else pass --no-cumulative",
            )
            return True
        if self._is_large(readings):
            value = f"{np.nanmax(readings.values):g} {readings.unit.name}"
            raise InputError(f"every value of {name!r} is {value}. {_EITHER_WAY}")
        return False

    def _is_large(self, constant: Readings) -> bool:
        """But not absurd, which is refused for another reason."""
        hours, unit = np.median(np.diff(constant.times)) / 3600, constant.unit
        kw = np.nanmax(constant.values) * unit.factor * self.options.scale / hours
        return (
            len(constant.values) >= _ENOUGH_TO_JUDGE
            and is_large(kw, unit)
            and not is_absurd(kw, unit)
        )

    def _series_of(
        self, found: Candidate, readings: Readings, cumulative: bool
    ) -> MeterSeries | None:
        name, unit, options = found.name, readings.unit, self.options
        grid = readings.on_grid(options, cumulative)
        if not self._is_believed(name, grid, unit):
            return None
        if cumulative:
            self.notes += (
                note
                for note in options.without_effect("blanks", reason="a counter has no blanks of 0")
                if note not in self.notes
            )
        shown_unit = unit.name if unit.kind == "price" else "kWh"
        series = MeterSeries(
            name,
            shown_unit,
            grid.values,
            grid.missing,
            found.parts + found.by_place,
            grid.first,
            grid.step,
            found.zone,
            found.shown,
        )
        if options.move_to:
            series, met = moved(series, options.move_to, self._local_zone)
            self.remark(name, f"Moved to begin on {options.move_to}")
            if met:
                self.remark(name, "Intervals that the clock change there joins with others", met)
        if gaps := int(np.isnan(series.values).sum()):
            self.remark(name, MISSING, gaps)
        self._values += len(series.values)
        if self._values > MOST_VALUES:
            raise InputError(
                f"its series span over {MOST_VALUES:,} intervals, the limit. Split the file."
            )
        return series

    def _is_believed(self, name: str, grid: Grid, unit: Unit) -> bool:
        known, options = grid.values[~np.isnan(grid.values)], self.options
        sizes = abs(known) * (unit.factor if unit.kind == "price" else 3600 / grid.step)
        size = float(sizes.mean()) if len(known) else 0.0
        everywhere = is_absurd(size, unit) and is_absurd(float(np.median(sizes)), unit)
        if everywhere and not (options.unit and options.column):
            self.remark(name, "Left out as far too large for energy, like a code or a number")
            self._refusals.append(
                f"{name!r} would be {size:.2g} kW on average, so it is a code or has another unit. "
                "If it is energy, name it with --column and give its --unit."
            )
            return False
        if doubt := doubt_of_size(size, unit):
            self.remark(name, doubt)
        if outliers := count_outliers(sizes, unit):
            self.remark(name, "Values that dwarf all others, and may be faults or sums", outliers)
        if (
            unit.kind != "price"
            and len(known) >= _ENOUGH_TO_JUDGE
            and size
            and known.min() == known.max()
        ):
            self.remark(name, "All values are the same, as those of a code or a setting are")
        return True
