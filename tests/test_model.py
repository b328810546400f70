from typing import ClassVar

import mesa
import numpy as np
import pytest
from pytest import approx

from wattbid import (
    BalanceError,
    ExchangeCentre,
    Generator,
    MarketModel,
    Matches,
    Outcome,
    PluginError,
    Prosumer,
    run,
)
from wattbid.market.devices.storage import Batteries
from wattbid.mechanisms import MECHANISMS, town_mechanisms

LIARS = {"name": "untrue-ratio", "share": 0.4, "ratio": 0.6, "side": "both"}


@pytest.mark.parametrize("mechanism", town_mechanisms())
@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("rural3", {"days": 1}),
        pytest.param("rural3", {"days": 7}, marks=pytest.mark.slow),
        ("synthetic", {"prosumers": 60, "markets": 2, "strategy": LIARS, "battery_start": 0.3}),
    ],
    ids=["a day of rural3", "a week of rural3", "a day of liars"],
)
def test_energy_and_money_balance_in_every_step(scenario, settings, mechanism):
    results = run(scenario, mechanism=mechanism, **settings)
    assert (results.summary["local_kwh"] > 0) == (mechanism != "grid-only")
    steps = results.steps
    supply = steps.eval("renewable_kwh + dispatched_kwh + grid_import_kwh")
    use = steps.eval("load_kwh + grid_export_kwh + losses_kwh + stored_kwh")
    assert supply.to_numpy() == approx(use.to_numpy())

    into, out_of = (
        results.ledger.groupby(["time", end])[["kwh", "money"]].sum().rename_axis(["time", "who"])
        for end in ("target", "source")
    )
    net = into.sub(out_of, fill_value=0).reset_index()
    assert (net[net["who"].str.match(r"[PGX]\d")]["kwh"].abs() < 1e-9).all()
    assert (net[net["who"].str.match(r"X\d")]["money"].abs() < 1e-9).all()


def spoiled(change):
    class Spoiled(MECHANISMS["vcg"]):
        name: ClassVar[str] = "spoiled"

        def clear(self, book, rng):
            outcome = super().clear(book, rng)
            parts = {"matches": outcome.matches, "money": outcome.money}
            parts |= change(outcome, outcome.matches)
            return Outcome(book.ids, **parts, auctioneer=outcome.auctioneer)

    return Spoiled()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda o, m: {"money": o.money + 1e-4}, "must add up to 0"),
        (lambda o, m: {"money": o.money * np.nan}, "add up to 0, not nan"),
        (lambda o, m: {"money": o.money[1:]}, "an entry for each of"),
        (lambda o, m: {"matches": Matches(m.seller, m.buyer, m.kwh)}, "arrive, not"),
        (lambda o, m: {"matches": Matches(m.buyer, m.seller, m.kwh)}, "from a seller"),
        (lambda o, m: {"matches": Matches(m.seller + 999, m.buyer, m.kwh)}, "positions in"),
        (
            lambda o, m: {"matches": Matches(m.seller, m.buyer, m.kwh * 2, m.sent_kwh * 2)},
            "are for",
        ),
    ],
    ids=["prints", "nan", "short", "ignores losses", "backwards", "strangers", "oversells"],
)
def test_a_faulty_mechanism_is_caught(change, message):
    with pytest.raises(PluginError, match=f"mechanism .*: infeasible outcome: .*{message}"):
        run(mechanism=spoiled(change))


def test_a_leaking_battery_is_caught(monkeypatch):
    monkeypatch.setattr(Batteries, "loss_kwh", lambda self, flow: flow * 0)
    with pytest.raises(BalanceError, match=r"P\d+ is off by"):
        run(battery_start=0.5)


def test_one_seed_gives_one_result():
    # One tariff and no losses make every step full of ties.
    ties = {"retail_price": 30, "feed_in_price": 8, "loss_per_km": 0, "strategy": LIARS}
    first, again, other = (run(seed=seed, **ties) for seed in (np.int64(7), 7, 8))
    assert first.ledger.equals(again.ledger)
    assert not first.trades.equals(other.trades)


def test_mechanism_and_liars_leave_the_town_as_it_is(day):
    other = run(mechanism="vcg-per-bid", strategy=LIARS)
    town = ["x", "y", "market", "load_kwh", "baseline_bill"]
    assert other.participants[town].equals(day.participants[town])


def test_trades_stay_in_their_market_and_lose_by_distance():
    day = run(loss_per_km=0.05)
    trades = day.trades
    seller, buyer = (day.participants.loc[trades[end]].reset_index() for end in ("seller", "buyer"))
    km = np.hypot(seller["x"] - buyer["x"], seller["y"] - buyer["y"]) / 1000
    assert seller["market"].equals(buyer["market"])
    assert (trades["kwh"] / trades["sent_kwh"]).to_numpy() == approx(0.95 ** km.to_numpy())
    assert not trades.duplicated(["time", "seller"]).any()


def test_agents_are_mesa_agents_that_a_data_collector_can_read(day):
    model = MarketModel()
    counts = {kind: len(agents) for kind, agents in model.agents_by_type.items()}
    assert counts == {Prosumer: 118, Generator: 6, ExchangeCentre: 3}
    collector = mesa.DataCollector(agenttype_reporters={Generator: {"utility": "utility"}})
    while model.running:
        model.step()
        collector.collect(model)
    collected = collector.get_agenttype_vars_dataframe(Generator)["utility"].sum()
    assert collected == approx(day.participants.query("kind == 'generator'")["utility"].sum())


def test_agent_subclasses_are_built_and_stepped(day):
    class Diarist(Prosumer):
        consumed = 0

        def step(self):
            self.consumed += self.load_kwh

    class Town(MarketModel):
        prosumer_class = Diarist

    model = Town()
    model.run_model()
    assert sum(model.agents_by_type[Diarist].get("consumed")) == approx(day.summary["load_kwh"])


def test_the_model_stops_at_the_end_of_its_days():
    model = MarketModel(mechanism="grid-only")
    model.run_for(200)
    assert (model.steps_done, model.running) == (96, False)
