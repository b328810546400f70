"""What an experiment is to be run on, from names and one set of settings."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._settings import check_keys, label_of
from wattbid.errors import InputError, PluginError
from wattbid.mechanisms import MECHANISMS, town_mechanisms
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.clearing import checked_clear

if TYPE_CHECKING:
    from wattbid.model import MarketModel
    from wattbid.scenario.hierarchy import Hierarchy
    from wattbid.scenario.loading import ScenarioSource
    from wattbid.scenario.settings import Scenario

type Choice = Mechanism | str | Mapping[str, Any]

_SEASONS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10}


def choose_mechanisms(
    choices: Sequence[Choice] | None, settings: dict[str, Any], in_town: bool = True
) -> list[Mechanism]:
    """Build the mechanisms, taking their settings out of `settings`."""
    dotted = [key for key in settings if key.startswith("mechanism.")]
    own = {key.removeprefix("mechanism."): settings.pop(key) for key in dotted}
    every = town_mechanisms() if in_town else MECHANISMS
    listed = [choices] if isinstance(choices, str) else choices or list(every)
    rules = [MECHANISMS.create(choice) for choice in listed]
    check_keys(own, [key for rule in rules for key in type(rule).model_fields])
    changed = (
        MECHANISMS.create(rule, **{k: v for k, v in own.items() if k in type(rule).model_fields})
        for rule in rules
    )
    return list({label_of(rule): rule for rule in changed}.values())


def choose_for_town(
    choices: Sequence[Choice] | None,
    source: "ScenarioSource",
    settings: Mapping[str, Any],
    model: "type[MarketModel] | None" = None,
) -> tuple[list[Mechanism], "Scenario"]:
    """A setting that the town lacks goes to the mechanisms, even without `mechanism.`."""
    from wattbid.model import scenario_for
    from wattbid.scenario.loading import settings_of
    from wattbid.scenario.settings import town_mechanism

    theirs = {key for rule in choose_mechanisms(choices, {}) for key in type(rule).model_fields}
    theirs -= set(settings_of(source))
    given = {f"mechanism.{key}" if key in theirs else key: v for key, v in settings.items()}
    if "mechanism" in given:
        raise InputError("name the mechanisms as arguments, and not as a setting.", "mechanism")
    rules = [town_mechanism(rule) for rule in choose_mechanisms(choices, given)]
    return rules, scenario_for(model, source, given)


def refuse_model(model: object) -> None:
    if model is not None:
        raise InputError("runs a town, and a book has none. Leave one of the two out.", "model")


def refuse_own_devices(scenario: "Scenario") -> None:
    if scenario.own_devices:
        raise InputError(
            "this works from the homes' series, which know nothing of them. Leave them out.",
            "own_devices",
        )


def choose_for_books(
    choices: Sequence[Choice] | None, settings: Mapping[str, Any], in_town: bool
) -> list[Mechanism]:
    """Every setting is a mechanism's."""
    own = {f"mechanism.{key.removeprefix('mechanism.')}": value for key, value in settings.items()}
    return choose_mechanisms(choices, own, in_town)


def rules_that_take(
    book: Book, rules: Sequence[Mechanism], leave_out: Callable[[InputError], None] | None
) -> list[Mechanism]:
    """Any other is refused, unless someone is to be told instead."""
    fit = []
    for rule in rules:
        try:
            checked_clear(rule, book, np.random.default_rng(0))
            fit.append(rule)
        except InputError as refusal:
            if not leave_out or isinstance(refusal, PluginError):
                raise
            leave_out(refusal)
    if not fit:
        raise InputError("no mechanism takes this book.")
    return fit


def first_days(scenario: "Scenario", has_start: bool, day: int) -> dict[str, date]:
    """That day of a month in each season, unless a start was chosen."""
    usual = type(scenario).model_fields["start"].default
    if has_start or scenario.start != usual or "start" in scenario.always_stored:
        return {str(scenario.start): scenario.start}
    return {season: date(usual.year, month, day) for season, month in _SEASONS.items()}


def choose_hierarchy(source: "ScenarioSource", settings: Mapping[str, Any]) -> "Hierarchy":
    """Its imports are late, so that the audit of a book loads no town."""
    from wattbid.scenario.hierarchy import Hierarchy
    from wattbid.scenario.loading import load_scenario

    if not isinstance(chosen := load_scenario(source, **settings), Hierarchy):
        raise InputError(
            f"{chosen.name} has no controllers. Choose hierarchy, or a file based on it."
        )
    return chosen
