"""What a claim covers, and what an audit has left out, in words."""

from collections.abc import Collection, Sequence
from math import inf

from wattbid.experiments.audit.costs import Costs
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.suspicions import covers_splitting
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.orders import OrderBook

_CLAIMS = {"collusion": "group_truthful", "false_names": "false_name_proof"}
_ABOUT_LIES = "truthful", "other_lies", "collusion", "false_names"
_WORDS = {"sell": "sellers' ", "buy": "buyers' ", "price": "prices", "kwh": "quantities"}
_LEFT_OUT = {
    "trials": "some of the usual trials",
    "tilts": "some or all of the search for a small tilt in a draw",
    "suspects": "suspects that would need too many draws",
    "sizes": "some or all of the books for the sizes",
    "batches": "large batches",
}


def is_claimed(key: str, claims: Claims) -> bool:
    return bool(getattr(claims, _CLAIMS.get(key, key), False))


def scope(key: str, claims: Claims) -> str:
    """What a claim is limited to."""
    if key == "efficient" and claims.one_to_one:
        return "among one-to-one matchings"
    if key not in _ABOUT_LIES or not is_claimed(key, claims):
        return ""
    whose = _WORDS.get(" ".join(claims.truthful_for), "")
    if key == "false_names":
        return whose and f"{whose}names"
    limits = []
    if whose or len(claims.truthful_in) == 1:
        limits.append(whose + _WORDS.get(" ".join(claims.truthful_in), "reports"))
    if claims.one_order_each:
        limits.append("one order each")
    return ", ".join(limits)


def untried(key: str, claims: Claims, kinds: Sequence[str]) -> tuple[str, ...]:
    """The kinds of lie that the search never draws."""
    if key not in _ABOUT_LIES:
        return ()
    lies = [lie for kind in kinds for lie in KINDS[kind].untried]
    unsplit = key == "collusion" or (key == "truthful" and not covers_splitting(claims))
    if OrderBook.kind in kinds and unsplit:
        lies.append("splitting an order")
    if OrderBook.kind not in kinds and key == "false_names":
        lies.append("several false names")
    return (*dict.fromkeys(lies), "lies across several auctions")


def left_out_in_words(left_out: Collection[str], costs: Costs, trials: int) -> str:
    """What a slow mechanism left no time for, and how to ask for it."""
    parts = [words for key, words in _LEFT_OUT.items() if key in left_out]
    flags = [f"--trials {trials}"] if set(left_out) - {"batches", "sizes"} else []
    if costs.largest < inf:
        parts.insert(0, f"books of more than {costs.largest} orders")
        flags.append("--traders LOW,HIGH")
    if not parts:
        return ""
    words = f"The mechanism is slow, so the audit left out {'; '.join(parts)}."
    if flags:
        words += f" For more, give {' and '.join(flags)}."
    if costs.by_clock:
        words += " Its cost had to be timed, so another run may leave out more or less."
    return words
