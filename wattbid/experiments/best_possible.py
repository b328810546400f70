"""The yardstick for a town's trades."""

from hashlib import sha256

from wattbid.market.simulation import Simulation
from wattbid.mechanisms.common.optimum import best_gains


class BestPossible:
    """For runs of one town. Steps that they have in common are solved once."""

    def __init__(self) -> None:
        self._known: dict[bytes, float] = {}

    def of_latest_step(self, simulation: Simulation) -> float:
        """From the true books of this very run, since each mechanism leaves other charge behind."""
        truth, markets = simulation.latest.truth, simulation.markets
        key = sha256(truth.owner.tobytes() + truth.kwh.tobytes() + truth.price.tobytes()).digest()
        if key not in self._known:
            books = markets.batch(truth)
            self._known[key] = sum(
                best_gains(markets.on_cheapest_paths(book, n)) for n, book in enumerate(books)
            )
        return self._known[key]
