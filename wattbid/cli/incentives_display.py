"""Regrets and equilibria in a form that a person can read."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import count
from wattbid.cli.display import print_table
from wattbid.results.statement import assumption

if TYPE_CHECKING:
    from wattbid import Equilibrium, Regret

_AGENTS_SHOWN = 20


def show_regrets(found: Sequence["Regret"], out: Path | None) -> None:
    if about := found[0].about:
        money = Currency.of(about["currency"])
        print(f"{about['title']}\n{assumption(about['local_fee'], money)}\n")
    if about.get("strategies"):
        print(f"All keep to the scenario's strategies: {', '.join(about['strategies'])}.")
    print("All agents' best gains from lying alone, in % of the best possible gains from trade")
    header = (
        "Mechanism",
        "Efficiency",
        "Regret",
        "Buyers",
        "Sellers",
        "Price\nalone",
        "Quantity\nalone",
    )
    rows = [
        [label_of(each.mechanism), _number(each.efficiency, 100)]
        + [_interval(share, 100) for share in (each.regret, each.buyers, each.sellers)]
        + [_number(share and share["mean"], 100) for share in (each.by_price, each.by_quantity)]
        for each in found
    ]
    print_figures(header, rows)
    if about:
        _show_money(found, money)
        _show_markups([each for each in found if each.markups], money)
    for each in found if not about and len(found) == 1 else ():
        gains = sorted((each.agents or {}).items(), key=lambda pair: -pair[1]["expected_gain"])
        rows = [[name, f"{lie['expected_gain']:,.4g}"] for name, lie in gains[:_AGENTS_SHOWN]]
        print_figures(("Agent", "Best gain"), rows)
    print("A search can miss a lie, so these err low. Intervals of 95 % cover only the sampling.")
    more = "figure" if about else "figure, and the books that replay each lie,"
    print(f"The table and the {more} {f'are in {out}' if out else 'come with --out DIR'}.")


def _show_money(found: Sequence["Regret"], money: Currency) -> None:
    by_group = [
        {(g["kind"], g["side"]): g["per_year"] for g in each.groups or ()} for each in found
    ]
    groups = list(dict.fromkeys(group for each in by_group for group in each))
    print(f"The same in {money.sign} a year, if every day were like those run")
    header = (
        "Mechanism",
        "All",
        *(f"{kind.capitalize()},\n{side}ing".replace(" with ", " with\n") for kind, side in groups),
    )
    rows = [
        [
            label_of(each.mechanism),
            *(_interval(amount, 0.01, 0) for amount in (each.per_year, *map(own.get, groups))),
        ]
        for each, own in zip(found, by_group, strict=True)
    ]
    print_figures(header, rows)


def _show_markups(found: Sequence["Regret"], money: Currency) -> None:
    """Every agent under a single mechanism, and otherwise the best under each."""
    rows = []
    for each in found:
        tried = each.markups or []
        winners = f"{sum(own['gain'] > 0 for own in tried)} of {len(tried)}"
        for place, own in enumerate(tried[: _AGENTS_SHOWN if len(found) == 1 else 1]):
            change = f"{'asks +' if own['side'] == 'sell' else 'bids −'}{own['margin']:.0%}"
            amounts = (money.amount(own[key]) for key in ("gain", "cash_gain", "per_year"))
            lead = ["", ""] if place else [label_of(each.mechanism), winners]
            rows.append([*lead, own["id"], change if own["margin"] else "the truth", *amounts])
    if rows:
        print("One fixed markup, held through the whole run by one agent alone")
        print_figures(
            ("Mechanism", "Agents\nthat gain", "Best", "By", "Gain", "In cash", "A year"), rows
        )


def show_equilibria(found: Sequence["Equilibrium"], out: Path | None) -> None:
    first = found[0]
    print(
        f"{count(first.buyers, 'buyer')} with values from {first.values[0]:g} to "
        f"{first.values[1]:g}, and {count(first.sellers, 'seller')} with costs from "
        f"{first.costs[0]:g} to {first.costs[1]:g}; 1 kWh each\n"
    )

    def beside_truth(each: "Equilibrium", name: str, scale: float, form: str) -> str:
        return with_brackets(getattr(each, name), getattr(each, f"truthful_{name}"), scale, form)

    decimals = f".{1 if first.tolerance >= 0.01 else 3}f"
    rows = [
        [
            label_of(each.mechanism) + " *" * (not each.converged),
            beside_truth(each, "efficiency", 100, ".1f"),
        ]
        + [beside_truth(each, name, 1, decimals) for name in ("buyers_pay", "sellers_get")]
        + [beside_truth(each, "epsilon", 1, ".2g")]
        for each in found
    ]
    header = "Mechanism", "Efficiency, %", "Buyers pay", "Sellers get", "ε"
    print_figures(header, rows)
    print("In brackets: if all tell the truth. ε is a trader's mean gain from a best reply.")
    if not all(each.converged for each in found):
        print(f"* Did not converge: ε is above {first.tolerance:g}, so this is no equilibrium.")
    if any(low < high for each in found for low, high in filter(None, each.ranges.values())):
        print("\nFrom the lowest to the highest, over searches from other bids and seeds")
        rows = [
            [label_of(each.mechanism), span_of(each.ranges["efficiency"], 100, ".1f")]
            + [span_of(each.ranges[name], 1, decimals) for name in ("buyers_pay", "sellers_get")]
            + [span_of(each.ranges["epsilon"], 1, ".2g")]
            for each in found
        ]
        print_figures(header, rows)
    print("There can be other equilibria than those that were found.")
    print(f"The bid curves {f'are in {out}' if out else 'are drawn with --out DIR'}.")


def print_figures(header: Sequence[str], rows: list[list[str]]) -> None:
    print_table(header, rows, right=range(1, len(header)), unbroken=range(len(header)))


def with_brackets(own: float | None, truthful: float | None, scale: float, form: str) -> str:
    return f"{_formatted(own, scale, form)} ({_formatted(truthful, scale, form)})"


def span_of(ends: Sequence[float] | None, scale: float, form: str) -> str:
    return " to ".join(dict.fromkeys(_formatted(end, scale, form) for end in ends or (None,)))


def _formatted(value: float | None, scale: float, form: str) -> str:
    return "–" if value is None else format(value * scale, f"z{form}")


def _number(value: Any, scale: float, decimals: int = 1) -> str:
    return _formatted(value, scale, f",.{decimals}f")


def _interval(ends: dict[str, float | None] | None, scale: float, decimals: int = 1) -> str:
    if not ends or ends["mean"] is None or ends["high"] is None:
        return "–"
    half = ends["high"] - ends["mean"]
    return _number(ends["mean"], scale, decimals) + f" ± {_number(half, scale, decimals)}" * bool(
        half
    )
