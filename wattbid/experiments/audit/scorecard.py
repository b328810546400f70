"""Claimed against measured, for several mechanisms at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wattbid._settings import label_of
from wattbid._words import count
from wattbid.experiments.audit.report import PROPERTIES, Audit, Verdict

LEGEND = (
    "stands, REFUTED: claimed by its source. unrefuted, fails: not claimed.\n"
    "What stands was not refuted; that is no proof."
)
SIZES = "Sizes are the most that a short search found, in % of the best gains from trade."
BATCHES = "Batches agree"
_RELEASED_COLUMNS = {"collusion": "No pair gains"}  # programs know it by that name
_GROUPS = {"pair": "a pair", "side": "a whole side"}


def scorecard(audits: Sequence[Audit]) -> pd.DataFrame:
    """Set several audits side by side.

    Args:
        audits: What `audit` returned for each mechanism.

    Returns:
        A DataFrame with a row for each audit and a column for each property, in one word each.
        Further columns tell whether its batches agree, and give each verdict's `size`.
    """
    rows = [[word(verdict) for verdict in audit.verdicts.values()] for audit in audits]
    index = pd.Index([label_of(audit.mechanism) for audit in audits], name="mechanism")
    table = pd.DataFrame(rows, index=index, columns=list((PROPERTIES | _RELEASED_COLUMNS).values()))
    table[BATCHES] = [word(audit.batches) for audit in audits]
    for key in PROPERTIES:
        table[f"{key}_size"] = np.array([audit.verdicts[key].size for audit in audits], float)
    return table


def word(verdict: Verdict) -> str:
    if not verdict.trials:
        return "–"
    if verdict.refuted:
        return "REFUTED" if verdict.claimed else "fails"
    return "stands" + "*" * bool(verdict.scope) if verdict.claimed else "unrefuted"


def scope_of(verdict: Verdict) -> str:
    """The words that limit a verdict which stands, as in "only for sellers' prices"."""
    if not verdict.scope or verdict.refuted or not verdict.trials:
        return ""
    return f"only {'for ' * (verdict.sought == 'gain')}{verdict.scope}"


def told(verdict: Verdict) -> str:
    return ", ".join(filter(None, [verdict.summary, scope_of(verdict)]))


def percent(share: float) -> str:
    return "<1 %" if 0 < share < 0.005 else f"{100 * share:,.0f} %"


def with_size(verdict: Verdict, between: str = " ") -> str:
    return (
        word(verdict) if verdict.size is None else word(verdict) + between + percent(verdict.size)
    )


def columns_of(audit: Audit) -> dict[str, Verdict]:
    """Its row of the scorecard, by heading."""
    return {PROPERTIES[key]: each for key, each in audit.verdicts.items()} | {
        BATCHES: audit.batches
    }


def size_in_words(verdict: Verdict) -> str:
    if verdict.size is None:
        return ""
    groups = [f"{percent(size)} for {_GROUPS[key]}" for key, size in verdict.size_by_group.items()]
    size = " and ".join(groups) or percent(verdict.size)
    return f"Size: {size}, in {count(verdict.size_books, 'book')}."


def footnote(audit: Audit) -> str:
    """What the stars in its row of the scorecard stand for."""
    scopes = {PROPERTIES[key].lower(): scope_of(each) for key, each in audit.verdicts.items()}
    return "; ".join(f"{claim} {scope}" for claim, scope in scopes.items() if scope)
