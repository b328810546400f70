"""The settings that name a community's files."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wattbid.errors import InputError
from wattbid.readers.meters.options import MeterOptions, Zone
from wattbid.scenario.settings import PriceRange, Scenario

METER_ROLES = "load", "generation", "net"
SINGLE_ROLES = "pv", "retail", "feed_in"
FILE_SETTINGS = "participants", "branches", *METER_ROLES, *SINGLE_ROLES


class SeriesFile(MeterOptions):
    """`file` may hold a `*`. `home` gives its one series to that home, whatever it is called."""

    file: str = Field(min_length=1)
    home: Annotated[str, BeforeValidator(str)] | None = None
    add: float = Field(default=0, description="Cents for each kWh on top of a price")


def _as_entry(value: Any) -> Any:
    return {"file": str(value)} if isinstance(value, str | Path) else value


_Entry = Annotated[SeriesFile, BeforeValidator(_as_entry)]
_Entries = Annotated[
    tuple[_Entry, ...],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str | Path | Mapping) else value or ()
    ),
]
_File = Annotated[
    str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)
]


class CommunitySettings(Scenario):
    """Which files hold the homes, their series and their lines."""

    participants: _File = Field(description="A table of the homes and generators")
    timezone: Zone = Field(
        title="Time zone", description="Of the community, and of files that name none"
    )
    load: _Entries = Field(default=(), description="Consumption, or import")
    generation: _Entries = Field(default=(), description="Generation, or export")
    net: _Entries = Field(default=(), description="Import less export")
    pv: _Entry | None = Field(default=None, description="Yield of 1 kW, for the column pv_kw")
    retail: _Entry | None = Field(default=None, description="For homes without a retail_price")
    feed_in: _Entry | None = Field(default=None, description="For homes without a feed_in_price")
    branches: _File | None = Field(default=None, description="A table of the lines")
    line_tariff: float = Field(default=0, ge=0, le=1e6, description="Charge per kWh and km")
    volts: float = Field(default=400, ge=1, le=1e6, description="Between phases, for the AC flow")
    step_minutes: int | None = Field(
        default=None, ge=1, le=60, title="Minutes a step", description="Default: from the files"
    )
    decimal: str | None = Field(
        default=None, title="Decimal mark", description="Of the participants and branches"
    )
    encoding: str | None = Field(default=None, description="Of the participants and branches")
    markets: int = Field(default=1, ge=1, description="Number of markets, K")
    retail_price: PriceRange = Field(default=(30, 30), description="Where nothing else gives one")
    feed_in_price: PriceRange = Field(
        default=(8, 8), title="Feed-in price", description="Where nothing else gives one"
    )
    generators: int = Field(default=0, ge=0, le=0, description="They are rows of participants")
    folder: Path = Field(default=Path(), exclude=True, description="What the paths start from")


def with_paths(stored: Mapping[str, Any], moved: Callable[[str], str]) -> dict[str, Any]:
    """A scenario file's settings, with every path in them changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return [changed(each) for each in value]
        if isinstance(value, Mapping):
            return {**value, "file": changed(value["file"])} if "file" in value else value
        return moved(value) if isinstance(value, str) else value

    return {key: changed(value) if key in FILE_SETTINGS else value for key, value in stored.items()}


def matching_files(settings: CommunitySettings, pattern: str) -> list[Path]:
    """A path as it is, or all that a pattern finds."""
    path = settings.folder / pattern
    if "*" not in pattern or path.exists():
        return [path]
    if not (found := sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))))):
        raise InputError(f"no file matches {path}. Check the path.")
    return found


def files_of(settings: CommunitySettings) -> Iterator[Path]:
    entries = [entry for role in METER_ROLES for entry in getattr(settings, role)]
    entries += [entry for role in SINGLE_ROLES if (entry := getattr(settings, role))]
    for pattern in settings.participants, settings.branches, *(each.file for each in entries):
        yield from matching_files(settings, pattern) if pattern else ()
