"""What a comparison shows, in the figure and on the page, which must not load Matplotlib."""

from typing import NamedTuple

import pandas as pd

from wattbid import _palette as palette
from wattbid._currency import Currency


class Panel(NamedTuple):
    """Each bar has its label, its colour and a value for each mechanism, in `unit`."""

    title: str
    unit: str
    decimals: int
    bars: list[tuple[str, str, "pd.Series[float]"]]


def panels(table: pd.DataFrame) -> list[Panel]:
    """The most telling come first. A column that the table lacks is left empty."""
    money = Currency.of(str(table["currency"].iloc[0]) if "currency" in table else "€")

    def panel(title: str, unit: str, decimals: int, **bars: tuple[str, str]) -> Panel:
        scale = {"{money}": 0.01, "%": 100}.get(unit, 1)
        values = table.reindex(columns=list(bars)).astype(float) * scale
        if unit == "{money}" and values.abs().max().max() >= 1000:
            decimals = 0
        drawn = [(label, colour, values[key]) for key, (label, colour) in bars.items()]
        return Panel(title, money.fill(unit), decimals, drawn)

    buyers, sellers = ("Buyers", palette.BUYER), ("Sellers", palette.SELLER)
    plain, dark, before = ("", palette.LOCAL), ("", palette.INK), ("No market", palette.IDLE)
    with_market = "Market", palette.LOCAL
    cash, in_all = ("Cash", palette.LOCAL), ("With stored charge", palette.IDLE)
    kept = {"balance": dark}
    if "controllers_savings" in table:
        kept = {
            "balance": ("Exchanges", palette.INK),
            "controllers_savings": ("Controllers", palette.LIAR),
        }
    losses = panel("Losses charged to trades", "kWh", 1, charged_losses_kwh=("", palette.IDLE))
    if "ac_losses_kwh" in table and table["ac_losses_kwh"].notna().any():
        losses = panel(
            "Losses, by AC flow", "kWh", 1, ac_losses_kwh=with_market, baseline_ac_losses_kwh=before
        )
    own = {"renewable_self_sufficiency": with_market, "baseline_self_sufficiency": before}
    overloads = {
        "overloads": ("All", palette.IDLE),
        "added_overloads": ("Worse by trade", palette.GRID),
    }
    strategic = {
        "equilibrium_efficiency": ("Strategic", palette.LIAR),
        "equilibrium_truthful_efficiency": ("Truthful", palette.IDLE),
    }
    of_lying = [panel("Lying pays", "%", 1, regret=("", palette.LIAR))] * ("regret" in table)
    of_lying += [panel("Efficiency of 4 × 4 traders", "%", 1, **strategic)] * ("epsilon" in table)
    return [
        panel("Savings", "{money}", 2, cash_savings=cash, savings=in_all),
        panel("Savings by side", "{money}", 2, buyer_savings=buyers, seller_savings=sellers),
        panel("Balance" if len(kept) > 1 else "Exchanges' balance", "{money}", 2, **kept),
        panel("Local trade", "kWh", 0, local_kwh=plain),
        panel("Efficiency of the trades", "%", 1, efficiency=plain),
        *of_lying,
        panel("Mean price", "{cent}/kWh", 1, local_price=buyers, seller_price=sellers),
        panel("Self-sufficiency, fuel aside", "%", 0, **own),
        losses,
        panel("Overloads", "lines × steps", 0, **overloads),
        panel("Jain's index", "1 is even", 2, jain_index=("", palette.LIAR)),
    ]
