"""Li and Jayaweera, sections 3 and 4.4."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.api import clear
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exhibit,
    span,
)
from wattbid.experiments.papers.findings import (
    by_construction,
    not_checkable,
)
from wattbid.mechanisms.books.orders import OrderBook

_HOMES, _QUOTA = 10, 20


def _book(values: Floats | Sequence[Sequence[float]], quota: int, reserve: float = 0) -> OrderBook:
    """A row of values for each home. The controller comes last."""
    bids = [(f"H{n}", "buy", 1, price) for n, own in enumerate(values, 1) for price in own]
    return OrderBook.from_orders([*bids, ("controller", "sell", quota, reserve)])


def _falling_values(each: int, rng: np.random.Generator) -> Floats:
    return -np.sort(-rng.random((_HOMES, each)))


def deviations(_: Lab) -> Iterator[Exhibit]:
    own, rivals = np.array([0.8, 0.5]), [[0.91, 0.71], [0.61, 0.35, 0.21]]
    truth, rows = _book([own.tolist(), *rivals], 4), {}
    for factors in product([n / 10 for n in range(21)], repeat=2):
        outcome = clear(_book([(own * factors).tolist(), *rivals], 4), "vickrey")
        payoff, paid = truth.utilities(outcome)[0], -outcome.money[0]
        rows[factors] = outcome.kwh[0], payoff + paid, paid, payoff
    index = pd.MultiIndex.from_tuples(rows, names=["First bid / value", "Second bid / value"])
    columns = "Opportunities won", "Their value, $", "Payment, $", "Payoff, $"
    data = pd.DataFrame(list(rows.values()), index, list(columns))
    gain = data["Payoff, $"] - rows[1, 1][3]
    better, equal = (gain > 1e-9).sum(), (gain.abs() <= 1e-9).sum() - 1
    yield exhibit(
        "figure-3",
        "One home's two bids against fixed rivals",
        data,
        *(Panel("heat", column, (column,)) for column in columns),
        by_construction(
            "The truth is best, but only weakly",
            f"Of {len(rows) - 1} lies, {better} do better and {equal} as well",
            better == 0 < equal,
        ),
    )


def three_auctions(lab: Lab) -> Iterator[Exhibit]:
    values = _falling_values(_QUOTA, lab.rng)
    truth, shading = _book(values, _QUOTA), lab.rng.uniform(0, 0.3, (_HOMES, 1))
    # Under a uniform price, the first bid is true and later ones are shaded.
    reports = {
        "vickrey": values,
        "multi-uniform": values * (1 - shading * (np.arange(_QUOTA) > 0)),
        "discriminatory": values * (1 - shading),
    }
    measures, columns, welfare = ("Opportunities", "Payment", "Payoff"), dict[str, Floats](), []
    for rule, bids in reports.items():
        outcome = clear(_book(bids, _QUOTA), rule)
        results = outcome.kwh, -outcome.money, truth.utilities(outcome)
        columns |= {f"{m}: {rule}": each[:-1] for m, each in zip(measures, results, strict=True)}
        welfare.append(results[2].sum())
    data = pd.DataFrame(columns, pd.RangeIndex(1, _HOMES + 1, name="Home"))
    least = data["Payoff: vickrey"].min()
    yield exhibit(
        "figure-4",
        "Ten homes bid for twenty opportunities",
        data,
        *(
            Panel("bars", measure + unit, tuple(f"{measure}: {rule}" for rule in reports))
            for measure, unit in zip(measures, ("", ", $", ", $"), strict=True)
        ),
        not_checkable(
            "Welfare is 18.87 under Vickrey, 17.87 under uniform and 17.68 under discriminatory",
            "{:.2f}, {:.2f} and {:.2f}".format(*welfare),
            "It gives neither its values nor how homes bid in the two rival auctions",
        ),
        by_construction(
            "Vickrey gives the most welfare",
            "Only there do our homes bid their values",
            welfare[0] >= max(welfare[1:]),
        ),
        by_construction(
            "No payoff under Vickrey is negative", f"The least is {least:z.2f}", least > -1e-9
        ),
    )


def reserve_price(lab: Lab) -> Iterator[Exhibit]:
    placed, revenue, reserves = {}, {}, pd.Index(np.linspace(0, 1, 51), name="Reserve price, $")
    for each in 4, 10, 20:
        values = _falling_values(each, lab.rng)
        outcomes = [clear(_book(values, _QUOTA, reserve), "vickrey") for reserve in reserves]
        placed[f"Placed: {each} values a home"] = [outcome.kwh[-1] for outcome in outcomes]
        revenue[f"Revenue: {each} values a home"] = [outcome.money[-1] for outcome in outcomes]
    data = pd.DataFrame(placed | revenue, reserves)
    counts = data[list(placed)].round(9)
    turn = (counts < _QUOTA).idxmax()
    yield exhibit(
        "figure-5",
        "The reserve price in a Vickrey auction",
        data,
        Panel("lines", "Opportunities placed", tuple(placed)),
        Panel("lines", "Revenue, $", tuple(revenue)),
        by_construction(
            "Past some reserve, the opportunities placed fall from 20 to 0",
            f"They fall from a reserve of {span(turn, '.2f')} on",
            (np.diff(counts, axis=0) <= 0).all() and turn.min() > 0 and not counts.iloc[-1].any(),
        ),
    )


EXPERIMENTS = deviations, three_auctions, reserve_price
