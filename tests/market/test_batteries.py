import numpy as np
import pytest
from pytest import approx

from wattbid import MarketModel, Prosumer
from wattbid.market.devices.storage import Batteries
from wattbid.scenario.simbench import RURAL3


def test_power_capacity_and_efficiency_by_hand():
    battery, steps = Batteries(np.arange(1), *np.array([[3.0], [2.0], [0.8], [0.0]])), []
    for kwh in 5, 5, -5, -5:
        battery = battery.after(flow := battery.possible_flow(np.array([kwh])))
        steps.append((flow[0], battery.stored_kwh[0]))
    assert np.array(steps) == approx(np.array([[2, 1.6], [1.75, 3], [-2, 0.5], [-0.4, 0]]))


@pytest.fixture(scope="module")
def two_days():
    """The charge of rural3's batteries after each step, and the run's results."""
    model = MarketModel(days=2)
    homes = [model.participant(f"P{bus}") for bus in RURAL3.table("batteries")["bus"]]
    charge = [[0] * len(homes)]
    while model.running:
        model.step()
        charge.append([home.stored_kwh for home in homes])
    return np.array(charge), model.results()


def test_batteries_of_rural3_obey_their_data_sheets(two_days):
    charge, results = two_days
    sheet = RURAL3.table("batteries")
    change, efficiency = np.diff(charge, axis=0), sheet["efficiency"].to_numpy()
    at_home = np.where(change > 0, change / efficiency, change * efficiency)
    assert charge.min() == 0
    assert (charge <= sheet["kwh"].to_numpy()).all()
    assert (abs(at_home) <= sheet["kw"].to_numpy() / 4 + 1e-12).all()
    lost = results.ledger.query("flow == 'battery_loss'")["kwh"].sum()
    assert lost == approx((at_home - change).sum())
    assert results.summary["stored_kwh"] == approx(charge[-1].sum())


def test_batteries_charge_by_day_and_last_into_the_night(two_days):
    town = two_days[0].sum(axis=1)
    dawn, afternoon, midnight, next_dawn = town[[20, 56, 96, 116]]
    assert afternoon > midnight > next_dawn > dawn == 0


def test_a_home_with_a_roof_stores_its_own_surplus_before_it_sells():
    model = MarketModel("synthetic", prosumers=5, markets=1, pv_share=1, battery_share=1)
    model.run_for(36)
    for home in model.agents_by_type[Prosumer]:
        assert home.renewable_kwh > home.load_kwh
        assert 0 < home.stored_kwh < home.battery_kwh
        assert home.true_orders == []
