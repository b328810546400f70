import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.experiments import plugins
from tests.experiments.test_audit import WORKED, utility
from tests.experiments.test_audit_reach import PRO_RATA, draws_elsewhere
from wattbid import InputError, InputWarning, OrderBook, PluginError, clear, regret
from wattbid.experiments.incentives.sampling import Sample
from wattbid.mechanisms import MECHANISMS, town_mechanisms

TOWN = wattbid.load_scenario(
    "synthetic", prosumers=10, generators=1, generator_kw=2, markets=1, battery_share=0
)


def random_book(seed):
    rng = np.random.default_rng(seed)
    sides = [("S", "sell", 5, 22)] * 3 + [("B", "buy", 12, 35)] * 3
    return OrderBook.from_orders(
        (f"{letter}{n}", side, rng.integers(1, 6), rng.integers(low, high))
        for n, (letter, side, low, high) in enumerate(sides)
    )


def by_exhaustive_search(book, rule):
    """Each participant's best over a fine grid of prices and quantities."""
    prices = np.add.outer(np.arange(0, 41), [-1e-6, 0, 1e-6]).ravel()
    grid = np.array(list(product(np.arange(0.25, 12, 0.25), prices)))
    honest, gains = book.utilities(clear(book, rule)), []
    for who in range(len(book.ids)):
        kwh, price = (np.tile(column, (len(grid), 1)) for column in (book.kwh, book.price))
        kwh[:, who], price[:, who] = grid.T
        outcomes = wattbid.clear_batch(
            wattbid.OrderBatch.from_arrays(book.is_sell, kwh, price), rule
        )
        traded, money = (each.reshape(kwh.shape)[:, who] for each in (outcomes.kwh, outcomes.money))
        earned = money + traded * book.price[who] * (-1 if book.is_sell[who] else 1)
        gains.append(max(earned[traded <= book.kwh[who] + 1e-9].max() - honest[who], 0))
    return np.array(gains)


@pytest.mark.parametrize("rule", ["uniform", "own-price", "mid-market", "vcg-double"])
@pytest.mark.parametrize("seed", range(3))
def test_on_a_book_it_finds_what_an_exhaustive_search_does(rule, seed):
    found = regret(rule, book := random_book(seed))
    gains, best = (
        np.array([found.agents[name]["gain"] for name in book.ids]),
        by_exhaustive_search(book, rule),
    )
    assert (gains >= 0.97 * best - 1e-3).all()
    assert found.regret == approx(
        dict.fromkeys(("mean", "low", "high"), gains.sum() / found.best_gains)
    )
    assert found.sellers["mean"] == approx(gains[:3].sum() / found.best_gains)
    assert gains.any() == (rule != "vcg-double")


@pytest.mark.parametrize("rule", town_mechanisms())
@pytest.mark.slow
def test_every_lie_replays_through_clear(rule):
    book = OrderBook.from_orders([*random_book(4)][1:5])
    shown = json.loads(json.dumps(regret(rule, book, effort=0.2).to_dict(), allow_nan=False))
    for name, lie in shown["agents"].items():
        honest, lied = (
            clear(b, rule, seed=lie["seed"]).to_dict() for b in (book, lie["reported_book"])
        )
        gain = utility(book.to_dict(), lied, name) - utility(book.to_dict(), honest, name)
        assert gain == approx(lie["gain"], abs=1e-9)
        assert min(gain, lie["expected_gain"]) >= 0


def test_by_hand_and_by_quantity_alone():
    """Each buyer can win all 4 kWh but for a hair, and not 2, at 10 under its value."""
    found = regret(plugins.at_a_fixed_price(plugins.pro_rata), PRO_RATA)
    assert [lie["gain"] for lie in found.agents.values()] == approx([0, 20, 20], abs=0.5)
    assert (found.by_price["mean"], found.by_quantity["mean"]) == approx((0, 0.4), abs=0.01)


def test_luck_is_no_gain():
    noisy = plugins.planted(
        "vcg-double",
        lambda b, fair, rng: plugins.paying(fair, rng.normal() * plugins.own_bid(b, fair)),
    )
    assert (
        regret(noisy, OrderBook.from_orders([("S", "sell", 1, 5), ("B", "buy", 1, 20)])).regret[
            "low"
        ]
        == 0
    )
    assert (
        regret(plugins.at_a_fixed_price(plugins.by_lot), PRO_RATA, effort=0.5).regret["high"] == 0
    )


def test_a_bid_matrix():
    assert regret("vcg-per-bid", WORKED).agents["S1"]["gain"] == approx(4)
    assert regret("vcg", WORKED).sellers["mean"] == 0


def test_a_rule_that_clears_one_book_in_two_ways_is_refused():
    with pytest.raises(PluginError, match="keeps state"):
        regret(plugins.planted("uniform", draws_elsewhere()), PRO_RATA)

    class Hasty(MECHANISMS["uniform"]):
        def clear_batch(self, batch, rngs):
            return MECHANISMS.create("own-price").clear_batch(batch, rngs)

    with pytest.raises(PluginError, match="clear_batch gives another outcome than clear"):
        regret(Hasty(), town=TOWN)


@pytest.mark.slow
def test_a_towns_regret_is_the_sum_over_its_books_and_a_sample_brackets_it():
    town = wattbid.load_scenario(TOWN, loss_per_km=0, mechanism="own-price")
    total = 0
    for _, rows in wattbid.run(town).orders.groupby("time"):
        book = OrderBook.from_orders(
            rows[["id", "side", "true_kwh", "true_price"]].to_numpy().tolist()
        )
        if 0 < book.is_sell.sum() < len(book.is_sell):
            total += sum(
                lie["gain"] for lie in regret("own-price", book, effort=0.05).agents.values()
            )
    census = regret("own-price", town=town, agents=[], effort=3)
    assert census.about["sampled"] == census.about["orders"]
    assert census.per_year == approx(dict.fromkeys(("mean", "low", "high"), 365 * total), rel=1e-6)
    assert sum(group["share"]["mean"] for group in census.groups) == approx(census.regret["mean"])
    assert census.efficiency == approx(wattbid.compare(town, "own-price")["efficiency"].item())
    sample = regret("own-price", town=town, agents=[], effort=0.2).regret
    assert sample["low"] < census.regret["mean"] < sample["high"] < 1.3 * sample["low"]


@pytest.mark.parametrize("repeating", [False, True])
def test_intervals_cover_the_total_about_19_times_in_20(repeating):
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 1.5, 2000)
    values = (sizes * rng.exponential(1, 2000) * (rng.random(2000) < 0.6))[:, None]
    if repeating:  # ten agents in each step, of whom the same ones always gain
        sizes, values = np.ones(1500), np.tile([1.0, 2, 1, 0, 0, 3, 0, 0, 1, 0], 150)[:, None]
    samples = [Sample.drawn(sizes, 150, rng) for _ in range(600)]
    means, variances = np.array([each.total(values[each.items]) for each in samples]).T[0]
    assert means.mean() == approx(values.sum(), rel=0.015)
    assert 0.9 < (abs(means - values.sum()) < 1.98 * variances**0.5).mean() <= 0.99


@pytest.mark.slow
def test_a_markup_pays_through_a_battery_where_no_single_lie_does():
    found = regret("vcg-double", town="rural3", days=3, agents=["P9", "P52"], effort=0.1)
    assert found.regret["high"] == 0
    battery, roof = found.markups
    assert (battery["id"], battery["margin"], roof["gain"]) == ("P9", 0.4, 0)
    assert battery["cash_gain"] == approx(441.12 - 435.95, abs=0.01)


@pytest.mark.slow
def test_liars_who_share_a_run_gain_what_each_would_alone():
    together = regret("uniform", agents=["G1", "G2", "G3", "P25"], effort=0.05).markups
    honest = wattbid.run(mechanism="uniform").bills["savings"]
    assert together[0]["gain"] > 10
    for each in together:
        lie = {
            "name": "markup",
            "agents": each["id"],
            "side": each["side"],
            "margin": each["margin"],
        }
        alone = wattbid.run(mechanism="uniform", strategy=lie).bills["savings"]
        assert (alone - honest)[each["id"]] == approx(each["gain"], abs=1e-6)


@pytest.mark.slow
def test_the_command_on_a_town_with_a_plugin(cli, examples, tmp_path):
    town = "--town=synthetic", "--set=prosumers=10", "--set=markets=1", "--set=generators=1"
    rules = "posted-price", "uniform", "--set=k=1", "--plugin", examples / "posted_price.py"
    code, out, _ = cli("regret", *rules, *town, "--effort=0.2", "--out", tmp_path)
    posted, uniform = map(json.loads, (tmp_path / "regret.jsonl").read_text().splitlines())
    assert (code, posted["regret"]["mean"], uniform["settings"]["k"]) == (0, 0, 1)
    assert f"{100 * uniform['regret']['mean']:.1f} ±" in out
    assert "Assumes a local fee of 0" in out
    assert "posted-price" in (tmp_path / "regret.svg").read_text("utf-8")


def test_the_command_on_a_book_writes_what_clear_replays(cli, write, tmp_path):
    book = write("worked.json", WORKED)
    code, out, err = cli("regret", "--book", book, "--json", "--out", tmp_path / "out")
    assert [json.loads(line)["mechanism"] for line in out.splitlines()] == [
        "vcg",
        "vcg-per-bid",
        "grid-only",
    ]
    assert (code, "Left out" in err) == (0, True)
    assert wattbid.read_book(next((tmp_path / "out/books").glob("vcg-per-bid.1.S1.*"))).sellers
    assert cli("regret", "uniform", "--book", book)[0] == 2
    assert "are for a town" in cli("regret", "--book", book, "--days=2")[2]


def test_what_it_leaves_out_or_cannot_do_is_said():
    with pytest.warns(InputWarning, match="strategies are left out"):
        regret("uniform", town=TOWN, strategy="markup", agents=[], effort=0.05)
    assert regret("uniform", town=TOWN, generators=0, pv_share=0).regret["mean"] is None
    for arguments, message in [
        ({"agents": ["P99"]}, "agents: unknown agent 'P99'"),
        ({"effort": 0}, "effort: must be greater"),
        ({"book": PRO_RATA}, "a book has no town"),
        ({"kk": 1}, "unknown setting 'kk'"),
    ]:
        with pytest.raises(InputError, match=message):
            regret("uniform", town=TOWN, **arguments)


@pytest.mark.slow
def test_compare_adds_both_measures():
    table = wattbid.compare(TOWN, ["vcg-double"], regret=True, equilibrium=True)
    assert table.loc[
        "vcg-double", ["regret", "epsilon", "equilibrium_efficiency"]
    ].tolist() == approx([0, 0, 1], abs=1e-9)
    row = wattbid.compare(TOWN, ["uniform"], regret=True).iloc[0]
    assert row["regret"] == regret("uniform", town=TOWN, agents=[]).regret["mean"] > 0
    assert len(wattbid.comparison_figure(table).axes) == 12
