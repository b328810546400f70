"""Each command as one call. Imports are late, so that clearing a book never loads Mesa."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_jsonable_python

from wattbid._progress import listening, silent
from wattbid.errors import InputError, InputWarning, located

if TYPE_CHECKING:
    import pandas as pd

    from wattbid._settings import Named
    from wattbid.grid.clustering import Clustering
    from wattbid.mechanisms.base import Mechanism
    from wattbid.mechanisms.books.batch import OrderBatch
    from wattbid.mechanisms.books.batch_outcome import BatchOutcome
    from wattbid.mechanisms.books.kinds import Book
    from wattbid.mechanisms.books.orders import OrderBook
    from wattbid.mechanisms.books.outcome import Outcome
    from wattbid.model import MarketModel
    from wattbid.results.detail import Detail
    from wattbid.results.results import Results
    from wattbid.scenario.loading import ScenarioSource


def run(
    scenario: "ScenarioSource" = "rural3",
    /,
    *,
    model: "type[MarketModel] | None" = None,
    detail: "Detail" = True,
    scratch: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> "Results":
    """Simulate a scenario to its end.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        model: A subclass of `MarketModel` to run in its place. Settings may include its own
            arguments.
        detail: True keeps every trade, order, request and ledger entry, "trades" only the trades,
            and False only totals.
        scratch: The folder for detail that outgrows memory. The default is the temporary one.
        progress: Called with the steps done and the steps in all.
        **settings: Changes to the scenario, such as `mechanism="uniform"`, as for `load_scenario`.

    Returns:
        `Results`, with a summary and tables.
    """
    from wattbid.model import model_for, run_to_end, scenario_for, with_seed

    rng = settings.pop("rng", None)
    chosen = scenario_for(model, scenario, with_seed(settings, rng))
    town = model_for(chosen, detail, insist_on=settings, scratch=scratch)
    run_to_end(town, progress or silent)
    return town.results()


def clear(
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str]",
    /,
    mechanism: "Mechanism | str" = "vcg",
    *,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> "Outcome":
    """Clear one book under one mechanism, and check that the outcome is feasible.

    Args:
        book: A book, the path of one, a dict in its JSON form, or a DataFrame of orders with the
            columns id, side, kwh and price.
        mechanism: Its name, or an instance.
        seed: Decides ties and lotteries.
        progress: Long solves call it with the parts done and the parts in all.
        **settings: The mechanism's settings.

    Returns:
        The `Outcome`.
    """
    from wattbid.mechanisms import MECHANISMS
    from wattbid.mechanisms.clearing import checked_clear
    from wattbid.readers.books import as_book

    rule, rng = MECHANISMS.create(mechanism, **settings), _seeded(seed)
    read = as_book(book)
    if getattr(read, "sharing", None) and "keys" not in rule.honours:
        warnings.warn(f"{rule.name} does not use the book's keys.", InputWarning, stacklevel=2)
    with listening(progress):
        return checked_clear(rule, read, rng)


def clear_batch(
    books: "OrderBatch | Iterable[OrderBook]",
    /,
    mechanism: "Mechanism | str" = "vcg",
    *,
    seed: int | Sequence[int] = 0,
    **settings: Any,
) -> "BatchOutcome":
    """Clear many order books under one mechanism. Each gets the outcome that `clear` would give.

    Args:
        books: An `OrderBatch`, or the `OrderBook`s to make one of.
        mechanism: Its name, or an instance.
        seed: The seed of each book, or one for all. With one, equal books get equal draws.
        **settings: The mechanism's settings.

    Returns:
        A `BatchOutcome`, with arrays for the whole batch and an `Outcome` for each book.
    """
    from wattbid.mechanisms import MECHANISMS
    from wattbid.mechanisms.books.batch import OrderBatch
    from wattbid.mechanisms.books.orders import OrderBook
    from wattbid.mechanisms.clearing import checked_clear_batch

    rule = MECHANISMS.create(mechanism, **settings)
    if isinstance(books, str | PathLike | OrderBook) or not isinstance(books, Iterable):
        raise InputError("give an OrderBatch or a list of OrderBooks. For one book, use clear.")
    batch = books if isinstance(books, OrderBatch) else OrderBatch.from_books(books)
    if isinstance(seed, Iterable):
        seeds = [_checked_seed(each) for each in seed]
    else:
        seeds = [_checked_seed(seed)] * len(batch)
    if len(seeds) != len(batch):
        raise InputError(f"needs one for each of {len(batch)} books, not {len(seeds)}.", "seed")
    return checked_clear_batch(rule, batch, lambda number: _seeded(seeds[number]))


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
    """Divide points into markets that each get a fair share of the generators.

    Args:
        points: A DataFrame or the path of a table, with id, kind, and x and y or lon and lat.
        markets: How many to form.
        balance: How many times its even share of the generators a market may have, from 1 up to
            `markets`.
        seed: Decides the first centres.
        decimal, encoding: The file's decimal mark and its encoding, if they cannot be told from it.
        **settings: `init`, which is "k-means++" or "random", and the number of `restarts`.

    Returns:
        A `Clustering`, with centres in the coordinates given. With degrees, its distortion is in
        square metres.
    """
    from wattbid.grid.clustering import ClusterSettings, form_markets
    from wattbid.readers.points import POINT_LAYOUTS, points_from_table
    from wattbid.readers.tables import Spelling, read_table

    chosen, rng = ClusterSettings(markets=markets, balance=balance, **settings), _seeded(seed)
    spelling = Spelling(decimal=decimal, encoding=encoding)
    source = Path(points) if isinstance(points, str | PathLike) else points
    with located(source if isinstance(source, Path) else "points"):
        table = read_table(source, POINT_LAYOUTS, spelling)
        read = points_from_table(table)
        table.warn()
        clustering = form_markets(read.ids, read.xy, read.is_generator, chosen, rng)
    if read.projection:
        return replace(clustering, centres=read.projection.to_degrees(clustering.centres))
    return clustering


def catalogue() -> dict[str, list[dict[str, Any]]]:
    """List what can be chosen by name, plug-ins included.

    Returns:
        A list for each kind, such as "mechanisms", "strategies" and "scenarios". Each entry has a
        `name`, a `description` and default `settings`. A mechanism's also has `books`, `claims`
        and `words`.
    """
    from wattbid.mechanisms import MECHANISMS
    from wattbid.mechanisms.base import words_of
    from wattbid.plugins import KINDS
    from wattbid.scenario.loading import SCENARIOS

    kinds = KINDS | {"scenarios": SCENARIOS}
    entries = {kind: [_entry(cls) for cls in known.values()] for kind, known in kinds.items()}
    for entry, cls in zip(entries["mechanisms"], MECHANISMS.values(), strict=True):
        entry |= {"books": list(cls.books), "claims": asdict(cls.claims)}
        entry["words"] = asdict(words_of(cls))
    return entries


def _entry(cls: "type[Named]") -> dict[str, Any]:
    defaults = {}
    for key, field in cls.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        defaults[key] = to_jsonable_python(getattr(default, "name", default), fallback=str)
    return {"name": cls.name, "description": cls.describe(), "settings": defaults}


def _seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(_checked_seed(seed))


def _checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"must be a whole number, 0 or more, not {seed!r}.", "seed")
    return seed
