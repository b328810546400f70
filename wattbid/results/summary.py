"""A run in a few numbers."""

from typing import Any

from wattbid._arrays import Floats
from wattbid._settings import label_of
from wattbid.results.flows import Flow
from wattbid.results.metrics import energy_columns, jain_index
from wattbid.results.record import Record


def savings(record: Record) -> Floats:
    """Each participant's, against the same town with no market."""
    ledger, retail_price = record.ledger, record.town.retail_price
    saved = record.baseline_bill - ledger.bills(ledger.accounts.participants)
    saved += record.stored_value - record.baseline_stored_value
    # Going without is no saving.
    homes = slice(len(retail_price))
    saved[homes] -= ledger.by_account(homes).kwh[Flow.UNSERVED] * retail_price
    # The two bills are summed in different orders; without this, no market would save 1e-13.
    return saved.round(8) + 0.0


def summarise(record: Record) -> dict[str, Any]:
    """What `wattbid run --json` prints."""
    totals, settings, lines = record.ledger.total(), record.settings, record.lines
    energy = {name: float(column.sum()) for name, column in energy_columns(totals).items()}
    local_kwh, load_kwh = float(totals.kwh[Flow.PURCHASE].sum()), energy["load_kwh"]
    unmet_kwh = energy["grid_import_kwh"] + energy["unserved_kwh"]
    changes = [
        {"from_step": n, "mechanism": label_of(rule)} for n, rule in record.mechanisms.items()
    ]
    return {
        "scenario": settings.name,
        "mechanism": settings.mechanism.name,
        **({"mechanisms": changes} if len(changes) > 1 else {}),
        "seed": settings.seed,
        "start": settings.start.isoformat(),
        "days": settings.days,
        "agents": record.agents,
        "prosumers": len(record.town.prosumers.ids),
        "generators": len(record.town.generators.ids),
        "markets": settings.markets,
        "steps": record.steps_done,
        **energy,
        "local_kwh": local_kwh,
        "trades": sum(record.trades_by_step),
        "local_price": _ratio(totals.money[Flow.PURCHASE].sum(), local_kwh),
        "seller_price": _ratio(totals.money[Flow.SALE].sum(), totals.kwh[Flow.SALE].sum()),
        "auctioneer": float(totals.money[[Flow.AUCTIONEER, Flow.LINE_CHARGE]].sum()),
        "line_charges": float(totals.money[Flow.LINE_CHARGE].sum()),
        "baseline_bill": float(record.baseline_bill.sum()),
        "savings": float(savings(record).sum()) + record.other_savings,
        "seller_savings": record.seller_utility,
        "buyer_savings": float(record.utility.sum()) - record.seller_utility,
        "self_sufficiency": 1 - unmet_kwh / load_kwh if load_kwh else None,
        "jain_index": jain_index(record.times_sold[record.times_offered > 0]),
        "overloads": int(lines.overloads.sum()) if lines else 0,
        "added_overloads": int(lines.added_overloads.sum()) if lines else 0,
        "peak_loading": float(lines.peak_loading.max()) if lines else None,
        "requests": record.requests,
        "wait_seconds": record.wait_seconds,
        **record.figures,
        "seconds": record.seconds,
    }


def _ratio(amount: float, count: float) -> float | None:
    return float(amount / count) if count else None
