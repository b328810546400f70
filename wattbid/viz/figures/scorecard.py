"""The figure of `wattbid audit`."""

from collections.abc import Sequence
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from wattbid import _palette as palette
from wattbid._settings import label_of
from wattbid.experiments.audit.report import PROPERTIES, Audit, Verdict
from wattbid.experiments.audit.scorecard import BATCHES, SIZES, columns_of, footnote, with_size

# By (claimed, refuted): the fill, the ink and the meaning.
_LOOKS = {
    (True, False): (palette.BUYER, "white", "Claimed, and no counterexample found"),
    (True, True): (palette.GRID, "white", "Claimed, and refuted"),
    (False, False): ("#DCEBF5", palette.INK, "Not claimed, and none found"),
    (False, True): ("#FBE6D5", palette.INK, "Not claimed, and one found"),
}
_GAPS_BEFORE = 4, 7  # the further lies, and the batches
_GAP = 0.15
_STORY_WIDTH = 4.3


def scorecard_figure(audits: Sequence[Audit]) -> Figure:
    """Draw what several mechanisms claim against what was found.

    Args:
        audits: What `audit` returned for each mechanism.

    Returns:
        A Matplotlib figure, which also tells the lie that refutes each one's truthfulness.
    """
    figure = Figure(figsize=(15.5, 2.1 + 0.44 * len(audits)), layout="constrained")
    axes = figure.subplots()
    titles = [*PROPERTIES.values(), BATCHES]
    places = [n + _GAP * sum(n >= gap for gap in _GAPS_BEFORE) for n in range(len(titles))]
    story_place = places[-1] + 0.5 + _GAP
    for row, audit in enumerate(audits):
        for place, verdict in zip(places, columns_of(audit).values(), strict=True):
            _draw_cell(axes, place, row, verdict)
        story = audit.truthful.summary[0].upper() + audit.truthful.summary[1:].rstrip(".")
        story += f". * {footnote(audit).capitalize()}" * bool(footnote(audit))
        if audit.left_out:
            story += ". A slow rule, so the audit was shortened"
        axes.text(story_place, row, fill(f"{story}.", 70), va="center", size=10, parse_math=False)
    for place, title in zip(places, titles, strict=True):
        axes.text(place, -0.6, fill(title, 12), ha="center", va="bottom", weight="bold", size=10.5)
    axes.text(story_place, -0.6, "Does lying alone pay?", va="bottom", weight="bold", size=10.5)
    names = [label_of(audit.mechanism) for audit in audits]
    axes.set_yticks(range(len(audits)), names, parse_math=False, size=11)
    axes.set(xlim=(-0.5, story_place + _STORY_WIDTH), ylim=(len(audits) - 0.5, -1.7), xticks=[])
    axes.tick_params(left=False)
    axes.spines[:].set_visible(False)
    title = "What the mechanisms claim, and what the audit finds"
    figure.suptitle(title, x=0.005, ha="left", size=15, weight="bold")
    keys = [Patch(color=colour, label=meaning) for colour, _, meaning in _LOOKS.values()]
    keys.append(Patch(color="none", label="* limited as the row says"))
    figure.legend(
        handles=keys,
        loc="outside lower left",
        ncols=len(keys),
        frameon=False,
        title=SIZES,
        alignment="left",
    )
    return figure


def _draw_cell(axes: Axes, x: float, y: int, verdict: Verdict) -> None:
    colour, ink, _ = _LOOKS[verdict.claimed, verdict.refuted]
    if verdict.trials:
        axes.add_patch(Rectangle((x - 0.48, y - 0.45), 0.96, 0.9, color=colour, linewidth=0))
    ink = ink if verdict.trials else palette.LINE
    weight = "bold" if verdict.claimed else "normal"
    axes.text(
        x, y, with_size(verdict, "\n"), ha="center", va="center", color=ink, weight=weight, size=10
    )
