"""Claimed against measured, for several mechanisms at once."""

from collections.abc import Sequence

import pandas as pd

from wattbid._settings import label_of
from wattbid.experiments.audit.report import PROPERTIES, Audit, Verdict

LEGEND = (
    "stands, REFUTED: claimed by its source. unrefuted, fails: not claimed.\n"
    "What stands was not refuted; that is no proof."
)


def scorecard(audits: Sequence[Audit]) -> pd.DataFrame:
    """Set several audits side by side.

    Args:
        audits: What `audit` returned for each mechanism.

    Returns:
        A DataFrame with a row for each audit and a column for each property, in one word each.
    """
    rows = [[word(verdict) for verdict in audit.verdicts.values()] for audit in audits]
    index = pd.Index([label_of(audit.mechanism) for audit in audits], name="mechanism")
    return pd.DataFrame(rows, index=index, columns=list(PROPERTIES.values()))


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


def footnote(audit: Audit) -> str:
    """What the stars in its row of the scorecard stand for."""
    scopes = {PROPERTIES[key].lower(): scope_of(each) for key, each in audit.verdicts.items()}
    return "; ".join(f"{claim} {scope}" for claim, scope in scopes.items() if scope)
