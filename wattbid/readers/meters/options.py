"""What a meter file may not say about itself."""

from typing import Annotated, Any, Literal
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
    tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v or ())
]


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

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> Any:
        if unit and not unit_named(unit):
            raise InputError(f"{unit!r} is not a unit such as kWh, kW, Wh, MW, ct/kWh or EUR/MWh.")
        return unit

    def wants(self, *names: str) -> bool:
        """Whether `column` picks something that goes by these names."""
        return not self.column or any(
            matches(wanted, name) for wanted in self.column for name in names
        )


def matches(wanted: str, name: str) -> bool:
    """In any letter case, and with or without what follows in brackets."""
    wanted, name = wanted.strip().casefold(), name.casefold()
    return name == wanted or (name.startswith(wanted) and name[len(wanted) :].lstrip()[:1] in "([")
