"""Q-learners, held against a plain one, games worked by hand, and Calvano et al. (2020)."""

import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.experiments.test_cartels import DUOPOLY
from tests.experiments.test_regret import TOWN
from wattbid import InputError, OrderBook, collusion
from wattbid._progress import silent
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.cartels.learning import play
from wattbid.experiments.incentives.cartels.price_games import (
    Learners,
    PriceGame,
    game_of,
    least_in_equilibrium,
)
from wattbid.experiments.incentives.cartels.q_learning import _Learners
from wattbid.experiments.incentives.cartels.settled_play import SettledPlay
from wattbid.mechanisms import MECHANISMS

NASH_PRICE, NASH_PROFIT = 1.472927, 0.222927
MONOPOLY_PRICE, MONOPOLY_PROFIT = 1.924981, 0.337490
# The first learner's price is the row. Undercutting takes 5, where sharing brings 3.
DILEMMA = np.array([[[1.0, 5], [0, 3]], [[1, 0], [5, 3]]])


def calvano():
    gap = MONOPOLY_PRICE - NASH_PRICE
    prices = np.linspace(NASH_PRICE - gap / 10, MONOPOLY_PRICE + gap / 10, 15)
    quoted = np.array(np.meshgrid(prices, prices, indexing="ij"))
    appeal = np.exp((2 - quoted) / 0.25)
    profits = (quoted - 1) * appeal / (1 + appeal.sum(axis=0))
    return PriceGame(prices, profits, 2 * NASH_PROFIT, 2 * MONOPOLY_PROFIT)


def game_on(book, rule, places, sell=True):
    learners = Learners([Auction(truth=book, report=book)], np.array(places), sell)
    return game_of(MECHANISMS.create(rule), learners, np.random.default_rng(0), silent)


@pytest.mark.parametrize("count", [2, 3])
def test_the_learners_do_what_a_plain_one_does(count):
    prices, periods, discounts = 3, 400, np.array([0.95, 0, 0.5])
    profits = np.random.default_rng(1).random((3, count, *[prices] * count))
    learners = _Learners(profits, discounts, np.random.default_rng(2))
    first, rng = learners.state(), np.random.default_rng(3)
    learners.play(np.full(periods, 0.3), np.random.default_rng(3))
    exploring = rng.random((periods, count, 3), np.float32) < 0.3
    drawn = np.zeros(exploring.shape, int)
    drawn[exploring] = rng.integers(prices, size=exploring.sum())
    states = list(product(range(prices), repeat=count))
    for run, discount in enumerate(discounts):
        q, state = {}, states[first[run]]
        for who, own in enumerate(profits[run]):
            mean = [np.mean([own[s] for s in states if s[who] == p]) for p in range(prices)]
            q |= {(who, s): np.array(mean) / (1 - discount) for s in states}
        for period in range(periods):
            chosen = tuple(
                drawn[period, who, run] if exploring[period, who, run] else q[who, state].argmax()
                for who in range(count)
            )
            for who, price in enumerate(chosen):
                target = profits[run, who][chosen] + discount * q[who, chosen].max()
                q[who, state][price] += 0.15 * (target - q[who, state][price])
            state = chosen
        policy = [[q[who, s].argmax() for who in range(count)] for s in states]
        assert learners.policy()[run].tolist() == policy
        assert states[learners.state()[run]] == state


def test_runs_that_go_on_learn_as_if_none_had_left():
    profits, discounts = np.random.default_rng(1).random((3, 2, 4, 4)), np.array([0.9, 0, 0.5])
    whole, part = (_Learners(profits, discounts, np.random.default_rng(2)) for _ in range(2))
    for learners in whole, part:
        learners.play(np.full(100, 0.5), np.random.default_rng(3))
    part.keep(np.array([True, False, True]))
    for learners in whole, part:
        learners.play(np.zeros(200), np.random.default_rng(4))
    assert part.policy().tolist() == whole.policy()[::2].tolist()
    assert part.state().tolist() == whole.state()[::2].tolist()


def test_competition_is_the_worst_equilibrium_also_where_none_has_fixed_prices():
    assert least_in_equilibrium(DILEMMA) == approx(2)
    # Matching pennies, in which each plays both with even odds.
    pennies = np.array([[[1.0, 0], [0, 1]], [[0, 3], [3, 0]]])
    assert least_in_equilibrium(pennies) == approx(0.5 + 1.5)
    # The lowest Nash equilibrium on Calvano's grid is its second price, just under the true one.
    profits = calvano().profits
    assert profits[0, :, 1].argmax() == 1
    assert least_in_equilibrium(profits) == approx(profits[:, 1, 1].sum())


def test_the_table_of_profits_is_what_clear_gives():
    rows = [("A", "buy", 2, 30), ("B", "buy", 1, 26), ("S", "sell", 2, 8), ("T", "sell", 1, 28)]
    game = game_on(book := OrderBook.from_orders(rows), "uniform", [0, 1], sell=False)
    assert game.prices[[0, -1]] == approx([30, 8])
    assert game.cartel == game.profits.sum(0).max()
    for places in (0, 0), (3, 9), (14, 2), (14, 14):
        bids = np.minimum(game.prices[list(places)], [30, 26])
        outcome = wattbid.clear(book.replace(price=[*bids, 8, 28]), "uniform")
        assert game.profits[:, *places] == approx(book.utilities(outcome)[:2])


def test_a_tie_that_is_drawn_for_is_shared_in_the_table():
    assert game_on(DUOPOLY, "vcg", [0, 1]).profits[:, 7, 7] == approx([5.5, 5.5], abs=2.5)


def test_punishment_is_told_from_high_prices_that_nobody_defends():
    prices, high, low = np.array([10.0, 20]), [1, 1], [0, 0]
    # By state: both low, one of them low, and both high.
    punishing = SettledPlay(DILEMMA, np.array([high, low, low, high]), 0)
    blind = SettledPlay(DILEMMA, np.array([high] * 4), 0)
    grim = SettledPlay(DILEMMA, np.array([low, low, low, high]), 3)
    assert punishing.profit() == blind.profit() == grim.profit() == 6
    answer = next(punishing.undercuts(prices))
    assert answer.own_prices[:5].tolist() == [20, 10, 10, 20, 20]
    assert answer.rivals_prices[:5].tolist() == [20, 20, 10, 20, 20]
    # It gains 2 at once, and loses 2 a period later: too little, after discounting.
    assert (answer.punished, answer.returned) == (False, True)
    assert next(blind.undercuts(prices))[2:] == (False, True)
    assert next(grim.undercuts(prices))[2:] == (True, False)
    assert not list(SettledPlay(DILEMMA, np.array([low] * 4), 3).undercuts(prices))


@pytest.mark.slow
def test_calvanos_duopoly_colludes_and_punishes_unless_it_ignores_the_future():
    game = calvano()
    runs = play([game], 12, 1, np.random.default_rng(0), silent)
    index = {
        kind: np.mean([run.profit - game.competition for run in own])
        / (game.cartel - game.competition)
        for kind, [own] in runs.items()
    }
    assert index["patient"] == approx(0.83, abs=0.08)
    assert index["myopic"] == approx(0.19, abs=0.1)
    [patient] = runs["patient"]
    assert all(run.settled for run in patient)
    assert np.mean([each.punished for run in patient for each in run.undercuts]) > 0.8


@pytest.mark.slow
def test_the_command_reports_and_draws_the_learners(cli, write, tmp_path):
    book = write("duopoly.json", DUOPOLY.to_dict())
    arguments = "uniform", "--book", book, "--group", "A,B", "--learn", "--effort", 0.05
    code, printed, _ = cli("collusion", *arguments, "--out", tmp_path)
    found = json.loads((tmp_path / "collusion.jsonl").read_text())
    assert code == 0
    assert f"{found['index']:.2f} ± " in printed
    assert (tmp_path / "learners.png").exists()
    assert found["index_interval"][0] > found["myopic_index_interval"][1]
    assert found["index"] == approx(np.mean(found["learning"]["patient"]["indices"]))
    assert (found["learning"]["competition"], found["learning"]["cartel"]) == approx((0, 22))


@pytest.mark.slow
def test_in_a_town_each_market_is_a_game_of_its_own():
    settings = {"markets": 2, "generators": 4, "battery_scale": 0}
    found = collusion(
        "vcg-double", town=TOWN, group="generators", learn=True, effort=0.05, **settings
    )
    learning = found.learning
    assert len(learning["prices"]) == 2
    assert 0 < found.index <= 1
    # Under this rule the truth is an equilibrium, and one price a day does less than the search.
    assert learning["competition"] <= found.truthful + 1e-6 < learning["cartel"] < found.cartel


def test_sellers_that_need_no_cartel_have_no_index():
    book = OrderBook.from_orders([("A", "sell", 1, 10), ("B", "sell", 1, 10), ("C", "buy", 2, 32)])
    found = collusion("own-price", book=book, group="sellers", learn=True, effort=0.05)
    assert found.to_dict()["index"] is None
    assert found.learning["competition"] == approx(44)
    with pytest.raises(InputError, match="none of these has an index"):
        wattbid.collusion_figure([found], learners=True)


@pytest.mark.parametrize(
    ("sellers", "buyers", "group", "message"),
    [
        (4, 1, "sellers", "at most 3 members in a market"),
        (2, 199, "sellers", "up to 200 orders"),
        (2, 1, "S0", "need a rival"),
        (2, 1, "S0,B0", "all sellers or all buyers"),
    ],
)
def test_too_much_for_learners_is_refused(sellers, buyers, group, message):
    rows = [(f"S{n}", "sell", 1, 10) for n in range(sellers)]
    book = OrderBook.from_orders(rows + [(f"B{n}", "buy", 1, 30) for n in range(buyers)])
    with pytest.raises(InputError, match=message):
        collusion("uniform", book=book, group=group, learn=True)
