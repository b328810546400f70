"""A cartel's figures in a form that a person can read."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._words import listed
from wattbid.cli.incentives_display import print_figures, span_of
from wattbid.results.statement import assumption

if TYPE_CHECKING:
    from wattbid import Collusion

type _Amount = Callable[[float], str]

_MEMBERS_SHOWN = 12


def show_collusion(found: Sequence["Collusion"], out: Path | None) -> None:
    first = found[0]
    amount: _Amount = _plain
    if about := first.about:
        money = Currency.of(about["currency"])
        amount = money.amount
        print(f"{about['title']}\n{assumption(about['local_fee'], money)}\n")
    print(f"The group: {listed(first.group, _MEMBERS_SHOWN)}. All others tell the truth.")
    _show_gains(found, amount)
    _show_payers(found, amount)
    if len(found) == 1:
        _show_members(first, amount)
    _show_pivotal(first)
    if first.learning:
        _show_learners(found, amount)
    if any(
        each.expected_gain and each.expected_gain["low"] < each.expected_gain["high"]
        for each in found
    ):
        print("Where chance matters, the utilities are those of one typical draw.")
    print("A search can miss a better lie, so the gains err low.")
    more = "figures" if about else "figures, and the book that replays each lie,"
    print(f"The table and the {more} {f'are in {out}' if out else 'come with --out DIR'}.")


def _show_gains(found: Sequence["Collusion"], amount: _Amount) -> None:
    header = [
        "Mechanism",
        "Utility by\nthe truth",
        "As a\ncartel",
        "Gain",
        "Gains\nalone",
        "Gains by\ndefecting",
        "Holds by\nitself",
    ]
    rows = []
    for each in found:
        gain, holds = each.cartel - each.truthful, "yes" if each.holds else "no"
        sums = sum(each.alone.values()), sum(each.defection.values())
        name = label_of(each.mechanism) + (" *" if each.unbounded else "")
        rows.append(
            [
                name,
                *map(amount, (each.truthful, each.cartel, gain, *sums)),
                holds if gain > 0 else "–",
            ]
        )
        if each.markup:
            rows[-1].append(f"{amount(each.markup['cartel'])} at {each.markup['margin']:.0%}")
    if found[0].markup:
        header.append("By one fixed\nmarkup")
        print("The cartel sees each step's true orders. A fixed markup needs no such knowledge.")
    print_figures(header, rows)
    print("Alone: what each could gain while all others are truthful, added up.")
    print("Defecting: the same while the other members keep to the cartel's lie.")
    if any(each.unbounded for each in found):
        print("* It would gain still more by prices beyond those that were searched.")


def _show_payers(found: Sequence["Collusion"], amount: _Amount) -> None:
    print("\nWhat all others lose by it. A negative loss is a gain.")
    rows = []
    for each in found:
        wasted = each.others_loss - (each.cartel - each.truthful)
        rows.append(
            [
                label_of(each.mechanism),
                *map(amount, (*each.losses.values(), each.others_loss, wasted)),
            ]
        )
    print_figures(
        ("Mechanism", "Buyers", "Sellers", "Exchange", "In all", "Of that,\nwasted"), rows
    )


def _show_members(found: "Collusion", amount: _Amount) -> None:
    joint = {row["size"]: amount(row["gain"]) for row in found.by_size}
    rows = [
        [
            name,
            *(amount(each[name]) for each in (found.gains, found.alone, found.defection)),
            joint.get(size, ""),
        ]
        for size, name in enumerate(found.group[:_MEMBERS_SHOWN], 1)
    ]
    header = (
        "Member",
        "Its part of\nthe gain",
        "Gain\nalone",
        "Gain by\ndefecting",
        "Gain of a cartel\nup to this member",
    )
    print_figures(header, rows)


def _show_pivotal(found: "Collusion") -> None:
    if found.pivotal is None:
        return
    if found.pivotal_steps is None:
        if found.pivotal:
            print("The largest seller is pivotal: the others cannot meet the demand without it.")
        else:
            print("No seller is pivotal: the demand can be met without any one of them.")
        return
    print(
        f"One seller is pivotal in {found.pivotal:.0%} of the auctions, and in some market in "
        f"{found.pivotal_steps:.0%} of the steps:\nthe others cannot meet the demand without it. "
        f"The group as a whole is pivotal in {found.group_pivotal:.0%} of the auctions."
    )


def _show_learners(found: Sequence["Collusion"], amount: _Amount) -> None:
    print("\nIndependent learners' profit, on a scale from 0 for competition to 1 for a cartel")
    rows, flat = [], []
    for each in found:
        learning, name = each.learning or {}, label_of(each.mechanism)
        if each.index is None:
            flat.append(name)
            continue
        scale = f"{amount(learning['competition'])} to {amount(learning['cartel'])}"
        rows.append([name, scale, "patient", *_learned(each.index_interval, learning["patient"])])
        rows.append(["", "", "myopic", *_learned(each.myopic_index_interval, learning["myopic"])])
    if rows:
        header = (
            "Mechanism",
            "Scale",
            "Learners",
            "Index",
            "Undercuts\npunished",
            "Then\nback",
            "Periods\nto settle",
            "Runs\nsettled",
        )
        print_figures(header, rows)
        period = "the whole run at one price" if found[0].about else "one auction"
        print("Patient learners count later profits too, and myopic ones do not.")
        print(f"Intervals are of 95 %, over the runs. A period is {period}.")
    if flat:
        print(
            f"No index under {listed(flat)}: no higher limit beats what competition already gives."
        )


def _learned(interval: Any, learners: dict[str, Any]) -> list[str]:
    (low, high), undercut = interval, learners["undercut"]
    shares = undercut["punished"], undercut["returned"], learners["settled"]
    punished, returned, settled = (span_of(None if s is None else [s], 1, ".0%") for s in shares)
    index = f"{(low + high) / 2:z.2f} ± {(high - low) / 2:.2f}"
    return [index, punished, returned, f"{learners['periods']:,}", settled]


def _plain(amount: float) -> str:
    """A book's prices can be in any unit."""
    return f"{amount:z,.0f}" if abs(amount) >= 1000 else f"{round(amount, 8):z.4g}"
