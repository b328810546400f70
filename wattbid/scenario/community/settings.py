"""The scenario that names those files."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from wattbid.errors import InputError
from wattbid.scenario.meters.options import MeterOptions, Zone
from wattbid.scenario.settings import PriceRange, Scenario, StrategyUse
from wattbid.scenario.town import Town

if TYPE_CHECKING:
    from wattbid.scenario.community.assembly import Assembly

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


class Community(Scenario):
    """Your own homes and meter files. `wattbid init DIR` writes one to start from."""

    name: ClassVar[str] = "community"
    always_stored: ClassVar[tuple[str, ...]] = ("start", "days")

    participants: _File = Field(description="A table of the homes and generators")
    timezone: Zone = Field(description="Of the community, and of files that name none")
    load: _Entries = Field(default=(), description="Consumption, or import")
    generation: _Entries = Field(default=(), description="Generation, or export")
    net: _Entries = Field(default=(), description="Import less export")
    pv: _Entry | None = Field(default=None, description="Yield of 1 kW, for the column pv_kw")
    retail: _Entry | None = Field(default=None, description="For homes without a retail_price")
    feed_in: _Entry | None = Field(default=None, description="For homes without a feed_in_price")
    branches: _File | None = Field(default=None, description="A table of the lines")
    line_tariff: float = Field(default=0, ge=0, le=1e6, description="Charge per kWh and km")
    step_minutes: int | None = Field(
        default=None, ge=1, le=60, description="Default: from the files"
    )
    decimal: str | None = Field(default=None, description="Of the participants and branches")
    encoding: str | None = Field(default=None, description="Of the participants and branches")
    markets: int = Field(default=1, ge=1, description="Number of markets, K")
    retail_price: PriceRange = Field(default=(30, 30), description="Where nothing else gives one")
    feed_in_price: PriceRange = Field(default=(8, 8), description="Where nothing else gives one")
    generators: int = Field(default=0, ge=0, le=0, description="They are rows of participants")
    folder: Path = Field(default=Path(), exclude=True, description="What the paths start from")

    @model_validator(mode="after")
    def _fill_in_from_files(self) -> Self:
        """By default the run covers all whole days that the files share, with their strategies."""
        if self.step_minutes and 60 % self.step_minutes:
            raise InputError("must divide an hour, as 5, 15, 30 or 60 do.", "step_minutes")
        vars(self)["folder"] = self.folder.absolute()
        read, given = self._assembly(), self.model_fields_set
        first, last = read.days
        start: date = self.start if "start" in given else first
        vars(self).update(
            start=start, days=self.days if "days" in given else max((last - start).days + 1, 1)
        )
        if "strategy" not in given:
            uses = ({"name": name, "agents": ids} for name, ids in read.strategies.items())
            vars(self)["strategy"] = tuple(map(StrategyUse.parse, uses))
        return self

    def _assembly(self) -> "Assembly":
        from wattbid.scenario.community.assembly import assembled

        return assembled(self)

    def _town(self) -> Town:
        return self._assembly().town(self)

    def _notes(self) -> list[str]:
        return self._assembly().notes

    def _matching(self, pattern: str) -> list[Path]:
        """A path as it is, or all that a pattern finds."""
        path = self.folder / pattern
        if "*" not in pattern or path.exists():
            return [path]
        if not (found := sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))))):
            raise InputError(f"no file matches {path}. Check the path.")
        return found

    def _files(self) -> Iterator[Path]:
        entries = [*self.load, *self.generation, *self.net, self.pv, self.retail, self.feed_in]
        for pattern in self.participants, self.branches, *(each and each.file for each in entries):
            yield from self._matching(pattern) if pattern else ()

    def _fingerprint(self) -> str:
        return self._assembly().fingerprint


def with_paths(stored: Mapping[str, Any], moved: Callable[[str], str]) -> dict[str, Any]:
    """A scenario file's settings, with every path in them changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return [changed(each) for each in value]
        if isinstance(value, Mapping):
            return {**value, "file": changed(value["file"])} if "file" in value else value
        return moved(value) if isinstance(value, str) else value

    return {key: changed(value) if key in FILE_SETTINGS else value for key, value in stored.items()}
