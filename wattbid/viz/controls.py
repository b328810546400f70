"""The page's controls: how they show a scenario, and how they change it."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args, get_origin

from wattbid._settings import Settings
from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.errors import InputError
from wattbid.mechanisms import MECHANISMS
from wattbid.scenario.loading import SCENARIOS, load_scenario
from wattbid.scenario.settings import Scenario

_SCENARIO_KEYS = "start", "days", "mechanism", "markets", "balance"
_NETWORK = {"derating": "Rating factor", "tie_lines": "Tie lines", "line_tariff": "Line tariff"}
_KEPT_ACROSS_TOWNS = "seed", "start", "days", "mechanism"
_WHO = {"nobody": "Nobody", "agents": "By name", "share": "A share", "all": "Everyone"}
_SIDES = {"sell": "When selling", "buy": "When buying", "both": "Always"}
_STRATEGY_CONTROLS: dict[str, dict[str, Any]] = {
    "ratio": {"label": "Bid ÷ truth", "kind": "range", "min": 0.1, "max": 2, "step": 0.05},
    "side": {"label": "Lies", "options": _SIDES},
}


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
        if others:
            return cls(who="scenario")
        liars = cls(who="all", strategy=use.strategy)
        if use.agents is not None:
            return replace(liars, who="agents", agents=", ".join(use.agents))
        return liars if use.share is None else replace(liars, who="share", share=use.share)

    def uses(self) -> list[dict[str, Any]]:
        whom = {key: getattr(self, key) for key in ("agents", "share") if key == self.who}
        return [] if self.who == "nobody" else [{"name": self.strategy} | whom]

    def fields(self) -> list[dict[str, Any]]:
        who = _WHO | ({"scenario": "As in the file"} if self.who == "scenario" else {})
        fields = [_field("who", "Who lies", "select", self.who, options=who)]
        if self.who == "agents":
            fields.append(_field("agents", "Names", "text", self.agents))
        if self.who == "share":
            fields.append(_field("share", "Share", "range", self.share, min=0, max=1, step=0.05))
        if self.who not in ("nobody", "scenario"):
            chosen = self.strategy
            names = {name: name for name in [*STRATEGIES, chosen.name]}
            fields.append(
                _field(
                    "strategy", "How", "select", chosen.name, options=names, tip=chosen.describe()
                )
            )
            for key in type(chosen).model_fields:
                plain = _setting(chosen, key, f"strategy.{key}", key)
                sided = plain.get("options", {}).keys() == _SIDES.keys()
                tuned = isinstance(chosen, UntrueRatio) or sided
                fields.append(plain | (_STRATEGY_CONTROLS.get(key, {}) if tuned else {}))
        return fields


@dataclass(frozen=True)
class Controls:
    """A scenario, and the state of the controls that describe it."""

    scenario: Scenario
    liars: Liars

    def changed(self, key: str, value: Any) -> "Controls":
        """The controls after one was set. A value that cannot be used raises an InputError."""
        if key == "town":
            kept = {name: getattr(self.scenario, name) for name in _KEPT_ACROSS_TOWNS}
            # The same name is someone else in another town.
            who = self.liars.who if self.liars.who in ("share", "all") else "nobody"
            return Controls(SCENARIOS.create(value, **kept), self.liars).with_liars(who=who)
        if key == "strategy":
            return self.with_liars(strategy=STRATEGIES.create(value))
        if key.startswith("strategy."):
            change = {key.removeprefix("strategy."): None if value == "" else value}
            return self.with_liars(strategy=STRATEGIES.create(self.liars.strategy, **change))
        if key in vars(self.liars):
            return self.with_liars(**{key: value})
        if key not in (*_SCENARIO_KEYS, *_NETWORK) and not key.startswith("mechanism."):
            raise InputError(f"there is no control {key!r}.")
        changes = {key: None if value == "" and "." in key else value}
        if key == "markets":
            markets = load_scenario(self.scenario, markets=value, balance=1).markets
            changes["balance"] = min(self.scenario.balance, markets)
        return replace(self, scenario=load_scenario(self.scenario, **changes))

    def with_liars(self, **changes: Any) -> "Controls":
        liars = replace(self.liars, **changes)
        if liars.who == "scenario":
            return self
        return Controls(load_scenario(self.scenario, strategy=liars.uses()), liars)

    def fields(self) -> list[dict[str, Any]]:
        """Groups of fields, for controls.vue."""
        scenario, liars, mechanism = self.scenario, self.liars, self.scenario.mechanism
        town = [
            _field("town", "Town", "select", scenario.name, options={n: n for n in SCENARIOS}),
            _field("start", "First day", "date", scenario.start.isoformat()),
            _field("days", "Days", "number", scenario.days, min=1),
        ]
        spot = [name for name, rule in MECHANISMS.items() if rule._clears_towns()]
        market = [
            _field(
                "mechanism",
                "Mechanism",
                "select",
                mechanism.name,
                options={name: name for name in [*spot, mechanism.name]},
                hint=mechanism.describe(),
            ),
            *(
                _setting(mechanism, key, f"mechanism.{key}", key)
                for key in type(mechanism).model_fields
            ),
            _field("markets", "Markets", "number", scenario.markets, min=1),
            _field(
                "balance",
                "Balance factor",
                "number",
                scenario.balance,
                min=1,
                step=0.5,
                tip="1 shares the generators evenly; the number of markets lifts the limit",
            ),
        ]
        own = type(scenario).model_fields
        network = [_setting(scenario, k, k, label) for k, label in _NETWORK.items() if k in own]
        groups = {
            "Scenario": town,
            "Market": market,
            "Cheating": liars.fields(),
            "Network": network,
        }
        return [{"title": title, "fields": fields} for title, fields in groups.items() if fields]


def _setting(owner: Settings, name: str, key: str, label: str) -> dict[str, Any]:
    """A control made from a declared setting."""
    declared, value = type(owner).model_fields[name], getattr(owner, name)
    if declared.annotation is bool:
        value, more = str(value).lower(), {"options": {"false": "no", "true": "yes"}}
    elif get_origin(declared.annotation) is Literal:
        more = {"options": {choice: choice for choice in get_args(declared.annotation)}}
    else:
        more = {}
    kind = "number" if isinstance(value, int | float) else "text"
    step = 1 if declared.annotation is int else "any"
    return _field(key, label, kind, value, tip=declared.description, step=step, **more)


def _field(key: str, label: str, kind: str, value: object, **more: Any) -> dict[str, Any]:
    return {"key": key, "label": label, "kind": kind, "value": value, **more}
