"""Fit the strategy `human` to the orders of Ikica and others (doi:10.1111/iere.12630).

    python scripts/fit_human.py ORDERS.csv [--figures wattbid/experiments/papers/people.csv]

It prints the defaults of `Habits`, and the constants beside them. The method is that of simulated
moments: bots play the people's markets, and their settings are moved until summaries of their
quotes and trades are like the people's. Only the markets with odd numbers are used.
`wattbid reproduce ikica` judges the result on the others.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from wattbid.agents.strategies.crowd import Habits
from wattbid.agents.strategies.human import Human
from wattbid.experiments.papers.laboratory import measures, play, with_yardsticks
from wattbid.experiments.papers.people import QUOTES, is_for_fitting

# In the other treatments, a trade was not at the earlier quote.
TREATMENTS = "Full", "Other", "Same", "BB"
COLUMNS = "treatment game round time id side valuation bid price match_time".split()  # noqa: SIM905
ROUND_SECONDS = 120
START = {
    "first_markdown": 0.6,
    "first_markup": 0.2,
    "margin": 0.08,
    "settling": 0.5,
    "spread": 1.4,
    "narrowing": 0.5,
    "acceptance": 0.5,
    "boldness": 0.02,
    "caution": 0.15,
}
CEILINGS = np.array([Habits.model_json_schema()["properties"][key]["maximum"] for key in START])
# A stage of rounds, and how much looser its means are for having fewer rounds in them.
STAGES = {(1, 1): 2, (2, 3): 1.4, (4, 6): 1.1, (7, 10): 1}
# How large a miss counts as 1: about the people's standard errors in the last stage.
TOLERANCES = np.array([2, 1, 0.7, 0.5, 0.04, 0.05, *[0.15] * 6])
NUDGE, DAMPING, LONGEST_MOVE = 0.3, 4, 0.6


def read_orders(path: Path) -> pd.DataFrame:
    orders = pd.read_csv(path)
    if missing := [name for name in COLUMNS if name not in orders]:
        raise SystemExit(f"{path} lacks {', '.join(missing)}. Give the file as it was published.")
    orders = orders[orders["treatment"].isin(TREATMENTS)]
    market = orders["treatment"] + " " + orders["game"].astype(str)
    return orders.assign(market=market).sort_values("time", kind="stable")


def seats_in(orders: pd.DataFrame) -> pd.DataFrame:
    """One who made no quote in a round is taken to have been away."""
    own = orders.groupby(["market", "round", "id"])
    columns = {
        "sells": own["side"].first() == "Seller",
        "limit": own["valuation"].first(),
        "first_quote": own["bid"].first(),
        "price": own["price"].max(),
        "elapsed": (own["match_time"].max() / ROUND_SECONDS).clip(upper=1),
    }
    seats = pd.DataFrame(columns).reset_index().rename(columns={"id": "trader"})
    return with_yardsticks(seats.assign(copy=0))


def moments(seats: pd.DataFrame) -> np.ndarray:
    """A row for each stage, in units of the tolerances."""
    by_round, rows = measures(seats).reset_index(), []
    for stage, looseness in STAGES.items():
        own = seats[seats["round"].between(*stage)]
        prices = 100 * own["price"] / own["competitive_price"]
        margins = abs(np.log(own["first_quote"] / own["limit"]))
        row = [
            *by_round[by_round["round"].between(*stage)][["efficiency", "price", "alpha"]].mean(),
            prices.groupby([own["market"], own["copy"], own["round"]]).std(ddof=0).mean(),
            own["price"].notna().mean(),
            own["elapsed"].mean(),
            *np.log(margins.groupby(own["sells"]).quantile(np.array([0.25, 0.5, 0.75]))),
        ]
        rows.append(row / (TOLERANCES * looseness))
    return np.ravel(rows)


def habits_at(point: np.ndarray) -> dict[str, float]:
    return dict(zip(START, (CEILINGS * expit(point)).tolist(), strict=True))


def fit(people: pd.DataFrame, copies: int, iterations: int) -> dict[str, float]:
    """Damped Gauss-Newton steps with wide differences, since a simulation is noisy and rough."""
    design, target = (
        people.drop(columns=["copy", "first_quote", "price", "elapsed"]),
        moments(people),
    )

    def misses(point: np.ndarray, seed: int) -> np.ndarray:
        return moments(play(design, Human(**habits_at(point)), QUOTES, copies, seed)) - target

    points = [logit(np.array(list(START.values())) / CEILINGS)]
    for seed in range(iterations):
        here, axes = misses(points[-1], seed), np.eye(len(START))
        slopes = np.array([misses(points[-1] + NUDGE * axis, seed) - here for axis in axes]) / NUDGE
        move = np.linalg.solve(slopes @ slopes.T + DAMPING * axes, slopes @ here)
        points.append(points[-1] - move.clip(-LONGEST_MOVE, LONGEST_MOVE))
        print(f"Squared misses before step {seed + 1}: {here @ here:.1f}", flush=True)
    return habits_at(np.mean(points[len(points) // 2 :], axis=0))


def measured(orders: pd.DataFrame, seats: pd.DataFrame) -> dict[str, float]:
    """What can be read off the orders without a search."""
    gaps = orders.groupby(["market", "round", "id"])["time"].diff().clip(lower=1)
    pauses = np.log(gaps).groupby([orders["market"], orders["id"]])
    price = seats.groupby(["market", "round"])["price"].mean().groupby("market").shift()
    heard, greed = (
        seats.join(price.rename("heard"), ["market", "round"])["heard"],
        2 * seats.sells - 1,
    )
    base = greed * np.maximum(greed * heard, greed * seats["limit"])
    margins = seats.assign(size=np.log((greed * np.log(seats.first_quote / base)).clip(lower=0.01)))
    alike = margins.pivot_table("size", ["market", "trader"], "round").corr().to_numpy()
    return {
        "lasting share": alike[np.triu_indices(len(alike), 1)].mean(),
        "pause, seconds": np.exp(pauses.mean().mean()),
        "pause between people": pauses.mean().std(),
        "pause within person": pauses.std().mean(),
    }


def figures(seats: pd.DataFrame) -> pd.DataFrame:
    """All that `wattbid reproduce` needs: each round's values and costs, and its measures."""
    limits = seats.sort_values("limit").groupby(["market", "round", "sells"])["limit"]
    listed = limits.agg(lambda own: " ".join(f"{each:g}" for each in own)).unstack()
    return listed.set_axis(["values", "costs"], axis=1).join(measures(seats).round(2))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("orders", type=Path, help="the published file of orders")
    parser.add_argument("--figures", type=Path, help="write the people's measures here")
    parser.add_argument("--copies", type=int, default=10, help="times that bots play each market")
    parser.add_argument("--iterations", type=int, default=6)
    options = parser.parse_args()
    orders = read_orders(options.orders)
    seats = seats_in(orders)
    if options.figures:
        figures(seats).to_csv(options.figures, lineterminator="\n")
    orders, seats = (each[each["market"].map(is_for_fitting)] for each in (orders, seats))
    found = measured(orders, seats) | fit(seats, options.copies, options.iterations)
    for name, value in found.items():
        print(f"{name}: {value:.3g}")


if __name__ == "__main__":
    main()
