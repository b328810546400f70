"""Each command as one call. Imports are late, so that clearing a book never loads Mesa."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_jsonable_python

from wattbid._progress import listening
from wattbid.errors import InputError, located

if TYPE_CHECKING:
    import pandas as pd

    from wattbid._settings import Named
    from wattbid.grid.clustering import Clustering
    from wattbid.mechanisms.base import Book, Mechanism
    from wattbid.mechanisms.books.outcome import Outcome
    from wattbid.results.detail import Detail
    from wattbid.results.results import Results
    from wattbid.scenario.loading import ScenarioSource


def run(
    scenario: "ScenarioSource" = "rural3",
    /,
    *,
    detail: "Detail" = True,
    scratch: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> "Results":
    """Simulate a scenario to its end. `progress` is told the steps done and the steps in all."""
    from wattbid.model import MarketModel

    model = MarketModel(scenario, detail=detail, scratch=scratch, **settings)
    while model.running:
        model.step()
        if progress:
            progress(model.steps_done, len(model.times))
    return model.results()


def clear(
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str]",
    /,
    mechanism: "Mechanism | str" = "vcg",
    *,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> "Outcome":
    """Clear a book, a file, a JSON-like dict or a DataFrame of orders under one mechanism.

    Long solves tell `progress` the parts done and the parts in all.
    """
    from wattbid.mechanisms import MECHANISMS
    from wattbid.mechanisms.books.feasibility import checked_clear
    from wattbid.readers.books import as_book

    rule, rng = MECHANISMS.create(mechanism, **settings), _seeded(seed)
    with listening(progress):
        return checked_clear(rule, as_book(book), rng)


def cluster(
    points: "pd.DataFrame | str | PathLike[str]",
    /,
    markets: int,
    balance: float = 1.0,
    *,
    seed: int = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> "Clustering":
    """Form markets from a table of id, kind, and x and y or lon and lat.

    Centres come back in the coordinates given. With degrees, distortion is in square metres.
    """
    from wattbid.grid.clustering import ClusterSettings, form_markets
    from wattbid.readers.points import POINT_LAYOUTS, points_from_table
    from wattbid.readers.tables import Spelling, read_table

    chosen, rng = ClusterSettings(markets=markets, balance=balance, **settings), _seeded(seed)
    spelling = Spelling(decimal=decimal, encoding=encoding)
    source = Path(points) if isinstance(points, str | PathLike) else points
    with located(source if isinstance(source, Path) else "points"):
        read = points_from_table(read_table(source, POINT_LAYOUTS, spelling))
        clustering = form_markets(read.ids, read.xy, read.is_generator, chosen, rng)
    if read.projection:
        return replace(clustering, centres=read.projection.to_degrees(clustering.centres))
    return clustering


def catalogue() -> dict[str, list[dict[str, Any]]]:
    """The mechanisms, strategies and scenarios, each with its description and default settings."""
    from wattbid.agents.strategies import STRATEGIES
    from wattbid.mechanisms import MECHANISMS
    from wattbid.scenario.loading import SCENARIOS

    return {
        "mechanisms": [
            _entry(cls) | {"books": list(cls.books), "claims": asdict(cls.claims)}
            for cls in MECHANISMS.values()
        ],
        "strategies": [_entry(cls) for cls in STRATEGIES.values()],
        "scenarios": [_entry(cls) for cls in SCENARIOS.values()],
    }


def _entry(cls: "type[Named]") -> dict[str, Any]:
    defaults = {}
    for key, field in cls.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        defaults[key] = to_jsonable_python(getattr(default, "name", default), fallback=str)
    return {"name": cls.name, "description": cls.describe(), "settings": defaults}


def _seeded(seed: int) -> np.random.Generator:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"must be a whole number, 0 or more, not {seed!r}.", "seed")
    return np.random.default_rng(seed)
