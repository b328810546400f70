"""Controls made from declared settings."""

from typing import Any, Literal, get_args, get_origin

from wattbid._settings import Named, Settings

type Field = dict[str, Any]


def control(key: str, label: str, kind: str, value: object, **more: Any) -> Field:
    return {"key": key, "label": label, "kind": kind, "value": value, **more}


def choice(key: str, label: str, value: object, options: Any, **more: Any) -> Field:
    """`options` maps values to labels, or lists values that are their own labels."""
    pairs = options.items() if isinstance(options, dict) else zip(options, options, strict=True)
    return control(key, label, "select", value, options=[list(pair) for pair in pairs], **more)


def setting(owner: Settings, name: str, prefix: str = "", label: str = "") -> Field:
    declared, value = type(owner).model_fields[name], getattr(owner, name)
    key, label = prefix + name, label or name.replace("_", " ").capitalize()
    if declared.annotation is bool:
        options = {"false": "no", "true": "yes"}
        return choice(key, label, str(value).lower(), options, tip=declared.description)
    if get_origin(declared.annotation) is Literal:
        return choice(key, label, value, get_args(declared.annotation), tip=declared.description)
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
