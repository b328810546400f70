"""Users' own code, such as mechanisms and strategies."""

import sys
from hashlib import sha256
from importlib.util import decode_source
from inspect import isabstract
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from wattbid._registry import Registry
from wattbid._settings import Named
from wattbid.agents.strategies import STRATEGIES
from wattbid.errors import InputError, blamed, located
from wattbid.mechanisms import MECHANISMS
from wattbid.readers.files import read_bytes
from wattbid.scenario.charges import CHARGES
from wattbid.scenario.own_devices import DEVICES
from wattbid.scenario.own_measures import MEASURES

MODULE_PREFIX = "wattbid_plugin_"

KINDS: dict[str, Registry[Any]] = {
    "mechanisms": MECHANISMS,
    "strategies": STRATEGIES,
    "charges": CHARGES,
    "devices": DEVICES,
    "measures": MEASURES,
}
"""The kinds of plug-in, by their heading in the catalogue.

A scenario's setting may hold one of any kind, or a tuple of them. It is then stored with the
scenario and sent to workers, and a sweep notices when its code changes.
"""


def register[T: type[Named]](cls: T) -> T:
    """Make a plug-in known by its `name`. It can be used as a class decorator.

    Args:
        cls: A subclass of one of the plug-ins' base classes, such as `Mechanism` or `Strategy`,
            with a `name` that no built-in one has.

    Returns:
        The same class.
    """
    registry = _registry_of(cls)
    if registry is None:
        raise InputError(f"{cls!r} is not a subclass of {_base_classes()}.")
    registry.add(cls)
    return cls


def load_plugin(path: str | PathLike[str]) -> list[str]:
    """Run a Python file, and register the mechanisms, strategies and other plug-ins in it.

    Args:
        path: The file. Its classes without a `name` of their own are taken for helpers.

    Returns:
        The names that were registered.
    """
    with located(path):
        source = read_bytes(Path(path))
    # Named after its content, so that a sweep can tell when the code has changed.
    module = ModuleType(MODULE_PREFIX + sha256(source).hexdigest()[:16])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with blamed("plug-in", str(path)):
        code = compile(decode_source(source), path, "exec", dont_inherit=True)
        exec(code, vars(module))
        own = [
            value
            for value in vars(module).values()
            if _registry_of(value) is not None and value.__module__ == module.__name__
        ]
        named = [cls for cls in own if "name" in vars(cls)]
        if not (chosen := named or [cls for cls in own if not isabstract(cls)] or own):
            raise InputError(f"it defines no subclass of {_base_classes()}.")
        return [register(cls).name for cls in dict.fromkeys(chosen)]


def _registry_of(cls: object) -> Registry[Any] | None:
    for registry in KINDS.values():
        if isinstance(cls, type) and issubclass(cls, registry.base):
            return registry
    return None


def _base_classes() -> str:
    *others, last = (f"wattbid.{registry.base.__name__}" for registry in KINDS.values())
    return f"{', '.join(others)} or {last}"
