"""The figure of `wattbid payback`."""

from itertools import cycle
from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure

from wattbid import _palette as palette


def payback_figure(table: pd.DataFrame) -> Figure:
    """Draw what each size of new equipment gains, with the community and without.

    Args:
        table: What `payback` returned.

    Returns:
        A Matplotlib figure.
    """
    sign, figure = table.attrs["currency"], Figure(figsize=(10, 7), layout="constrained")
    sizes = {"pv_kw": "kW of PV", "battery_kwh": "kWh of battery"}
    along, across = sorted(sizes, key=lambda name: -table[name].nunique())
    panels = {
        "gain": (f"Gain a year, {sign}", 0.01),
        "payback_years": ("Payback, years", 1),
        "present_value": (f"Present value, {sign}", 0.01),
        "others_gain": (f"The other members' gain a year, {sign}", 0.01),
    }
    for axes, (name, (label, scale)) in zip(
        figure.subplots(2, 2).flat, panels.items(), strict=True
    ):
        for (size, own), colour in zip(table.groupby(across), cycle(palette.SERIES)):
            for case, style, words in ("", "o-", "in the community"), ("_alone", "s--", "alone"):
                if name + case in own:
                    named = f"{size:g} {sizes[across]}, {words}"
                    axes.plot(
                        own[along], own[name + case] * scale, style, color=colour, label=named
                    )
        axes.axhline(0, color=palette.LINE, linewidth=1, zorder=1)
        axes.set_title(label, loc="left", size=10, parse_math=False)
        axes.set(xlabel=f"New {sizes[along]}", xticks=table[along].unique())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color=palette.RULING)
    figure.axes[0].legend(frameon=False, fontsize=8)
    figure.suptitle(table.attrs["title"], x=0.008, ha="left", weight="bold", parse_math=False)
    words = fill(
        f"{table.attrs['assumption']} A size that never pays back has no payback time.", 140
    )
    figure.supxlabel(words, x=0.008, ha="left", size=9, parse_math=False)
    return figure
