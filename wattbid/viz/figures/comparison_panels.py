"""What a comparison shows, in the figure and on the page, which must not load Matplotlib."""

from typing import NamedTuple

from wattbid import _palette as palette


class Panel(NamedTuple):
    title: str
    form: str
    bars: dict[str, tuple[str, str]]  # column: label and colour


def _single(title: str, form: str, column: str, colour: str) -> Panel:
    return Panel(title, form, {column: ("", colour)})


def _by_side(title: str, form: str, buyers: str, sellers: str) -> Panel:
    bars = {buyers: ("Buyers", palette.BUYER), sellers: ("Sellers", palette.SELLER)}
    return Panel(title, form, bars)


PANELS = (
    _single("Local trade (kWh)", ",.0f", "local_kwh", palette.LOCAL),
    _single("Gains (% of the best possible)", ".1%", "efficiency", palette.LOCAL),
    _by_side("Mean price (ct/kWh)", ".1f", "local_price", "seller_price"),
    _by_side("Savings (ct)", ",.0f", "buyer_savings", "seller_savings"),
    _single("Auctioneer's balance (ct)", ",.0f", "balance", palette.INK),
    _single("Losses (kWh)", ",.1f", "losses_kwh", palette.IDLE),
    Panel(
        "Overloads (lines × steps)",
        ",.0f",
        {"overloads": ("All", palette.IDLE), "added_overloads": ("Worse by trade", palette.GRID)},
    ),
    _single("Jain's index (1 is even)", ".2f", "jain_index", palette.LIAR),
)
