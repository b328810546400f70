"""A group's best joint lie, held against enumeration, values worked by hand, and real runs."""

import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.experiments.test_regret import TOWN
from wattbid import InputError, InputWarning, OrderBatch, OrderBook, collusion
from wattbid._progress import silent
from wattbid.experiments.incentives.cartels.joint_search import Depth, JointSearch
from wattbid.experiments.incentives.cartels.pivotal import has_pivotal_seller
from wattbid.experiments.incentives.cartels.town_runs import TownCartels
from wattbid.experiments.incentives.replays import Replays
from wattbid.experiments.incentives.watched_run import watch
from wattbid.mechanisms import MECHANISMS

pytestmark = pytest.mark.filterwarnings("ignore:.*only a floor")

DUOPOLY = OrderBook.from_orders([("A", "sell", 1, 10), ("B", "sell", 1, 10), ("C", "buy", 1, 32)])
IN_BATCHES = "uniform", "vcg-double", "trade-reduction", "own-price", "pay-as-bid"


def small_book(seed, sellers=3):
    rng = np.random.default_rng(seed)
    asks = [(f"S{n}", "sell", rng.integers(1, 4), rng.integers(5, 22)) for n in range(sellers)]
    bids = [(f"B{n}", "buy", rng.integers(1, 4), rng.integers(12, 33)) for n in range(3)]
    return OrderBook.from_orders(asks + bids)


def enumerated(truth, standing, rule, rows, beside=(-0.01, 0, 0.01)):
    """The most that these rows' owners get, over whole kWh and prices at or beside the book's."""
    prices = np.unique(np.add.outer(np.append(truth.price, standing.price), beside))
    choices = [product(range(int(truth.kwh[row]) + 1), prices) for row in rows]
    reports = np.array(list(product(*choices)))
    kwh, price = (np.tile(each, (len(reports), 1)) for each in (standing.kwh, standing.price))
    kwh[:, rows], price[:, rows] = reports[..., 0], reports[..., 1]
    outcomes = wattbid.clear_batch(OrderBatch.from_arrays(truth.is_sell, kwh, price), rule)
    traded, money = (each.reshape(kwh.shape) for each in (outcomes.kwh, outcomes.money))
    utility = money + traded * np.where(truth.is_sell, -truth.price, truth.price)
    return utility[:, rows].sum(axis=1).max()


def check_replay(found, book):
    """From JSON, as a user would."""
    shown = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    inside = np.isin(book.ids, shown["group"])
    before, after = (
        wattbid.clear(each, found.mechanism, seed=shown["seed"])
        for each in (book, shown["reported_book"])
    )
    assert book.utilities(before)[inside].sum() == approx(shown["truthful"], abs=1e-8)
    assert book.utilities(after)[inside].sum() == approx(shown["cartel"], abs=1e-8)
    if isinstance(book, OrderBook):
        lost = (book.utilities(before) - book.utilities(after))[~inside].sum()
        lost += before.auctioneer - after.auctioneer
        assert shown["others_loss"] == approx(lost, abs=1e-8)
        assert (after.kwh <= book.total_kwh + 1e-6).all()
        others = [[o for o in b if o.id not in shown["group"]] for b in (book, found.reported_book)]
        assert others[0] == others[1]


def check_by_enumeration(rule, book, group, effort, **grid):
    found = collusion(rule, book=book, group=group, effort=effort)
    rows = [book.ids.index(name) for name in group]
    check_replay(found, book)
    utility = book.utilities(wattbid.clear(found.reported_book, rule))
    for name, row in zip(group, rows, strict=True):
        best_reply = enumerated(book, found.reported_book, rule, [row]) - utility[row]
        assert found.defection[name] >= best_reply - 0.02
    assert found.cartel >= enumerated(book, book, rule, rows, **grid) - 1e-6
    assert found.by_size[0]["gain"] == approx(found.alone[found.group[0]], abs=0.02)
    assert found.by_size[-1]["gain"] == approx(found.cartel - found.truthful)


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(IN_BATCHES)))
def test_a_pair_finds_what_enumeration_does(rule, seed):
    check_by_enumeration(rule, small_book(seed), ["S0", "S1"], effort=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("rule", IN_BATCHES)
def test_buyers_both_sides_and_three_sellers_find_what_enumeration_does(rule):
    check_by_enumeration(rule, small_book(10), ["B0", "B1"], effort=1)
    check_by_enumeration(rule, small_book(11), ["S0", "B0"], effort=1)
    check_by_enumeration(rule, small_book(12), ["S0", "S1", "S2"], effort=1, beside=(0,))


def test_a_duopoly_holds_by_itself_only_under_the_truthful_rule():
    uniform, vickrey = (
        collusion(rule, book=DUOPOLY, group="sellers", effort=0.2)
        for rule in ("uniform", "vcg-double")
    )
    for found in uniform, vickrey:
        assert (found.truthful, found.cartel, found.others_loss) == (0, 22, 22)
        assert found.alone == {"A": 0, "B": 0}
        assert found.losses["buyers"] + found.losses["exchange"] == 22
        assert [row["gain"] for row in found.by_size] == [0, 22]
        assert (found.pivotal, found.group_pivotal) == (0, 1)
        assert not found.unbounded
    # An undercut takes the whole 22, of which the two had been getting 22 between them.
    assert sum(uniform.defection.values()) == approx(22, abs=0.05)
    assert not uniform.holds
    assert vickrey.defection == {"A": 0, "B": 0}
    assert vickrey.holds
    assert vickrey.losses == {"buyers": 0, "sellers": 0, "exchange": 22}


def test_a_curve_keeps_its_cheap_step_and_a_group_without_power_tells_the_truth():
    curve = [("A", "sell", 1, 5), ("A", "sell", 1, 18), ("B", "sell", 1, 19)]
    book = OrderBook.from_orders(
        [*curve, ("C", "buy", 1, 40), ("D", "buy", 1, 20), ("E", "buy", 1, 2)]
    )
    # One kWh at 40 brings 35, and two at 20 bring 17.
    assert collusion("uniform", book=book, group="A,B", effort=0.2).cartel == approx(35)
    idle = collusion("uniform", book=book, group=["E"], effort=0.05)
    assert idle.cartel == idle.truthful == 0
    assert not idle.holds
    assert list(idle.reported_book) == list(book)


def test_a_gain_that_stops_beyond_the_books_prices_is_bounded():
    rows = [("A", "sell", 1, 10), ("B", "sell", 1, 12), ("C", "buy", 1, 32)]
    # With a line that pays its user, B's ask of 33 still undercuts the grid.
    book = OrderBook.from_orders(rows).replace(
        line_cost=lambda seller, buyer: -5.0 * (seller == 1) + 0 * buyer
    )
    replays, rng = Replays(MECHANISMS.create("vcg"), book), np.random.default_rng(0)
    search = JointSearch(replays, np.array([0, 1]), Depth(8, 1, 1, 4), True, rng)
    assert not search.pays_more_further_out(np.array([book.kwh, [10, 33, 32]]))


def test_a_buyer_and_a_seller_can_drain_the_exchange_without_limit():
    book = OrderBook.from_orders([("A", "sell", 1, 10), ("C", "buy", 1, 32)])
    with pytest.warns(InputWarning, match="only a floor"):
        found = collusion("vcg-double", book=book, group=["A", "C"], effort=0.1)
    assert found.unbounded
    assert found.losses["exchange"] == approx(found.cartel - found.truthful)


@pytest.mark.parametrize("rule", ["cma", pytest.param("continuous", marks=pytest.mark.slow)])
def test_under_chance_the_gain_holds_on_other_seeds(rule):
    found = collusion(rule, book=(book := small_book(3)), group="sellers", effort=0.2)
    check_replay(found, book)
    gains = [
        np.diff(
            [
                book.utilities(wattbid.clear(b, rule, seed=s))[:3].sum()
                for b in (book, found.reported_book)
            ]
        )
        for s in range(5000, 5200)
    ]
    low, high = found.expected_gain["low"], found.expected_gain["high"]
    assert low > 0
    assert np.mean(gains) == approx((low + high) / 2, abs=high - low + 1e-6)


def test_a_tie_that_is_broken_by_lot_is_not_mistaken_for_a_gain():
    book = OrderBook.from_orders([("A", "sell", 1, 12), ("B", "sell", 1, 10), ("C", "buy", 1, 32)])
    found = collusion("vcg", book=book, group=["A"], effort=0.05)
    assert found.expected_gain == {"mean": 0, "low": 0, "high": 0}


def test_sellers_in_a_bid_matrix_take_the_whole_grid_bill():
    book = wattbid.BidMatrix(["A", "B"], ["C"], [[10], [12]], 30)
    found = collusion("vcg", book=book, group="sellers", effort=0.3)
    check_replay(found, book)
    assert (found.truthful, found.cartel, found.others_loss) == approx((2, 20, 18))
    assert found.holds
    assert found.pivotal is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "file"), [("bundle-vcg", "bundles"), ("commitment-vcg", "commitment")]
)
def test_the_day_ahead_auctions_are_truthful_only_for_one_alone(rule, file, examples):
    book = wattbid.read_book(examples / f"{file}.json")
    found = collusion(rule, book=book, group=book.ids, effort=0.15)
    check_replay(found, book)
    assert found.cartel > found.truthful
    assert max(found.alone.values()) < 1e-3


def town_utility(town, group, **settings):
    return wattbid.run(town, **settings).participants["utility"][group].sum()


@pytest.fixture(scope="module")
def town():
    return wattbid.load_scenario(TOWN, mechanism="uniform", markets=1, generators=2)


@pytest.mark.slow
def test_in_a_town_the_figures_are_those_of_real_runs(town):
    found = collusion("uniform", town=town, group="generators", effort=0.1)
    assert found.truthful == approx(town_utility(town, found.group))
    markup = {"name": "markup", "margin": found.markup["margin"], "agents": found.group}
    assert found.markup["cartel"] == approx(town_utility(town, found.group, strategy=markup))
    assert found.cartel > found.markup["cartel"] > found.truthful
    assert sum(found.gains.values()) == approx(found.cartel - found.truthful)
    assert 0 < found.by_size[0]["gain"] < found.by_size[1]["gain"]
    assert found.others_loss > found.cartel - found.truthful
    assert not found.holds


@pytest.mark.parametrize("selling", [True, False])
def test_only_the_group_lies_and_the_losses_are_the_others(town, selling):
    cartels = TownCartels(town, 0.05)
    home = cartels.town.ids[cartels.kwh_of(selling=True)[:-2].argmax()]
    group = cartels.group_named("sellers" if selling else [home, "G1"])
    best = cartels.informed(group, silent)
    for each in best.run.auctions:
        lies = (each.report.price != each.truth.price) | (each.report.kwh != each.truth.kwh)
        own = np.isin(each.members[each.truth.owner], group.members)
        assert not (lies & ~(own & (each.truth.is_sell | (not selling)))).any()
    gain = best.utility - cartels.truthful(group).utility
    whole = [run.summary["trade_gains"] for run in (cartels.honest, best.run)]
    assert gain > 0
    assert sum(cartels.losses(best, group)) - gain == approx(whole[0] - whole[1])


def test_a_gain_without_bound_belongs_to_the_group_that_has_it(town, monkeypatch):
    monkeypatch.setattr(
        JointSearch, "pays_more_further_out", lambda search, _: len(search._members) == 1
    )
    cartels = TownCartels(town, 0.01)
    one, both = (cartels.informed(cartels.group_named(each), silent) for each in ("G1", "G1,G2"))
    assert (one.unbounded, both.unbounded) == (True, False)


@pytest.mark.slow
def test_under_vcg_double_one_generator_gains_nothing_and_two_do(town):
    found = collusion("vcg-double", town=town, group="G1,G2", effort=0.05, battery_scale=0)
    assert found.by_size[0]["gain"] == approx(0, abs=1e-6)
    assert found.by_size[1]["gain"] > 1
    assert found.alone == {"G1": 0, "G2": 0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "truthful", "by_a_multiple"),
    [
        ("vcg-double", 1451, 3222),
        ("vcg", 2106, 3413),
        ("uniform", 431, 2418),
        ("trade-reduction", 217, 288),
    ],
)
def test_the_default_towns_generators_beat_any_fixed_multiple(rule, truthful, by_a_multiple):
    cartels = TownCartels(wattbid.load_scenario(mechanism=rule), 0.2)
    group = cartels.group_named("generators")
    best, markup = cartels.best(group, silent)
    assert cartels.truthful(group).utility == approx(truthful, abs=0.5)
    assert best.utility > markup["cartel"] >= by_a_multiple - 0.5


def test_one_seller_is_pivotal_in_a_twelfth_of_the_default_days_books():
    run = watch(wattbid.load_scenario(mechanism="uniform"), with_best_gains=False)
    index = [
        (offers.sum() - offers.max()) / each.truth.kwh[~each.truth.is_sell].sum()
        for each in run.auctions
        for offers in [each.truth.total_kwh[each.truth.sells]]
    ]
    assert [has_pivotal_seller(each.truth) for each in run.auctions] == [n < 1 for n in index]
    assert np.mean(np.less(index, 1)) == approx(0.08, abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"book": DUOPOLY, "group": "a,Bb"}, "unknown participant 'a'. Did you mean 'A'"),
        ({"book": DUOPOLY, "group": "generators"}, "Give ids, or sellers"),
        ({"book": DUOPOLY, "group": ["sellers", "C"]}, "whole group"),
        ({"book": DUOPOLY, "group": []}, "give ids"),
        ({"book": DUOPOLY, "group": "A", "town": "rural3"}, "not both"),
        ({"town": TOWN, "group": "generators", "generators": 0}, "no generators"),
        ({"group": "generators", "town": "hierarchy"}, "a town without controllers"),
        ({"group": "generators", "days": 200}, "Choose 84 or fewer"),
    ],
)
def test_what_cannot_be_searched_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        collusion("uniform", **arguments)


@pytest.mark.slow
def test_the_command_takes_a_plugin_and_writes_books_that_replay(cli, examples, tmp_path):
    book, plugin = examples / "orders.csv", examples / "posted_price.py"
    common = "collusion", "posted-price", "--plugin", plugin, "--book", book, "--effort", 0.05
    code, printed, _ = cli(*common, "--group", "Biogas,Bakery roof", "--json", "--out", tmp_path)
    found, [written] = json.loads(printed), (tmp_path / "books").iterdir()
    assert code == 0
    assert json.loads(written.read_text()) == found["reported_book"]
    assert list(found["defection"]) == ["Biogas", "Bakery roof"]
    assert "index" not in found
    assert (tmp_path / "collusion.png").exists()
    assert not (tmp_path / "learners.png").exists()
    code, printed, _ = cli(*common, "--group", "sellers")
    assert code == 0
    assert "The largest seller is pivotal" in printed
    code, _, error = cli(*common, "--group", "sellers", "--days", 2)
    assert code == 2
    assert "are for a --town" in error


@pytest.mark.slow
def test_a_sweep_measures_the_generators_cartel():
    file = {"scenario": "synthetic", "seeds": 1, "measures": ["cartel_generators"], "effort": 0.05}
    settings = {"prosumers": 8, "markets": 1}
    grid = {"generators": [0, 2], "mechanism": ["uniform"]}
    runs = wattbid.sweep(file | {"settings": settings, "grid": grid}, workers=1).runs
    found = collusion(
        "uniform", town="synthetic", group="generators", effort=0.05, generators=2, **settings
    )
    assert runs["error"].isna().all()
    assert np.isnan(runs["cartel_generators"][0])
    assert runs["cartel_generators"][1] == approx(found.cartel / found.best_gains)
    assert runs["cartel_others_loss"][1] == approx(found.others_loss / found.best_gains)
