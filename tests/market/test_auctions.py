import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from wattbid import ExchangeCentre, MarketModel, Outcome, run
from wattbid.mechanisms import MECHANISMS

BATCHED = "vcg", "uniform", "pay-as-bid", "trade-reduction", "vcg-double", "mid-market", "ama"
TIES = {"retail_price": 30, "feed_in_price": 8, "loss_per_km": 0, "line_tariff": 0}
LIARS = {"name": "untrue-ratio", "share": 0.4, "ratio": 0.6, "side": "both"}


def town_with(rule_of):
    class Exchange(ExchangeCentre):
        mechanism = property(rule_of)

    class Town(MarketModel):
        exchange_class = Exchange

    return Town


@pytest.mark.parametrize("mechanism", BATCHED)
@pytest.mark.parametrize("settings", [{"strategy": LIARS}, TIES], ids=["liars", "ties"])
def test_clearing_all_markets_at_once_is_clearing_them_in_turn(settings, mechanism):
    # Exchanges that each have an instance of their own are cleared in turn.
    apart = town_with(lambda _: MECHANISMS.create(mechanism))(**settings)
    apart.run_model()
    together = run(mechanism=mechanism, **settings)
    for table in "steps", "participants", "trades":
        ours, theirs = getattr(together, table), getattr(apart.results(), table)
        assert_frame_equal(ours, theirs, rtol=1e-9, atol=2e-8)


def test_markets_can_have_different_rules():
    names = "uniform", "reward-game", "grid-only"
    rules = [MECHANISMS.create(name) for name in names]
    mixed = town_with(lambda exchange: rules[exchange.market])()
    mixed.run_for(50)
    for market, name in enumerate(names):
        alone = MarketModel(mechanism=name)
        alone.run_for(50)
        ours, theirs = (
            m.results().participants.query(f"market == {market}") for m in (mixed, alone)
        )
        assert ours["bill"].to_numpy() == approx(theirs["bill"].to_numpy())


def test_a_town_calls_a_plug_ins_batches_once_a_step():
    sizes = []

    class Counted(MECHANISMS["uniform"]):
        def clear_batch(self, batch, rngs):
            sizes.append(len(batch))
            return super().clear_batch(batch, rngs)

    run(mechanism=Counted())
    assert sizes == [3] * 96


def test_a_subclass_with_its_own_clear_does_not_inherit_the_batches():
    class Shut(MECHANISMS["uniform"]):
        def clear(self, book, rng):
            return Outcome.no_trade(book.ids)

    assert run(mechanism=Shut()).summary["local_kwh"] == 0


@pytest.mark.parametrize("mechanism", ["uniform", "vcg", "ama", "nodal", "reward-game"])
def test_an_exchange_tells_its_own_book_and_outcome(mechanism):
    model = MarketModel(mechanism=mechanism)
    model.run_for(50)
    for exchange in model.exchanges:
        members = [model.participant(id_) for id_ in exchange.book.ids]
        assert sorted(exchange.book) == sorted(o for each in members for o in each.reported_orders)
        assert exchange.outcome.kwh == approx([each.traded_kwh for each in members])
        assert exchange.outcome.money == approx([each.payment for each in members])
    traded = sum(each.outcome.matches.kwh.sum() for each in model.exchanges)
    assert 0 < traded == approx(model.results().steps["local_kwh"].iloc[-1])
