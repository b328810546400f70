from datetime import date

import pytest

from wattbid import InputError, MarketModel, load_scenario

FILE = """
format_version = 1
town = "synthetic"
prosumers = 30
start = 2016-07-01
mechanism = "vcg-per-bid"
retail_price = [20, 30]

[[strategy]]
name = "untrue-ratio"
ratio = 1.2
agents = ["G1"]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_and_can_be_overridden(write, encoding):
    path = write("town.toml", FILE.replace("\n", "\r\n"), encoding)
    scenario = load_scenario(path, prosumers=40, **{"strategy.ratio": "2"})
    assert (scenario.name, scenario.prosumers, scenario.start) == (
        "synthetic",
        40,
        date(2016, 7, 1),
    )
    assert (scenario.mechanism.name, scenario.retail_price) == ("vcg-per-bid", (20, 30))
    assert [(use.strategy.ratio, use.agents) for use in scenario.strategy] == [(2, ("G1",))]


def test_a_scenario_can_be_varied(write):
    first = load_scenario(write("town.toml", FILE))
    second = load_scenario(first, **{"strategy.side": "both"})
    assert dict(second.strategy[0].strategy) == {"ratio": 1.2, "side": "both"}
    assert load_scenario(second, **{"strategy.side": "sell"}) == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("markts = 3", r"town.toml: unknown setting 'markts'. Did you mean 'markets'\?"),
        ("town = 'rural'", "Did you mean 'rural3'"),
        ("", "has no settings"),
        ("markets = ", "not valid TOML"),
        ("format_version = 2", "reads version 1, not 2"),
        ("markets = true", "markets: must be a number, not true"),
    ],
)
def test_a_bad_file_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write("town.toml", text))


def lie(**table):
    return {"name": "untrue-ratio", **table}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mechanism": "vgc"}, r"unknown mechanism 'vgc'. Did you mean 'vcg'\?"),
        ({"mechanism.k": 1}, "unknown setting 'k'"),
        ({"strategy": "untrue"}, "Did you mean 'untrue-ratio'"),
        ({"strategy.ratio": 2}, "needs the name of a strategy"),
        ({"strategy": lie(ratio=-1)}, "strategy.ratio: must be greater than or equal to 0"),
        ({"strategy": lie(shar=0.5)}, "Did you mean 'share'"),
        ({"strategy": lie(share=30)}, "strategy.share: must be less than or equal to 1"),
        ({"strategy": lie(share=0.1, agents="G1")}, "either agents or share"),
        ({"strategy": lie(agents="g1")}, "unknown agent 'g1'. Did you mean 'G1'"),
        ({"strategy": [lie(share=0.6), lie(share=0.6)]}, "add up to 1.2"),
        ({"strategy": [lie(agents="G1"), lie(agents="G1")]}, "claim the same agent"),
        ({"start": "2017-01-01"}, "outside the data. Choose a day from 2016-01-01 to 2016-12-31"),
        ({"start": "2015-12-31"}, "outside the data"),
        ({"start": "15.6.2016"}, "not a date"),
        ({"start": "2016-12-30", "days": 3}, "choose at most 2, not 3"),
        ({"days": 10**30}, "the data ends on 2016-12-31"),
        ({"days": 0}, "days: must be greater than or equal to 1"),
        ({"markets": 125}, "markets: must be at most 124"),
        ({"markets": "three"}, "markets: must be a valid integer, not 'three'"),
        ({"markets.x": 1}, "unknown setting 'markets.x'"),
        ({"balance": 4}, "balance: must be from 1"),
        ({"loss_per_km": "nan"}, "loss_per_km: must be a finite number"),
        ({"retail_price": "38,26"}, "the lowest and the highest"),
        ({"seed": -1}, "seed: must be greater"),
        ({"prosumers": 5}, "unknown setting 'prosumers'"),
    ],
)
def test_an_impossible_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        MarketModel(**settings)
