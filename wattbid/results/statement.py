"""A summary in words. The terminal, the report and the dashboard all show these same rows."""

from typing import TYPE_CHECKING, Any, NamedTuple

from wattbid._currency import Currency
from wattbid._words import count
from wattbid.results.own_captions import captions_of_devices_and_measures
from wattbid.scenario.charges import CHARGES, key_of, words_for

if TYPE_CHECKING:
    from wattbid.scenario.settings import Scenario

type _Summary = dict[str, Any]


class Row(NamedTuple):
    label: str
    value: str
    remark: str = ""


def assumption(local_fee: float, money: Currency) -> str:
    """The sentence that goes with every figure of savings."""
    fee = f"Assumes a local fee of {money.price(local_fee, 'g')}"
    if not local_fee:
        return f"{fee}: local trades pay no network charges or tax."
    return f"{fee}, for network charges and tax on local trades."


def headlines(run: _Summary) -> list[Row]:
    """The few figures that stand above a page."""
    money, without = Currency.of(run["currency"]), share(run["baseline_self_sufficiency"])
    own = f"from own renewables, at the substation; {without} with no market"
    return [
        _saved(run, money)[0]._replace(label="Cash saved"),
        Row("Really saved", money.amount(run["real_savings"]), _who_pays(run, money)),
        Row("Local fee", money.price(run["local_fee"], "g"), "assumed on local trades"),
        _trade(run, money)[0],
        Row("Self-sufficiency", share(run["renewable_self_sufficiency"]), own),
    ]


def statement(run: _Summary, scenario: "Scenario") -> dict[str, list[Row]]:
    """Sections by their titles. The first four each add up to the same savings."""
    money = Currency.of(run["currency"])
    sections = {
        "Saved against no market": _saved(run, money),
        "What is really saved, and who pays the rest": _payers(run, money),
        "Where the savings come from": _sources(run, money),
        "Who gets them": _shares(run, money),
        "Further charges, before VAT": _charges(run, money),
        "From plug-ins": _own(run, scenario, money),
        "Devices that plan": _flexibility(run, money) if run.get("flexible") else [],
        "Self-sufficiency, at the substation": _self_sufficiency(run),
        "Energy": _energy(run),
        "Trade": _trade(run, money),
        "The hierarchy": _hierarchy(run, money) if "controllers_savings" in run else [],
        "The lines": _lines(run),
    }
    return {title: rows for title, rows in sections.items() if rows}


def share(part: float | None) -> str:
    return "–" if part is None else f"{part:z.0%}".replace("-", "−")


def _kwh(kwh: float) -> str:
    return f"{kwh:z,.{0 if abs(kwh) >= 10_000 else 1}f} kWh".replace("-", "−")


def _stores(run: _Summary) -> str:
    return "the devices" if run.get("flexible") or "own_devices" in run else "batteries"


def _saved(run: _Summary, money: Currency) -> list[Row]:
    cash, stored = run["cash_savings"], run["stored_value"]
    rows = [Row("Cash", money.amount(cash), _on_purchases(run, money))]
    if stored:
        more = "more" if stored > 0 else "less"
        rows.append(Row("Stored charge", money.amount(stored), f"{more} is left in {_stores(run)}"))
    if run["unserved_kwh"]:
        lost = money.amount(run["savings"] - cash - stored)
        rows.append(Row("Unserved load", lost, "going without is no saving"))
    if len(rows) > 1:
        rows.append(Row("In all", money.amount(run["savings"])))
    return rows


def _on_purchases(run: _Summary, money: Currency) -> str:
    """Not of the bills less the income from selling, which can be as small as one likes."""
    before, fall = run["baseline_purchases"], run["baseline_purchases"] - run["purchases"]
    if before <= 0:
        return ""
    change = f"{abs(fall) / before:.1%} {'less' if round(fall) >= 0 else 'more'}"
    return f"homes pay {change} than {money.amount(before)} for what they buy"


def _who_pays(run: _Summary, money: Currency) -> str:
    rest = run["savings"] - run["real_savings"]
    verb = "lose" if round(rest) >= 0 else "gain"
    return f"those outside the town {verb} {money.amount(abs(rest))}"


def _payers(run: _Summary, money: Currency) -> list[Row]:
    real, avoided = run["real_savings"], run["avoided_fees"]
    worth = "the town's energy costs the same"
    if round(real):
        worth = f"the town's energy costs {'less' if real > 0 else 'more'}"
    if run["wholesale_price"] is not None:
        worth += f", at {money.price(run['wholesale_price'])} wholesale"
    margin, fees = "its margin", "fees and line charges"
    if avoided is None:
        margin += ", and the fees in its price"
        fees = "set retail_fee to count those fees here"
    elif round(avoided) > 0:
        fees = f"{money.amount(avoided)} in fees are avoided"
        if round(run["network_loss"]) > 0:
            fees += ", and others must make up the loss"
        else:
            fees += ", but it gets more in other charges"
    rows = [
        Row("Really saved", money.amount(real), worth),
        _loss("Supplier", run["supplier_loss"], margin, money),
        _loss("Network", run["network_loss"], fees, money),
    ]
    if run["state_loss"] or run["premiums"]:
        parts = {"in VAT": run["avoided_vat"], "in premiums": run["premiums"]}
        parts["in charges"] = run["state_loss"] - sum(parts.values())
        named = ", ".join(f"{money.amount(x)} {words}" for words, x in parts.items() if round(x))
        rows.append(_loss("State", run["state_loss"], named, money))
    return rows


def _loss(party: str, loss: float, remark: str, money: Currency) -> Row:
    """A gain stays a negative loss, so that the rows add up."""
    if round(loss) < 0:
        remark = f"a gain; {remark}" if remark else "a gain"
    return Row(f"{party} loses", money.amount(loss), remark)


def _charges(run: _Summary, money: Currency) -> list[Row]:
    rows = []
    for name in run["charges"].split(",") if "charges" in run else ():
        paid, before = (money.amount(run[case + key_of(name)]) for case in ("", "baseline_"))
        words = words_for(CHARGES[name]) if name in CHARGES else name
        rows.append(Row(words, paid, f"{before} with no market"))
    return rows


def _own(run: _Summary, scenario: "Scenario", money: Currency) -> list[Row]:
    rows = []
    for key, caption in captions_of_devices_and_measures(scenario):
        value, before = (caption.shown(run[case + key], money) for case in ("", "baseline_"))
        rows.append(Row(caption.label, value, f"{before} with no market"))
    return rows


def _sources(run: _Summary, money: Currency) -> list[Row]:
    sun, fuel = run["sun_savings"], run["fuel_savings"]
    rows = [Row("Sun", money.amount(sun), "renewables sold here and not to the grid")]
    if run.get("flexible"):
        resold = "sold here; batteries may also resell what they took from the grid"
        rows = [Row("Sun and storage", money.amount(sun), resold)]
    if (netting := run.get("netting_savings")) is not None:
        tariff = run.get("tariff_savings", 0)
        rows = [
            Row("Change of tariff", money.amount(tariff), "from contracts to the substation's"),
            Row("Netting", money.amount(netting), "one home's export offsets another's import"),
            Row("Sun and storage", money.amount(sun - netting - tariff), "what the layers add"),
        ]
    if "charges" in run:
        rows[-1] = rows[-1]._replace(
            remark=f"{rows[-1].remark}; with any change in further charges"
        )
    if run["generators"]:
        rows.append(Row("Fuel", money.amount(fuel), "the generators' output, less its cost"))
    return rows


def _shares(run: _Summary, money: Currency) -> list[Row]:
    cash, kept = run["homes_cash_savings"], run["exchanges_savings"]
    buying = run["baseline_purchases"] - run["purchases"]
    sides = (
        f"in cash, {money.amount(buying)} as buyers and {money.amount(cash - buying)} as sellers"
    )
    rows = [Row("Homes", money.amount(run["homes_savings"]), sides)]
    if run["generators"]:
        rows.append(Row("Generators", money.amount(run["generators_savings"]), "profit after fuel"))
    if "controllers_savings" in run:
        rows.append(Row("Controllers", money.amount(run["controllers_savings"])))
    deficit = "a deficit, which somebody must cover" * (round(kept) < 0)
    everyone = count(run["prosumers"] + run["generators"], "participant")
    return [
        *rows,
        Row("Exchanges", money.amount(kept), deficit),
        Row("Worse off in cash", f"{run['worse_off']:,}", f"of {everyone}"),
    ]


def _flexibility(run: _Summary, money: Currency) -> list[Row]:
    alone, cash = run["flexibility_savings"], money.amount(run["flexibility_cash_savings"])
    peak, *others = (f"{run[f'{case}peak_kw']:,.0f} kW" for case in ("", "baseline_", "unplanned_"))
    return [
        Row(
            "Planning alone", money.amount(alone), f"with no market, against no plans; {cash} cash"
        ),
        Row("The market adds", money.amount(run["savings"]), "the savings above"),
        Row("Together", money.amount(alone + run["savings"])),
        *_resale(run, money),
        Row("Shifted", _kwh(run["shifted_kwh"]), "drawn at another time than it was used"),
        Row(
            "Peak, at the substation",
            peak,
            "{} with no market; {} with no plans either".format(*others),
        ),
    ]


def _resale(run: _Summary, money: Currency) -> list[Row]:
    if not (kwh := run.get("resold_kwh")):
        return []
    remark = f"{_kwh(kwh)} from the grid, sold on by batteries at the utility's cost"
    return [Row("Of it, reselling", money.amount(run["resale_savings"]), remark)]


def _self_sufficiency(run: _Summary) -> list[Row]:
    if not (load := run["load_kwh"]):
        return []
    drawn, before = run["substation_import_kwh"], run["baseline_substation_import_kwh"]
    without = f"of the load; {share(run['baseline_self_sufficiency'])} with no market"
    return [
        Row("Own renewables", share(run["renewable_self_sufficiency"]), without),
        *[Row("Fuel", share(run["fuel_share"]))] * bool(run["generators"]),
        Row("From outside", share(drawn / load), f"{_kwh(drawn)}; {_kwh(before)} with no market"),
        *[Row("Unserved", share(run["unserved_kwh"] / load))] * bool(run["unserved_kwh"]),
    ]


def _energy(run: _Summary) -> list[Row]:
    meters = "at the substation" if "controllers_savings" in run else "at the homes' meters"
    rows = [Row("Load", _kwh(run["load_kwh"])), Row("Renewables", _kwh(run["renewable_kwh"]))]
    if run["generators"]:
        wasted = f"{_kwh(run['fuel_export_kwh'])} of it while the town exports as much"
        remark = wasted * (run["fuel_export_kwh"] >= 0.05)
        rows.append(Row("Generators", _kwh(run["dispatched_kwh"]), remark))
    in_stores = run["losses_kwh"] - run["charged_losses_kwh"]
    lacking = "heat or charge that was not there when needed"
    missed = [Row("Missed", _kwh(kwh), lacking)] if (kwh := run.get("missed_kwh")) else []
    return [
        *rows,
        Row("From the utility", _kwh(run["grid_import_kwh"]), meters),
        Row("To the utility", _kwh(run["grid_export_kwh"])),
        Row("Stored", _kwh(run["stored_kwh"]), f"and {_kwh(in_stores)} lost in {_stores(run)}"),
        *missed,
    ]


def _trade(run: _Summary, money: Currency) -> list[Row]:
    price, index = run["local_price"], run["jain_index"]
    if price is None:
        rows = [Row("Local trade", _kwh(0), "nobody traded")]
    else:
        trades = f"in {count(run['trades'], 'trade')} at {money.price(price)} on average"
        rows = [Row("Local trade", _kwh(run["local_kwh"]), trades)]
    if run["wait_seconds"] is not None:
        wait = f"after a mean wait of {run['wait_seconds']:,.1f} s"
        rows.append(Row("Of it on request", _kwh(run["requested_kwh"]), wait))
    if run["overrun_kwh"]:
        rows.append(
            Row("Overstated", _kwh(run["overrun_kwh"]), "traded, then settled with the grid")
        )
    if run["local_fee"]:
        rows.append(Row("Local fees", money.amount(run["local_fees"]), "on top of the prices"))
    if run["line_charges"]:
        rows.append(Row("Line charges", money.amount(run["line_charges"]), "within the prices"))
    if run["charged_losses_kwh"]:
        rule = "a rule of the market, not a measurement"
        rows.append(Row("Losses charged", _kwh(run["charged_losses_kwh"]), rule))
    if index is not None:
        rows.append(Row("Jain's index", f"{index:.3f}", "1 if all sellers win equally often"))
    return rows


def _hierarchy(run: _Summary, money: Currency) -> list[Row]:
    ratios = (run[f"peak_to_average{key}"] for key in ("", "_unshifted"))
    shifted, unshifted = (f"{ratio:.2f}" if ratio else "none" for ratio in ratios)
    before = f"{_kwh(run['baseline_curtailed_kwh'])} with no market"
    return [
        Row("Curtailed", _kwh(run["curtailed_kwh"]), before),
        Row("Unserved", _kwh(run["unserved_kwh"]), "in islands"),
        Row("Bought day-ahead", _kwh(run["day_ahead_kwh"])),
        Row("Among siblings", _kwh(run["sibling_kwh"]), "settled within a feeder"),
        Row("Deviation charges", money.amount(run["deviation_charges"]), "paid by microgrids"),
        Row("Export rights", money.amount(run["export_revenue"]), "paid by homes"),
        Row("Peak to average", shifted, f"{unshifted} without shifting load"),
    ]


def _lines(run: _Summary) -> list[Row]:
    if run["peak_loading"] is None:
        return []
    worse = f", {run['added_overloads']:,} made worse by trade" * bool(run["overloads"])
    rows = [
        Row("Peak loading", share(run["peak_loading"]), count(run["overloads"], "overload") + worse)
    ]
    if run["ac_losses_kwh"] is not None:
        before = f"{_kwh(run['baseline_ac_losses_kwh'])} with no market"
        rows.append(Row("Losses, by AC flow", _kwh(run["ac_losses_kwh"]), before))
        for label, key in ("Lowest voltage", "min_voltage"), ("Highest voltage", "max_voltage"):
            rows.append(
                Row(label, f"{run[key]:.3f} p.u.", f"{run[f'baseline_{key}']:.3f} with no market")
            )
        if (steps := run["voltage_violations"]) + (others := run["baseline_voltage_violations"]):
            rows.append(Row("Outside the band", count(steps, "step"), f"{others:,} with no market"))
    if steps := run["unconverged_steps"]:
        cause = "left out of the AC figures; check r_ohm and the load"
        rows.append(Row("No AC solution", count(steps, "step"), cause))
    return rows
