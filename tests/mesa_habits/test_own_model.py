"""A subclass of the model in each experiment."""

import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning
from wattbid.experiments.sweep.fingerprints import of_behaviour

SMALL = {"prosumers": 12, "markets": 1, "generators": 2, "loss_per_km": 0}

SOURCE = """
import wattbid
BONUS = {}
class GreenHome(wattbid.Prosumer):
    def form_orders(self, orders):
        return [o._replace(price=o.price + BONUS) if o.side == "buy" else o for o in orders]
class GreenTown(wattbid.MarketModel):
    prosumer_class = GreenHome
"""


def green_town(bonus=3):
    """As in a notebook, where a class has no file."""
    exec(SOURCE.format(bonus), names := {"__name__": "notebook"})
    return names["GreenTown"]


class KeenHome(wattbid.Prosumer):
    def form_orders(self, orders):
        more = self.model.bonus
        return [o._replace(price=o.price + more) if o.side == "buy" else o for o in orders]


class KeenTown(wattbid.MarketModel):
    prosumer_class = KeenHome
    mechanism = "uniform"

    def __init__(self, bonus=0, days=2, **settings):
        self.bonus = bonus
        super().__init__(days=days, **settings)


def by_hand(model, **settings):
    town = model(scenario="synthetic", **SMALL | settings)
    town.run_model()
    return town.results().summary


def test_run_and_compare_give_what_the_class_gives_by_hand():
    green = green_town()
    table = wattbid.compare("synthetic", ["uniform", "pay-as-bid"], model=green, **SMALL)
    for rule in table.index:
        expected = by_hand(green, mechanism=rule)
        assert table.loc[rule, "local_price"] == approx(expected["local_price"])
        ran = wattbid.run("synthetic", model=green, mechanism=rule, **SMALL)
        assert ran.summary["trade_gains"] == approx(expected["trade_gains"])
    plain = by_hand(wattbid.MarketModel, mechanism="uniform")
    assert (
        table.loc["uniform", "trade_gains"] > plain["trade_gains"] + 3 * plain["local_kwh"] - 1e-6
    )
    assert table["efficiency"].tolist() == approx([1, 1])


def test_the_class_has_its_own_defaults_and_arguments_and_the_call_goes_before_them():
    usual = wattbid.run("synthetic", model=KeenTown, bonus=3, **SMALL)
    assert (usual.scenario.mechanism.name, usual.scenario.days) == ("uniform", 2)
    assert usual.summary["trade_gains"] == approx(by_hand(KeenTown, bonus=3)["trade_gains"])
    assert wattbid.run(usual.scenario).summary["trade_gains"] == usual.summary["trade_gains"]
    table = wattbid.compare("synthetic", ["grid-only"], model=KeenTown, days=1, **SMALL)
    assert table.loc["grid-only", ["local_kwh", "days"]].tolist() == [0, 1]


def test_its_step_is_called_where_a_plain_run_would_take_blocks(tmp_path):
    seen = []

    class Counting(wattbid.MarketModel):
        def step(self):
            super().step()
            seen.append(self.steps_done)

    results = wattbid.run("synthetic", model=Counting, battery_share=0, **SMALL)
    assert seen == list(range(1, len(results.steps) + 1))
    with pytest.warns(InputWarning, match="cannot hold the class Counting"):
        results.save(tmp_path)


@pytest.mark.slow
def test_regret_is_measured_against_the_agents_own_values():
    town = {"town": "synthetic", "effort": 0.1, **SMALL, "battery_share": 0}
    found = wattbid.regret("vcg-double", model=green_town(30), **town)
    assert found.best_gains == approx(
        by_hand(green_town(30), mechanism="uniform", battery_share=0)["trade_gains"]
    )
    assert found.regret["mean"] == approx(0, abs=1e-6)
    assert max(each["gain"] for each in found.markups) == 0


def test_a_class_is_known_by_all_that_it_uses():
    assert of_behaviour(green_town(3)) == of_behaviour(green_town(3)) != of_behaviour(green_town(4))
    assert of_behaviour(KeenTown, {"bonus": 1}) != of_behaviour(KeenTown, {"bonus": 2})


@pytest.mark.slow
def test_a_sweep_sends_the_class_to_its_workers_and_tells_its_runs_apart(tmp_path):
    plan = {"scenario": "synthetic", "settings": SMALL, "seeds": 1}

    def swept(model, **grid):
        return wattbid.sweep(plan | {"grid": grid}, tmp_path, model=model, workers=1)

    for model, reused in (green_town(3), 0), (green_town(4), 0), (green_town(3), 1):
        found = swept(model, mechanism=["uniform"])
        expected = by_hand(model, mechanism="uniform")["trade_gains"]
        assert (found.reused, found.runs["trade_gains"][0]) == (reused, approx(expected))
    expected = [by_hand(KeenTown, bonus=bonus)["trade_gains"] for bonus in (0, 5)]
    assert swept(KeenTown, bonus=[0, 5]).runs["trade_gains"].tolist() == approx(expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
def test_equilibria_and_cartels_start_from_the_agents_own_values():
    green, town = green_town(), {"town": "synthetic", "effort": 0.05, **SMALL, "battery_share": 0}
    gains = by_hand(green, mechanism="uniform", battery_share=0)["trade_gains"]
    assert wattbid.equilibrium(model=green, searches=2, **town).best_gains == approx(gains)
    honest = wattbid.run(
        "synthetic", model=green, mechanism="uniform", battery_share=0, **SMALL
    ).participants
    cartel = wattbid.collusion("uniform", group="generators", model=green, **town)
    assert cartel.truthful == approx(honest.loc[["G1", "G2"], "savings"].sum(), abs=1e-5)


class Fixed(wattbid.MarketModel):
    def __init__(self, *args, **settings):
        super().__init__(*args, **settings)
        self.mechanism = "pay-as-bid"


class Deaf(wattbid.MarketModel):
    def __init__(self):
        super().__init__()


class Forgetful(wattbid.MarketModel):
    def __init__(self, *args, **settings):
        super().__init__("synthetic", **SMALL)


class Stuck(wattbid.MarketModel):
    def step(self):
        pass


class Lying(wattbid.MarketModel):
    def __init__(self, *args, **settings):
        super().__init__(*args, **settings)
        self.participant("G1").strategy = "markup"


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("GreenTown", "must be a subclass of wattbid.MarketModel, not GreenTown"),
        (Fixed, "Fixed sets mechanism itself"),
        (Deaf, "Deaf must take a scenario and settings"),
        (Forgetful, "Forgetful must pass its scenario on"),
        (Stuck, r"Stuck.step\(\) must call super"),
        (Lying, "Lying assigns strategies"),
    ],
)
def test_a_class_that_would_give_wrong_figures_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        wattbid.regret("uniform", town="synthetic", model=model, **SMALL)


def test_a_plain_run_leaves_the_class_its_own_settings_and_a_book_has_no_model(examples):
    assert wattbid.run("synthetic", model=Fixed, **SMALL).summary["mechanism"] == "pay-as-bid"
    for search in wattbid.regret, wattbid.equilibrium:
        with pytest.raises(InputError, match="model: runs a town, and a book has none"):
            search("uniform", book=examples / "orders.csv", model=Fixed)
