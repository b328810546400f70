"""Controls made from declared settings."""

from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from wattbid._registry import Registry
from wattbid._settings import Named, Settings
from wattbid.mechanisms import MECHANISMS, menu

type Field = dict[str, Any]

# Values that do not explain themselves.
_OPTIONS = {
    "sell": "When selling",
    "buy": "When buying",
    "both": "Always",
    "auto": "Whoever fits",
    "event": "At once",
    "periodic": "At the step's end",
    "k-means++": "Spread out",
    "spread": "Each its own",
    "cap": "A fixed cap",
    "chosen": "Chosen by controller",
    "hidden-mode": "Plans by weather",
    "mode-blind": "Plans by averages",
    "myopic": "Does not plan",
}


def control(key: str, label: str, kind: str, value: object, **more: Any) -> Field:
    return {"key": key, "label": label, "kind": kind, "value": value, **more}


def choice(key: str, label: str, value: object, options: Any, **more: Any) -> Field:
    """`options` maps values to labels, or lists values that are their own labels."""
    pairs = options.items() if isinstance(options, dict) else zip(options, options, strict=True)
    return control(key, label, "select", value, options=[list(pair) for pair in pairs], **more)


def named(
    key: str, label: str, value: str, registry: Registry[Any], names: Iterable[str], **more: Any
) -> Field:
    """A choice among things that have a name, by their words."""
    return choice(key, label, value, {name: registry.in_words(name) for name in names}, **more)


def mechanism_choice(key: str, label: str, value: str, names: list[str], **more: Any) -> Field:
    groups = [[heading, list(own.items())] for heading, own in menu(names).items()]
    return named(key, label, value, MECHANISMS, names, groups=groups, **more)


def setting(owner: Settings, name: str, prefix: str = "", label: str = "") -> Field:
    declared, value = type(owner).model_fields[name], getattr(owner, name)
    key, label = prefix + name, label or declared.title or _spelt_out(name)
    if declared.annotation is bool:
        options = {"false": "No", "true": "Yes"}
        return choice(key, label, str(value).lower(), options, tip=declared.description)
    if get_origin(declared.annotation) is Literal:
        words = {
            each: _OPTIONS.get(each) or _spelt_out(str(each))
            for each in get_args(declared.annotation)
        }
        return choice(key, label, value, words, tip=declared.description)
    if isinstance(value, tuple | list):
        value = ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in value)
    kind = "number" if isinstance(value, int | float) else "text"
    step = 1 if declared.annotation is int else "any"
    shown = value if value is None or kind == "number" else str(value)
    return control(key, label, kind, shown, tip=declared.description, step=step)


def own_settings(rule: Named, prefix: str) -> list[Field]:
    """A visitor may not lift a time limit."""
    return [
        setting(rule, key, f"{prefix}.") for key in type(rule).model_fields if key != "time_limit"
    ]


def _spelt_out(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()
