"""The settings that name a community's files."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from math import isfinite
from os.path import commonpath
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from wattbid.errors import InputError
from wattbid.readers.meters.options import MeterOptions, Zone
from wattbid.readers.sheets import is_helper_file
from wattbid.scenario.community import frames
from wattbid.scenario.community.frames import FileName, FrameFile
from wattbid.scenario.settings import Scenario
from wattbid.scenario.values import PriceRange

METER_ROLES = "load", "generation", "net", "heat_pump"
TARIFFS = "retail", "feed_in"
PRICES = *TARIFFS, "wholesale"
SINGLE_ROLES = "pv", *PRICES
_TABLE_ROLES = "participants", "branches", "devices"
FILE_SETTINGS = *_TABLE_ROLES, *METER_ROLES, *SINGLE_ROLES


class SeriesFile(MeterOptions):
    """`file` may hold a `*`. `home` gives its one series to that home, whatever it is called."""

    file: FileName = Field(min_length=1)
    home: Annotated[str, BeforeValidator(str)] | None = None
    add: float = Field(default=0, description="Cents for each kWh on top of a price")
    fill: float | Literal["copy"] | None = Field(
        default=None, description="For gaps: a value in the series' own unit, or a copy of a day"
    )

    @field_validator("fill", mode="before")
    @classmethod
    def _read_fill(cls, given: Any) -> Any:
        with suppress(TypeError, ValueError):
            if given in (None, "copy") or (not isinstance(given, bool) and isfinite(float(given))):
                return given
        raise InputError(f'must be "copy" or a number, not {given!r:.40}.')


def _as_entry(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | Path) else value


_Entry = Annotated[SeriesFile, BeforeValidator(_as_entry)]
_Entries = Annotated[
    tuple[_Entry, ...],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str | Path | Mapping) else value or ()
    ),
]


class CommunitySettings(Scenario):
    """Which files hold the homes, their series and their lines."""

    participants: FileName = Field(description="A table of the homes and generators")
    timezone: Zone = Field(
        title="Time zone", description="Of the community, and of files that name none"
    )
    load: _Entries = Field(default=(), description="Consumption, or import")
    generation: _Entries = Field(default=(), description="Generation, or export")
    net: _Entries = Field(default=(), description="Import less export")
    heat_pump: _Entries = Field(default=(), description="A heat pump's use, on top of the load")
    pv: _Entry | None = Field(default=None, description="Yield of 1 kW, for the column pv_kw")
    retail: _Entry | None = Field(default=None, description="For homes without a retail_price")
    feed_in: _Entry | None = Field(default=None, description="For homes without a feed_in_price")
    wholesale: _Entry | None = Field(default=None, description="A wholesale_price that moves")
    branches: FileName | None = Field(default=None, description="A table of the lines")
    devices: FileName | None = Field(default=None, description="A table of the cars and heat pumps")
    published_at: int = Field(
        default=24,
        ge=0,
        le=24,
        title="Prices known at",
        description="The hour at which devices learn the next day's prices in a file",
    )
    line_tariff: float = Field(default=0, ge=0, le=1e6, description="Charge per kWh and km")
    volts: float = Field(default=400, ge=1, le=1e6, description="Between phases, for the AC flow")
    step_minutes: int | None = Field(
        default=None, ge=1, le=60, title="Minutes a step", description="Default: from the files"
    )
    decimal: str | None = Field(
        default=None, title="Decimal mark", description="Of the participants, branches and devices"
    )
    encoding: str | None = Field(
        default=None, description="Of the participants, branches and devices"
    )
    markets: int = Field(default=1, ge=1, description="Number of markets, K")
    retail_price: PriceRange = Field(default=(30, 30), description="Where nothing else gives one")
    feed_in_price: PriceRange = Field(
        default=(8, 8), title="Feed-in price", description="Where nothing else gives one"
    )
    compare_keys: bool = Field(
        default=True,
        description="Whether the report runs every key and an auction, for each member",
    )
    netting: bool = Field(default=True, description="Net each home's import and export in a step")
    generators: int = Field(default=0, ge=0, le=0, description="They are rows of participants")
    folder: Path = Field(default=Path(), exclude=True, description="What the paths start from")

    @model_validator(mode="before")
    @classmethod
    def _take_frames(cls, given: Any) -> Any:
        return with_frames_as_files(given)


def with_frames_as_files(given: Mapping[str, Any]) -> dict[str, Any]:
    """These settings with a file for each DataFrame, and the time zone that the series name."""
    settings, series = dict(given), list[Any]()

    def entry(role: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [entry(role, each) for each in value]
        if frames.is_frame(value):
            value = {"file": value}
        if not (isinstance(value, Mapping) and frames.is_frame(value.get("file"))):
            return value
        series.append(value["file"])
        return frames.series_entry(role, value, is_price=role in PRICES)

    for role in given.keys() & {*METER_ROLES, *SINGLE_ROLES}:
        settings[role] = entry(role, given[role])
    if "timezone" not in given and (zone := frames.zone_of(series)):
        settings["timezone"] = zone
    for role in _TABLE_ROLES:
        if frames.is_frame(given.get(role)):
            settings[role] = frames.table_file(role, given[role], settings)
    return settings


def with_wholesale_file(given: dict[str, Any]) -> dict[str, Any]:
    """A `wholesale_price` that is a file or a series, and not a number, is the file `wholesale`."""
    price = given.get("wholesale_price")
    is_path = isinstance(price, str | Path) and Path(price).suffix[1:].isalpha()
    if not (is_path or isinstance(price, Mapping) or frames.is_frame(price)):
        return given
    return given | {"wholesale": price, "wholesale_price": None}


def path_of(settings: CommunitySettings, name: str) -> Path:
    return name.path() if isinstance(name, FrameFile) else settings.folder / name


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
    path = path_of(settings, pattern)
    if "*" not in pattern or path.exists():
        return [path]
    # Brackets are part of a name if any file is called so, and else a set of letters.
    for spelt in re.sub(r"[\[?]", r"[\g<0>]", pattern), pattern:
        root = Path(spelt).anchor
        paths = (settings.folder / root).glob(spelt[len(root) :])
        if found := sorted(
            each for each in paths if each.is_file() and not is_helper_file(each.name)
        ):
            return found
    raise InputError(f"no file matches {path}. Check the path.")


def portable[T: CommunitySettings](settings: T) -> tuple[T, dict[str, Path]]:
    """The same with all its files under inputs/, and the file that belongs at each place there."""
    places, files = dict[str, str](), dict[str, Path]()

    def moved(pattern: str) -> str:
        if pattern not in places and isinstance(pattern, FrameFile):
            places[pattern] = f"inputs/{len(places) + 1}/{pattern.role}.csv"
            files[places[pattern]] = pattern.path()
        elif pattern not in places:
            # A folder each keeps the files' names, which can be the names of homes.
            inside, paths = f"inputs/{len(places) + 1}", matching_files(settings, pattern)
            base = Path(commonpath([path.parent for path in paths]))
            files.update({f"{inside}/{path.relative_to(base).as_posix()}": path for path in paths})
            nested = any(path.parent != base for path in paths)
            name = Path(pattern).name
            name = "*" if "*" in pattern and "*" not in name else name
            places[pattern] = f"{inside}/{'**/' * nested}{name}"
        return places[pattern]

    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        if isinstance(value, SeriesFile):
            return value.model_copy(update={"file": moved(value.file)})
        return value and moved(value)

    named = {key: changed(value) for key, value in settings if key in FILE_SETTINGS and value}
    return settings.model_copy(update=named), files


def files_of(settings: CommunitySettings) -> Iterator[Path]:
    entries = [entry for role in METER_ROLES for entry in getattr(settings, role)]
    entries += [entry for role in SINGLE_ROLES if (entry := getattr(settings, role))]
    tables = settings.participants, settings.branches, settings.devices
    for pattern in *tables, *(each.file for each in entries):
        yield from matching_files(settings, pattern) if pattern else ()
