"""What a Mesa user does to an agent works, or raises."""

import pytest
from pytest import approx

from tests.mesa_habits.towns import assert_same, build, each_town, finished, undisturbed
from wattbid import Generator, InputError, InputWarning, Order, Prosumer


def dealings(results, name, since):
    """An agent's entries with anyone in the town, from a step on."""
    entries = results.ledger.query("source == @name or target == @name")
    inside = "sale", "purchase", "supply", "feed_in", "export_right", "commitment"
    return entries[entries["flow"].isin(inside) & (entries["time"] >= results.steps.index[since])]


@each_town
def test_a_removed_agent_stops_trading(town):
    before = undisturbed(town)
    traders = before.participants.loc[lambda t: [len(dealings(before, n, 40)) > 0 for n in t.index]]
    names = traders.reset_index().groupby("kind")["id"].first().tolist()
    assert len(names) == 2
    model = build(town, absences=[{"name": names[0], "at": 12, "hours": 1}])
    model.run_for(40)
    for name in names:
        model.participant(name).remove()
    after = finished(model)
    assert [len(dealings(after, name, 40)) for name in names] == [0, 0]
    assert after.summary["agents"] == before.summary["agents"] - 2
    assert after.summary["load_kwh"] == approx(before.summary["load_kwh"])
    with pytest.raises(InputError, match="was removed for good"):
        model.participant(names[0]).present = True


@each_town
def test_a_removed_exchange_closes_its_market(town):
    model = build(town)
    model.exchanges[1].remove()
    bought = [
        r.participants.groupby("market")["bought_kwh"].sum()
        for r in (undisturbed(town), finished(model))
    ]
    assert bought[0][1] > bought[1][1] == 0
    assert bought[1][0] > 0


def test_a_controller_goes_only_with_all_other_agents():
    model = build("hierarchy")
    with pytest.raises(InputError, match=r"cannot be removed. To cut it off, set its islanded"):
        model.controller("M0").remove()
    model.remove_all_agents()
    assert len(model.agents) == 0
    with pytest.raises(InputError, match="cannot go on without its controllers"):
        model.step()


@each_town
def test_an_agent_that_forms_its_usual_orders_changes_nothing(town):
    class Careful(Prosumer):
        def form_orders(self, orders):
            yield from orders

    assert_same(finished(build(town, Careful)), undisturbed(town))


@each_town
def test_an_agents_own_orders_are_the_truth(town):
    class Thrifty(Prosumer):
        """Wants half of its load, at half of its tariff."""

        def form_orders(self, orders):
            if self.load_kwh <= self.renewable_kwh:
                return orders
            return [Order(self.name, "buy", self.load_kwh / 2, self.retail_price / 2)]

    model = build(town, Thrifty)
    model.run_for(50)
    short = [each for each in model.agents_by_type[Thrifty] if each.load_kwh > each.renewable_kwh]
    assert short
    for home in short:
        assert home.true_orders == [(home.name, "buy", home.load_kwh / 2, home.retail_price / 2)]
        assert home.utility == approx(home.traded_kwh * home.retail_price / 2 + home.payment)
    bought = model.results().steps["local_kwh"].sum()
    assert bought != approx(undisturbed(town).steps["local_kwh"][:50].sum())


def test_a_home_that_sells_what_it_lacks_buys_it_from_the_grid():
    class Reseller(Prosumer):
        def form_orders(self, orders):
            return [Order(self.name, "sell", 5, 0)] if self.name == "P1" else orders

    row = finished(build("lines", Reseller, derating=1)).participants.loc["P1"]
    assert row["sold_kwh"] > 0 > row["savings"]
    lacking = row["load_kwh"] + row["sold_kwh"] - row["renewable_kwh"]
    assert 0 < lacking == approx(row["grid_import_kwh"] - row["grid_export_kwh"])


@pytest.mark.parametrize(
    ("base", "answer", "message"),
    [
        (Prosumer, lambda name: None, "agent P1: form_orders.. must return a list of Orders"),
        (Prosumer, lambda name: [(name, "buy", 1, 1)], "must return a list of Orders"),
        (Prosumer, lambda name: [Order("P2", "buy", 1, 1)], "each order the id 'P1'"),
        (Prosumer, lambda name: [Order(name, "bid", 1, 1)], "the side 'buy' or 'sell'"),
        (Prosumer, lambda name: [Order(name, "buy", -1, 1)], "'P1' has an order of -1 kWh"),
        (Prosumer, lambda name: [Order(name, s, 1, 1) for s in ("buy", "sell")], "buys and sells"),
        (Prosumer, lambda name: 1 / 0, "agent P1 raised ZeroDivisionError"),
        (Generator, lambda name: [Order(name, "buy", 1, 1)], "the side 'sell'"),
        (Generator, lambda name: [Order(name, "sell", 9, 1)], "offers 9 kWh, but it can make 2.5"),
    ],
)
def test_orders_that_cannot_stand_are_refused(base, answer, message):
    faulty = type("Faulty", (base,), {"form_orders": lambda self, orders: answer(self.name)})
    with pytest.raises(InputError, match=message):
        build("auction", **{base.kind: faulty}).step()


@pytest.mark.parametrize(
    ("base", "name"),
    [(Prosumer, name) for name in ("retail_price", "load_kwh", "stored_kwh", "strategy")]
    + [(Generator, "cost"), (Generator, "true_orders")],
)
def test_an_override_that_cannot_count_gets_a_warning(base, name):
    (usual := build("auction")).step()
    for value in 20, property(lambda self: 20):
        with pytest.warns(InputWarning, match=f"Mine overrides {name}, which changes nothing"):
            model = build("auction", **{base.kind: type("Mine", (base,), {name: value})})
        model.step()
        assert model.results().summary["savings"] == usual.results().summary["savings"]


def test_generators_form_no_orders_in_a_hierarchy():
    own = type("Mine", (Generator,), {"form_orders": lambda self, orders: []})
    assert finished(build("auction", generator=own)).summary["dispatched_kwh"] == 0
    with pytest.raises(InputError, match=r"Mine.form_orders cannot count in a hierarchy"):
        build("hierarchy", generator=own)
