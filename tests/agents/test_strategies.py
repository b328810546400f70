from typing import ClassVar

import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, MarketModel, Strategy, run


def lie(**table):
    return {"name": "untrue-ratio", **table}


def followers(strategy, name="untrue-ratio"):
    agents = MarketModel(strategy=strategy).results().participants
    return set(agents.index[agents["strategy"] == name])


class PlainMarkup(Strategy):
    name: ClassVar[str] = "plain-markup"

    def bid(self, order, rng):
        return order._replace(price=order.price * 1.5) if order.side == "sell" else order


def test_everyone_is_truthful_by_default(day):
    assert day.orders["reported_price"].equals(day.orders["true_price"])


def test_one_agent_a_share_or_all():
    assert followers(lie(agents="G1, P44")) == {"G1", "P44"}
    assert len(followers(lie(share=0.25))) == 31
    assert followers(lie(share=0)) == set()
    assert followers(lie(share=0.25)) < followers(lie(share=0.5))
    assert len(followers(lie(share=1))) == len(followers("untrue-ratio")) == 124


def test_named_agents_come_before_shares_and_the_rest():
    mix = [PlainMarkup(), lie(share=0.5), {"name": "truthful", "agents": ["G1"]}]
    assert followers(mix, "truthful") == {"G1"}
    assert (len(followers(mix)), len(followers(mix, "plain-markup"))) == (62, 61)


@pytest.mark.parametrize(
    ("side", "ratios"), [("sell", [1, 0.5]), ("buy", [0.5, 1]), ("both", [0.5, 0.5])]
)
def test_untrue_ratio_scales_prices_on_its_side(side, ratios):
    orders = run(strategy=lie(ratio=0.5, side=side, agents="P44")).orders
    orders["ratio"] = orders["reported_price"] / orders["true_price"]
    assert orders.query("id == 'P44'").groupby("side")["ratio"].mean().tolist() == ratios
    assert (orders.query("id != 'P44'")["ratio"] == 1).all()


def test_a_per_order_strategy_equals_its_vectorised_twin():
    assert run(strategy=PlainMarkup()).trades.equals(run(strategy=lie(ratio=1.5)).trades)


def test_lying_pays_under_the_printed_rule_and_not_under_vcg():
    def gains(mechanism):
        # Without batteries no step affects the next, so each is an auction of its own.
        town = {"prosumers": 30, "markets": 1, "generators": 3, "battery_share": 0}

        def utility(ratio):
            liar = lie(ratio=ratio, agents="G1")
            results = run("synthetic", mechanism=mechanism, strategy=liar, **town)
            return results.participants.loc["G1", "utility"]

        return np.array([utility(ratio) for ratio in (0.5, 1.2, 1.5)]) - utility(1)

    assert gains("vcg").max() <= 1e-9
    assert gains("vcg-per-bid").max() > 1


def test_an_agent_can_change_strategy_during_a_run():
    model = MarketModel()
    model.step()
    generator = model.participant("G1")
    generator.strategy = lie(ratio=2)
    assert generator.reported_orders[0].price == generator.cost
    model.step()
    assert generator.reported_orders[0].price == approx(2 * generator.cost)


@pytest.mark.parametrize(
    ("bid", "message"),
    [
        (lambda order: order._replace(price=float("nan")), "at nan"),
        (lambda order: order.price, "must return an Order"),
    ],
)
def test_a_faulty_strategy_is_named(bid, message):
    class Faulty(Strategy):
        name: ClassVar[str] = "faulty"

        def bid(self, order, rng):
            return bid(order)

    with pytest.raises(InputError, match=f"strategy faulty: .*{message}"):
        run(strategy=Faulty())
