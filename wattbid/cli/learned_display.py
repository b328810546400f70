"""The equilibria of a town or a book in a form that a person can read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import count
from wattbid.cli.incentives_display import print_figures, span_of, with_brackets
from wattbid.results.statement import assumption

if TYPE_CHECKING:
    from wattbid import LearnedEquilibrium

_SHARES = {
    "regret_left": "Left to\ngain",
    "efficiency": "Efficiency",
    "buyers": "Buyers",
    "sellers": "Sellers",
    "exchange": "Exchange",
}
_PRICES = {"buyers_pay": "Buyers\npay", "sellers_get": "Sellers\nget"}
_HEADER = "Mechanism", *_SHARES.values(), *_PRICES.values()


def show_learned(found: Sequence["LearnedEquilibrium"], out: Path | None) -> None:
    first = found[0]
    if first.about:
        money = Currency.of(first.about["currency"])
        print(f"{first.about['title']}\n{assumption(first.about['local_fee'], money)}\n")
    names = [label_of(each.mechanism) + " *" * (not each.converged) for each in found]
    dearest = max(abs(each.truthful_buyers_pay or 0) for each in found)
    columns = dict.fromkeys(_SHARES, (100, ".1f"))
    columns |= dict.fromkeys(_PRICES, (1, ".1f" if dearest >= 5 else ".3g"))

    def beside_truth(figures: Mapping[str, Any]) -> list[str]:
        truthful = {name: f"truthful_{name}" for name in columns} | {
            "regret_left": "truthful_regret"
        }
        return [
            with_brackets(figures[name], figures[truthful[name]], *form)
            if truthful[name] in figures
            else span_of(None if figures[name] is None else [figures[name]], *form)
            for name, form in columns.items()
        ]

    def show(title: str, rows: list[list[str]]) -> None:
        print(title)
        print_figures(_HEADER, [[name, *row] for name, row in zip(names, rows, strict=True)])

    show(
        "Once all have learned how to bid, and in brackets if all tell the truth.\n"
        "Shares are in % of the best possible gains from trade, and prices are per kWh.",
        [beside_truth(vars(each)) for each in found],
    )
    if any(low < high for each in found for low, high in filter(None, each.ranges.values())):
        show(
            "From the lowest to the highest, over searches from different first bids",
            [[span_of(each.ranges[n], *form) for n, form in columns.items()] for each in found],
        )
    if first.unseen:
        show(
            f"The same bidding rules on {count(first.unseen['days'], 'day')} from "
            f"{first.unseen['start']}, on which nobody learned",
            [beside_truth(each.unseen or {}) for each in found],
        )
    elif first.about:
        print("The town has no other days to try the rules on. To keep some back, lower --days.")
    print("Left to gain: what agents could still gain, each by keeping to another rule alone.")
    if not all(each.converged for each in found):
        print(
            f"* Did not converge: above {first.tolerance:.0%} is left, so this is no equilibrium."
        )
    print("There can be other equilibria than those that were found.")
    more = "a scenario in which all bid as learned" if first.about else "the reported books"
    print(f"The figure and {more} {f'are in {out}' if out else 'come with --out DIR'}.")
