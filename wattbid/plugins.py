"""Users' own mechanisms and strategies."""

import sys
from hashlib import sha256
from importlib.util import decode_source
from inspect import isabstract
from os import PathLike
from pathlib import Path
from types import ModuleType

from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.errors import InputError, blamed, located
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.readers.files import read_bytes

MODULE_PREFIX = "wattbid_plugin_"


def register[T: type[Mechanism] | type[Strategy]](cls: T) -> T:
    """Make a mechanism or strategy known by its `name`. It can be used as a class decorator.

    Args:
        cls: A subclass of `Mechanism` or `Strategy`, with a `name` that no built-in one has.

    Returns:
        The same class.
    """
    if isinstance(cls, type) and issubclass(cls, Strategy):
        STRATEGIES.add(cls)
    else:
        MECHANISMS.add(cls)
    return cls


def load_plugin(path: str | PathLike[str]) -> list[str]:
    """Run a Python file, and register the mechanisms and strategies that it defines.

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
            if isinstance(value, type)
            and issubclass(value, Mechanism | Strategy)
            and value.__module__ == module.__name__
        ]
        named = [cls for cls in own if "name" in vars(cls)]
        if not (chosen := named or [cls for cls in own if not isabstract(cls)] or own):
            raise InputError("it defines no subclass of wattbid.Mechanism or wattbid.Strategy.")
        return [register(cls).name for cls in dict.fromkeys(chosen)]
