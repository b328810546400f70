"""A paper's claims, by kind, and how each kind is judged."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_ERROR_RATE = 0.01
_TIE = 1e-9
KINDS = {
    "value": "Value",
    "trend": "Trend",
    "construction": "By construction",
    "timing": "Timing",
    "comparison": "Bots and people",
}


@dataclass(frozen=True)
class Finding:
    """A paper's value or claim beside ours.

    Args:
        claim: What the paper says.
        ours: What we find.
        verdict: For a value, "matches" or "differs". For a trend, "same direction", "undecided" or
            "differs". "not checkable" is for either, where the paper lacks the inputs. What is true
            by construction "holds", and a timing is "not judged".
        why: What explains a difference.
        kind: "value", "trend", "construction", "timing" or "comparison". Only the first two are
            evidence on a paper. The last sets our bots beside people, and "matches" or "differs".
        cause: Of a difference: "paper" for its error, or "inputs" if it follows from ours.
    """

    claim: str
    ours: str
    verdict: Literal[
        "matches", "same direction", "undecided", "differs", "not checkable", "holds", "not judged"
    ]
    why: str = ""
    kind: Literal["value", "trend", "construction", "timing", "comparison"] = "value"
    cause: Literal["paper", "inputs", ""] = ""


class Reason(NamedTuple):
    """Our reading of a difference. It is shown only if the run finds one."""

    why: str = ""
    cause: Literal["paper", "inputs", ""] = ""


def papers_error(why: str) -> Reason:
    return Reason(why, "paper")


def our_inputs(why: str) -> Reason:
    return Reason(why, "inputs")


_UNEXPLAINED = Reason()


def value(claim: str, ours: str, holds: object, reason: Reason = _UNEXPLAINED) -> Finding:
    """Where the paper gives all that is needed to check it."""
    if holds:
        return Finding(claim, ours, "matches")
    return Finding(claim, ours, "differs", reason.why, "value", reason.cause)


def trend(claim: str, ours: str, margins: ArrayLike, reason: Reason = _UNEXPLAINED) -> Finding:
    """`margins` has a row for each draw, and the claim is that each column's mean is above 0.

    It goes the same way if all their 99 % intervals are, and differs if one is not above 0 at all.
    A single row stands for a result without chance.
    """
    draws = np.reshape(margins, (len(np.atleast_1d(margins)), -1)).astype(float)
    (count, columns), mean = draws.shape, draws.mean(axis=0)
    error = draws.std(axis=0, ddof=1) / count**0.5 if count > 1 else np.zeros(columns)
    # Any one column can refute it, so each is held to a stricter level for that.
    wide, wider = (stdtrit(max(count - 1, 1), 1 - _ERROR_RATE / 2 / n) for n in (1, columns))
    if (mean - wide * error > _TIE).all():
        return Finding(claim, ours, "same direction", kind="trend")
    if (mean + wider * error <= _TIE).any():
        return Finding(claim, ours, "differs", reason.why, "trend", reason.cause)
    return Finding(claim, ours, "undecided", kind="trend")


def by_construction(claim: str, ours: str, holds: object) -> Finding:
    """What follows from the rules or from our own inputs. It tests our code, and not the paper."""
    return Finding(claim, ours, "holds" if holds else "differs", kind="construction")


def comparison(theirs: str, ours: str, alike: object, why: str = "") -> Finding:
    """It tests our bots, and not the paper."""
    return Finding(theirs, ours, "matches" if alike else "differs", why, "comparison")


def timing(claim: str, ours: str) -> Finding:
    return Finding(claim, ours, "not judged", kind="timing")


def not_checkable(
    claim: str, ours: str, lacking: str, kind: Literal["value", "trend"] = "value"
) -> Finding:
    return Finding(claim, ours, "not checkable", lacking, kind)


def tally(findings: Iterable[Finding]) -> str:
    """Of the claims that could have gone the other way."""
    counted = Counter(
        (each.kind, each.verdict, each.cause)
        for each in findings
        if each.kind in ("value", "trend")
    )

    def number(kind: str = "", verdict: str = "", cause: str = "") -> int:
        wanted = kind, verdict, cause
        return sum(
            count
            for key, count in counted.items()
            if all(part in ("", own) for part, own in zip(wanted, key, strict=True))
        )

    values, trends = (number(k) - number(k, "not checkable") for k in ("value", "trend"))
    return (
        f"Published values that match: {number('value', 'matches')} of {values}. Trends that go "
        f"the same way: {number('trend', 'same direction')} of {trends}, with "
        f"{number('trend', 'undecided')} undecided. Differences: {number(cause='paper')} from the "
        f"papers' errors, and {number(cause='inputs')} from our inputs. Claims that cannot be "
        f"checked from the text: {number(verdict='not checkable')}."
    )


def verdict_in_words(finding: Finding) -> str:
    blame = {"paper": ", by the paper's error", "inputs": ", by our inputs", "": ""}[finding.cause]
    return finding.verdict + blame + f". {finding.why}" * bool(finding.why)
