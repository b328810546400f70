"""Scenarios by name or from a TOML file."""

import tomllib
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import tomli_w

from wattbid._registry import Registry
from wattbid._settings import FORMAT_VERSION, Named, Settings, check_keys, named_in
from wattbid._writing import finish_writing
from wattbid.errors import InputError, located
from wattbid.readers.files import check_format_version, read_text
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import SINGLE_ROLES, SeriesFile, with_wholesale_file
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.region import SemiurbanRegion
from wattbid.scenario.rural3 import Rural3
from wattbid.scenario.settings import (
    Scenario,
    change_of_town,
    given_and_not,
    own_model_of,
    with_own_model,
    with_town_changed,
)
from wattbid.scenario.synthetic import Synthetic
from wattbid.scenario.values import StrategyUse

type ScenarioSource = Scenario | str | PathLike[str]

SCENARIOS: Registry[Scenario] = Registry(
    "scenario",
    Scenario,  # type: ignore[type-abstract]
    Rural3,
    SemiurbanRegion,
    Synthetic,
    Hierarchy,
    Community,
)
_TABLES = "strategy", *SINGLE_ROLES


def load_scenario(source: ScenarioSource = "rural3", /, **settings: Any) -> Scenario:
    """Build a scenario, and check its settings.

    Args:
        source: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        **settings: Changes to it, such as `days=7`. A dotted key, such as `mechanism.k` or
            `strategy.ratio`, changes one part of a setting; pass those as `**{"mechanism.k": 0.5}`.

    Returns:
        A new `Scenario`.
    """
    if isinstance(source, Scenario):
        if model := own_model_of(source):
            model, settings = model.taking(settings, type(source).model_fields)
        _, unsaid = given_and_not(source)
        kept = {key: value for key, value in source if key not in unsaid}
        changed = type(source)(**_overridden(type(source), kept, settings))
        return with_own_model(with_town_changed(changed, change_of_town(source)), model)
    if not _names_a_file(source):
        if "participants" in settings and source != Community.name:
            raise InputError(
                f"is no setting of {source}. Name the scenario {Community.name!r} instead.",
                "participants",
            )
        return _created(str(source), {}, settings)
    with located(source):
        finish_writing(Path(source).parent)  # it may be a saved run's
        stored = read_toml(Path(source), example='the town, as in town = "rural3"')
        town = str(stored.pop("town", Community.name if "participants" in stored else Rural3.name))
        if town == Community.name:
            stored["folder"] = Path(source).parent
        return _created(town, stored, settings)


def _created(town: str, stored: dict[str, Any], changes: Mapping[str, Any]) -> Scenario:
    settings = _overridden(SCENARIOS.get(town), stored, changes)
    # Not where a built scenario is changed, as the dashboard's visitors do, who may name no file.
    if town == Community.name:
        settings = with_wholesale_file(settings)
    return SCENARIOS.create(town, **settings)


def settings_of(source: ScenarioSource) -> Collection[str]:
    """The names of its settings. A community by name cannot be built without its tables."""
    if isinstance(source, str) and source in SCENARIOS:
        return SCENARIOS[source].model_fields
    return type(source if isinstance(source, Scenario) else load_scenario(source)).model_fields


def stored_form(scenario: Scenario) -> dict[str, Any]:
    """What a scenario file would hold: the town, and all that differs from its defaults."""

    def changed(settings: Settings, *left_out: str) -> dict[str, Any]:
        return settings.model_dump(mode="json", exclude_defaults=True, exclude=set(left_out))

    rules: dict[str, Any] = {}
    for key, value in scenario:
        if tables := [{"name": rule.name, **changed(rule)} for rule in named_in(value)]:
            rules[key] = tables if isinstance(value, tuple) else tables[0]
        elif value is None and _default_rule(type(scenario), key):
            rules[key] = "none"
    strategies = [
        {"name": use.strategy.name, **changed(use.strategy), **changed(use, "strategy")}
        for use in scenario.strategy
    ]
    rules["strategy"] = strategies
    given, unsaid = given_and_not(scenario)
    always = scenario.model_dump(mode="json", include={*scenario.always_stored, *given})
    return {"town": scenario.name, **always, **changed(scenario, *rules, *unsaid), **rules}


def scenario_file(scenario: Scenario) -> str:
    """TOML that `load_scenario` reads back as the same scenario."""
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **stored_form(scenario)})


def _names_a_file(source: str | PathLike[str]) -> bool:
    path = Path(source)
    return source not in SCENARIOS and (bool(path.suffix) or len(path.parts) > 1 or path.exists())


def read_toml(path: Path, example: str) -> dict[str, Any]:
    try:
        stored = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}.") from None
    if not stored:
        raise InputError(f"has no settings. Give at least {example}.")
    check_format_version(stored.pop("format_version", 1))
    return stored


def _overridden(
    town: type[Scenario] | None, settings: dict[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    merged = settings | {key: value for key, value in changes.items() if "." not in key}
    for key, value in changes.items():
        group, dot, part = key.partition(".")
        if dot and town:
            check_keys([group if _has_parts(town, group) else key], town.model_fields)
            merged[group] = _as_table(merged.get(group, _default_rule(town, group)), group) | {
                part: value
            }
    return merged


def _has_parts(town: type[Scenario], key: str) -> bool:
    if key not in town.model_fields:
        return key in _TABLES
    return key in _TABLES or _holds_named(town.model_fields[key].annotation)


def _holds_named(annotation: Any) -> bool:
    if isinstance(annotation, type):
        return issubclass(annotation, Named)
    return any(map(_holds_named, get_args(annotation)))


def _default_rule(town: type[Scenario], key: str) -> str | None:
    return getattr(town.model_fields[key].default_factory, "name", None)


def _as_table(choice: Any, group: str) -> dict[str, Any]:
    """A mechanism or the like as a table of its name and settings, ready to be changed."""
    if choice is None:
        return {}
    if isinstance(choice, list | tuple):
        if len(choice) > 1:
            raise InputError(
                "there are several, so change the one you mean where it is set.", group
            )
        return _as_table(next(iter(choice), None), group)
    if isinstance(choice, StrategyUse):
        return {"name": choice.strategy, "agents": choice.agents, "share": choice.share}
    if group in SINGLE_ROLES and not isinstance(choice, Mapping):
        return dict(choice) if isinstance(choice, SeriesFile) else {"file": choice}
    return dict(choice) if isinstance(choice, Mapping) else {"name": choice}
