"""Saved runs of earlier releases, which have fewer measures."""

import warnings
from collections.abc import Mapping

from wattbid._words import count
from wattbid.errors import InputWarning
from wattbid.experiments.sweep.plan import Plan
from wattbid.experiments.workers import Record
from wattbid.scenario.settings import Scenario, branches_of

# Until runs had real savings, these counted the losses that a market only charges.
_AT_THE_SUBSTATION = {
    *("substation_import_kwh", "fuel_export_kwh", "fuel_share", "renewable_self_sufficiency"),
    "peak_kw",
}


def usable(
    saved: Mapping[str, Record], runs: Mapping[str, Scenario], plan: Plan
) -> dict[str, Record]:
    """The saved runs that can stand beside today's, with their measures brought up to date.

    One that cannot be brought up to date is kept only in a sweep that has nothing newer in it.
    """
    earlier = {key for key, record in saved.items() if "real_savings" not in record["measures"]}
    updated = {key: _updated(saved[key]) for key in earlier}
    oldest = {key for key in earlier if "gains" not in saved[key]["measures"]}
    stale = {key for key in oldest if _was_measured_otherwise(runs[key], plan.last_days)}
    again = _lacking(updated, plan)
    if again or len(earlier) < len(runs):
        updated = {key: _without_charged_losses(record) for key, record in updated.items()}
        again = stale | _lacking(updated, plan)
    if kept := earlier - again:
        wrong = " Their savings are as that version defined them." * bool(stale - again)
        warnings.warn(
            f"{count(len(kept), 'run')} saved by an earlier Wattbid had fewer measures.{wrong} "
            "Choose another --out to run them anew.",
            InputWarning,
            stacklevel=3,
        )
    return {key: updated.get(key, record) for key, record in saved.items() if key not in again}


def _lacking(records: Mapping[str, Record], plan: Plan) -> set[str]:
    return {key for key, own in records.items() if not own["measures"].keys() >= set(plan.measures)}


def _without_charged_losses(record: Record) -> Record:
    old = record["measures"]
    if not old.get("charged_losses_kwh"):
        return record
    return record | {"measures": {key: old[key] for key in old.keys() - _AT_THE_SUBSTATION}}


def _updated(record: Record) -> Record:
    """The first release's savings left out the exchanges' balance."""
    old = record["measures"]
    if "gains" in old:
        return record
    balance = round((old.get("auctioneer") or 0) - (old.get("line_charges") or 0), 8)
    savings = None if old.get("savings") is None else old["savings"] + balance
    new = {"savings": savings, "gains": savings, "exchanges_savings": balance}
    return record | {"measures": old | new}


def _was_measured_otherwise(scenario: Scenario, last_days: int | None) -> bool:
    """Over the whole run, against no export cap, or with batteries that knew later prices."""
    warms_up = (last_days or scenario.days) < scenario.days
    return warms_up or bool(branches_of(scenario)) or bool(getattr(scenario, "retail", None))
