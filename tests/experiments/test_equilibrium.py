import json

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.experiments import plugins
from wattbid import InputError, equilibrium
from wattbid.experiments.incentives.best_replies import epsilon
from wattbid.experiments.incentives.game import RANKS, Game, Traders
from wattbid.mechanisms import MECHANISMS

UNIT = {"values": (0, 1), "costs": (0, 1)}
MIDDLE = np.array([0.4, 0.6, 0.8])


def report_at(curve, true):
    return np.interp(true, *np.transpose(curve))


@pytest.mark.parametrize(("m", "efficiency"), [(1, 0.75), (2, 0.927), (4, 0.983), (8, 0.996)])
@pytest.mark.slow
def test_the_buyers_bid_auction_of_satterthwaite_and_williams(m, efficiency):
    found = equilibrium(
        "uniform", k=1, buyers=m, sellers=m, effort=1 if m == 4 else 0.5, searches=1, **UNIT
    )
    # Among many, a buyer of high value nearly always wins and never sets the price.
    pinned = MIDDLE[MIDDLE <= 0.6] if m == 8 else MIDDLE
    assert report_at(found.bids, pinned) == approx(pinned * m / (m + 1), abs=0.015)
    assert report_at(found.asks, MIDDLE) == approx(MIDDLE)
    assert (found.efficiency, found.truthful_efficiency) == approx((efficiency, 1), abs=0.006)
    assert found.converged
    assert found.buyers_pay < found.truthful_buyers_pay


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("n", [2, 4])
@pytest.mark.slow
def test_a_first_price_auction_of_an_item_that_costs_nothing(n):
    found = equilibrium(
        "own-price", buyers=n, sellers=1, values=(0, 1), costs=(0, 0), effort=0.5, searches=1
    )
    assert report_at(found.bids, MIDDLE) == approx(MIDDLE * (n - 1) / n, abs=0.015)
    assert (found.efficiency, found.buyers_pay) == approx((1, (n - 1) / (n + 1)), abs=0.01)
    assert found.asks == [[0, 0]]


def test_epsilon_and_efficiency_of_the_curves_of_chatterjee_and_samuelson():
    game = Game(MECHANISMS.create("uniform"), Traders(buyers=1, sellers=1, **UNIT), seed=0)
    linear = [2 * RANKS / 3 + 1 / 12, 2 * RANKS / 3 + 1 / 4]
    assert epsilon(game, linear, 32, 4096) < 1e-4
    assert game.play(game.ranks(2**15), linear).efficiency == approx(27 / 32, abs=0.002)
    # Against a truthful seller, bidding 2v/3 earns v²/3 and the truth v²/4.
    assert epsilon(game, game.traders.truth, 32, 4096) == approx(1 / 36, rel=0.01)


@pytest.mark.parametrize(
    ("rule", "side"),
    [("uniform", 1), ("own-price", 4), pytest.param("pay-as-bid", 4, marks=pytest.mark.slow)],
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:pay-as-bid did not converge.*crowd at an end")
def test_epsilon_holds_up_under_a_check_of_our_own(rule, side):
    """With plain random draws, and a clearing that is written here."""
    found, rng = equilibrium(rule, buyers=side, sellers=side, searches=1), np.random.default_rng(1)
    bids, asks = (
        report_at(curve, rng.uniform(8, 32, (60_000, side))) for curve in (found.bids, found.asks)
    )
    asks.sort(axis=1)

    def prospects(bid):
        facing = asks[np.arange(len(asks)), (bids[:, 1:] > bid).sum(axis=1)]
        price = (bid + facing) / 2 if rule == "uniform" else bid
        return (bid >= facing).mean(), ((bid >= facing) * price).mean()

    values = np.linspace(8.25, 31.75, 48)
    wins, pays = np.transpose(
        [prospects(b) for b in (*report_at(found.bids, values), *np.linspace(8, 32, 97))]
    )
    utility = np.outer(values, wins) - pays
    assert (utility.max(axis=1) - utility.diagonal()).mean() < 0.0015 * 24
    assert found.epsilon_within_range < found.tolerance == approx(0.024)
    assert found.truthful_epsilon > 20 * found.epsilon_within_range
    assert found.converged == (rule != "pay-as-bid")
    if not found.converged:
        # A seller who asks less than all others gets the highest bid.
        costs, top = np.linspace(8.25, 31.75, 48), bids.max(axis=1)
        first = (top[:, None] - costs).mean(axis=0)
        rivals, ranked = report_at(found.asks, rng.uniform(8, 32, (60_000, 3))), -np.sort(-bids)
        own = report_at(found.asks, costs)
        place = (rivals[:, :, None] + rng.normal(0, 1e-9, (60_000, 3, 1)) < own).sum(axis=1)
        facing = np.take_along_axis(ranked, place, axis=1)
        kept = ((facing >= own) * (facing - costs)).mean(axis=0)
        assert found.epsilon == approx((first - kept).clip(0).mean() / 2, rel=0.15)


@pytest.mark.parametrize(
    "rule", ["vcg-double", "trade-reduction", plugins.at_a_fixed_price(plugins.by_lot)], ids=str
)
def test_under_a_truthful_rule_it_is_the_truth(rule):
    found = equilibrium(rule, effort=0.25, searches=1)
    assert all(true == report for true, report in found.bids + found.asks)
    assert (found.epsilon, found.efficiency) == (approx(0, abs=1e-9), found.truthful_efficiency)


@pytest.mark.slow
def test_a_plain_plugin_gets_a_coarser_answer():
    plain = plugins.planted("uniform", lambda book, outcome, rng: outcome)
    found = equilibrium(plain, k=1, searches=1, **UNIT)
    assert report_at(found.bids, MIDDLE) == approx(0.8 * MIDDLE, abs=0.03)
    assert found.efficiency == approx(0.983, abs=0.01)


@pytest.mark.slow
def test_where_all_can_trade_they_crowd_at_one_price_between_the_ranges():
    found = equilibrium("uniform", values=(26, 38), costs=(6, 24))
    assert (found.converged, found.efficiency) == (True, approx(1, abs=0.01))
    low, high = found.ranges["buyers_pay"]
    assert 24 < low <= found.buyers_pay <= high < 26
    assert low < high


@pytest.mark.slow
def test_too_little_effort_is_said_not_to_converge(cli, tmp_path):
    flags = "--buyers=20", "--sellers=3", "--values=0,1", "--costs=0,1", "--effort=0.05"
    code, out, err = cli("equilibrium", "pay-as-bid", *flags, "--out", tmp_path)
    assert (code, "did not converge" in err, "this is no equilibrium" in out) == (0, True, True)
    assert not json.loads((tmp_path / "equilibrium.jsonl").read_text())["converged"]
    assert "Did not converge" in (tmp_path / "equilibrium.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_command_prints_a_line_for_each_and_repeats_itself(cli):
    command = "equilibrium", "uniform", "vcg-double", "--set=k=1", "--effort=0.1", "--json"
    first, second = map(json.loads, cli(*command)[1].splitlines())
    assert first == json.loads(json.dumps(equilibrium("uniform", k=1, effort=0.1).to_dict()))
    assert (first["settings"]["k"], second["mechanism"]) == (1, "vcg-double")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"buyers": 0}, "buyers: must be greater"),
        ({"values": "1"}, "values: must be two numbers"),
        ({"costs": (3, 1)}, "costs: must be the lowest and then the highest"),
        ({"values": (1, 2), "costs": (2, 3)}, "no value is above any cost"),
        ({"values": (2, 2), "costs": (1, 1)}, "nothing is private"),
        ({"mechanism": "bundle-vcg"}, "clears books of kind 'bundles'"),
    ],
)
def test_bad_markets(arguments, message):
    with pytest.raises(InputError, match=message):
        equilibrium(arguments.pop("mechanism", "uniform"), **arguments)


@pytest.mark.parametrize("k", [0, 0.3, 1])
def test_the_price_lies_a_share_k_up_the_range_that_clears(k):
    orders = [
        ("S1", "sell", 1, 0.2),
        ("S2", "sell", 1, 0.6),
        ("B1", "buy", 1, 0.8),
        ("B2", "buy", 1, 0.1),
    ]
    book = wattbid.OrderBook.from_orders(orders)
    assert wattbid.clear(book, "uniform", k=k).details["price"] == approx(0.2 + 0.4 * k)
    own = wattbid.clear(book, "own-price")
    assert (*own.money, own.auctioneer) == approx((0.2, 0, -0.8, 0, 0.6))
    with pytest.raises(InputError, match="k: has no effect under last-bid"):
        wattbid.clear(book, "uniform", k=k, price_rule="last-bid")
