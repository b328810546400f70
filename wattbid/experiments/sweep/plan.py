"""From a sweep file to the runs that it asks for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator

from wattbid._settings import Named, Settings, label_of
from wattbid.errors import InputError, unknown_name
from wattbid.experiments.sweep.measures import CAPTIONS
from wattbid.experiments.sweep.searches import Searches
from wattbid.results.measures import Caption
from wattbid.results.own_captions import own_captions
from wattbid.results.own_figures import check_names
from wattbid.scenario.charges import key_of
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.frames import FrameFile, is_frame
from wattbid.scenario.community.settings import METER_ROLES, with_frames_as_files
from wattbid.scenario.loading import SCENARIOS, load_scenario
from wattbid.scenario.own_measures import MEASURES
from wattbid.scenario.settings import Scenario
from wattbid.scenario.values import as_list

if TYPE_CHECKING:
    from wattbid.model import MarketModel

_MOST_RUNS = 200_000
_OF_THE_SWEEP = "seed", "seeds", "last_days", "against", "effort"


class SweepFile(Settings):
    """`seeds` is a number of replicates, which count up from `seed`, or a list of their seeds."""

    scenario: str | Scenario = "rural3"
    settings: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    seed: int = Field(default=0, ge=0)
    seeds: Any = 5
    last_days: int | None = Field(default=None, ge=1)
    against: dict[str, Any] = Field(default_factory=dict)
    measures: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    effort: float = Field(default=1, ge=0.05, le=1000)

    @field_validator("settings", "grid", "against")
    @classmethod
    def _join_dotted_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        """TOML reads an unquoted `strategy.ratio` as a table in a table."""
        joined: dict[str, Any] = {}
        for key, value in table.items():
            dotted = isinstance(value, Mapping) and (
                "name" not in value or isinstance(value["name"], list)
            )
            if dotted and key in METER_ROLES:  # whose parts have no dotted keys
                dotted = False
            if dotted:
                joined |= {key if k == "name" else f"{key}.{k}": v for k, v in value.items()}
            else:
                joined[key] = value
        if "seed" in joined:
            raise InputError("give seeds at the top of the file, as in seeds = 10.", "seed")
        return joined

    @field_validator("grid")
    @classmethod
    def _check_axes(cls, grid: dict[str, Any]) -> dict[str, Any]:
        for key, values in grid.items():
            if (
                isinstance(values, str | Mapping | Named | pd.DataFrame)
                or not hasattr(values, "__len__")
                or not len(values)
            ):
                raise InputError("must be a list of values. A fixed one goes in [settings].", key)
            if len({str(label(value)) for value in values}) < len(values):
                raise InputError("lists a value twice. Keep one.", key)
        return grid

    @field_validator("seeds")
    @classmethod
    def _check_seeds(cls, seeds: Any) -> Any:
        listed = list(seeds) if isinstance(seeds, list | tuple | range) else None
        if listed and all(type(seed) is int and seed >= 0 for seed in listed):
            if len(set(listed)) == len(listed):
                return listed
        elif type(seeds) is int and seeds > 0:
            return seeds
        raise InputError(
            f"must be a count, or a list of different whole numbers, not {seeds!r:.60}."
        )

    @field_validator("measures")
    @classmethod
    def _as_keys(cls, measures: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(key_of, measures)))


@dataclass(frozen=True)
class Cell:
    """One combination of the grid's values, with its scenario or the reason why it has none."""

    labels: dict[str, Any]
    scenario: Scenario | None
    error: str | None = None


@dataclass(frozen=True)
class Plan:
    """Every cell runs with the same seeds, so that cells differ by their settings alone.

    `own` are the captions of what plug-ins add to the measures.
    `references` has, for each cell, the number of the one with the values in `against` instead.
    """

    grid: tuple[str, ...]
    cells: list[Cell]
    seeds: list[int]
    last_days: int | None
    measures: tuple[str, ...]
    against: dict[str, Any]
    references: list[int]
    searches: Searches
    own: dict[str, Caption]


def make_plan(
    stored: Mapping[str, Any],
    folder: Path,
    changes: Mapping[str, Any],
    model: "type[MarketModel] | None" = None,
) -> Plan:
    """A change to one of the grid's keys fixes it at that value."""
    own = {key: changes[key] for key in _OF_THE_SWEEP if key in changes}
    if isinstance(own.get("seeds"), str) and own["seeds"].isdecimal():
        own["seeds"] = int(own["seeds"])
    file = SweepFile(**{**stored, **own})
    grid = {key: list(values) for key, values in file.grid.items() if key not in changes}
    fixed = file.settings | {key: value for key, value in changes.items() if key not in own}
    listed = isinstance(file.seeds, list)
    runs = prod(map(len, grid.values())) * (len(file.seeds) if listed else file.seeds)
    if runs > _MOST_RUNS:
        raise InputError(f"{runs:,} runs are over the limit of {_MOST_RUNS:,}. Split the sweep.")
    source = file.scenario
    if isinstance(source, str) and source not in SCENARIOS and Path(source).suffix:
        source = str(folder / source)
    for both in grid.keys() & file.measures:
        raise InputError(
            f"{both} is varied in the grid, so it is no measure. Remove it.", "measures"
        )
    searches = Searches.for_measures(file.measures, file.effort)
    if searches.wanted and file.last_days:
        raise InputError("regret and equilibria cover whole runs. Leave this out.", "last_days")
    if not searches.wanted and file.effort != 1:
        raise InputError(
            "is only for measures of regret, an equilibrium or a cartel. Name one.", "effort"
        )
    # A community by name is no scenario before it has its tables.
    base = source if source == Community.name else load_scenario(source)
    if isinstance(base, str):
        fixed = with_frames_as_files(fixed)  # once, and not for each cell
    cells = [
        _cell(model, base, fixed, dict(zip(grid, values, strict=True)))
        for values in product(*grid.values())
    ]
    _refuse_hopeless_values(cells)
    cells = [_with_measures(cell, file.measures) for cell in cells]
    captions = _own_captions(cells, file.measures)
    seeds = [file.seed + seed for seed in (file.seeds if listed else range(file.seeds))]
    against = {key: _in_the_grid(key, value, grid) for key, value in file.against.items()}
    number = {tuple(cell.labels.values()): place for place, cell in enumerate(cells)}
    references = [number[tuple((cell.labels | against).values())] for cell in cells if against]
    return Plan(
        tuple(grid),
        cells,
        seeds,
        file.last_days,
        file.measures,
        against,
        references,
        searches,
        captions,
    )


def _in_the_grid(key: str, value: Any, grid: Mapping[str, list[Any]]) -> Any:
    """Its label. On the command line, a number comes as text."""
    if key not in grid:
        raise InputError(unknown_name("key of the grid", key, grid), "against")
    labels = [label(each) for each in grid[key]]
    for each in labels:
        with suppress(ValueError):
            if each == label(value) or (not isinstance(each, str) and each == float(label(value))):
                return each
    raise InputError(unknown_name("value", str(label(value)), map(str, labels)), f"against.{key}")


def label(value: Any) -> Any:
    """A grid value as it stands in a table: a number as it is, anything else as text."""
    if isinstance(value, Named):
        return label_of(value)
    if is_frame(value):
        return str(FrameFile.of("", value.to_csv().encode()))
    if isinstance(value, Mapping):
        parts = (str(label(v)) if k == "name" else f"{k}={label(v)}" for k, v in value.items())
        return " ".join(parts)
    if isinstance(value, list | tuple):
        joint = " + " if any(isinstance(each, Mapping | Named) for each in value) else ","
        return joint.join(str(label(each)) for each in value) or "none"
    return value if isinstance(value, int | float) else str(value)


def _cell(
    model: "type[MarketModel] | None",
    base: Scenario | str,
    fixed: dict[str, Any],
    values: dict[str, Any],
) -> Cell:
    labels = {key: label(value) for key, value in values.items()}
    try:
        return Cell(labels, _scenario(model, base, fixed | values))
    except InputError as error:
        return Cell(labels, None, str(error))


def _scenario(
    model: "type[MarketModel] | None", base: Scenario | str, settings: dict[str, Any]
) -> Scenario:
    """Only the workers need Mesa, unless the user has loaded it already."""
    if model is None:
        return load_scenario(base, **settings)
    from wattbid.model import scenario_for

    return scenario_for(model, base, settings)


def _with_measures(cell: Cell, named: Sequence[str]) -> Cell:
    """To name a plug-in's measure for the sweep is enough to have each run take it."""
    keys = {key.removeprefix("baseline_") for key in named if key not in CAPTIONS}
    if not (keys and cell.scenario):
        return cell
    own = cell.scenario.own_measures
    keys -= {key_of(measure.name) for measure in own}
    further = [name for name in MEASURES if key_of(name) in keys]
    return replace(cell, scenario=load_scenario(cell.scenario, own_measures=[*own, *further]))


def _own_captions(cells: list[Cell], named: Sequence[str]) -> dict[str, Caption]:
    captions: dict[str, Caption] = {}
    for cell in cells:
        if cell.scenario:
            check_names(cell.scenario)
            captions |= own_captions(cell.scenario)
    for measure in named:
        if measure not in CAPTIONS and measure not in captions:
            raise InputError(unknown_name("measure", measure, CAPTIONS | captions), "measures")
    return captions


def _refuse_hopeless_values(cells: list[Cell]) -> None:
    """A value that works in no combination is a slip. One that works in some is a result."""
    working = {pair for cell in cells if cell.scenario for pair in cell.labels.items()}
    for cell in cells:
        if cell.error and not working:
            raise InputError(cell.error)
        for key, value in cell.labels.items() - working:
            raise InputError(f"with {value!r}: {cell.error}", f"grid.{key}")
