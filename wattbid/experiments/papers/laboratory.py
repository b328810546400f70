"""Bots in the seats of an experiment with single units, and the measures of such an experiment.

A table of *seats* has a row for each trader and round. `market`, `round`, `trader`, `sells` and
`limit`, which is the value or cost, give the design. What was played adds `first_quote`, and for
those who traded the `price` and the share of the round that had `elapsed`.
"""

from datetime import datetime

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, random_stream
from wattbid.agents.strategies.base import Feedback, Observation, Strategy
from wattbid.market.clearing.board import Board, mean_prices
from wattbid.mechanisms.books.batch import batch_over
from wattbid.mechanisms.books.batch_outcome import merged
from wattbid.mechanisms.books.orders import OrderBook, signed
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.partition import Partition
from wattbid.mechanisms.matching.continuous import Continuous

_ROUND = ["market", "copy", "round"]


def play(design: pd.DataFrame, bots: Strategy, quotes: int, copies: int, seed: int) -> pd.DataFrame:
    """Each market is played `copies` times, side by side, under `continuous`."""
    seats = design.merge(pd.DataFrame({"copy": range(copies)}), how="cross")
    trader = np.array(seats.groupby(["market", "copy", "trader"]).ngroup(), np.intp)
    market_of = np.zeros(trader.max() + 1, np.intp)
    market_of[trader] = seats.groupby(["market", "copy"]).ngroup()
    floor = _Floor(bots, market_of, seed)
    sells, limit = seats["sells"].to_numpy(), seats["limit"].to_numpy(float)
    first_quote, price, elapsed = np.full((3, len(seats)), np.nan)
    for number in np.unique(seats["round"]):
        rows, board = np.flatnonzero(seats["round"] == number), Board(quotes)
        while len(rows) and board.quote <= quotes:
            truth = OrderBook(floor.ids, trader[rows], sells[rows], np.ones(len(rows)), limit[rows])
            report, outcome = floor.auction(truth, board)
            if board.quote == 1:
                first_quote[rows] = report.price
            traded = outcome.kwh[trader[rows]] > 0
            done, rows = rows[traded], rows[~traded]
            price[done] = signed(truth, outcome.money)[trader[done]]
            elapsed[done] = (board.quote - 0.5) / quotes
            board = board.after(report, outcome, market_of)
    return seats.assign(first_quote=first_quote, price=price, elapsed=elapsed)


class _Floor:
    """It tells a strategy what a town with the setting `quotes` would."""

    def __init__(self, bots: Strategy, market_of: Ints, seed: int) -> None:
        self.ids = tuple(map(str, range(len(market_of))))
        self._bots, self._market_of = bots.model_copy(deep=True), market_of
        self._partition = Partition(self.ids, market_of, int(market_of.max()) + 1)
        self._rng, self._lots = random_stream(seed, "bots"), random_stream(seed, "arrivals")

    def auction(self, truth: OrderBook, board: Board) -> tuple[OrderBook, Outcome]:
        who = np.unique(truth.owner)
        no_battery = np.zeros(len(who))
        self._bots.before_bidding(
            Observation(
                time=datetime.min,
                ids=[self.ids[each] for each in who.tolist()],
                stored_kwh=no_battery,
                battery_kwh=no_battery,
                **board.seen_by(who),
            )
        )
        report = self._bots.report(truth, self._rng)
        batch = batch_over(self._partition, report)
        outcome = merged(Continuous().clear_batch(batch, lambda _: self._lots))
        feedback = Feedback(
            truth=truth,
            report=report,
            owner=who,
            kwh=outcome.kwh[who],
            money=outcome.money[who],
            utility=truth.utilities(outcome)[who],
            market_price=mean_prices(truth, outcome, self._market_of)[who],
        )
        self._bots.learn(feedback, self._rng)
        return report, outcome


def competitive(values: Floats, costs: Floats) -> tuple[float, float]:
    """The greatest gains, and the middle of the prices at which supply meets demand."""
    values, costs = -np.sort(-values), np.sort(costs)
    pairs = min(len(values), len(costs))
    units = np.count_nonzero(values[:pairs] >= costs[:pairs])
    if not units:
        return np.nan, np.nan
    lowest = max([costs[units - 1], *values[units : units + 1]])
    highest = min([values[units - 1], *costs[units : units + 1]])
    return float((values[:units] - costs[:units]).sum()), (lowest + highest) / 2


def with_yardsticks(design: pd.DataFrame) -> pd.DataFrame:
    """Adds `best_gains` and `competitive_price`, among those who took part in each round."""
    found = {
        key: competitive(own.limit[~own.sells].to_numpy(), own.limit[own.sells].to_numpy())
        for key, own in design.groupby(["market", "round"])
    }
    keys = zip(design["market"], design["round"], strict=True)
    best_gains, price = np.array([found[key] for key in keys]).T
    return design.assign(best_gains=best_gains, competitive_price=price)


def measures(seats: pd.DataFrame) -> pd.DataFrame:
    """In percent, by market and round, as means over the copies.

    `price` is the mean price above the competitive one, and `alpha` Smith's root mean square of
    that distance. `markdown` and `markup` are the median buyer's and seller's first quote below
    its value or above its cost.
    """
    greed = 2 * seats["sells"] - 1
    distance = seats["price"] / seats["competitive_price"] - 1
    shading = greed * (seats["first_quote"] / seats["limit"] - 1)
    parts = seats[_ROUND].assign(
        gain=(greed * (seats["price"] - seats["limit"])).fillna(0) / seats["best_gains"],
        distance=distance,
        squared=distance**2,
        markdown=shading.where(~seats["sells"]),
        markup=shading.where(seats["sells"]),
    )
    rounds = parts.groupby(_ROUND)
    shares = {
        "efficiency": rounds["gain"].sum(min_count=1),
        "price": rounds["distance"].mean(),
        "alpha": rounds["squared"].mean() ** 0.5,
        "markdown": rounds["markdown"].median(),
        "markup": rounds["markup"].median(),
    }
    return 100 * pd.DataFrame(shares).groupby(["market", "round"]).mean()
