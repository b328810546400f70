import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning
from wattbid.scenario.loading import scenario_file

TOWN = {"prosumers": 6, "generators": 2, "markets": 1, "generator_cost": (14, 24)}
RULE = {"agent": "G1", "side": "sell", "from_hour": 6, "to_hour": 12, "usual_price": 14}


def town_with(*rules):
    strategy = {"name": "learned-rules", "rules": rules}
    return wattbid.load_scenario("synthetic", mechanism="uniform", strategy=strategy, **TOWN)


def test_all_follow_the_same_play_in_their_hours_also_after_saving(write):
    town = town_with(
        RULE | {"prices": "20 12.5 14", "factors": [1, 0.5, 2]},
        RULE | {"agent": "G2", "usual_price": 24, "prices": [30, 31, 32]},
    )
    reopened = wattbid.load_scenario(write("town.toml", scenario_file(town)))
    assert reopened.strategy == town.strategy
    orders = wattbid.run(reopened).orders.query("id in ('G1', 'G2')")
    table = orders.pivot(index="time", columns="id", values=["reported_price", "reported_kwh"])
    by_rule = (table.index.hour >= 6) & (table.index.hour < 12)
    assert set(map(tuple, table[by_rule].to_numpy())) == {
        (20, 30, 2.5, 2.5),
        (12.5, 31, 1.25, 2.5),
        (14, 32, 5, 2.5),
    }
    assert set(map(tuple, table[~by_rule].to_numpy())) == {(14, 24, 2.5, 2.5)}


def test_a_limit_moves_only_the_keener_orders_and_the_dearest_is_withheld_first():
    rule = RULE | {"from_hour": 0, "prices": 18, "factors": 0.6}
    [use] = town_with(rule).strategy
    book = wattbid.OrderBook.from_orders([("G1", "sell", 2, 25), ("G1", "sell", 2, 14)])
    report = use.strategy.report(book, np.random.default_rng(0))
    assert (*report.price, *report.kwh) == approx((25, 18, 0.4, 2))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ([RULE | {"prices": "1 2"}, RULE | {"agent": "G2", "prices": "1 2 3"}], "give 3 prices"),
        ([RULE | {"prices": 1}, RULE | {"prices": 2, "from_hour": 11}], "G1 has another rule"),
        ([RULE | {"prices": 1, "from_hour": 22}], "to_hour must be after"),
        ([RULE | {"prices": "1 x"}], r"prices\[1\]: must be a valid number"),
    ],
)
def test_faulty_rules_are_named(rules, message):
    with pytest.raises(InputError, match=message):
        town_with(*rules)


def test_rules_that_can_do_nothing_are_named():
    with pytest.warns(InputWarning, match="has no rules"):
        wattbid.run(town_with())
    with pytest.warns(InputWarning, match="1 agent that this town lacks, such as G7"):
        wattbid.run(town_with(RULE | {"agent": "G7", "prices": 20}))
