"""The place of users' charges in the ledger, the tables and the summary."""

from wattbid.errors import InputError
from wattbid.results.flows import Flow, Kinds, Transfer
from wattbid.results.measures import OF_A_RUN
from wattbid.results.record import Record
from wattbid.scenario.charges import key_of
from wattbid.scenario.settings import Scenario

# Columns and keys that are neither a kind of entry, nor a setting, nor a measure.
_OTHER_NAMES = (
    *("id", "kind", "market", "x", "y", "bill", "utility", "times_sold", "scenario", "seconds"),
    *("mechanisms", "month", "total", "baseline_total", "due_to_community", "estimated_kwh"),
)


def names_in_use(settings: Scenario) -> set[str]:
    taken = {*_OTHER_NAMES, *OF_A_RUN, *type(settings).model_fields}
    taken |= {kind.name.lower() for kind in (*Flow, *Transfer)}
    taken |= {column for line in Kinds().lines() for column in (line.money, line.kwh) if column}
    return taken


def kinds_in(settings: Scenario) -> Kinds:
    taken = names_in_use(settings)
    for charge in settings.charges:
        if key_of(charge.name) in taken or key_of(charge.name).startswith("baseline_"):
            raise InputError(
                f"the results already use the name {charge.name!r}. Give "
                f"{type(charge).__name__} another one.",
                "charges",
            )
    return Kinds(settings.charges, settings.local_vat)


def charge_figures(record: Record) -> dict[str, float]:
    """What all homes paid of each, before VAT, with the market and without."""
    money, figures = record.ledger.total().money[:, 0], {}
    for name, kind in record.ledger.accounts.kinds.of_charges.items():
        figures[name] = float(money[kind])
        figures[f"baseline_{name}"] = float(record.baseline_money[kind])
    return figures
