"""The sidebar's controls: how they show a scenario, and how they change it."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Self

from wattbid._words import listed
from wattbid.agents.strategies import STRATEGIES, ready_strategies
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.learned_rules import LearnedRules
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.errors import InputError
from wattbid.mechanisms import MECHANISMS, town_mechanisms
from wattbid.mechanisms.base import Mechanism
from wattbid.scenario.community.community import Community
from wattbid.scenario.devices import DEVICE_KINDS
from wattbid.scenario.hierarchy import Hierarchy, layer_choices
from wattbid.scenario.loading import SCENARIOS, load_scenario
from wattbid.scenario.settings import Scenario, currency_of
from wattbid.viz.dashboard.fields import (
    Field,
    choice,
    control,
    mechanism_choice,
    named,
    own_settings,
    setting,
)
from wattbid.viz.dashboard.limits import MOST, NAMING_FILES, check_limits

_NETWORK = "derating", "tie_lines", "line_tariff"
_KEPT_ACROSS_TOWNS = (
    "seed",
    "mechanism",
    "local_fee",
    "retail_fee",
    "wholesale_price",
    "flexible",
    "start",
    "days",
)
_WITHOUT_CONTROL = (
    "strategy",
    "absences",
    "charges",
    "own_devices",
    "own_measures",
    "islands",
    "retail_periods",
    "feed_in_periods",
    *NAMING_FILES,
)
_WHO = {"nobody": "Nobody", "agents": "By name", "share": "A share", "all": "Everyone"}
_FLEXIBLE = (
    {"": "None"}
    | {
        ",".join(kinds): listed(kinds).replace("-", " ").capitalize()
        for size in (1, 2)
        for kinds in combinations(DEVICE_KINDS, size)
    }
    | {",".join(DEVICE_KINDS): "All"}
)
_RATIO = {"kind": "range", "min": 0.1, "max": 2, "step": 0.05}


@dataclass(frozen=True)
class Liars:
    """The controls for lying. Those that are hidden keep their values."""

    who: str = "nobody"
    agents: str = "G1"
    share: float = 0.3
    strategy: Strategy = field(default_factory=UntrueRatio)

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        if not scenario.strategy:
            return cls()
        use, *others = scenario.strategy
        if others or isinstance(use.strategy, LearnedRules):
            return cls(who="scenario")
        liars = cls(who="all", strategy=use.strategy)
        if use.agents is not None:
            return replace(liars, who="agents", agents=", ".join(use.agents))
        return liars if use.share is None else replace(liars, who="share", share=use.share)

    def uses(self) -> list[dict[str, Any]]:
        whom = {key: getattr(self, key) for key in ("agents", "share") if key == self.who}
        return [] if self.who == "nobody" else [{"name": self.strategy} | whom]

    def fields(self) -> list[Field]:
        who = _WHO | ({"scenario": "As in the file"} if self.who == "scenario" else {})
        fields = [choice("who", "Who lies", self.who, who)]
        if self.who == "agents":
            fields.append(control("agents", "Names", "text", self.agents))
        if self.who == "share":
            fields.append(control("share", "Share", "range", self.share, min=0, max=1, step=0.05))
        if self.who in ("nobody", "scenario"):
            return fields
        how = self.strategy
        names = dict.fromkeys([*ready_strategies(), how.name])
        fields.append(named("strategy", "How", how.name, STRATEGIES, names, tip=how.describe()))
        for own in own_settings(how, "strategy"):
            if own["key"] == "strategy.side":
                own = own | {"label": "Lies"}
            elif own["key"] == "strategy.ratio" and isinstance(how, UntrueRatio):
                own = own | _RATIO
            fields.append(own)
        return fields


@dataclass(frozen=True)
class Controls:
    """A scenario, and the state of the controls that describe it."""

    scenario: Scenario
    liars: Liars

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(scenario, Liars.of(scenario))

    def changed(self, key: str, value: Any) -> "Controls":
        """The controls after one was set. A value that cannot be used raises an InputError."""
        if not any(each["key"] == key for group in self.fields() for each in group["fields"]):
            raise InputError(f"there is no control {key!r}.")
        if not isinstance(value, str | int | float):
            raise InputError("must be a number or a name.")
        after = self._changed(key, None if value == "" and key not in MOST else value)
        check_limits(after.scenario, self.scenario if key != "town" else after.scenario)
        return after

    def with_liars(self, **changes: Any) -> "Controls":
        liars = replace(self.liars, **changes)
        if liars.who == "scenario":
            return self
        return Controls(load_scenario(self.scenario, strategy=liars.uses()), liars)

    def fields(self) -> list[dict[str, Any]]:
        """Groups of fields, for controls.vue."""
        scenario, rule = self.scenario, self.scenario.mechanism
        own = type(scenario).model_fields
        groups = {
            "Scenario": [
                named(
                    "town",
                    "Town",
                    scenario.name,
                    SCENARIOS,
                    [n for n in SCENARIOS if n != Community.name or n == scenario.name],
                ),
                control("start", "First day", "date", scenario.start.isoformat()),
                setting(scenario, "days"),
                choice("flexible", "Devices that plan", ",".join(scenario.flexible), _FLEXIBLE),
            ],
            "Market": [
                mechanism_choice(
                    "mechanism",
                    "Mechanism",
                    rule.name,
                    spot_mechanisms(scenario),
                    hint=f"{rule.describe()} In the manual: {rule.name}.",
                ),
                *own_settings(rule, "mechanism"),
                setting(scenario, "local_fee", label=f"Local fee, {currency_of(scenario).cent}"),
                setting(scenario, "markets"),
                setting(scenario, "balance") | {"step": 0.5},
            ],
            "Cheating": self.liars.fields(),
            "Layers": _layers(scenario) if isinstance(scenario, Hierarchy) else [],
            "Network": [setting(scenario, key) for key in _NETWORK if key in own],
        }
        shown = {*_WITHOUT_CONTROL, *(each["key"] for group in groups.values() for each in group)}
        groups["More settings"] = [setting(scenario, key) for key in own if key not in shown]
        folded = "More settings", "Network"
        return [{"title": t, "fields": f, "folded": t in folded} for t, f in groups.items() if f]

    def _changed(self, key: str, value: Any) -> "Controls":
        if key == "town":
            # A community's days lie outside the built-in towns' data, and its fees are its own.
            same_year = not isinstance(self.scenario, Community)
            kept = {
                name: getattr(self.scenario, name)
                for name in _KEPT_ACROSS_TOWNS[: None if same_year else 2]
            }
            # The same name is someone else in another town.
            who = self.liars.who if self.liars.who in ("share", "all") else "nobody"
            return Controls(SCENARIOS.create(value, **kept), self.liars).with_liars(who=who)
        if key == "strategy":
            return self.with_liars(strategy=STRATEGIES.create(value))
        if key.startswith("strategy."):
            change = {key.removeprefix("strategy."): value}
            return self.with_liars(strategy=STRATEGIES.create(self.liars.strategy, **change))
        if key in vars(self.liars):
            return self.with_liars(**{key: "" if value is None else value})
        changes = {key: value}
        if key == "start" and isinstance(self.scenario, Community):
            changes["days"] = 1
        if key == "markets":
            markets = load_scenario(self.scenario, markets=value, balance=1).markets
            changes["balance"] = min(self.scenario.balance, markets)
        return replace(self, scenario=load_scenario(self.scenario, **changes))


def spot_mechanisms(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys([*town_mechanisms(), scenario.mechanism.name]))


def rule_named(scenario: Scenario, name: str) -> Mechanism:
    """With the scenario's settings if it is the scenario's own."""
    return scenario.mechanism if name == scenario.mechanism.name else MECHANISMS.create(name)


def _layers(scenario: Hierarchy) -> list[Field]:
    fields = []
    for key, names in layer_choices().items():
        rule, declared = getattr(scenario, key), type(scenario).model_fields[key]
        known = STRATEGIES if isinstance(rule, Strategy) else MECHANISMS
        words = {name: "None" if name == "none" else known.in_words(name) for name in names}
        value = rule.name if rule else "none"
        fields.append(choice(key, declared.title or key, value, words, tip=declared.description))
        fields += own_settings(rule, key) if rule and key != "requests" else []
    return [
        *fields,
        *(setting(scenario, key) for key in ("export_reserve", "export_quota", "controller")),
    ]
