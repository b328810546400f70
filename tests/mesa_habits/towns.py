"""A town of each kind, in which Mesa's habits must hold."""

from functools import cache

import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from wattbid import Generator, MarketModel, Prosumer

SMALL = {"scenario": "synthetic", "prosumers": 20, "markets": 2, "generators": 2, "restarts": 1}
LEARNERS = {"name": "roth-erev", "share": 0.5}
TOWNS = {
    "auction": SMALL | {"mechanism": "uniform", "strategy": LEARNERS, "battery_start": 0.5},
    "lines": {"mechanism": "nodal", "derating": 0.06, "restarts": 1},
    "reward-game": SMALL | {"mechanism": "reward-game", "pv_share": 0.7, "generators": 6},
    "hierarchy": {
        "scenario": "hierarchy",
        "requests.e_min": 0.2,
        "mechanism": "vcg",
        "past_days": 2,
        "restarts": 1,
        "generators": 2,
        "generator_cost": (5, 8),
        "strategy": {"name": "zi-c", "agents": ["P52", "G2"]},
    },
}
each_town = pytest.mark.parametrize("town", TOWNS)


def build(town, prosumer=Prosumer, generator=Generator, **settings):
    classes = {"prosumer_class": prosumer, "generator_class": generator}
    usual = (prosumer, generator) == (Prosumer, Generator)
    return (MarketModel if usual else type("Town", (MarketModel,), classes))(
        **TOWNS[town] | settings
    )


def finished(model):
    # Not `run_model`, which would hang if the clock had stopped.
    model.run_for(96)
    assert (model.steps_done, model.running) == (96, False)
    return model.results()


@cache
def undisturbed(town):
    return finished(build(town))


def assert_same(ours, theirs):
    assert ours.summary | {"seconds": 0} == approx(theirs.summary | {"seconds": 0})
    for table in "steps", "participants", "lines", "microgrids", "days", "trades", "requests":
        assert_frame_equal(getattr(ours, table), getattr(theirs, table))
    assert len(ours.ledger) == len(theirs.ledger)
