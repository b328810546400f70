"""Equilibria of books and towns, held against enumeration, an LP, known answers and real runs."""

import json
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import wattbid
from tests.experiments import plugins
from tests.experiments.test_audit import WORKED
from tests.experiments.test_regret import TOWN, random_book
from wattbid import InputError, InputWarning, OrderBatch, OrderBook, equilibrium
from wattbid.agents.strategies.learned_rules import Bids
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.learned import search
from wattbid.experiments.incentives.learned.budget import Budget
from wattbid.experiments.incentives.learned.contest import Contest
from wattbid.experiments.incentives.learned.judge import gain_left
from wattbid.experiments.incentives.learned.lesson import Lesson
from wattbid.experiments.incentives.probing import Pace
from wattbid.experiments.incentives.watched_run import watch
from wattbid.mechanisms import MECHANISMS

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")

BUYERS = [(f"B{n}", "buy", 1, 32) for n in range(3)]
RIVALS = OrderBook.from_orders([("S1", "sell", 4, 10), ("S2", "sell", 4, 10), *BUYERS])
PIVOTAL = OrderBook.from_orders([("S1", "sell", 4, 10), ("S2", "sell", 1, 10), *BUYERS])
CURVES = OrderBook.from_orders(
    [
        *(("farm", "sell", 3, 8), ("farm", "sell", 3, 18), ("roof", "sell", 2, 12)),
        *(("biogas", "sell", 5, 21), ("shop", "buy", 3, 32), ("shop", "buy", 2, 20)),
        ("school", "buy", 3, 26),
    ]
)
QUICK = {"effort": 0.1, "searches": 1}


def utilities(book, rule, kwh, price):
    """[copy, participant], for a book with one order each. Overstating may not overrun."""
    outcomes = wattbid.clear_batch(OrderBatch.from_arrays(book.is_sell, kwh, price), rule)
    traded, money = (each.reshape(kwh.shape) for each in (outcomes.kwh, outcomes.money))
    earned = money + traded * np.where(book.is_sell, -book.price, book.price)
    return np.where(traded <= book.kwh + 1e-9, earned, -np.inf)


def left_by_enumeration(book, rule, kwh, price):
    """Each one's best fixed report against equally likely plays, on a fine grid."""
    grid = np.array(list(product([0.25, 0.5, 0.75, 1], np.arange(0, 42, 0.1))))
    kept, total = utilities(book, rule, kwh, price).mean(axis=0), 0
    for who in range(len(book.ids)):
        sizes, prices = (np.tile(each, (len(grid), 1)) for each in (kwh, price))
        sizes[:, who], prices[:, who] = (grid * [book.kwh[who], 1]).repeat(len(kwh), axis=0).T
        tried = utilities(book, rule, sizes, prices)[:, who].reshape(len(grid), -1).mean(axis=1)
        total += max(tried.max() - kept[who], 0)
    return total


@pytest.mark.parametrize(("rule", "seed"), [("uniform", 0), ("own-price", 1), ("pay-as-bid", 2)])
def test_the_judge_finds_what_enumeration_does_against_random_plays(rule, seed):
    book, rng, rule = random_book(seed), np.random.default_rng(seed), MECHANISMS.create(rule)
    contest = Contest(rule, [Auction(truth=book, report=book)], {})
    shape = 6, len(book.ids)
    plays = Bids(contest.usual_price + rng.normal(0, 4, shape), rng.choice([1, 1, 0.5], shape))
    lesson = Lesson(dict(zip(contest.players, contest.usual_price, strict=True)), plays, plays)
    scrutiny = Budget.of([contest], Pace.IN_BATCHES, False, 1).scrutiny
    exact = left_by_enumeration(book, rule, *contest.reports(0, plays))
    assert 0.97 * exact < gain_left(contest, lesson, scrutiny, rng)[0] < 1.1 * exact


@pytest.mark.parametrize("rule", ["uniform", "own-price"])
@pytest.mark.slow
def test_the_plays_hold_up_under_enumeration_and_give_the_figures(rule):
    book = OrderBook.from_orders([*random_book(3)][1:5])
    found = json.loads(json.dumps(equilibrium(rule, book=book, searches=1).to_dict()))
    kwh, price = (
        np.array([[order[name] for order in play["orders"]] for play in found["plays"]])
        for name in ("kwh", "price")
    )
    left = left_by_enumeration(book, rule, kwh, price) / found["best_gains"]
    assert left <= found["regret_left"] + 0.002 < 0.022
    assert found["truthful_regret"] == approx(wattbid.regret(rule, book).regret["mean"], rel=0.02)
    outcomes = [wattbid.clear(play, rule) for play in found["plays"]]
    gains = np.mean([[*book.utilities(each), each.auctioneer] for each in outcomes], axis=0)
    parts = gains[2:4].sum(), gains[:2].sum(), gains[4], gains.sum()
    names = "buyers", "sellers", "exchange", "efficiency"
    assert [found[name] * found["best_gains"] for name in names] == approx(parts, abs=1e-6)


class InTicks(wattbid.Mechanism):
    """Own price, for whole kWh at a price of 0 to 4. So it is a finite game."""

    name = "in-ticks"

    def clear(self, book, rng):
        return self.clear_batch(OrderBatch.from_books([book]), lambda _: rng)[0]

    def clear_batch(self, batch, rngs):
        orders = batch.orders
        whole = orders.replace(kwh=(orders.kwh >= 1) * 1.0, price=orders.price.round().clip(0, 4))
        return MECHANISMS.create("own-price").clear_batch(OrderBatch(whole, batch.book_of), rngs)


def test_a_finite_game_ends_among_the_equilibria_of_a_linear_programme():
    book = OrderBook.from_orders([("S1", "sell", 1, 0), ("S2", "sell", 1, 1), ("B", "buy", 1, 4)])
    profiles = np.array(list(product(range(5), repeat=3)), float)
    payoffs = utilities(book, InTicks(), np.ones(profiles.shape), profiles)
    table = payoffs.reshape(5, 5, 5, 3)
    # A row for each player and fixed price: what it would gain by that, in each profile.
    gains = [
        (table.take([tick], axis=who) - table)[..., who].ravel()
        for who, tick in product(range(3), range(5))
    ]
    found = equilibrium(InTicks(), book=book, effort=0.5, searches=1)
    assert found.converged
    slack, sellers = np.full(15, 4 * found.tolerance), payoffs[:, :2].sum(axis=1) / 4
    low, high = (
        sign * linprog(sign * sellers, gains, slack, np.ones((1, 125)), 1).fun for sign in (1, -1)
    )
    assert found.truthful_sellers < 0.05 < found.sellers
    assert low <= found.sellers <= high < 0.7
    played = [
        np.ravel_multi_index(p.price.round().clip(0, 4).astype(int), (5,) * 3) for p in found.plays
    ]
    exact = np.array(gains)[:, played].mean(axis=1).reshape(3, 5).max(axis=1).clip(0).sum() / 4
    assert exact == approx(found.regret_left, abs=0.005)


def test_two_equal_sellers_end_near_cost_and_a_pivotal_one_does_not():
    rivals, pivotal = (
        equilibrium("own-price", book=b, effort=0.5, searches=1) for b in (RIVALS, PIVOTAL)
    )
    assert (rivals.sellers_get < 11, pivotal.sellers_get > 14) == (True, True)
    assert (rivals.truthful_exchange, rivals.exchange < 0.1) == (1, True)
    assert equilibrium("uniform", book=RIVALS, **QUICK).buyers_pay == 10
    # Between the pivotal seller and the buyers, many prices are an equilibrium.
    assert equilibrium("uniform", book=PIVOTAL, effort=0.3, searches=1).buyers_pay > 14


def test_under_vcg_double_the_truth_stays_and_other_starts_end_efficient():
    found = equilibrium("vcg-double", book=CURVES, effort=0.25)
    assert [list(play) for play in found.plays] == [list(CURVES)]
    assert (found.regret_left, found.efficiency, found.rounds) == (0, 1, 0)
    assert found.ranges["efficiency"] == approx([1, 1], abs=0.01)
    assert found.exchange < 0


def test_the_order_of_rows_and_the_unit_of_prices_change_nothing():
    first = equilibrium("uniform", book=CURVES, **QUICK)
    rows = [order._replace(price=order.price / 100) for order in CURVES][::-1]
    other = equilibrium("uniform", book=OrderBook.from_orders(rows), **QUICK)
    assert (other.sellers, 100 * other.buyers_pay) == approx(
        (first.sellers, first.buyers_pay), rel=0.02
    )
    assert first.buyers_pay != first.truthful_buyers_pay


def test_stray_prices_hide_no_gain():
    strays = ("diesel", "sell", 500, 9000), ("alarm", "buy", 1e-4, 5000)
    book = OrderBook.from_orders([*CURVES, *strays])
    found = equilibrium("own-price", book=book, effort=0.3, searches=1)
    plain = equilibrium("own-price", book=CURVES, **QUICK)
    assert found.truthful_regret == approx(plain.truthful_regret, rel=0.03)
    assert found.regret_left < 0.04


@pytest.mark.slow
def test_a_race_without_end_is_said_not_to_converge(cli, examples, tmp_path):
    book = examples / "orders.csv"
    code, out, err = cli(
        "equilibrium", "pay-as-bid", "--book", book, "--searches=1", "--out", tmp_path
    )
    assert (code, "did not converge" in err, "this is no equilibrium" in out) == (0, True, True)
    found = json.loads((tmp_path / "equilibrium.jsonl").read_text())
    assert (found["converged"], found["regret_beyond"] > 0.02) == (False, True)
    assert "Did not converge" in (tmp_path / "equilibrium.svg").read_text("utf-8")


@pytest.mark.parametrize("mechanism", ["mid-market", "vcg", "cma"])
def test_a_replay_gives_the_runs_utility_with_losses_fees_and_overruns(mechanism):
    lies = [{"name": "overstating", "share": 0.4}, {"name": "markup", "share": 0.3}]
    town = wattbid.load_scenario(
        TOWN, mechanism=mechanism, strategy=lies, local_fee=3, loss_per_km=0.2, battery_share=0.5
    )
    model = wattbid.MarketModel(town, detail=False)
    markets, auctions = wattbid.model.simulation_of(model).markets, watch(town).auctions
    total = np.zeros(11)
    for each in auctions:
        kwh, price = each.stated(each.report.kwh[None], each.report.price[None])
        lot = markets.stream(
            wattbid.model.simulation_of(model).steps.start + model.times.get_loc(each.time), 0
        )
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(np.random, "default_rng", lambda _, lot=lot: lot)
            total += each.replays(town.mechanism).utilities(
                kwh, price, np.zeros(1, int), 0, np.arange(11)
            )
    results = wattbid.run(town)
    assert total == approx(results.participants["utility"].to_numpy())
    assert results.summary["overrun_kwh"] > 1


@pytest.fixture(scope="module")
def learned():
    return equilibrium("own-price", town=TOWN, local_fee=2, effort=0.4, searches=1)


def test_in_a_town_the_figures_are_those_of_real_runs(learned):
    later = {"start": learned.unseen["start"], "days": learned.unseen["days"]}
    assert later == {"start": "2016-06-16", "days": 3}
    for figures, days in (learned.to_dict(), {}), (learned.unseen, later):
        for prefix, lies in ("", {}), ("truthful_", {"strategy": ()}):
            row = wattbid.compare(learned.scenario, "own-price", **days, **lies).iloc[0]
            found = [figures[prefix + name] for name in ("efficiency", "buyers_pay", "exchange")]
            exchange = row["balance"] / figures[f"{prefix}best_gains"]
            assert found == approx([row["efficiency"], row["local_price"], exchange])
    assert learned.buyers + learned.sellers + learned.exchange == approx(learned.efficiency)
    assert learned.truthful_regret > 0.5 > 0.05 > learned.regret_left
    assert learned.exchange < 0.3 < 0.99 < learned.truthful_exchange


def test_a_margin_instead_of_the_learned_rule_gains_no_more_than_is_left(learned):
    def utility(*lies):
        uses = [*learned.scenario.strategy, *lies]
        return wattbid.run(learned.scenario, strategy=uses, detail=False).participants["utility"]

    kept = utility()
    for name in kept.nlargest(2).index:
        tried = [
            utility({"name": "markup", "margin": m, "agents": name})[name] for m in (0, 0.2, 0.4)
        ]
        assert tried[0] == approx(0, abs=1e-6)
        assert max(tried) - kept[name] < (learned.regret_left + 0.01) * learned.best_gains


def test_regret_against_the_learned_rules_has_rows_that_add_up(learned):
    kept = wattbid.regret(
        "own-price", town=learned.scenario, keep_strategies=True, agents=[], effort=0.1
    )
    honest = wattbid.regret("own-price", town=TOWN, local_fee=2, agents=[], effort=0.1)
    assert kept.efficiency == approx(learned.efficiency)
    assert learned.regret_left < kept.regret["mean"] < honest.regret["mean"] / 2
    for found in kept, honest:
        total = sum(row["gain"] * row["weight"] for row in found.rows)
        assert total == approx(found.regret["mean"] * found.best_gains)
        lied = [row["reported_price"] != approx(row["true_price"]) for row in found.rows]
        assert (len(lied), any(lied)) == (found.about["sampled"], found is kept)
    best = max(honest.rows, key=lambda row: row["gain"])
    assert best["gain"] <= abs(best["lie_price"] - best["true_price"]) * best["true_kwh"] * 1.001


@pytest.mark.slow
def test_the_command_writes_scenarios_that_run_and_takes_a_plugin(cli, examples, tmp_path):
    scenario = wattbid.init(tmp_path / "estate")
    plugin = "--plugin", examples / "posted_price.py"
    flags = "--town", scenario, "--days=1", "--effort=0.05", "--searches=2", "--seed=4", *plugin
    code, out, _ = cli("equilibrium", "uniform", "posted-price", *flags, "--out", tmp_path / "out")
    assert (code, "on which nobody learned" in out, "different first bids" in out) == (
        0,
        True,
        True,
    )
    scenario.parent.rename(tmp_path / "gone")
    for line in (tmp_path / "out/equilibrium.jsonl").read_text().splitlines():
        found = json.loads(line)
        run = json.loads(
            cli("run", tmp_path / f"out/{found['mechanism']}.toml", "--json", *plugin)[1]
        )
        assert (run["seed"], run["mechanism"]) == (4, found["mechanism"])
        assert run["trade_gains"] == approx(found["efficiency"] * found["best_gains"])
        assert all(low <= found[name] <= high for name, (low, high) in found["ranges"].items())


@pytest.mark.slow
def test_workers_change_nothing_and_take_a_plain_plugin(monkeypatch):
    plain = plugins.planted("own-price", lambda book, outcome, rng: outcome)
    found, ticks = [], []
    for least in 0, np.inf:
        monkeypatch.setattr(search, "_WORTH_WORKERS", dict.fromkeys(Pace, least))
        found.append(
            equilibrium(
                plain, book=RIVALS, effort=0.2, progress=lambda *t: ticks.append(t)
            ).to_dict()
        )
    assert found[0] == found[1]
    assert found[0]["regret_left"] < found[0]["truthful_regret"] / 4
    assert (len(set(ticks)) > 10, ticks[-1]) == (True, (100, 100))


def test_reselling_grid_power_is_no_gain_from_trade():
    """Supply is so scarce that prices pass the sellers' own retail prices."""
    found = equilibrium("vcg-double", town=TOWN, generator_kw=0.3, **QUICK)
    assert (found.truthful_regret, found.scenario.strategy) == (0, ())
    honest = {"strategy": {"name": "markup", "margin": 0}, "keep_strategies": True}
    at_own_tariffs = wattbid.regret(
        "vcg-double", town=found.scenario, agents=[], effort=0.1, **honest
    )
    assert at_own_tariffs.by_quantity["mean"] > 0.01


def test_a_towns_own_seed_stays_unless_one_is_given():
    town = wattbid.load_scenario(TOWN, seed=5, generators=0, pv_share=0)
    found = equilibrium("uniform", town=town)
    assert (found.scenario.seed, found.efficiency, found.converged) == (5, None, True)
    assert equilibrium("uniform", town=town, seed=0).scenario.seed == 0
    with pytest.warns(InputWarning, match="strategies are left out"):
        equilibrium("uniform", town=town, strategy="markup")
    assert wattbid.equilibrium_figure([found]).axes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"town": "rural3", "book": RIVALS}, "either a town or a book"),
        ({"book": RIVALS, "buyers": 2}, "buyers: is for the model market"),
        ({"book": RIVALS, "searches": 4}, "searches: must be less"),
        ({"town": "hierarchy"}, "a town without controllers"),
        ({"town": "semiurban-region"}, "over the limit of 2,000"),
        ({"town": "rural3", "days": 100}, "days: .* Choose 84 or fewer"),
        ({"book": OrderBook.from_orders(BUYERS)}, "nobody can gain"),
        ({"book": WORKED}, "for books of orders"),
        ({"book": OrderBook.from_orders(RIVALS, loss={"S1": {"B0": 0.1}})}, "cannot honour"),
    ],
)
def test_what_cannot_be_searched_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        equilibrium("uniform", **arguments)


@pytest.mark.slow
def test_a_sweep_pairs_regret_and_equilibria_over_seeds_and_reuses_them(tmp_path):
    file = {"scenario": TOWN, "seeds": 2, "grid": {"mechanism": ["vcg-double", "own-price"]}}
    file |= {"against": {"mechanism": "vcg-double"}}
    assert "regret" not in wattbid.sweep(file, tmp_path, workers=1).runs
    file |= {"measures": ["regret", "equilibrium_sellers"], "effort": 0.05}
    swept = wattbid.sweep(file, tmp_path)
    row = swept.runs.iloc[3]
    town = wattbid.load_scenario(TOWN, seed=1)
    assert (
        row["regret"]
        == wattbid.regret("own-price", town=town, agents=[], effort=0.05).regret["mean"]
    )
    assert (
        row["equilibrium_sellers"]
        == equilibrium("own-price", town=town, effort=0.05, searches=1).sellers
    )
    paired = swept.table.set_index(["mechanism", "measure"]).loc["own-price", "regret"]
    assert paired["difference_low"] < paired["difference"] == approx(paired["mean"])
    assert (swept.reused, wattbid.sweep(file, tmp_path).reused) == (0, 4)
    assert len(wattbid.equilibrium_figure(swept).axes) == 4
    with pytest.raises(InputError, match="last_days: regret and equilibria cover whole runs"):
        wattbid.sweep(file, last_days=1)
    with pytest.raises(InputError, match="effort: is only for measures of regret"):
        wattbid.sweep(file | {"measures": ["savings"]})
