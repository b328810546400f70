"""Several quotes in a step."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, MarketModel, Order, Strategy, run
from wattbid.agents.strategies import ready_strategies
from wattbid.mechanisms import bidding_mechanisms

SMALL = {"prosumers": 12, "generators": 2, "generator_kw": 1, "markets": 2, "battery_share": 0}
AUCTIONS = [name for name in bidding_mechanisms() if name != "reward-game"]
NOON = 48


def town_of(orders, **settings):
    """The first homes have these orders in every step, as side, kWh and price."""

    class Trader(wattbid.Prosumer):
        def form_orders(self, usual):
            return [Order(self.name, *orders[self.name])] if self.name in orders else []

    class Town(MarketModel):
        prosumer_class = Trader

    fixed = {"prosumers": 6, "generators": 0, "markets": 1, "battery_share": 0, "loss_per_km": 0}
    return Town("synthetic", **fixed | {"mechanism": "uniform"} | settings)


def played(steps, **settings):
    model = MarketModel("synthetic", **SMALL | settings)
    model.run_for(steps)
    return model


class Scripted(Strategy):
    name = "scripted"
    prices: dict[str, list[float]]
    _seen: list = []  # noqa: RUF012
    _heard: list = []  # noqa: RUF012

    def before_bidding(self, observation):
        self._seen.append(observation)

    def bid(self, order, rng):
        return order._replace(price=self.prices[order.id][self._seen[-1].quote - 1])

    def learn(self, feedback, rng):
        self._heard.append(feedback)


def test_three_quotes_by_hand():
    orders = {"P1": ("sell", 3, 10), "P2": ("buy", 1, 30), "P3": ("buy", 2.5, 25)}
    script = Scripted(prices={"P1": [20, 18, 15], "P2": [20], "P3": [12, 14, 15]})
    model = town_of(orders, strategy=script, quotes=3)
    model.step()
    seller, first, second = map(model.participant, orders)
    seen, heard = seller.strategy._seen, seller.strategy._heard

    assert [each.ids for each in seen] == [["P1", "P2", "P3"], ["P1", "P3"], ["P1", "P3"]]
    assert [(each.quote, each.quotes) for each in seen] == [(1, 3), (2, 3), (3, 3)]
    best = np.array([[each.best_bid[0], each.best_ask[0]] for each in seen])
    assert best == approx(np.array([[np.nan, np.nan], [12, 20], [14, 18]]), nan_ok=True)
    assert [each.trades[0].tolist() for each in seen] == [[], [[1, 20]], [[1, 20]]]
    assert [each.truth.kwh.tolist() for each in heard] == [[3, 1, 2.5], [2, 2.5], [2, 2.5]]
    assert [each.utility.tolist() for each in heard] == [[10, 10, 0], [0, 0], [10, 20]]
    assert [each.utility for each in (seller, first, second)] == approx([20, 10, 20])
    assert seller.reported_orders == [Order("P1", "sell", 3, 15)]
    assert second.reported_orders == [Order("P3", "buy", 2.5, 15)]
    assert model.exchanges[0].outcome.money[:3] == approx([50, -20, -30])


def test_a_rule_that_leaves_gains_gets_more_in_each_auction():
    """Under vcg a seller serves one buyer at a time, the keenest first."""
    buyers = {"P2": ("buy", 1, 30), "P3": ("buy", 1, 25), "P4": ("buy", 1, 20)}
    for quotes, gains in (1, 20), (2, 35), (3, 45), (9, 45):
        model = town_of({"P1": ("sell", 5, 10)} | buyers, mechanism="vcg", quotes=quotes)
        model.step()
        assert model.results().participants["utility"].sum() == approx(gains)


@pytest.mark.parametrize("mechanism", ["uniform", "continuous"])
def test_truthful_agents_have_nothing_left_to_trade(mechanism):
    once, often = (played(NOON, mechanism=mechanism, quotes=n, loss_per_km=0) for n in (1, 4))
    pd.testing.assert_frame_equal(once.results().participants, often.results().participants)
    pd.testing.assert_frame_equal(once.results().orders, often.results().orders)


def check_accounts(model):
    people = model.results().participants
    # Utility comes from the orders, and savings from the two bills.
    assert people["utility"].tolist() == approx(people["savings"].tolist(), abs=1e-6)
    return people


@pytest.mark.parametrize("mechanism", AUCTIONS)
def test_every_auction_can_be_repeated(mechanism):
    model = played(8, mechanism=mechanism, strategy="human", quotes=3, local_fee=2, markets=1)
    people = check_accounts(model)
    assert (people["utility"].sum() > 0) == (mechanism != "grid-only")
    assert model.results().summary["overrun_kwh"] == 0


@pytest.mark.parametrize("strategy", ready_strategies())
def test_every_strategy_can_quote_again(strategy):
    check_accounts(played(6, mechanism="uniform", strategy=strategy, quotes=3))


class Wild(Strategy):
    """Splits, overstates and withholds at random, and adds up what it hears."""

    name = "wild"
    _utility: float = 0
    _lessons: int = 0

    def bid(self, order, rng):
        return [
            order._replace(kwh=order.kwh * rng.random(), price=order.price * rng.uniform(0.5, 1.5))
            for _ in range(rng.integers(1, 4))
        ]

    def learn(self, feedback, rng):
        self._utility += feedback.utility.sum()
        self._lessons += 1


def test_lessons_add_up_to_the_step_and_reports_cover_the_trades():
    model = MarketModel("synthetic", mechanism="continuous", strategy=Wild(), quotes=4, **SMALL)
    for _ in range(10):
        model.step()
        for exchange in model.exchanges:
            assert (exchange.outcome.kwh <= exchange.book.total_kwh + 1e-9).all()
    people = check_accounts(model)
    assert model.results().summary["overrun_kwh"] > 0
    assert model.participant("P1").strategy._utility == approx(people["utility"].sum())


def test_a_replay_of_ones_own_quote_gives_that_auctions_utility():
    class Checking(Strategy):
        name, replays = "checking", True
        _checked: int = 0

        def bid(self, order, rng):
            return order._replace(price=order.price * rng.uniform(0.5, 1.5))

        def learn(self, feedback, rng):
            for entry, owner in enumerate(feedback.owner):
                own = feedback.report.price[feedback.report.owner == owner]
                assert feedback.replay(entry, own) == approx(feedback.utility[entry])
                self._checked += feedback.utility[entry] != 0

    model = played(3, mechanism="continuous", strategy=Checking(), quotes=3)
    assert model.participant("P1").strategy._checked > 10


def test_an_interrupted_step_goes_on_and_nobody_learns_twice():
    failures = iter([])

    class Failing(Wild):
        def before_bidding(self, observation):
            if observation.quote == 3 and next(failures, False):
                raise KeyboardInterrupt

    settings = {"mechanism": "continuous", "strategy": Failing(), "quotes": 4}
    whole, model = played(3, **settings), played(1, **settings)
    failures = iter([True])
    with pytest.raises(KeyboardInterrupt):
        model.step()
    model = copy.deepcopy(model)
    model.run_until(3)
    pd.testing.assert_frame_equal(model.results().trades, whole.results().trades)
    assert model.participant("P1").strategy._lessons == whole.participant("P1").strategy._lessons


def test_a_pickled_town_goes_on_alike():
    model = played(2, mechanism="continuous", strategy="human", quotes=3)
    twin = pickle.loads(pickle.dumps(model))
    for each in model, twin:
        each.run_for(2)
    pd.testing.assert_frame_equal(twin.results().trades, model.results().trades)


def test_later_auctions_heed_what_earlier_ones_put_on_the_lines():
    tight = {"derating": 0.02, "generator_kw": 60, "battery_scale": 0, "quotes": 3}
    added = {}
    for mechanism in "nodal", "uniform":
        model = MarketModel(mechanism=mechanism, detail=False, **tight)
        model.run_for(3)
        added[mechanism] = model.results().summary["added_overloads"]
    assert added["nodal"] == 0 < added["uniform"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("hierarchy", {"restarts": 1, "past_days": 2}),
        ("rural3", {"flexible": "batteries,cars,heat-pumps", "mechanism": "continuous"}),
    ],
)
def test_more_quotes_mean_more_trade_beside_other_features(scenario, settings, tmp_path):
    once, often = (run(scenario, strategy="human", quotes=n, **settings) for n in (1, 3))
    assert often.summary["local_kwh"] > once.summary["local_kwh"]
    assert often.summary["overrun_kwh"] == 0
    often.save(tmp_path / "run")
    assert wattbid.load(tmp_path / "run").scenario.quotes == 3


@pytest.mark.parametrize("mechanism", ["pro-rata", "fixed-key", "reward-game"])
def test_a_rule_without_auctions_is_refused_by_name(mechanism):
    refusal = pytest.raises(InputError, match=f"quotes: {mechanism} .* Leave quotes at 1")
    with refusal:
        run(mechanism=mechanism, quotes=2)
    with refusal:
        played(1, quotes=2).mechanism = mechanism
    with refusal:
        wattbid.compare("synthetic", ["uniform", mechanism], quotes=2)


@pytest.mark.parametrize("command", ["regret", "equilibrium", "collusion"])
def test_searches_that_replay_one_auction_refuse(cli, command):
    more = {"regret": [], "equilibrium": ["--town", "rural3"], "collusion": ["--group", "G1"]}
    code, _, error = cli(command, "uniform", *more[command], "--set", "quotes=2")
    assert code == 2
    assert "Set quotes to 1" in " ".join(error.split())
