"""Zhang, Li and Wu (2014), section 5."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.experiments.papers import ontario
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exhibit,
    span,
    table,
)
from wattbid.experiments.papers.findings import (
    by_construction,
    our_inputs,
    trend,
)
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.day_ahead._bundle_greedy import approximate_bundles
from wattbid.mechanisms.day_ahead._formulations import Costs, Formulation
from wattbid.mechanisms.day_ahead._subgradient import Subgradient
from wattbid.mechanisms.day_ahead.bundle_randomized import BundleRandomized
from wattbid.mechanisms.day_ahead.bundle_vcg import packing

_BIDDERS, _MICROGRIDS = range(10, 81, 10), range(5, 31, 5)
_CAPACITIES = {"scarce": 0.5, "ample": 1.5}
_ERRORS = range(0, 41, 5)


def _seeds(lab: Lab, full: int) -> list[int]:
    return [lab.seed() for _ in lab.repeats(full, 2)]


def _scheduled(microgrids: int, seed: int) -> list[float]:
    """Algorithm 2's cost with our redispatch and without, a lower bound, and the plant's MW."""
    book = ontario.commitment(microgrids, seed)
    method, costs = Subgradient(book), Costs.of(book)
    steps, _ = method.steps(costs, iterations=200)
    best = method.redispatched(steps[:10], costs)[0]
    bound = Formulation(book, tight=True).programme.solve().cost
    return [costs.total(best), costs.total(steps[0]), bound, *best.plant]


def commitment(lab: Lab) -> Iterator[Exhibit]:
    found = np.array(
        [[_scheduled(count, seed) for count in _MICROGRIDS] for seed in _seeds(lab, 6)]
    )
    costs, bought = found[..., :3], found[..., 3:]
    above, means = costs[..., :2] / costs[..., 2:] - 1, costs.mean(axis=0)
    columns = "Algorithm 2, redispatched", "Algorithm 2", "A lower bound on the optimum"
    redispatched, printed = (f"{each.max():.2%}" for each in above.mean(axis=0).T)
    yield exhibit(
        "figure-4",
        "The cost of meeting a hundredth of Ontario's demand",
        table("Microgrids", dict(zip(_MICROGRIDS, means, strict=True)), *columns),
        Panel("bars", "Mean cost, $"),
        trend(
            "Algorithm 2 is close to the optimum",
            f"At most {printed} above it, and {redispatched} with our redispatch",
            0.05 - above[..., 1],
            our_inputs("The paper gives no costs, and leaves open how a schedule is made feasible"),
        ),
        by_construction(
            "More microgrids cost less",
            f"From ${means[0, 0]:,.0f} with 5 to ${means[-1, 0]:,.0f} with 30",
            (np.diff(means[:, 0]) < 0).all(),
        ),
    )
    bought = bought[:, 1::2]
    early, late = bought[..., :4].mean(axis=2), bought[..., 12:].mean(axis=2)
    labels = [f"{count} microgrids" for count in _MICROGRIDS[1::2]]
    yield exhibit(
        "figure-5",
        "What Algorithm 2 leaves to the plants",
        pd.DataFrame(bought.mean(axis=0).T, columns=labels).rename_axis("Hour"),
        Panel("lines", "Mean bought, MW"),
        trend(
            "Most is bought from the plants in the first hours",
            f"{span(early.mean(0), '.0f')} MW in the first four, "
            f"and {span(late.mean(0), '.0f')} after noon",
            early - late,
        ),
        by_construction(
            "Later, less is bought with more microgrids",
            "{:.0f}, {:.0f} and {:.0f} MW with 10, 20 and 30".format(*late.mean(axis=0)),
            (np.diff(late.mean(axis=0)) <= 0).all(),
        ),
    )


def _packed(book: BundleBook, lab: Lab) -> list[float]:
    """The optimum or its bound, Algorithm 3's welfare, its guarantee, and the share who win."""
    bids, found = np.arange(len(book.value)), approximate_bundles(book).details
    start = np.isin(bids, found["winners"]).astype(float)
    best = packing(book, bids, book.value).solve_whole(bids, 0.02 if lab.quick else 0.2, start)
    most, winning = -(best.cost if best.proven else best.bound), start.sum() / len(book.ids)
    return [most, found["welfare"], most / (found["factor"] or np.inf), winning]


def greedy(lab: Lab) -> Iterator[Exhibit]:
    seeds, names = _seeds(lab, 10), ("Optimum, or a bound on it", "Algorithm 3", "Guarantee")
    columns, findings, over_guarantee = dict[str, Floats](), [], []
    for label, capacity in _CAPACITIES.items():
        books = ((ontario.bundles(count, seed, capacity) for count in _BIDDERS) for seed in seeds)
        found = np.array([[_packed(book, lab) for book in same] for same in books])
        means, reached = found.mean(axis=0), found[..., 1] / found[..., 0]
        columns |= {f"{label}: {name}": own for name, own in zip(names, means.T, strict=False)}
        over_guarantee.append(found[..., 1] / found[..., 2])
        findings.append(
            trend(
                f"With {label} capacity, Algorithm 3 is close to the optimum",
                f"{span(reached.mean(0), '.0%')} of it; {span(means[:, 3], '.0%')} of bidders win",
                reached - 0.9,
                our_inputs("It stops early unless the capacity is far above any single bid"),
            )
        )
    times = np.hstack(over_guarantee)
    data = pd.DataFrame(columns, pd.Index(_BIDDERS, name="Bidders"))
    yield exhibit(
        "figure-7",
        "Algorithm 3 between the optimum and its guarantee",
        data,
        *_by_capacity(data, "Mean welfare, $"),
        *findings,
        trend(
            "It is far above its guarantee",
            f"{span(np.median(times, axis=0), '.0f')} times as high",
            0.5 - 1 / times,
        ),
    )


def prediction_errors(lab: Lab) -> Iterator[Exhibit]:
    def welfare(book: BundleBook, share: float) -> float:
        bids = [(id_, worth * share, np.multiply(kwh, share).tolist()) for id_, worth, kwh in book]
        return float(approximate_bundles(BundleBook(book.capacity, bids)).details["welfare"])

    seeds, counts, found, columns = _seeds(lab, 20), (40, 80), {}, dict[str, Floats]()
    for label, capacity in _CAPACITIES.items():
        books = ((ontario.bundles(count, seed, capacity) for count in counts) for seed in seeds)
        found[label] = np.array(
            [
                [[welfare(book, 1 - error / 100) for error in _ERRORS] for book in same]
                for same in books
            ]
        )
        means = zip(counts, found[label].mean(axis=0), strict=True)
        columns |= {f"{label}: {count} bidders": own for count, own in means}
    scarce, ample = (own / own[..., :1] - 1 for own in found.values())
    data = pd.DataFrame(columns, pd.Index(_ERRORS, name="Demand underestimated by, %"))
    yield exhibit(
        "figure-8",
        "Algorithm 3 when bidders underestimate their demand",
        data,
        *_by_capacity(data, "Mean welfare, $"),
        trend(
            "With scarce capacity, welfare falls about linearly with the error",
            f"At an error of 40 % it changes by {span(scarce[..., -1].mean(0), '+.0%')}",
            -scarce[..., 1:],
            our_inputs("Where the capacity binds, smaller bids only let more bidders in"),
        ),
        by_construction(
            "With ample capacity, welfare falls about linearly with the error",
            f"It changes by {span(ample[..., -1].mean(0), '+.0%')}, since everyone wins either way",
            np.allclose(ample.mean(axis=0), -np.array(_ERRORS) / 100, atol=0.02),
        ),
    )


def _by_capacity(data: pd.DataFrame, label: str) -> Iterator[Panel]:
    for name in _CAPACITIES:
        own = tuple(column for column in data.columns if column.startswith(name))
        yield Panel("lines", f"{label}, with {name} capacity", own)


def _lottery(book: BundleBook, rng: np.random.Generator) -> Floats:
    """Welfare and payments: the fractional auction's, that divided by a, and the mean of draws."""
    outcome = BundleRandomized().clear(book, rng)
    chances = np.array([chance for chance, _ in outcome.lottery])
    tickets = np.array([(o.details["welfare"], -o.money.sum()) for _, o in outcome.lottery])
    drawn, expected = rng.choice(tickets, 20, p=chances).mean(axis=0), chances @ tickets
    return np.column_stack([expected * outcome.details["scale"], expected, drawn]).round(6)


def lottery(lab: Lab) -> Iterator[Exhibit]:
    seed, names = lab.seed(), ("Fractional VCG", "That divided by a", "Mean of 20 draws")
    found = {
        label: np.array([_lottery(ontario.bundles(n, seed, share), lab.rng) for n in _BIDDERS])
        for label, share in _CAPACITIES.items()
    }
    for place, (number, what) in enumerate([("figure-9", "welfare"), ("figure-10", "payments")]):
        columns = {
            f"{label}: {name}": own[:, place, n]
            for label, own in found.items()
            for n, name in enumerate(names)
        }
        whole, bound, drawn = np.concatenate([own[:, place] for own in found.values()]).T
        luck, kept = (drawn[whole > 0] / each[whole > 0] for each in (bound, whole))
        data = pd.DataFrame(columns, pd.Index(_BIDDERS, name="Bidders"))
        yield exhibit(
            number,
            f"The randomised auction's {what}",
            data,
            *_by_capacity(data, f"{what.capitalize()}, $"),
            by_construction(
                f"In {what}, the draws scatter around the bound, below the fractional auction",
                f"{span(luck, '.1f')} times the bound, and {span(kept, '.0%')} of the fractional",
                0.5 < luck.mean() < 2 and kept.mean() < 1,
            ),
        )


EXPERIMENTS = commitment, greedy, prediction_errors, lottery
