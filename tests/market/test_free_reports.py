"""Strategies that split or overstate their orders, and what they may know."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputWarning, MarketModel, OrderBook, PluginError, Strategy, run
from wattbid.market.report_rows import side_by_side
from wattbid.mechanisms import town_mechanisms

SMALL = {"prosumers": 16, "generators": 1, "generator_kw": 1, "markets": 1, "battery_share": 0}


class Halves(Strategy):
    name = "halves"
    gap: float = 0

    def bid(self, order, rng):
        half = order._replace(kwh=order.kwh / 2)
        return [
            half,
            half._replace(price=order.price + self.gap * (1 if order.side == "sell" else -1)),
        ]


@pytest.mark.parametrize("mechanism", town_mechanisms())
def test_overruns_are_settled_at_the_tariffs_under_every_mechanism(mechanism):
    lie = {"name": "overstating", "factor": 3}
    results = run("synthetic", mechanism=mechanism, strategy=lie, local_fee=2, **SMALL)
    people, s = results.participants, results.summary
    # Utility comes from the orders and tariffs, and savings from the two bills.
    assert people["utility"].tolist() == approx(people["savings"].tolist(), abs=1e-6)
    assert (s["overrun_kwh"] > 0) == (mechanism != "grid-only")
    assert results.steps["dispatched_kwh"].max() <= 1 / 4 + 1e-9
    sellers = results.ledger.query("flow == 'import' and target == 'G1'")
    assert (sellers["money"] / sellers["kwh"]).between(26, 38).all()


def test_an_overstated_sale_by_hand(write):
    write("homes.csv", "id,x,y,retail_price,feed_in_price\nroof,0,0,25,10\nshop,9,0,40,8\n")
    write(
        "net.csv",
        "time,roof (kWh),shop (kWh)\n" + "".join(f"2024-05-20 {h:02}:00,-1,3\n" for h in range(24)),
    )
    town = write(
        "town.toml", 'participants = "homes.csv"\ntimezone = "UTC"\nnet = "net.csv"\nlocal_fee = 0'
    )
    rule, lie = {"name": "mid-market", "price": 20}, {"name": "overstating", "agents": "roof"}
    results = run(town, mechanism=rule, strategy=lie)
    # It sells 2 kWh at 20: its own, which costs it 10, and one that it buys for 25.
    assert results.bills.loc["roof", ["savings", "grid_import_kwh"]].tolist() == approx(
        [24 * 5, 24]
    )
    assert (results.summary["seller_savings"], results.summary["overrun_kwh"]) == approx(
        (24 * 5, 24)
    )


@pytest.mark.parametrize("mechanism", ["uniform", "vcg", "pay-as-bid"])
def test_splitting_at_one_price_changes_nothing(mechanism):
    whole, split = (
        run(mechanism=mechanism, strategy=s) for s in ("truthful", {"name": Halves(), "share": 0.5})
    )
    assert split.bills["bill"].tolist() == approx(whole.bills["bill"].tolist(), abs=1e-6)
    assert len(split.orders) > 1.3 * len(whole.orders)
    assert split.orders["true_kwh"].sum() == approx(split.orders["reported_kwh"].sum())


def test_an_agent_shows_its_true_order_and_both_parts():
    (model := MarketModel("synthetic", mechanism="uniform", strategy=Halves(gap=3), **SMALL)).step()
    [true], (first, second) = (
        model.participant("G1").true_orders,
        model.participant("G1").reported_orders,
    )
    assert (first.kwh + second.kwh, second.price) == approx((true.kwh, true.price + 3))


def test_rows_are_laid_side_by_side_whatever_their_order():
    truth = OrderBook.from_orders(
        [("A", "buy", 1, 30), ("B", "sell", 2, 9), ("A", "buy", 3, 20), ("C", "buy", 1, 5)]
    )
    told = truth.select(np.array([1, 0, 1, 1]), kwh=[5, 6, 7, 8], price=[1, 2, 3, 4])
    padded, report = side_by_side(truth, told)
    assert padded.kwh.tolist() == [1, 2, 3, 1, 0, 0]
    assert list(zip(report.owner, report.kwh, report.price, strict=True)) == [
        *((0, 6, 2), (1, 5, 1), (0, 0, 20), (2, 0, 5), (1, 7, 3), (1, 8, 4))
    ]


def test_no_strategy_bids_for_another_or_where_no_grid_stands_behind_it():
    class Impostor(Strategy):
        name = "impostor"

        def report(self, truth, rng):
            return truth.replace(owner=truth.owner + 1)

    with pytest.raises(PluginError, match="impostor: P2 has no true order on that side, or is not"):
        run("synthetic", strategy={"name": Impostor(), "agents": "P1"}, **SMALL)
    for layer, auction in (
        ("strategy", "offer for the day ahead"),
        ("export_strategy", "export auction"),
    ):
        with pytest.raises(PluginError, match=f"cannot be split or overstated in .*{auction}"):
            run("hierarchy", requests=None, past_days=2, **{layer: "overstating"})


def test_a_strategy_sees_the_time_and_its_own_agents_charge():
    seen = []

    class Watcher(Strategy):
        name = "watcher"

        def before_bidding(self, observation):
            seen.append(observation)

    model, charge = MarketModel(strategy={"name": Watcher(), "agents": "P9,G1"}), {}
    while model.running:
        charge[model.times[model.steps_done]] = model.participant("P9").stored_kwh
        model.step()
    own = {each.time: each.stored_kwh[0] for each in seen if each.ids == ["P9", "G1"]}
    assert own == {time: charge[time] for time in own}
    assert max(own.values()) > 0
    assert {tuple(each.ids) for each in seen} <= {("P9", "G1"), ("G1",)}


@pytest.mark.parametrize(
    "name", ["min_kwh", "Max price", "all-or-nothing", "minKwh", "Block ID", "bus"]
)
def test_a_column_that_looks_like_a_constraint_gets_a_warning(name, write):
    orders = pd.DataFrame({"id": ["a", "b"], "side": ["buy", "sell"], "kwh": 2, "price": [9, 3]})
    with pytest.warns(InputWarning, match="'minutes'.* not read") as plain:
        wattbid.clear(orders.assign(note="", name="", minutes=1, business="", admin=""))
    assert not [each for each in plain if "constraint" in str(each.message)]
    for source in (
        (table := orders.assign(**{name: 1})),
        write("book.csv", table.to_csv(index=False)),
    ):
        with pytest.warns(InputWarning, match="looks like a constraint, but is not read"):
            wattbid.clear(source)
