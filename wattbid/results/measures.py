"""The name and unit of each number in a summary, for tables and figures that compare runs."""

from math import isnan
from typing import NamedTuple

from wattbid._currency import Currency


class Caption(NamedTuple):
    """In `unit`, {money} is the currency and {cent} its hundredth."""

    label: str
    unit: str = ""

    @property
    def scale(self) -> float:
        """From the value to the number that is shown."""
        return 0.01 if "{money}" in self.unit else 1

    def title(self, money: Currency) -> str:
        return f"{self.label} ({money.fill(self.unit)})" if self.unit else self.label

    def shown(self, value: float | None, money: Currency) -> str:
        """With its unit, and at least three digits."""
        if value is None or isnan(value):
            return "–"
        if self.unit == "{money}":
            return money.amount(value)
        digits = f"{value:z,.1f}" if abs(value) >= 10 else f"{value:z.3g}"
        return f"{digits.replace('-', '−')} {money.fill(self.unit)}".strip()


_BY_UNIT = {
    "{money}": {
        "gains": "Gains, which are the savings",
        "savings": "Savings, with stored charge",
        "real_savings": "Real savings",
        "supplier_loss": "Paid for by the supplier",
        "network_loss": "Paid for by the network",
        "state_loss": "Paid for by the state",
        "purchases": "What homes pay for what they buy",
        "baseline_purchases": "What homes pay for what they buy with no market",
        "cash_savings": "Cash savings",
        "stored_value": "Worth of extra stored charge",
        "flexibility_savings": "Saved by planning alone, with stored energy",
        "flexibility_cash_savings": "Cash saved by planning alone",
        "resale_savings": "Savings from reselling the grid's energy",
        "baseline_bill": "Bills with no market",
        "local_fees": "Local fees",
        "avoided_fees": "Avoided fees",
        "avoided_vat": "Avoided VAT",
        "premiums": "Premiums on shared energy",
        "sun_savings": "Savings other than from fuel",
        "fuel_savings": "Savings from fuel",
        "tariff_savings": "Savings from the substation's prices alone",
        "netting_savings": "Savings from netting alone",
        "homes_savings": "Homes' savings",
        "homes_cash_savings": "Homes' cash savings",
        "generators_savings": "Generators' profit",
        "controllers_savings": "Controllers' savings",
        "exchanges_savings": "Exchanges' balance",
        "buyer_savings": "Buyers' savings",
        "seller_savings": "Sellers' savings",
        "trade_gains": "Gains from trade",
        "auctioneer": "Kept by the exchanges, line charges included",
        "line_charges": "Line charges",
        "deviation_charges": "Deviation charges",
        "export_revenue": "Revenue from export rights",
    },
    "{cent}/kWh": {
        "local_price": "Buyers pay, before the fee",
        "seller_price": "Sellers get",
        "local_fee": "Local fee",
        "retail_fee": "Fees in the retail price",
        "wholesale_price": "Mean wholesale price",
    },
    "kWh": {
        "load_kwh": "Load",
        "renewable_kwh": "Renewables",
        "dispatched_kwh": "From generators",
        "fuel_export_kwh": "Generated while the town exports as much",
        "local_kwh": "Local trade",
        "overrun_kwh": "Traded beyond true orders",
        "requested_kwh": "Traded on request",
        "grid_import_kwh": "From the utility",
        "baseline_grid_import_kwh": "From the utility with no market",
        "grid_export_kwh": "To the utility",
        "substation_import_kwh": "Drawn at the substation",
        "baseline_substation_import_kwh": "Drawn at the substation with no market",
        "stored_kwh": "Stored",
        "shifted_kwh": "Shifted by devices that plan",
        "resold_kwh": "From the grid, and resold by batteries",
        "missed_kwh": "Heat or charge missed",
        "losses_kwh": "Lost in stores or charged to trades",
        "charged_losses_kwh": "Losses charged to trades",
        "ac_losses_kwh": "Losses, by AC flow",
        "baseline_ac_losses_kwh": "Losses with no market, by AC flow",
        "curtailed_kwh": "Curtailed",
        "baseline_curtailed_kwh": "Curtailed with no market",
        "unserved_kwh": "Unserved",
        "day_ahead_kwh": "Bought day-ahead",
        "sibling_kwh": "Settled among siblings",
    },
    "kW": {
        "peak_kw": "Peak at the substation",
        "baseline_peak_kw": "Peak at the substation with no market",
        "unplanned_peak_kw": "Peak at the substation with no market and no plans",
    },
    "p.u.": {
        "min_voltage": "Lowest voltage",
        "baseline_min_voltage": "Lowest voltage with no market",
        "max_voltage": "Highest voltage",
        "baseline_max_voltage": "Highest voltage with no market",
    },
    "s": {"wait_seconds": "Mean wait"},
    "": {
        "worse_off": "Participants who are worse off in cash",
        "renewable_self_sufficiency": "Self-sufficiency, fuel aside",
        "baseline_self_sufficiency": "Self-sufficiency with no market",
        "fuel_share": "Share of the load from fuel",
        "self_sufficiency": "Share of the load that the utility does not bill",
        "trades": "Trades",
        "requests": "Requests",
        "jain_index": "Jain's index",
        "overloads": "Overloads",
        "added_overloads": "Overloads made worse by trade",
        "peak_loading": "Peak line loading",
        "voltage_violations": "Steps outside the voltage band",
        "baseline_voltage_violations": "Steps outside the voltage band with no market",
        "unconverged_steps": "Steps with no AC solution",
        "peak_to_average": "Peak-to-average ratio",
        "peak_to_average_unshifted": "Peak-to-average ratio without shifting",
        **{n: n.capitalize() for n in ("days", "steps", "agents", "prosumers", "generators")},
        "markets": "Markets",
    },
}
OF_A_RUN = {
    key: Caption(label, unit) for unit, labels in _BY_UNIT.items() for key, label in labels.items()
}
