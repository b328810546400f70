"""What the town really saves, and who outside it pays for the rest of its savings."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats
from wattbid.errors import BalanceError
from wattbid.results.flows import Flow, Party
from wattbid.results.metrics import baseline_draw, physical_draw
from wattbid.results.record import Record
from wattbid.results.savings import tidied

_TOLERANCE = 1e-9


class Payers(NamedTuple):
    """Each is worked out by itself, and none is the rest of another.

    `real_savings` comes from what is made, used and stored, and never looks at a bill. The
    others come from the entries that each party has with the town.
    """

    real_savings: float
    supplier_loss: float
    network_loss: float
    state_loss: float

    @classmethod
    def of(cls, record: Record, savings: float) -> Self:
        """They must add up to the `savings` of the town's own accounts."""
        payers = cls(_real_savings(record), *_losses(record))
        kwh, money = (abs(each).sum() for each in record.ledger.total())
        turnover = money + kwh * abs(record.by_step["wholesale_price"]).max(initial=0)
        turnover += abs(record.stored_value).sum() + abs(record.baseline_money).sum()
        if not abs(gap := sum(payers) - savings) <= _TOLERANCE * (1e4 + turnover):
            raise BalanceError(
                f"the real savings and what others lose are off the town's savings by {gap:g}. "
                "Some entry in the ledger has nobody at its other end."
            )
        return cls(*map(tidied, payers))


def _real_savings(record: Record) -> float:
    """The fall in the draw at the substation and in the lines' losses, at the wholesale price.

    Fuel, wear and unserved load are taken off, and what is left in stores is added.
    """
    less_kwh = baseline_draw(record.by_step) - physical_draw(record.ledger) - _added_losses(record)
    saved = _at_wholesale(record, less_kwh) + _fall_in_payments(record, "real")
    _, worth = record.held - record.baseline_held
    return float(saved + worth - record.unserved_value.sum())


def _losses(record: Record) -> tuple[float, float, float]:
    """The supplier buys and sells at the wholesale price, and hands on the fees in its own price.

    The network buys what its lines lose. A kWh that is left in a store will replace one from the
    grid, so all that it is worth beyond the wholesale price is the loss of those two.
    """
    kinds, kwh = record.ledger.accounts.kinds, record.ledger.by_step().kwh
    held_kwh, worth = record.held - record.baseline_held
    unbilled_kwh = record.total("baseline_grid_import_kwh") - kwh[Flow.IMPORT].sum() + held_kwh
    fees = (record.settings.retail_fee or 0) * unbilled_kwh

    less_sold = baseline_draw(record.by_step) - kinds.toward("supplier") @ kwh
    supplier = _fall_in_payments(record, "supplier") - _at_wholesale(record, less_sold) - fees
    supplier += (record.stored_value - record.baseline_stored_value).sum() - worth

    more_bought = _added_losses(record) + kinds.toward("network") @ kwh
    network = _fall_in_payments(record, "network") + _at_wholesale(record, more_bought) + fees
    return float(supplier), float(network), _fall_in_payments(record, "state")


def _fall_in_payments(record: Record, party: Party) -> float:
    fall = record.baseline_money - record.ledger.total().money[:, 0]
    return float(record.ledger.accounts.kinds.toward(party) @ fall)


def _at_wholesale(record: Record, kwh_by_step: Floats) -> float:
    return float(record.by_step["wholesale_price"] @ kwh_by_step)


def _added_losses(record: Record) -> Floats:
    """By the AC flow, in the steps for which it has a solution. Without one they are unknown."""
    steps = record.by_step
    if "ac_losses_kwh" not in steps:
        return np.zeros(record.steps_done)
    return np.nan_to_num(steps["ac_losses_kwh"] - steps["baseline_ac_losses_kwh"])
