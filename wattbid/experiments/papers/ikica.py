"""Bots beside the people of Ikica and others, in the same markets and with the same values."""

from collections.abc import Iterator, Mapping

import pandas as pd

from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.human import Human
from wattbid.agents.strategies.zero_intelligence import ZeroIntelligence, ZeroIntelligencePlus
from wattbid.experiments.intervals import half_width
from wattbid.experiments.papers.exhibit import INTERVAL, Exhibit, Lab, Panel, exhibit
from wattbid.experiments.papers.findings import Finding, comparison
from wattbid.experiments.papers.laboratory import measures, play, with_yardsticks
from wattbid.experiments.papers.people import CREDIT, QUOTES, is_for_fitting, people

type _Players = Mapping[str, pd.DataFrame]
"""The laboratory's measures, by market and round, for the people and for each kind of bot."""

_BOTS: dict[str, Strategy] = {
    "human": Human(),
    "zip": ZeroIntelligencePlus(),
    "zi-c": ZeroIntelligence(ceiling=200),  # Gode and Sunder's
}
_MANY_QUOTES = 30
_LABELS = {
    "efficiency": "Efficiency, %",
    "price": "Mean price above the competitive one, %",
    "alpha": "Smith's α, %",
    "markdown": "Buyers' first bid below value, %",
    "markup": "Sellers' first ask above cost, %",
}
_STAGES = {"round 1": (1, 1), "rounds 2 to 5": (2, 5), "rounds 6 to 10": (6, 10)}
# By stage, the widest gap in points that still counts as a match.
_TOLERANCES = {
    "efficiency": (10, 10, 5),
    "price": (2, 2, 2),
    "alpha": (2, 2, 2),
    "markdown": (5, 5, 5),
    "markup": (5, 5, 5),
}


def bots_and_people(lab: Lab) -> Iterator[Exhibit]:
    found, copies = people(), len(lab.repeats(10, 1))
    design = _design(found)
    players = {"people": found[list(_LABELS)]}
    for name, bots in _BOTS.items():
        players[name] = measures(play(design, bots, QUOTES, copies, lab.seed()))
    # It learns nothing, so one round shows it all.
    last = design[design["round"] == design["round"].max()]
    patient = measures(play(last, _BOTS["zi-c"], _MANY_QUOTES, copies, lab.seed()))["efficiency"]
    more_quotes = comparison(
        "Bots that quote at random are known to reach an efficiency of 90 %",
        f"With {_MANY_QUOTES} quotes a round and not {QUOTES}, `zi-c` has {_mean(patient)}",
        patient.mean() >= 90,
    )
    yield _exhibit("efficiency", "Gains from trade", players, ["efficiency"], more_quotes)
    yield _exhibit("prices", "How prices settle", players, ["price", "alpha"])
    yield _exhibit("shading", "How far first quotes lie", players, ["markdown", "markup"])
    unseen = ~found.index.get_level_values("market").map(is_for_fitting).to_numpy(bool)
    judged = {name: table.loc[found.index[unseen]] for name, table in players.items()}
    title = "Markets that `human` was not fitted to"
    yield _exhibit("unseen-markets", title, judged, ["efficiency", "price", "alpha"])


def _design(found: pd.DataFrame) -> pd.DataFrame:
    """Within a market, a value or a cost is one person's throughout."""
    seats = [
        (market, number, f"{side} {limit}", side == "costs", float(limit))
        for market, number, values, costs in found[["values", "costs"]].reset_index().to_numpy()
        for side, limits in (("values", values), ("costs", costs))
        for limit in limits.split()
    ]
    columns = ["market", "round", "trader", "sells", "limit"]
    return with_yardsticks(pd.DataFrame(seats, columns=columns))


def _exhibit(name: str, title: str, players: _Players, keys: list[str], *more: Finding) -> Exhibit:
    columns, panels = {}, []
    for key in keys:
        label = _LABELS[key]
        for player, table in players.items():
            markets = table[key].groupby("round")
            columns[f"{label}: {player}"] = markets.mean()
            columns[f"{label}: {player}{INTERVAL}"] = half_width(markets.sem(), markets.count())
        panels.append(Panel("lines", label, tuple(f"{label}: {player}" for player in players)))
    count = players["people"].index.get_level_values("market").nunique()
    source = f"Means of {count} markets, with 95 % intervals. The people are those of {CREDIT}."
    findings = [finding for key in keys for finding in _compared(players, key)]
    data = pd.DataFrame(columns).rename_axis("Round")
    return exhibit(name, title, data, *panels, *findings, *more, source=source)


def _compared(players: _Players, key: str) -> Iterator[Finding]:
    """Each market is set against itself, so the intervals are of the gaps."""
    for (stage, rounds), tolerance in zip(_STAGES.items(), _TOLERANCES[key], strict=True):
        means = {
            player: table[key].unstack().loc[:, slice(*rounds)].mean(axis=1)
            for player, table in players.items()
        }
        theirs = means.pop("people")
        gaps = ", ".join(f"`{bots}` {_mean(own - theirs, '+')}" for bots, own in means.items())
        alike = abs((means["human"] - theirs).mean()) <= tolerance
        yield comparison(
            f"{_LABELS[key]}, in {stage}, of the people: {_mean(theirs)}",
            f"Bots less people: {gaps}",
            alike,
            f"So `human` is {'within' if alike else 'off by over'} {tolerance} points",
        )


def _mean(by_market: "pd.Series[float]", sign: str = "") -> str:
    half = half_width(by_market.sem(), by_market.count())
    return f"{by_market.mean():{sign}.1f} ± {half:.1f}".replace("-", "−")


EXPERIMENTS = (bots_and_people,)
