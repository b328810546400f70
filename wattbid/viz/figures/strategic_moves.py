"""Each mechanism's move from truthful to strategic bidding, in efficiency and in who gains."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wattbid import _palette as palette
from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid.errors import InputError
from wattbid.experiments.incentives.learned.findings import TOLERANCE, LearnedEquilibrium
from wattbid.results.statement import assumption

if TYPE_CHECKING:
    from wattbid.experiments.sweep.sweeping import SweepResults

_PANELS = {
    "efficiency": ("Efficiency: all gains", palette.LOCAL),
    "buyers": ("The buyers' part", palette.BUYER),
    "sellers": ("The sellers' part", palette.SELLER),
    "exchange": ("The exchange's part", palette.INK),
}
_CARTEL_PANEL = {"generators": ("The generators' part", palette.LIAR)}
_APART = 0.17  # the truthful bar lies so far above its row, and the strategic one below


class _Span(NamedTuple):
    middle: float
    low: float
    high: float


class _Row(NamedTuple):
    """For each panel, the truthful and the strategic share."""

    label: str
    moves: dict[str, tuple[_Span, _Span]]


def moves_of(equilibria: Sequence[LearnedEquilibrium]) -> Figure:
    rows = []
    for each in equilibria:
        moves = {
            name: (
                _Span(*[getattr(each, f"truthful_{name}")] * 3),
                _Span(getattr(each, name), *ends),
            )
            for name in _PANELS
            if (ends := each.ranges[name])
        }
        rows.append(_Row(label_of(each.mechanism) + " *" * (not each.converged), moves))
    note = "Bars span the searches from different first bids."
    if about := equilibria[0].about:
        note += (
            f"\n{about['title']}. {assumption(about['local_fee'], Currency.of(about['currency']))}"
        )
    unsettled = not all(each.converged for each in equilibria)
    return _figure(rows, note, "Did not converge" if unsettled else "")


def moves_in_sweep(results: "SweepResults") -> Figure:
    if "regret_left" not in results.runs:
        raise InputError(
            "this sweep has no equilibria. Add equilibrium_efficiency to its measures."
        )
    runs, rows = results.runs.dropna(subset="equilibrium_efficiency"), []
    for label, own in (
        runs.groupby("mechanism", sort=False) if "mechanism" in runs else [("", runs)]
    ):
        spans = own.filter(regex="^(truthful|equilibrium|cartel)_").agg(["mean", "min", "max"])
        moves = {
            name: (_Span(*spans[f"truthful_{name}"]), _Span(*spans[f"equilibrium_{name}"]))
            for name in _PANELS
        }
        if own["cartel_generators"].notna().any():
            moves["generators"] = (
                _Span(*spans["truthful_generators"]),
                _Span(*spans["cartel_generators"]),
            )
        rows.append(_Row(f"{label}{' *' * bool(own['regret_left'].max() > TOLERANCE)}", moves))
    varied = [key for key in (*results.grid, "seed") if key != "mechanism"]
    counts = [f"{n} values of {key}" for key in varied if (n := runs[key].nunique()) > 1]
    note = f"Points are means, and bars span {' and '.join(counts)}." if counts else ""
    if counts == ["4 values of start"] and _one_in_each_season(runs["start"]):
        note = "Points are means, and bars span the four seasons."
    unsettled = runs["regret_left"].max() > TOLERANCE
    note += f"\n{results.assumption}"
    return _figure(rows, note, "Did not converge in every run" if unsettled else "")


def _one_in_each_season(dates: Iterable[object]) -> bool:
    return len({date.fromisoformat(str(each)).month % 12 // 3 for each in dates}) == 4


def _figure(rows: Sequence[_Row], note: str, starred: str) -> Figure:
    with_cartel = any("generators" in row.moves for row in rows)
    shown = _PANELS | _CARTEL_PANEL if with_cartel else _PANELS
    figure = Figure(
        figsize=(13 if with_cartel else 11.5, 2.1 + 0.5 * len(rows)), layout="constrained"
    )
    places = figure.add_gridspec(2, height_ratios=[0.85, 1.25 + 0.5 * len(rows)])
    heading, body = figure.add_subfigure(places[0]), figure.add_subfigure(places[1])
    heading.text(
        0.005,
        0.95,
        "What comes of it when everyone bids strategically"
        + (", or the generators collude" if with_cartel else ""),
        va="top",
        size=15,
        weight="bold",
    )
    note = f"All are shares of the best possible gains from trade. {note}"
    heading.text(0.005, 0.55, note.strip(), va="top", size=10, parse_math=False)
    widths = [0.85 if name == "exchange" else 1 for name in shown]
    panels = body.subplots(
        1, len(shown), sharey=True, width_ratios=widths, gridspec_kw={"wspace": 0.07}
    )
    for axes, (name, (title, colour)) in zip(panels, shown.items(), strict=True):
        for place, row in enumerate(rows):
            if place % 2 == 0:
                axes.axhspan(place - 0.5, place + 0.5, color=palette.RULING, alpha=0.45, lw=0)
            if name in row.moves:
                _draw_move(
                    axes, place, *row.moves[name], colour, "D" if name in _CARTEL_PANEL else "o"
                )
        axes.set_title(title, loc="left", size=11, weight="bold")
        # So that a move of a rounding error does not fill its panel.
        low, high = axes.get_xlim()
        axes.set_xlim(
            (min(low, 0.9), max(high, 1.02))
            if name == "efficiency"
            else (min(low, -0.05), max(high, 0.3))
        )
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=None))
        axes.grid(axis="x", color=palette.RULING)
        axes.set_axisbelow(True)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
    panels[0].set_yticks(
        np.arange(len(rows)), [row.label for row in rows], size=11, parse_math=False
    )
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    keys = [
        Line2D(
            [], [], color=palette.LINE, marker="o", mfc="white", ls="", label="All tell the truth"
        ),
        Line2D([], [], color=palette.INK, marker="o", ls="", label="All have learned how to bid"),
    ]
    if with_cartel:
        words = "The generators are a cartel, and all others truthful"
        keys.append(Line2D([], [], color=palette.LIAR, marker="D", ls="", label=words))
    if starred:
        keys.append(
            Line2D([], [], ls="", label=f"* {starred}: over {TOLERANCE:.0%} is left to gain")
        )
    body.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_move(
    axes: Axes, place: int, truthful: _Span, strategic: _Span, colour: str, marker: str
) -> None:
    before, after = place - _APART, place + _APART
    for span, height, shade in (truthful, before, palette.IDLE), (strategic, after, colour):
        axes.plot(
            [span.low, span.high],
            [height] * 2,
            color=shade,
            alpha=0.45,
            linewidth=4,
            solid_capstyle="butt",
        )
    axes.plot([truthful.middle, strategic.middle], [before, after], color=colour, linewidth=1)
    axes.plot(truthful.middle, before, "o", color=palette.LINE, markerfacecolor="white")
    axes.plot(strategic.middle, after, marker, color=colour, markersize=7)
