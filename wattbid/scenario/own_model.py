"""A user's subclass of the model, which a scenario carries through an experiment."""

from collections.abc import Collection, Mapping
from inspect import Parameter, signature
from typing import Any, NamedTuple, Self

from wattbid.errors import InputError

_OF_EVERY_MODEL = "scenario", "detail", "scratch", "rng"


class OwnModel(NamedTuple):
    """`defaults` are for all that its `__init__` names, and `arguments` are those that were given.

    A name that is also a scenario's setting stands for that setting.
    """

    cls: type[Any]
    defaults: Mapping[str, Any]
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, model: type[Any], class_settings: Mapping[str, Any]) -> Self:
        defaults = dict(class_settings)
        for parent in reversed(model.__mro__):
            if "__init__" in vars(parent) and not parent.__module__.startswith(
                ("mesa.", "builtins")
            ):
                defaults |= _optional_arguments(vars(parent)["__init__"])
        return cls(model, defaults, {})

    def taking(
        self, given: Mapping[str, Any], settings: Collection[str]
    ) -> tuple[Self, dict[str, Any]]:
        """With its own arguments from among those given, and the rest, which are the scenario's."""
        own = {k: v for k, v in given.items() if k in self.defaults and k not in settings}
        rest = {key: value for key, value in given.items() if key not in own}
        return self._replace(arguments={**self.arguments, **own}), rest

    def build(self, scenario: object, **options: Any) -> Any:
        takes, options = signature(self.cls.__init__), {**self.arguments, **options}
        # By name first, since the first place may be that of an argument of its own.
        for first, named in ((), {"scenario": scenario}), ((scenario,), {}):
            try:
                takes.bind(None, *first, **named, **options)
            except TypeError:
                continue
            return self.cls(*first, **named, **options)
        raise InputError(
            f"{self.cls.__name__} must take a scenario and settings, and pass them on, as in "
            "def __init__(self, scenario, bonus=3, **settings). Its own arguments need defaults.",
            "model",
        )


def _optional_arguments(init: Any) -> dict[str, Any]:
    return {
        name: each.default
        for name, each in signature(init).parameters.items()
        if each.default is not Parameter.empty and name not in _OF_EVERY_MODEL
    }
