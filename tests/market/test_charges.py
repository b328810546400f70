"""A charge is one class, and reaches the baseline, bills, invoices, sweeps and pages."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import Charge, InputError, PluginError
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.session import Session

SMALL = {"prosumers": 12, "generators": 1, "markets": 1, "mechanism": "uniform", "restarts": 1}
TOWNS = {
    "synthetic": SMALL,
    "hierarchy": {"requests": None, "restarts": 1, "past_days": 2, "controller": "myopic"}
    | {"bundles": None, "commitment": None, "mechanism": "uniform"},
}


@pytest.fixture(autouse=True)
def peak_charge(examples):
    wattbid.load_plugin(examples / "peak_charge.py")


def metered_peaks(results):
    """[month, home] in kW, from the ledger's table."""
    homes = results.participants.query("kind == 'prosumer'").index
    on_the_cable = ["import", "export", "purchase", "sale", "supply", "feed_in"]
    rows = results.ledger[results.ledger["flow"].isin(on_the_cable)]
    into, out_of = (
        rows.groupby(["time", end], observed=False)["kwh"].sum().unstack()[homes]
        for end in ("target", "source")
    )
    kw = 4 * (into - out_of).clip(lower=0)
    return kw.groupby(kw.index.strftime("%Y-%m")).max()


@pytest.mark.parametrize(
    ("town", "more"),
    [
        ("synthetic", {"battery_share": 0}),  # in blocks of steps
        ("synthetic", {"battery_share": 0.5, "strategy": {"name": "overstating", "share": 0.5}}),
        pytest.param("hierarchy", {}, marks=pytest.mark.slow),
    ],
)
def test_the_peak_charge_at_quarter_hours_over_the_end_of_a_month(town, more):
    settings = TOWNS[town] | more | {"start": "2016-04-30", "days": 2, "vat": 0.2}
    plain = wattbid.run(town, **settings)
    results = wattbid.run(town, **settings, charges={"name": "peak-charge", "price": 300})
    due = 300 * metered_peaks(results)
    homes, before = results.bills.loc[due.columns], plain.bills.loc[due.columns]
    assert homes["peak_charge"].tolist() == approx(due.sum().tolist())
    assert (homes["bill"] - before["bill"]).tolist() == approx((1.2 * due.sum()).tolist())
    invoiced = results.invoices.pivot(index="month", columns="id", values="peak_charge")
    assert abs(invoiced[due.columns] - due).max(axis=None) < 1
    totals = results.invoices.groupby("id")["total"].sum()
    assert abs(totals[due.columns] - homes["bill"]).max() < 3
    summary = results.summary
    assert summary["peak_charge"] == approx(due.sum(axis=None).sum())
    rise = summary["baseline_bill"] - plain.summary["baseline_bill"]
    assert rise == approx(1.2 * summary["baseline_peak_charge"])
    assert results.ledger.query("flow == 'peak_charge'")["money"].sum() == approx(due.sum().sum())


def test_the_baseline_bears_what_a_town_without_a_market_does():
    settings = SMALL | {"battery_share": 0.5, "charges": "peak-charge"}
    traded = wattbid.run("synthetic", **settings).summary
    alone = wattbid.run("synthetic", **settings | {"mechanism": "grid-only"})
    assert traded["baseline_peak_charge"] == approx(alone.summary["peak_charge"])
    assert traded["baseline_peak_charge"] != approx(traded["peak_charge"])
    assert (alone.summary["savings"], alone.invoices["savings"].abs().max()) == (0, 0)


class Toll(Charge):
    name = "toll"

    def per_local_kwh(self):
        return 6


class Bonus(Charge):
    name, paid_to, bears_vat = "bonus", "state", False

    def per_local_kwh(self):
        return -3


class Rent(Charge):
    name, paid_to = "rent", "supplier"

    def due(self, usage):
        return 900 * usage.month_share


@pytest.mark.parametrize("local_vat", [True, False])
def test_users_charges_can_do_what_the_built_in_ones_do(local_vat):
    town = SMALL | {"vat": 0.2, "local_vat": local_vat, "battery_share": 0.3}
    town |= {"flexible": "batteries"} if local_vat else {}
    theirs = wattbid.run("synthetic", **town, charges=[Toll(), Bonus(), Rent()])
    ours = wattbid.run("synthetic", **town, local_fee=6, premium=3, standing_charge=900)
    columns = ["bought_kwh", "sold_kwh", "bill", "baseline_bill", "savings"]
    pd.testing.assert_frame_equal(theirs.bills[columns], ours.bills[columns])
    assert theirs.summary["toll"] == approx(ours.summary["local_fees"])
    assert theirs.summary["bonus"] == approx(-ours.summary["premiums"])
    assert theirs.summary["rent"] == approx(12 * 900 / 30)


def test_it_is_on_the_dashboard_and_survives_saving(tmp_path):
    charge = {"name": "peak-charge", "price": 123}
    session = Session(wattbid.load_scenario("synthetic", **SMALL, charges=charge))
    act(session, "page", "savings")
    assert "Monthly peak" in json.dumps(cards(session))
    assert session.controls.changed("wholesale_price", "11").scenario.charges[0].price == 123
    results = wattbid.run(session.controls.scenario)
    results.save(tmp_path, "csv")
    saved = wattbid.load(tmp_path)
    assert saved.invoices["peak_charge"].tolist() == results.invoices["peak_charge"].tolist()
    assert wattbid.run(saved.scenario).summary["peak_charge"] == saved.summary["peak_charge"]


@pytest.mark.slow
def test_a_sweep_varies_it_and_measures_it():
    plan = {"scenario": "synthetic", "seeds": 1, "settings": SMALL | {"charges": "peak-charge"}}
    plan |= {"grid": {"charges.price": [100, 300]}, "measures": ["peak_charge"]}
    runs = wattbid.sweep(plan, workers=1).runs
    for key in "peak_charge", "baseline_peak_charge":
        assert runs[key][1] == approx(3 * runs[key][0])
        assert runs[key][0] > 0


def test_a_step_that_is_interrupted_leaves_nothing_in_the_memory():
    calls = []

    class Counter(Charge):
        name = "counter"

        def due(self, usage):
            usage.memory.setdefault("steps", np.zeros(1))[0] += 1
            calls.append(usage.time)
            if len(calls) == 6:
                raise KeyboardInterrupt
            return usage.memory["steps"][0]

    model = wattbid.MarketModel("synthetic", **SMALL, charges=Counter())
    with pytest.raises(KeyboardInterrupt):
        model.run_for(4)
    model.run_until(4)
    summary = model.results().summary
    assert (summary["counter"], summary["baseline_counter"]) == (12 * 10, 12 * 10)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "one for each home, not None"),
        ([1, 2], r"not an array of shape \(2,\)"),
        (np.full(12, np.nan), "not nan"),
        ("5", "not '5'"),
    ],
)
def test_a_bad_answer_names_the_charge(answer, message):
    class Odd(Charge):
        name = "odd"

        def due(self, usage):
            return answer

    with pytest.raises(PluginError, match=f"charge odd: due.*{message}"):
        wattbid.run("synthetic", **SMALL, charges=Odd())


@pytest.mark.parametrize(
    ("charges", "message"),
    [
        ("peak", "charges: .*peak-charge"),
        ("peak-charge,peak-charge", "lists peak-charge twice"),
        ({"name": "peak-charge", "price": -1}, "charges.price: must be greater"),
        (type("Tax", (Toll,), {"name": "vat"})(), "already use the name 'vat'"),
        (type("Sum", (Toll,), {"name": "total"})(), "already use the name 'total'"),
        (type("Lost", (Toll,), {"paid_to": "me"})(), "is paid_to 'me'. Choose"),
        (type("Idle", (Charge,), {"name": "idle"})(), r"must define due\(\) or"),
    ],
)
def test_bad_charges_are_refused(charges, message):
    with pytest.raises(InputError, match=message):
        wattbid.run("synthetic", **SMALL, charges=charges)
