"""The figures of `wattbid collusion`."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from wattbid import _palette as palette
from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import listed
from wattbid.errors import InputError
from wattbid.experiments.incentives.cartels.findings import Collusion
from wattbid.results.statement import assumption

_LOOKS = [
    {"marker": marker, "linestyle": style, "color": colour}
    for (marker, style), colour in product(
        zip("osD^", ("-", "--", ":", "-."), strict=True), palette.SERIES
    )
]
_OTHERS = {
    "sellers": ("Other sellers", palette.SELLER),
    "buyers": ("Other buyers", palette.BUYER),
    "exchange": ("The exchange", palette.LINE),
}
_LEARNERS = {"patient": ("index", "Patient"), "myopic": ("myopic_index", "Myopic")}
_MOST_NAMES = 7


def collusion_figure(found: Sequence[Collusion], learners: bool = False) -> Figure:
    """Draw how a cartel's gain grows with its size and who pays, or else what learners come to.

    Args:
        found: What `collusion` returned for each mechanism, for the same group and book or town.
        learners: Whether to draw the learners' indices and their answer to a forced undercut.

    Returns:
        A Matplotlib figure. That of the learners leaves out a mechanism that has no `index`.
    """
    if not found:
        raise InputError("there is nothing to draw. Give a list of what collusion returned.")
    return _learners_figure(found) if learners else _cartel_figure(found)


def _cartel_figure(found: Sequence[Collusion]) -> Figure:
    first = found[0]
    scale, unit = (
        (0.01, f", {Currency.of(first.about['currency']).sign}") if first.about else (1, "")
    )
    note = f"The members, in the order in which they join: {listed(first.group, _MOST_NAMES)}."
    figure, body = _page(
        "What a cartel gains, and who pays",
        f"{note} All others tell the truth.{_about(first)}",
        max(4.2, 1.4 + 0.36 * len(found)),
    )
    growth, payers = body.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    for each, look in zip(found, _LOOKS * len(found), strict=False):
        sizes, gains = ([row[key] for row in each.by_size] for key in ("size", "gain"))
        growth.plot(sizes, np.multiply(gains, scale), label=label_of(each.mechanism), **look)
    growth.set(xlabel="Members that lie together", ylabel=f"Their gain over the truth{unit}")
    growth.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    growth.axhline(0, color=palette.INK, linewidth=0.8, zorder=1)
    growth.legend(frameon=False, ncols=1 + len(found) // 9, fontsize=9)
    _finish(growth, "The gain by the size of the group")

    changes = {("The cartel", palette.LIAR): [each.cartel - each.truthful for each in found]}
    changes |= {look: [-each.losses[key] for each in found] for key, look in _OTHERS.items()}
    payers.use_sticky_edges = False
    rows, (right, left) = np.arange(len(found)), np.zeros((2, len(found)))
    for (label, colour), amounts in changes.items():
        change = np.multiply(amounts, scale)
        payers.barh(rows, change, 0.6, np.where(change > 0, right, left), color=colour, label=label)
        right, left = right + change.clip(0), left + change.clip(None, 0)
    payers.plot(right + left, rows, "D", color="white", mec=palette.INK, label="All together")
    payers.axvline(0, color=palette.INK, linewidth=0.8)
    payers.set_yticks(rows, [label_of(each.mechanism) for each in found], parse_math=False)
    payers.set(xlabel=f"Change in utility{unit}", ylim=(len(found) - 0.4, -0.6))
    body.legend(
        *payers.get_legend_handles_labels(), loc="outside lower right", ncols=5, frameon=False
    )
    _finish(payers, "Who gains and who loses by the whole group")
    payers.grid(False, axis="y")
    return figure


def _learners_figure(found: Sequence[Collusion]) -> Figure:
    learned = [(each, each.learning) for each in found if each.learning and each.index is not None]
    if not learned:
        raise InputError("none of these has an index. Pass learn=True to collusion.")
    first = learned[0][0]
    figure, body = _page(
        "Do learners form a cartel by themselves?",
        f"{listed(first.group, _MOST_NAMES)} learn independently. Once they have settled, one is "
        "forced to undercut for one period.\nPatient learners count later profits too. Myopic "
        "ones do not, and have no reason to punish, so they show what comes of chance alone."
        f"{_about(first)}",
        0.5 + 2.6 * len(learned),
    )
    rows = body.subplots(
        len(learned), 3, squeeze=False, gridspec_kw={"wspace": 0.06, "hspace": 0.1}
    )
    for (each, learning), (indices, *answers) in zip(learned, rows, strict=True):
        _draw_indices(indices, each, learning)
        answers[1].sharey(answers[0])
        for axes, (kind, (_, words)) in zip(answers, _LEARNERS.items(), strict=True):
            _draw_answer(axes, learning[kind]["undercut"], words, learning["side"])
    keys = {
        k: v for axes in body.axes for v, k in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    body.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_indices(axes: Axes, found: Collusion, learning: dict[str, Any]) -> None:
    for row, (kind, (key, _)) in enumerate(_LEARNERS.items()):
        each, mean = learning[kind]["indices"], getattr(found, key)
        heights = row + np.linspace(-0.22, 0.22, len(each))
        axes.plot(each, heights, ".", color=palette.IDLE, label="A run")
        half = getattr(found, f"{key}_interval")[1] - mean
        look: dict[str, Any] = {"fmt": "o", "color": palette.INK, "capsize": 4}
        axes.errorbar(mean, row, xerr=half, label="Their mean, with a 95 % interval", **look)
        axes.text(mean, row - 0.27, f"{mean:z.2f}", ha="center", va="bottom", weight="bold")
    axes.set_yticks([0, 1], [words for _, words in _LEARNERS.values()])
    axes.set_xticks([0, 0.5, 1], ["0\ncompetition", "0.5", "1\ncartel"])
    low, high = axes.get_xlim()
    axes.set(xlim=(min(low, -0.08), max(high, 1.08)), ylim=(1.4, -0.6))
    _finish(axes, f"{label_of(found.mechanism)}: their profit")
    axes.grid(False, axis="y")


def _draw_answer(axes: Axes, undercut: dict[str, Any], words: str, side: str) -> None:
    if undercut["own_prices"] is None:
        stuck = 1 - undercut["share_of_runs"]
        message = f"{stuck:.0%} of the runs end at a true price,\nwhich nobody can undercut."
        axes.text(0.5, 0.5, message, ha="center", va="center", transform=axes.transAxes)
        axes.set_title(words, loc="left", size=11, weight="bold")
        axes.set_axis_off()
        return
    periods = np.arange(len(undercut["own_prices"])) - 1
    axes.plot(
        periods, undercut["own_prices"], "o-", color=palette.LIAR, label="The one that undercuts"
    )
    axes.plot(
        periods, undercut["rivals_prices"], "s--", color=palette.INK, ms=4, label="Its rivals"
    )
    runs = f"{undercut['share_of_runs']:.0%} of runs"
    axes.set_xlabel(f"Periods after the undercut ({runs})")
    axes.set_ylabel("Mean limit on asks" if side == "sell" else "Mean limit on bids")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axes, f"{words}: {undercut['punished']:.0%} are punished")


def _about(found: Collusion) -> str:
    if not (about := found.about):
        return ""
    return f"\n{about['title']}. {assumption(about['local_fee'], Currency.of(about['currency']))}"


def _page(title: str, note: str, height: float) -> tuple[Figure, SubFigure]:
    top = 0.5 + 0.19 * (1 + note.count("\n"))
    figure = Figure(figsize=(12, top + height), layout="constrained")
    places = figure.add_gridspec(2, height_ratios=[top, height])
    heading, body = figure.add_subfigure(places[0]), figure.add_subfigure(places[1])
    heading.text(0.005, 1 - 0.08 / top, title, va="top", size=15, weight="bold")
    heading.text(0.005, 1 - 0.42 / top, note, va="top", size=10, parse_math=False)
    return figure, body


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", size=11, weight="bold", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=palette.RULING)
    axes.set_axisbelow(True)
