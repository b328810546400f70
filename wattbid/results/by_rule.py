"""The planner's answer: what each member saves a year under each key and under an auction."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from wattbid._currency import Currency
from wattbid._progress import report_progress
from wattbid._words import count, listed
from wattbid.errors import InputWarning
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.keys._shares import SharingKey, needs_keys
from wattbid.results.savings import NOTICEABLE
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, town_of
from wattbid.scenario.town import DAYS_A_YEAR


def per_year(days: int) -> float:
    """A whole year, leap or not, stays as it is."""
    return 1 if days in (365, 366) else DAYS_A_YEAR / days


def scaling_note(days: int) -> str:
    return (days < DAYS_A_YEAR) * (
        f"Yearly figures are scaled up from {count(days, 'day')}. Other seasons can differ widely."
    )


class ByRule(NamedTuple):
    """`saved` has the cash a year, with a row for each member and a column for each rule."""

    saved: pd.DataFrame
    terms: str

    def verdicts(self, money: Currency) -> Iterator[str]:
        totals = self.saved.sum()
        key, auction = str(totals.iloc[:-1].idxmax()), str(totals.index[-1])
        more = totals[auction] - totals[key]
        yield (
            f"Of the keys, none saves more than {key}: {money.amount(totals[key])} a year. "
            f"The auction ({auction}) saves {money.amount(abs(more))} "
            f"{'less' if more < 0 else 'more'} than that."
        )
        losers = {rule: own.index[own <= -NOTICEABLE] for rule, own in self.saved.items()}
        for rule, names in losers.items():
            if len(names):
                yield f"Under {rule}, these pay more than with no community: {listed(names, 6)}."
        if not any(map(len, losers.values())):
            yield "Nobody loses under any of them."


def by_rule(scenario: Scenario, bills_of: Callable[[Scenario], pd.DataFrame]) -> ByRule:
    """`bills_of` runs a scenario. The auction is its own rule if it has one, or else `uniform`."""
    own, keys = scenario.mechanism, [n for n, r in MECHANISMS.items() if issubclass(r, SharingKey)]
    price = own.price if isinstance(own, SharingKey) else None
    rules: list[Mechanism] = [MECHANISMS.create(name, price=price) for name in keys]
    town = town_of(scenario)
    if town.key_fault:
        rules = [rule for rule in rules if not needs_keys(rule)]
    no_auction = own.name in (*keys, "grid-only", "mid-market")
    rules.append(MECHANISMS.create("uniform") if no_auction else own)
    saved = {}
    for done, rule in enumerate(rules):
        report_progress(done, len(rules))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            bills = bills_of(load_scenario(scenario, mechanism=rule, strategy=()))
        saved[rule.name] = bills["cash_savings"] * per_year(scenario.days)
    money = Currency.of(scenario.currency)
    at = "halfway between the mean ask and bid" if price is None else money.price(price, "g")
    terms = f"The keys' price is {at}. In the auction, everyone bids truthfully."
    if town.key_fault:
        terms += " The rules that need the members' keys are left out, since those cannot be read."
    if town.changes_in(town.prosumers.profiles.steps_of(scenario.start, scenario.days)):
        terms += " Those who join or leave save only in their part of the time."
    return ByRule(pd.DataFrame(saved), f"{terms} {scaling_note(scenario.days)}".strip())
