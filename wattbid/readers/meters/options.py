"""What a meter file may not say about itself."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, cast
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters.units import unit_named
from wattbid.readers.tables import Spelling

MOST_VALUES = 100_000_000


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(unknown_name("time zone", name, sorted(available_timezones()))) from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]
_Names = Annotated[
    tuple[Annotated[str, BeforeValidator(str)], ...],
    BeforeValidator(lambda v: [v] if isinstance(v, str | int) else v or ()),
]
_SOME_DAY = datetime(2024, 11, 23, tzinfo=UTC)


class MeterOptions(Spelling):
    """Each is a flag of `wattbid inspect`, and a key of a series in a scenario file."""

    column: _Names = ()
    by: _Names = ()
    unit: str | None = None
    scale: float = 1.0
    timezone: Zone | None = None
    cumulative: bool | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    stamps: Literal["start", "end"] | None = None
    start: Annotated[str, BeforeValidator(str)] | None = None
    step: float | None = Field(default=None, ge=1 / 60, le=1440)
    sheet: Annotated[str, BeforeValidator(str)] | None = None
    header_row: int | None = Field(default=None, ge=0)
    last_row: int | None = Field(default=None, ge=1)
    time_column: _Names = ()
    time_format: str | None = None
    clock: Literal["local", "standard"] | None = None
    blanks: Literal["missing", "zero"] = "missing"
    move_to: date | None = None

    @field_validator("move_to", mode="before")
    @classmethod
    def _read_date(cls, value: Any) -> date | None:
        with suppress(ValueError):
            if (
                value is None
                or 1900 < (value := date.fromisoformat(str(value).strip())).year < 2200
            ):
                return cast(date | None, value)
        raise InputError(f"{str(value)!r:.40} is not a date. Write it like 2025-01-01.")

    @field_validator("time_format")
    @classmethod
    def _check_format(cls, form: str | None) -> str | None:
        try:
            if (
                form is None
                or datetime.strptime(_SOME_DAY.strftime(form), form).date() == _SOME_DAY.date()
            ):
                return form
        except (ValueError, re.error):
            pass
        raise InputError(
            f'{form!r} does not spell a year, month and day, as "%d.%m.%Y %H:%M" does.'
        )

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> Any:
        if unit and not ((named := unit_named(unit)) and named.is_usable):
            raise InputError(f"{unit!r} is not a unit such as kWh, kW, Wh, MW, ct/kWh or EUR/MWh.")
        return unit

    def without_effect(self, *names: str, reason: str) -> list[str]:
        """A note for each of these options that was given."""
        fields = type(self).model_fields
        given = (name for name in names if getattr(self, name) != fields[name].default)
        return [f"The option {name} has no effect, since {reason}." for name in given]

    def wants(self, *names: str) -> bool:
        """Whether `column` picks something that goes by these names."""
        return not self.column or any(
            matches(wanted, name) for wanted in self.column for name in names
        )


def matches(wanted: str, name: str) -> bool:
    """In any letter case and spacing, and with or without what follows in brackets."""
    wanted, name = (" ".join(text.casefold().split()) for text in (wanted, name))
    return name == wanted or (name.startswith(wanted) and name[len(wanted) :].lstrip()[:1] in "([")
