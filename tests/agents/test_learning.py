import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import Feedback, InputError, OrderBook, Strategy, clear, run
from wattbid.agents.strategies import STRATEGIES, ready_strategies

TOWN = {"prosumers": 20, "markets": 2, "generators": 2}
BOOK = OrderBook.from_orders([("S", "sell", 4, 10), ("B", "buy", 2, 30), ("N", "sell", 1, -5)])


def reported(name, book=BOOK, seed=0, **settings):
    return STRATEGIES.create(name, **settings).report(book, np.random.default_rng(seed))


def lone_seller(name, mechanism, rounds, **settings):
    """Its asks, with a cost of 10, against a rival at 21 for one buyer at 40."""
    book = OrderBook.from_orders([("S", "sell", 1, 10), ("R", "sell", 1, 21), ("B", "buy", 1, 40)])
    strategy, rng, asks = STRATEGIES.create(name), np.random.default_rng(0), []
    rule, truth = {"name": mechanism, **settings}, book.select([0])

    def outcome_at(prices):
        return clear(book.replace(price=[*prices, 21, 40]), rule)

    for _ in range(rounds):
        report = strategy.report(truth, rng)
        outcome = outcome_at(report.price)
        feedback = Feedback(
            truth=truth,
            report=report,
            owner=np.array([0]),
            kwh=outcome.kwh[:1],
            money=outcome.money[:1],
            utility=book.utilities(outcome)[:1],
            market_price=-outcome.money[2:],
            replay=lambda _, prices: book.utilities(outcome_at(prices))[0],
        )
        strategy.learn(feedback, rng)
        asks.append(report.price[0])
    return np.array(asks)


def test_markup_and_withholding():
    assert reported("markup", margin=0.2).price == approx([12, 24, -4])
    assert reported("markup", side="buy").price == approx([10, 24, -5])
    assert reported("withholding", withheld=0.25).kwh == approx([3, 2, 0.75])


def test_a_ring_holds_back_its_dearest_energy_and_quotes_one_price():
    rows = [("A", 4, 5), ("B", 2, 10), ("C", 2, 10), ("D", 2, 20)]
    book = OrderBook.from_orders([(id_, "sell", *row) for id_, *row in rows] + [("E", "buy", 1, 9)])
    report = reported("ring", book, withheld=0.4, margin=0.1)
    assert report.kwh == approx([4, 1, 1, 0, 1])
    assert report.price == approx([11, 11, 11, 20, 9])
    assert not reported("ring", book, withheld=1).kwh[:4].any()


def test_zero_intelligence_is_uniform_and_never_at_a_loss():
    prices = np.array([reported("zi-c", seed=seed, ceiling=20).price for seed in range(500)])
    assert prices.min(axis=0) == approx([10, 0, -5], abs=0.3)
    assert prices.max(axis=0) == approx([20, 30, 20], abs=0.3)
    assert prices.mean(axis=0) == approx([15, 15, 7.5], abs=0.8)
    assert reported("zi-c", ceiling=5).price[0] == 10


@pytest.mark.parametrize("name", ["roth-erev", "q-learning", "best-response"])
def test_a_learner_paid_its_ask_ends_just_under_its_rival(name):
    # The rungs are 2.5 apart, so 20 is best. Roth-Erev may lock in on one of the next best.
    late = lone_seller(name, "pay-as-bid", 60 if name == "best-response" else 600, k=0)[-50:]
    assert 15 <= np.median(late) <= 20
    assert np.median(late) == 20 or name == "roth-erev"


def test_zip_creeps_up_to_its_rival():
    assert lone_seller("zip", "pay-as-bid", 300, k=0)[-50:].mean() == approx(21, abs=0.7)


@pytest.mark.parametrize("name", ["roth-erev", "q-learning"])
def test_under_a_truthful_rule_a_learner_finds_only_that_it_must_win(name):
    assert (lone_seller(name, "vcg-double", 600)[-50:] < 21).mean() > 0.9


@pytest.mark.parametrize(("mechanism", "lies"), [("vcg-double", False), ("pay-as-bid", True)])
def test_best_response_lies_only_where_it_pays(mechanism, lies):
    orders = run("synthetic", mechanism=mechanism, strategy="best-response", **TOWN).orders
    assert (orders["reported_price"] != orders["true_price"]).any() == lies


@pytest.mark.parametrize("name", [name for name in ready_strategies() if "collude" not in name])
def test_every_strategy_repeats_with_its_seed_and_forgets_between_runs(name):
    prices = {"feed_in_price": (-1, 1), "generator_cost": 0}
    use = {"name": name, "share": 0.5}
    town = wattbid.load_scenario("synthetic", mechanism="uniform", strategy=use, **TOWN, **prices)
    first, again = run(town).orders, run(town).orders
    assert first.equals(again)
    true, told = (first[[f"{w}_kwh", f"{w}_price"]].to_numpy() for w in ("true", "reported"))
    assert (true == told).all() == (name == "truthful")


def test_a_learner_sees_its_own_results_and_its_markets_price():
    seen = []

    class Spy(Strategy):
        name = "spy"

        def learn(self, feedback, rng):
            seen.append(feedback)

    results = run("synthetic", strategy={"name": Spy(), "agents": "G1,P3"}, **TOWN)
    assert {order.id for f in seen for order in (*f.truth, *f.report)} == {"G1", "P3"}
    assert {f.replay for f in seen} == {None}
    assert sum(f.utility[f.ids.index("G1")] for f in seen) == approx(
        results.participants.loc["G1", "utility"]
    )
    market, trades = results.participants["market"], results.trades
    local = trades[trades["buyer"].map(market) == market["G1"]]
    sums = local.assign(paid=local["kwh"] * local["price"]).groupby("time")[["paid", "kwh"]].sum()
    prices = (sums["paid"] / sums["kwh"]).reindex(results.steps.index)
    assert [f.market_price[f.ids.index("G1")] for f in seen] == approx(list(prices), nan_ok=True)


def test_best_response_says_that_requests_cannot_be_replayed():
    with pytest.raises(InputError, match=r"best-response: requests under reward-game cannot"):
        run("synthetic", mechanism="reward-game", strategy="best-response", **TOWN)
