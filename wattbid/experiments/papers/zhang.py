"""Zhang, Li and Wu (2014), section 5."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wattbid.experiments.papers import ontario
from wattbid.experiments.papers.exhibit import Exhibit, Lab, Panel, exhibit, span, table, trend
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.day_ahead._bundle_greedy import approximate_bundles
from wattbid.mechanisms.day_ahead._formulations import Formulation
from wattbid.mechanisms.day_ahead._subgradient import approximate_commitment
from wattbid.mechanisms.day_ahead.bundle_randomized import BundleRandomized
from wattbid.mechanisms.day_ahead.bundle_vcg import packing

_BIDDERS = range(10, 81, 10)


def _seconds_for_an_optimum(lab: Lab) -> float:
    return 0.5 if lab.quick else 20


def commitment(lab: Lab) -> Iterator[Exhibit]:
    rows, bought, seed = {}, {}, lab.seed()
    for count in range(5, 31, 5):
        book = ontario.commitment(count, seed)
        form, found = Formulation(book, tight=True), approximate_commitment(book).details
        idle = form.fallback()
        best = form.programme.solve_whole(form.on.ravel(), _seconds_for_an_optimum(lab), idle)
        rows[count] = found["total_cost"], best.cost if best.proven else best.bound
        bought[f"{count} microgrids"] = found["plant"]
    data = table("Microgrids", rows, "Algorithm 2", "Optimum, or its lower bound")
    cost = data["Algorithm 2"].to_numpy()
    above = cost / data.iloc[:, 1] - 1
    yield exhibit(
        "figure-4",
        "The cost of meeting a hundredth of Ontario's demand",
        data,
        Panel("bars", "Cost, $"),
        trend(
            "Algorithm 2 is close to the optimum",
            f"At most {above.max():.2%} above it",
            above.max() < 0.05,
        ),
        trend(
            "More microgrids cost less",
            f"From ${cost[0]:,.0f} with 5 to ${cost[-1]:,.0f} with 30",
            (np.diff(cost) < 0).all(),
        ),
    )
    data = pd.DataFrame(bought).rename_axis("Hour").iloc[:, 1::2]
    early, late = data.iloc[:4].mean(), data.iloc[12:].mean()
    yield exhibit(
        "figure-5",
        "What Algorithm 2 leaves to the plants",
        data,
        Panel("lines", "Bought, MW"),
        trend(
            "Most is bought in the first hours, and less with more microgrids",
            f"{span(early, '.0f')} MW in the first four hours, {span(late, '.0f')} after noon",
            (early > late).all() and data.sum().is_monotonic_decreasing,
        ),
    )


def greedy(lab: Lab) -> Iterator[Exhibit]:
    rows, seed = {}, lab.seed()
    for count in _BIDDERS:
        book = ontario.bundles(count, seed)
        bids, found = np.arange(len(book.value)), approximate_bundles(book).details
        start = np.isin(bids, found["winners"]).astype(float)
        best = packing(book, bids, book.value).solve_whole(
            bids, _seconds_for_an_optimum(lab), start
        )
        most = -(best.cost if best.proven else best.bound)
        rows[count] = most, found["welfare"], most / (found["factor"] or np.inf)
    data = table("Bidders", rows, "Optimum, or its upper bound", "Algorithm 3", "Guarantee")
    reached, promised = (data[column] / data.iloc[:, 0] for column in ("Algorithm 3", "Guarantee"))
    yield exhibit(
        "figure-7",
        "Algorithm 3 between the optimum and its guarantee",
        data,
        Panel("lines", "Welfare, $"),
        trend(
            "Algorithm 3 is close to the optimum",
            f"{span(reached, '.0%')} of it",
            reached.min() > 0.9,
            "It stops early when single bids are large beside the capacity, as ours are",
        ),
        trend(
            "It is far above its guarantee",
            f"That is {span(promised, '.0%')} of the optimum",
            (reached > 2 * promised).all(),
        ),
    )


def prediction_errors(lab: Lab) -> Iterator[Exhibit]:
    def welfare(book: BundleBook, share: float) -> float:
        bids = [
            (id_, value * share, np.multiply(curve, share).tolist()) for id_, value, curve in book
        ]
        return float(approximate_bundles(BundleBook(book.capacity, bids)).details["welfare"])

    seeds = lab.rng.integers(2**31, size=len(lab.repeats(20, 3))).tolist()
    books = [[ontario.bundles(count, seed) for seed in seeds] for count in (40, 80)]
    rows = {
        error: [np.mean([welfare(book, 1 - error / 100) for book in same]) for same in books]
        for error in range(0, 41, 5)
    }
    data = table("Demand underestimated by, %", rows, "40 bidders", "80 bidders")
    change = data.iloc[-1] / data.iloc[0] - 1
    yield exhibit(
        "figure-8",
        "Algorithm 3 when bidders underestimate their demand",
        data,
        Panel("lines", "Mean welfare, $"),
        trend(
            "Welfare falls about linearly with the error",
            f"At an error of 40 % it changes by {span(change, '+.0%')}",
            (np.diff(data, axis=0) < 0).all(),
            "Our capacity binds, so smaller bids only let more bidders in",
        ),
    )


def lottery(lab: Lab) -> Iterator[Exhibit]:
    welfare, payments, seed = {}, {}, lab.seed()
    for count in _BIDDERS:
        outcome = BundleRandomized().clear(ontario.bundles(count, seed), lab.rng)
        chances = np.array([chance for chance, _ in outcome.lottery])
        tickets = np.array([(o.details["welfare"], -o.money.sum()) for _, o in outcome.lottery])
        drawn, expected = lab.rng.choice(tickets, 20, p=chances).mean(axis=0), chances @ tickets
        scale = outcome.details["scale"]
        welfare[count], payments[count] = np.column_stack([expected * scale, expected, drawn])
    for name, what, rows in ("figure-9", "welfare", welfare), ("figure-10", "payments", payments):
        data = table("Bidders", rows, "Fractional VCG", "That divided by a", "Mean of 20 draws")
        kept, luck = (data.iloc[:, 2] / data.iloc[:, column] for column in (0, 1))
        yield exhibit(
            name,
            f"The randomised auction's {what}",
            data,
            Panel("lines", f"{what.capitalize()}, $"),
            trend(
                "It fluctuates around the bound, well below the fractional auction",
                f"{span(luck, '.1f')} times the bound; {span(kept, '.0%')} of the fractional",
                luck.min() < 1 < luck.max() and kept.max() < 0.5,
                "Twenty draws leave much to luck",
            ),
        )


EXPERIMENTS = commitment, greedy, prediction_errors, lottery
