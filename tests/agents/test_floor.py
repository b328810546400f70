import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from wattbid import MarketModel, Outcome, run
from wattbid.agents.floor import Floor, JointFloor
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.common.crossing import cross
from wattbid.mechanisms.joint_crossing import cross_each

JOINT = [name for name, rule in MECHANISMS.items() if rule._clears_jointly()]
TIES = {"retail_price": 30, "feed_in_price": 8, "loss_per_km": 0, "line_tariff": 0}
LIARS = {"name": "untrue-ratio", "share": 0.4, "ratio": 0.6, "side": "both"}
BARE = {"prosumers": 40, "markets": 1, "generators": 0, "battery_share": 0, "loss_per_km": 0}


@pytest.mark.parametrize("mechanism", JOINT)
@pytest.mark.parametrize(
    ("town", "settings"),
    [("rural3", {"strategy": LIARS}), ("rural3", TIES), ("synthetic", BARE)],
    ids=["liars", "ties", "one bare market"],
)
def test_clearing_jointly_is_clearing_one_by_one(town, settings, mechanism, monkeypatch):
    assert isinstance(MarketModel(town, mechanism=mechanism)._floor, JointFloor)
    joint = run(town, mechanism=mechanism, **settings)
    monkeypatch.setattr(Floor, "of", Floor)
    apart = run(town, mechanism=mechanism, **settings)
    for table in "steps", "participants", "trades":
        assert_frame_equal(getattr(joint, table), getattr(apart, table), rtol=1e-9, atol=1e-9)


def test_a_subclass_with_its_own_rule_does_not_inherit_the_shortcut():
    class Shut(MECHANISMS["uniform"]):
        def clear(self, book, rng):
            return Outcome.no_trade(book.ids)

    assert run(mechanism=Shut()).summary["local_kwh"] == 0


def test_an_exchange_still_tells_its_own_outcome():
    model = MarketModel(mechanism="uniform")
    model.run_for(50)
    traded = sum(each.outcome.matches.kwh.sum() for each in model.exchanges)
    assert traded == approx(model.results().steps["local_kwh"].iloc[-1])


@pytest.mark.parametrize("seed", range(60))
def test_markets_cross_together_as_they_do_alone(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(40)
    market, is_sell = rng.integers(5, size=size), rng.random(size) < 0.5
    kwh, price = rng.choice([0, 1e-12, 1, 2, 2.5], size), rng.integers(-2, 4, size) * 1.0
    together = cross_each(market, 5, is_sell, kwh, price)
    for number in range(5):
        own = market == number
        alone = cross(is_sell[own], kwh[own], price[own])
        assert together.fill[own] == approx(alone.fill if alone else 0 * kwh[own])
        for name in "last_ask", "last_bid", "low", "high":
            assert getattr(together, name)[number] == (getattr(alone, name) if alone else 0)
