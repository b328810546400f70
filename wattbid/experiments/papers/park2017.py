"""Park, Lee, Hwang and Choi (2017), sections IV and V."""

from collections.abc import Iterator
from functools import cmp_to_key, partial
from typing import Any

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid._words import listed
from wattbid.api import run
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exhibit,
    exponent,
    milliseconds,
    span,
    table,
)
from wattbid.experiments.papers.findings import (
    by_construction,
    not_checkable,
    papers_error,
    timing,
    trend,
    value,
)
from wattbid.mechanisms.on_request._reward_market import equilibrium

_MU = 0.1
_RATES = np.linspace(0.7, 1, 7)
_PROVIDERS = [f"Provider {number}" for number in range(1, 8)]
_FOURTH = 3


def _play(rates: Floats, kwh: float) -> tuple[float, Floats]:
    """The reward that draws so much energy, and what each provider sends."""
    price, share = equilibrium(_MU / rates, np.ones(len(rates)))
    return price * kwh, share * kwh / rates


def _sent_for(reward: float) -> Floats:
    price, sent = _play(_RATES, 1)
    return sent * reward / price


def theorems(_: Lab) -> Iterator[Exhibit]:
    at_rest, tried = _sent_for(30), np.linspace(0, 80, 8001)
    sent = np.tile(at_rest, (len(tried), 1))
    sent[:, _FOURTH] = tried
    utility = 30 * sent * _RATES / (sent @ _RATES)[:, None] - _MU * sent
    data = pd.DataFrame(utility, pd.Index(tried, name="Provider 4 sends, kWh"), _PROVIDERS)
    best, others = tried[utility[:, _FOURTH].argmax()], np.delete(at_rest, _FOURTH)
    yield exhibit(
        "figure-4",
        "Utilities at a reward of $30, as provider 4 alone deviates",
        data.iloc[::100],
        Panel("lines", "Utility, $"),
        value(
            "Provider 4 does best at 38.33 kWh",
            f"{best:.2f} by search, {at_rest[_FOURTH]:.2f} in equilibrium",
            np.allclose([best, at_rest[_FOURTH]], 38.33, atol=0.005),
        ),
        value(
            "The others bid 0, 8.04, 21.08, 42.81, 51.96, 60.19",
            ", ".join(f"{kwh:.2f}" for kwh in others),
            np.allclose(others, [0, 8.04, 21.08, 42.81, 51.96, 60.19], atol=0.005),
            papers_error("It lists what arrives, and not what is sent"),
        ),
    )
    rows = {r: (_sent_for(r).sum(), _sent_for(r) @ _RATES) for r in range(31)}
    reward = _play(_RATES, 200)[0]
    yield exhibit(
        "figure-5",
        "The energy that a reward draws",
        table("Reward, $", rows, "Sent", "Delivered"),
        Panel("lines", "Energy, kWh"),
        value("200 kWh need $27.6942", f"${reward:.4f}", abs(reward - 27.6942) < 5e-5),
    )


def rates(_: Lab) -> Iterator[Exhibit]:
    sent = _play(_RATES, 1200)[1]
    columns = {"Rate": _RATES, "Sent": sent, "Delivered": sent * _RATES}
    yield exhibit(
        "figure-6",
        "The equilibrium for a request of 1.2 MWh",
        pd.DataFrame(columns, pd.RangeIndex(1, 8, name="Provider")),
        Panel("bars", "Transmission rate", ("Rate",)),
        Panel("bars", "Energy, kWh", ("Sent", "Delivered")),
        value(
            "Only provider 1 sends nothing",
            ", ".join(f"{kwh:.0f}" for kwh in sent) + " kWh",
            (sent > 0).tolist() == [False] + 6 * [True],
        ),
        trend("A provider with a higher rate sends more", "As above", [np.diff(sent)]),
    )
    games = {
        rate: _play(np.where(np.arange(7) == _FOURTH, rate, _RATES), 400)
        for rate in np.linspace(0.7, 1, 31).round(2).tolist()
    }
    index = "Provider 4's transmission rate"
    data = table(index, {rate: game[1] for rate, game in games.items()}, *_PROVIDERS)
    change = np.diff(data, axis=0)
    rising, falling = ((side.all(axis=0)).nonzero()[0] + 1 for side in (change > 0, change < 0))
    yield exhibit(
        "figure-7",
        "What each sends for a request of 400 kWh",
        data,
        Panel("lines", "Sent, kWh"),
        trend(
            "As its rate rises, provider 4 sends more and the others less, but for provider 1",
            f"Rising: {listed(map(str, rising))}; falling: {listed(map(str, falling), 6)}",
            [change[:, 1:] * np.where(np.arange(1, 7) == _FOURTH, 1, -1)],
        ),
    )
    data = table(index, {rate: game[:1] for rate, game in games.items()}, "Reward")
    rewards = data["Reward"].to_numpy()
    ours = f"From ${rewards[0]:.2f} to ${rewards[-1]:.2f}"
    finding = trend("The reward falls as that rate rises", ours, [-np.diff(rewards)])
    yield exhibit("figure-8", "The reward for 400 kWh", data, Panel("lines", "Reward, $"), finding)


def competition(lab: Lab) -> Iterator[Exhibit]:
    ranges, counts = ((0.7, 0.8), (0.7, 0.9), (0.7, 1), (0.8, 1), (0.9, 1)), range(3, 30)
    # The same draws for every point, so that the curves' order is not down to luck.
    rewards = np.array(
        [
            [[_play(a + (b - a) * draw[:count], 400)[0] for a, b in ranges] for count in counts]
            for draw in lab.rng.random((len(lab.repeats(3000, 100)), 29))
        ]
    )
    means = rewards.mean(axis=0)
    labels = (f"Rates of {low} to {high}" for low, high in ranges)
    yield exhibit(
        "figure-9",
        "The mean reward for 400 kWh",
        table("Providers", dict(zip(counts, means, strict=True)), *labels),
        Panel("lines", "Reward, $"),
        trend(
            "The reward falls with more providers",
            f"${span(means[0], '.0f')} with 3, and ${span(means[-1], '.0f')} with 29",
            -np.diff(rewards, axis=1),
        ),
        trend(
            "It falls with higher rates",
            f"By {span(1 - means[:, -1] / means[:, 0], '.0%')} from the lowest to the highest",
            -np.diff(rewards, axis=2),
        ),
    )


def _steps_of_algorithm_1(rates: Floats) -> int:
    """The comparisons of its sort, a round for each provider that it drops, and a last one."""
    comparisons = 0

    def compare(one: float, other: float) -> int:
        nonlocal comparisons
        comparisons += 1
        return (one > other) - (one < other)

    ranked = sorted(rates.tolist(), key=cmp_to_key(compare))
    return comparisons + int((_play(np.array(ranked), 1)[1] == 0).sum()) + 1


def complexity(lab: Lab) -> Iterator[Exhibit]:
    def draw(providers: int) -> Floats:
        return lab.rng.uniform(0.7, 1, providers)

    rows = {
        n: (np.mean([_steps_of_algorithm_1(draw(n)) for _ in lab.repeats(200, 20)]), n * np.log2(n))
        for n in range(10, 101, 10)
    }
    data = table("Providers, N", rows, "Algorithm 1", "N log₂ N")
    ratio, large = (
        data.iloc[:, 0] / data.iloc[:, 1],
        milliseconds(partial(_play, draw(10_000), 400)),
    )
    yield exhibit(
        "figure-10",
        "The steps to the equilibrium",
        data,
        Panel("lines", "Mean steps"),
        by_construction(
            "Steps grow as N log N", f"{span(ratio, '.2f')} times N log₂ N", exponent(ratio) < 0.2
        ),
        timing("1.62 s for 10,000 providers", f"{large:.1f} ms"),
    )


def a_week(lab: Lab) -> Iterator[Exhibit]:
    town: dict[str, Any] = {"prosumers": 50, "markets": 1, "generators": 0, "battery_share": 0}
    days, seed = len(lab.repeats(7, 2)), lab.seed()
    results = run("synthetic", mechanism="reward-game", days=days, seed=seed, **town)
    ledger, opened = results.ledger, results.requests["time"]
    flows = {"load": "Load", "purchase": "Bought", "renewable": "Generation", "sale": "Sold"}
    ledger = ledger[ledger["flow"].isin(flows)]
    home = ledger["source"].where(ledger["flow"].isin(["load", "sale"]), ledger["target"])
    kwh = ledger.groupby([home, "time", "flow"], observed=True)["kwh"].sum().unstack(fill_value=0)
    totals = kwh.groupby(level=0, observed=True).sum()
    # The home that most plays both parts.
    chosen = str(totals[["purchase", "sale"]].min(axis=1).idxmax())
    data = pd.DataFrame(kwh.loc[chosen]).rename(columns=flows)[list(flows.values())]
    data.index = pd.Index((data.index - data.index[0]) / pd.Timedelta(days=1), name="Days")
    short = data["Load"] > data["Generation"]
    wrong = ((data["Bought"] > 0) & ~short).sum() + ((data["Sold"] > 0) & short).sum()
    between = (opened != opened.dt.floor("15min")).mean()
    yield exhibit(
        "figure-11",
        "One of 50 homes in an event-driven market",
        data,
        Panel("lines", "kWh in a quarter hour", ("Load", "Bought")),
        Panel("lines", "kWh in a quarter hour", ("Generation", "Sold")),
        not_checkable(
            "A retailer uses and makes most in the afternoon, and sells on Sundays",
            "Our homes have other profiles",
            "That describes its input, of which it does not say which building it shows",
            "trend",
        ),
        by_construction(
            "It buys when short and sells when it has spare, at no fixed times",
            f"{wrong} exceptions; {between:.0%} of {len(opened):,} markets open between steps",
            wrong == 0 and between > 0.5,
        ),
    )


EXPERIMENTS = theorems, rates, competition, complexity, a_week
