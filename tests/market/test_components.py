"""A new device is one class, and no other needs to know of it."""

import numpy as np
import pytest
from pytest import approx

from wattbid import BalanceError, run
from wattbid.market import components
from wattbid.market.carried import Carried
from wattbid.market.step import Component, Stage
from wattbid.results.flows import Flow

SCENARIOS = {"rural3": {}, "hierarchy": {"requests": None, "restarts": 1, "past_days": 2}}


class Kettle(Component):
    """The first home uses 1 kWh more in each step."""

    def __init__(self):
        self._boiled = Carried(0)

    def phases(self):
        return {Stage.DEVICES: self._boil}

    def contribute(self, record):
        record.figures["boiled"] = self._boiled[record.steps_done]

    def _boil(self, step):
        step.set_load(step.load_kwh + (np.arange(len(step.load_kwh)) == 0))
        self._boiled[step.number + 1] = self._boiled[step.number] + 1


@pytest.fixture
def add(monkeypatch):
    usual = components._with_or_without_a_market

    def add(component):
        monkeypatch.setattr(
            components, "_with_or_without_a_market", lambda *run: [component(), *usual(*run)]
        )

    return add


@pytest.mark.parametrize("town", SCENARIOS)
def test_a_device_is_in_the_orders_the_ledger_the_baseline_and_the_summary(add, town):
    before = run(town, **SCENARIOS[town])
    add(Kettle)
    after = run(town, **SCENARIOS[town])
    assert after.summary["boiled"] == 96
    assert after.summary["load_kwh"] == approx(before.summary["load_kwh"] + 96)
    assert after.summary["baseline_bill"] > before.summary["baseline_bill"] + 96 * 6
    home = after.participants.index[0]
    orders = [results.orders.query(f"id == '{home}'") for results in (before, after)]
    first = [each.iloc[0]["true_kwh"] for each in orders]
    assert first[1] == approx(first[0] + 1)


def test_a_device_saves_nothing_without_a_market(add):
    add(Kettle)
    assert run(mechanism="grid-only").summary["savings"] == 0


@pytest.mark.parametrize(
    ("flow", "account", "amounts", "message"),
    [
        (Flow.LOAD, 0, (np.array([1e-5]), None), "P1 is off by -1e-05 kWh in step 0"),
        (Flow.LOAD, 0, (np.array([np.nan]), None), "P1 is off by nan kWh"),
        (Flow.LINE_LOSS, 125, (np.array([0.5]), None), "X1 is off by -0.5 kWh"),
        (Flow.AUCTIONEER, 126, (None, np.array([2.0])), "X2 is off by 2 in money"),
        (Flow.SALE, 0, (None, np.array([2.0])), r"X\d is off by 2 in money"),
    ],
)
def test_an_entry_that_does_not_balance_is_caught(add, flow, account, amounts, message):
    class Leak(Component):
        def phases(self):
            return {Stage.CONTROLLERS: lambda step: step.post(flow, np.array([account]), *amounts)}

    add(Leak)
    with pytest.raises(BalanceError, match=message):
        run()
