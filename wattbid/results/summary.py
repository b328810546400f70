"""A run in a few numbers. Every command, page and report takes its measures from here."""

from typing import Any

import numpy as np

from wattbid._arrays import Floats
from wattbid._settings import label_of
from wattbid.agents.control.shifting import peak_to_average
from wattbid.results.flows import Flow
from wattbid.results.metrics import energy_columns, jain_index, substation_columns, substation_draws
from wattbid.results.own_charges import charge_figures
from wattbid.results.own_figures import own_figures
from wattbid.results.payers import Payers
from wattbid.results.record import Record
from wattbid.results.savings import NOTICEABLE, Savings, tidied

type Summary = dict[str, Any]

_SELLING = [Flow.SALE, Flow.EXPORT, Flow.DELIVERED]


def summarise(record: Record) -> Summary:
    """What `wattbid run --json` prints."""
    saved = Savings.of(record)
    summary = _settings(record) | _money(record, saved) | _energy(record) | _trade(record)
    summary |= _flexibility(record) | _lines(record) | _voltages(record) | _hierarchy(record, saved)
    summary |= charge_figures(record) | own_figures(record)
    return summary | record.figures | {"seconds": record.seconds}


def measures_of(record: Record) -> Summary:
    """For setting runs side by side. The time that one took would differ with every try."""
    summary = summarise(record)
    del summary["seconds"]
    return summary | {"gains": summary["savings"]}


def _settings(record: Record) -> Summary:
    settings = record.settings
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
        "currency": settings.currency,
        "local_fee": float(settings.local_fee),
        "retail_fee": settings.retail_fee,
        "wholesale_price": _ratio(record.total("wholesale_price"), record.steps_done),
        "flexible": ",".join(settings.flexible),
        **({"charges": ",".join(c.name for c in settings.charges)} if settings.charges else {}),
        "agents": record.agents,
        "prosumers": len(record.town.member_homes),
        "generators": len(record.town.generators.ids),
        "markets": settings.markets,
        "steps": record.steps_done,
    }


def _energy(record: Record) -> Summary:
    totals = record.ledger.total()
    columns = energy_columns(totals) | substation_columns(record.ledger, record.by_step)
    kwh = {name: float(column.sum()) for name, column in columns.items()}
    load, unserved = kwh["load_kwh"], kwh["unserved_kwh"]
    fuel = kwh["dispatched_kwh"] - kwh["fuel_export_kwh"]

    def met_without(other_kwh: float) -> float | None:
        return 1 - other_kwh / load if load else None

    return kwh | {
        "baseline_grid_import_kwh": record.total("baseline_grid_import_kwh"),
        "charged_losses_kwh": float(totals.kwh[Flow.LINE_LOSS].sum()),
        "renewable_self_sufficiency": met_without(kwh["substation_import_kwh"] + unserved + fuel),
        "baseline_self_sufficiency": met_without(kwh["baseline_substation_import_kwh"]),
        "fuel_share": _ratio(fuel, load),
        "self_sufficiency": met_without(kwh["grid_import_kwh"] + unserved),
    }


def _trade(record: Record) -> Summary:
    kwh, money = (amounts[:, 0].tolist() for amounts in record.ledger.total())
    return {
        "local_kwh": kwh[Flow.PURCHASE],
        "overrun_kwh": record.total("overrun_kwh"),
        "trades": round(record.total("trades")),
        "local_price": _ratio(money[Flow.PURCHASE], kwh[Flow.PURCHASE]),
        "seller_price": _ratio(money[Flow.SALE], kwh[Flow.SALE]),
        "auctioneer": money[Flow.AUCTIONEER] + money[Flow.LINE_CHARGE],
        "line_charges": money[Flow.LINE_CHARGE],
        "trade_gains": tidied(float(record.utility.sum()) + money[Flow.AUCTIONEER]),
        "jain_index": jain_index(record.times_sold[record.times_offered > 0]),
        "requests": round(record.total("requests")),
        "requested_kwh": record.total("requested_kwh"),
        "wait_seconds": _ratio(record.total("waited_seconds"), record.total("waits")),
    }


def _money(record: Record, saved: Savings) -> Summary:
    ledger, retail_fee = record.ledger, record.settings.retail_fee
    people, homes = ledger.accounts.participants, slice(len(record.town.prosumers.ids))
    totals, savings = ledger.total(), float(saved.savings.sum())
    fees, of_fuel = float(totals.money[Flow.LOCAL_FEE].sum()), record.total("fuel_savings")
    unmetered = record.total("baseline_grid_import_kwh") - float(totals.kwh[Flow.IMPORT].sum())
    of_sellers, of_members = (
        _seller_savings(record),
        record.town.by_member(saved.cash_savings[people]),
    )
    return {
        "baseline_bill": float(saved.baseline_bill.sum()),
        "cash_savings": float(saved.cash_savings.sum()),
        "stored_value": float(saved.stored_value.sum()),
        "savings": savings,
        **Payers.of(record, savings)._asdict(),
        "purchases": _purchases(record, ledger.by_account(homes).money.sum(axis=1)),
        "baseline_purchases": _purchases(record, record.baseline_money),
        "local_fees": fees,
        "avoided_fees": None if retail_fee is None else tidied(retail_fee * unmetered - fees),
        "avoided_vat": tidied(float(record.baseline_money[Flow.VAT] - totals.money[Flow.VAT, 0])),
        "premiums": float(totals.money[Flow.PREMIUM].sum()),
        "sun_savings": tidied(savings - of_fuel),
        "fuel_savings": of_fuel,
        "homes_savings": float(saved.savings[homes].sum()),
        "homes_cash_savings": float(saved.cash_savings[homes].sum()),
        "generators_savings": float(saved.savings[homes.stop : people.stop].sum()),
        "exchanges_savings": float(saved.savings[ledger.accounts.exchanges].sum()),
        "seller_savings": of_sellers,
        "buyer_savings": tidied(float(saved.savings[people].sum()) - of_sellers),
        "worse_off": int(np.count_nonzero(of_members <= -NOTICEABLE)),
    }


def _purchases(record: Record, money: Floats) -> float:
    """The homes' bills before their income from selling. `money` is theirs, by kind of entry."""
    sign = record.ledger.accounts.kinds.sign.copy()
    sign[_SELLING] = 0
    return float(sign @ money)


def _seller_savings(record: Record) -> float:
    """How much more the participants clear for the energy that they give up."""
    money = record.ledger.by_participant().money.sum(axis=1)
    earned = money[_SELLING].sum() - money[Flow.DISPATCH]
    earned -= record.figures.get("export_revenue", 0)  # which they paid for the right to export
    earned -= record.total("undelivered_cost")
    return tidied(float(earned - record.baseline_money[Flow.EXPORT]))


def _flexibility(record: Record) -> Summary:
    cash = float((record.unplanned_bill - record.baseline_bill).sum())
    stored = float((record.baseline_stored_value - record.unplanned_stored_value).sum())
    hours, draws = (
        record.town.prosumers.profiles.step_hours,
        substation_draws(record.ledger, record.by_step),
    )
    return {
        "flexibility_savings": tidied(cash + stored),
        "flexibility_cash_savings": tidied(cash),
        "resale_savings": record.total("resale_savings"),
        "resold_kwh": record.total("resold_kwh"),
        "shifted_kwh": record.total("shifted_kwh"),
        "missed_kwh": record.total("missed_kwh"),
    } | {f"{case}peak_kw": float(kwh.max(initial=0)) / hours for case, kwh in draws.items()}


def _lines(record: Record) -> Summary:
    loading = record.by_step.get("peak_loading")
    return {
        "overloads": round(record.total("overloads")),
        "added_overloads": round(record.total("added_overloads")),
        "peak_loading": None if loading is None else float(loading.max(initial=0)),
    }


def _voltages(record: Record) -> Summary:
    """Over the steps that converged both with the market and without, so that the two compare."""
    steps, band, cases = record.by_step, record.settings.voltage_band, ("", "baseline_")
    names = "ac_losses_kwh", "min_voltage", "max_voltage", "voltage_violations"
    summary: Summary = dict.fromkeys(case + name for name in names for case in cases)
    if "ac_losses_kwh" not in steps:
        return summary | {"unconverged_steps": None}
    solved = np.isfinite(steps["ac_losses_kwh"] + steps["baseline_ac_losses_kwh"])
    for case in cases if solved.any() else ():
        losses, low, high = (steps[case + name][solved] for name in names[:3])
        violations = int(np.count_nonzero((low < 1 - band) | (high > 1 + band)))
        values = float(losses.sum()), float(low.min()), float(high.max()), violations
        summary |= {case + name: value for name, value in zip(names, values, strict=True)}
    return summary | {"unconverged_steps": int(np.count_nonzero(~solved))}


def _hierarchy(record: Record, saved: Savings) -> Summary:
    if not len(of_controllers := saved.savings[record.ledger.accounts.controllers]):
        return {}
    steps, per_hour = record.by_step, round(1 / record.town.prosumers.profiles.step_hours)

    def ratio(kwh: Floats) -> float | None:
        whole_hours = kwh[: record.steps_done // per_hour * per_hour]
        return peak_to_average(whole_hours.reshape(-1, per_hour).sum(axis=1))

    return {
        "controllers_savings": float(of_controllers.sum()),
        "tariff_savings": record.total("tariff_savings"),
        "netting_savings": record.total("netting_savings"),
        "baseline_curtailed_kwh": record.total("baseline_curtailed_kwh"),
        "peak_to_average": ratio(steps["net_load_kwh"] + steps.get("moved_kwh", 0)),
        "peak_to_average_unshifted": ratio(steps["unshifted_net_load_kwh"]),
    }


def _ratio(amount: float, count: float) -> float | None:
    return float(amount / count) if count else None
