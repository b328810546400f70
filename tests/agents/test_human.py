"""The strategy `human`, and the laboratory in which it is set beside people."""

import runpy
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid.agents.strategies.crowd import Crowd, Habits
from wattbid.agents.strategies.human import Human
from wattbid.agents.strategies.truthful import Truthful
from wattbid.experiments.papers.laboratory import competitive, measures, play, with_yardsticks
from wattbid.experiments.papers.people import is_for_fitting, people

ROOT = Path(__file__).parents[2]
VALUES, COSTS = np.arange(103, 149, 5), np.arange(73, 119, 5)


def design(values=VALUES, costs=COSTS, rounds=10):
    seats = [
        ("Full 1", number, trader, trader >= len(values), float(limit))
        for number in range(1, rounds + 1)
        for trader, limit in enumerate([*values, *costs])
    ]
    return with_yardsticks(
        pd.DataFrame(seats, columns=["market", "round", "trader", "sells", "limit"])
    )


def test_the_peoples_figures_are_the_published_ones():
    means = people().drop(columns=["values", "costs"]).groupby("round").mean().loc[[1, 5, 10]]
    assert means["efficiency"].tolist() == approx([80.2, 93.1, 98.0], abs=0.05)
    assert means["alpha"].tolist() == approx([12.4, 7.2, 5.8], abs=0.05)
    assert sorted(map(is_for_fitting, people().index.unique("market"))) == [False] * 8 + [True] * 11


def test_the_competitive_outcome_against_all_matchings():
    assert competitive(VALUES, COSTS) == (320, 110.5)
    rng = np.random.default_rng(0)
    for _ in range(30):
        values, costs = rng.uniform(5, 15, 4), rng.uniform(0, 10, 3)
        best = max(np.maximum(np.array(own) - costs, 0).sum() for own in permutations(values, 3))
        gains, price = competitive(values, costs)
        assert gains == approx(best)
        assert (values > price).sum() == (costs < price).sum()


def test_measures_by_hand():
    seats = design([150, 120, 90], [60, 100], rounds=1).assign(
        copy=0, first_quote=[75, 90, 90, 90, 110], price=[99, np.nan, np.nan, 99, np.nan]
    )
    expected = {"efficiency": 9000 / 110, "price": -10, "alpha": 10, "markdown": 25, "markup": 30}
    assert measures(seats).iloc[0].to_dict() == approx(expected)


@pytest.mark.parametrize("scale", [1e-4, 1e5])
def test_the_scale_of_prices_does_not_matter(scale):
    usual, scaled = (
        play(design(VALUES * each, COSTS * each, rounds=4), Human(), 4, 2, 0) for each in (1, scale)
    )
    assert (scaled["price"] / scale).tolist() == approx(usual["price"].tolist(), nan_ok=True)


@pytest.mark.parametrize("shift", [0, -73, -110, -500])
def test_nobody_trades_at_a_loss_even_at_negative_prices(shift):
    seats = play(design(VALUES + shift, COSTS + shift, rounds=5), Human(), 6, 2, 0).dropna()
    assert len(seats) > 20
    assert ((seats["price"] - seats["limit"]) * np.where(seats["sells"], 1, -1) >= -1e-9).all()


@pytest.mark.parametrize(
    ("values", "costs"), [(VALUES.repeat(2), COSTS), (VALUES, COSTS[:4]), (VALUES[5:], COSTS)]
)
def test_prices_find_the_competitive_one_with_unequal_sides(values, costs):
    found = measures(play(design(values, costs), Human(), 6, 6, 0)).loc["Full 1"]
    assert abs(found.loc[6:, "price"].mean()) < 4
    assert found.loc[6:, "alpha"].mean() < found.loc[1, "alpha"]
    assert found.loc[6:, "efficiency"].mean() > 88


def test_people_differ_and_stay_themselves():
    rng, who = np.random.default_rng(0), np.arange(2000)
    crowd, margins = Crowd(len(who), rng), []
    for _ in range(2):
        crowd.begin_round(who, rng)
        asks = crowd.quote(who, who >= 0, np.ones(len(who)), 0, np.full(len(who), np.nan))
        margins.append(np.log(np.log(asks)))
    assert np.exp(np.median(margins[0])) == approx(Human().first_markup, rel=0.1)
    assert np.corrcoef(margins)[0, 1] == approx(0.48, abs=0.06)


def test_the_laboratory_is_a_town_with_the_same_seats():
    """They draw differently, so only their means can agree."""
    limits = dict(enumerate([*VALUES, *COSTS] * 8, 1))

    class Trader(wattbid.Prosumer):
        def form_orders(self, usual):
            number = int(self.name[1:])
            return [
                wattbid.Order(
                    self.name, "sell" if (number - 1) % 20 >= 10 else "buy", 1, limits[number]
                )
            ]

    class Town(wattbid.MarketModel):
        prosumer_class = Trader

    one_market = {"prosumers": 160, "generators": 0, "markets": 1, "battery_share": 0}
    town = Town(
        "synthetic", mechanism="continuous", strategy="human", quotes=6, loss_per_km=0, **one_market
    )
    town.run_for(8)
    in_town = town.results().participants["utility"].sum() / 8 / (8 * 320)
    seats = play(design(np.tile(VALUES, 8), np.tile(COSTS, 8), rounds=8), Human(), 6, 2, 0)
    assert 100 * in_town == approx(measures(seats)["efficiency"].mean(), abs=3)


def test_truthful_bots_trade_within_the_limits_of_a_continuous_auction():
    found = measures(play(design([150], [60], rounds=1), Truthful(), 1, 40, 0)).iloc[0]
    assert found["efficiency"] == approx(100)
    assert found["alpha"] == approx(100 * 45 / 105)


@pytest.mark.slow
def test_the_script_reads_orders_and_moves_toward_the_habits_that_made_them(tmp_path):
    script = runpy.run_path(str(ROOT / "scripts/fit_human.py"))
    made = play(design(), Human(**script["START"] | {"first_markup": 0.6}), 6, 30, 7)
    orders = {
        "treatment": "Full",
        "game": 2 * made["copy"] + 1,
        "round": made["round"],
        "time": 5,
        "id": made["trader"],
        "side": np.where(made["sells"], "Seller", "Buyer"),
        "valuation": made["limit"],
        "bid": made["first_quote"],
        "price": made["price"],
        "match_time": 120 * made["elapsed"],
    }
    pd.DataFrame(orders).to_csv(tmp_path / "orders.csv")
    seats = script["seats_in"](script["read_orders"](tmp_path / "orders.csv"))
    assert measures(seats).mean().to_dict() == approx(measures(made).mean().to_dict())
    assert 0.35 < script["fit"](seats, copies=1, iterations=3)["first_markup"] < 0.8


@pytest.mark.slow
def test_the_manual_has_the_comparison_and_human_is_near_the_people_where_it_was_not_fitted():
    exhibits = {each.name: each for each in wattbid.reproduce("ikica")}
    unseen = exhibits["unseen-markets"]
    assert [each.verdict for each in unseen.findings[:3]] == ["matches"] * 3
    manual = (ROOT / "docs/people.md").read_text(encoding="utf-8")
    for finding in (found for each in exhibits.values() for found in each.findings):
        assert finding.claim.rpartition(": ")[2] in manual or "random" in finding.claim
    assert all(f" {value:g}" in manual for value in Habits().model_dump().values())
    assert all(wattbid.exhibit_figure(each).axes[0].collections for each in exhibits.values())
