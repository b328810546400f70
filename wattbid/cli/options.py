"""The options that several commands share."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

import wattbid
from wattbid.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Decides every draw. Default: 0.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable. See `list`."),
]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name or a TOML file.")
]
MechanismName = Annotated[
    str | None, typer.Option(metavar="M", help="How markets clear. Default: vcg.")
]
Start = Annotated[str | None, typer.Option(metavar="DATE", help="First local day, as 2016-06-15.")]
SeasonsStart = Annotated[
    str | None, typer.Option(metavar="DATE", help="Only from this day. Default: four seasons.")
]
Days = Annotated[int | None, typer.Option(metavar="N", help="Days to simulate. Default: 1.")]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help="A table's decimal mark, if it is ambiguous.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp1250.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables and figures here.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files in DIR.")]


def span(meaning: str) -> Any:
    return typer.Option(metavar="LOW,HIGH", help=meaning)


def _load_plugins(files: list[str] | None) -> list[str] | None:
    for file in files or ():
        wattbid.load_plugin(file)
    return files


Plugins = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE.py",
        callback=_load_plugins,
        help="Run this file for its mechanisms and other plug-ins; repeatable.",
    ),
]


def settings_from(changes: list[str] | None, **flags: Any) -> dict[str, Any]:
    """All that --set and the flags give. Each setting parses its own text; no text unsets it."""
    settings: dict[str, Any] = {}
    for change in changes or ():
        key, equals, text = (part.strip() for part in change.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, such as markets=4, not {change!r}.")
        if text.startswith(("[", "{")):
            settings[key] = _structure(text, key)
        else:
            settings[key] = text or None
    return settings | {key: value for key, value in flags.items() if value is not None}


def refuse_flags(settings: Collection[str], *flags: str) -> None:
    """Some arguments of a library call have a flag of their own and are not settings."""
    for flag in flags:
        if flag in settings:
            raise InputError(f"use --{flag} instead of --set {flag}.")


def _structure(text: str, key: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise InputError(f"{text} is not valid JSON. Write a plain list as a,b.", key) from None
