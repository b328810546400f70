"""True books from a town's run."""

from wattbid.errors import InputError, RefusedBookError
from wattbid.mechanisms.base import Mechanism, clears_towns, shares_by_key
from wattbid.mechanisms.books.kinds import Book
from wattbid.model import MarketModel, simulation_of
from wattbid.scenario.loading import ScenarioSource, load_scenario

_MOST_STEPS = 16


def books_of_town(town: ScenarioSource, mechanism: Mechanism) -> list[Book]:
    """Each market's book as the mechanism would get it, at steps spread over the run.

    Line limits are left out, because a book file cannot hold a town's untraded flows.
    """
    if not clears_towns(mechanism):
        raise RefusedBookError(f"{mechanism.name} does not clear a town's local markets.")
    model = MarketModel(load_scenario(town), detail=False)
    wanted = {len(model.times) * (2 * n + 1) // (2 * _MOST_STEPS) for n in range(_MOST_STEPS)}
    simulation = simulation_of(model)
    books: list[Book] = []
    while model.running:
        model.step()
        if model.steps_done - 1 not in wanted:
            continue
        for market, book in enumerate(simulation.markets.batch(simulation.latest.truth)):
            if hub := simulation.markets.hub_for(book, market, mechanism):
                book = hub.restate(book)
            if book.is_sell.any() and not book.is_sell.all():
                books.append(book if shares_by_key(mechanism) else book.replace(sharing=None))
    if not books:
        raise InputError("no market of this town has both sellers and buyers. Choose another day.")
    return books
