"""Building a named thing from its settings."""

import warnings
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from inspect import isabstract
from typing import Any

from wattbid._settings import Named, name_in_words
from wattbid.errors import InputError, InputWarning, blamed, unknown_name


class Registry[T: Named](Mapping[str, type[T]]):
    """The classes of one kind, by name.

    Installed packages add theirs under the entry point `group`. Those are imported only when
    a name is missing or all are listed.
    """

    def __init__(self, what: str, base: type[T], *classes: type[T], group: str = "") -> None:
        self.what, self.base = what, base
        self._classes = {cls.name: cls for cls in classes}
        self._built_in = frozenset(self._classes)
        self._unread_group = group

    def __getitem__(self, name: str) -> type[T]:
        if name not in self._classes:
            self._add_installed()
        return self._classes[name]

    def __iter__(self) -> Iterator[str]:
        self._add_installed()
        return iter(self._classes)

    def __len__(self) -> int:
        self._add_installed()
        return len(self._classes)

    def in_words(self, name: str) -> str:
        """The name itself if it is unknown, as that of a plug-in that is no longer loaded."""
        return name_in_words(self[name]) if name in self else name

    def add(self, cls: Any) -> None:
        """A class may replace an earlier plug-in of its name, but no built-in."""
        if not (isinstance(cls, type) and issubclass(cls, self.base)):
            raise InputError(f"{cls!r} is not a subclass of wattbid.{self.base.__name__}.")
        name = vars(cls).get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(self._lacks_name(cls))
        if isabstract(cls):
            raise InputError(f"{cls.__name__} must define {min(cls.__abstractmethods__)}().")
        if name in self._built_in:
            raise InputError(
                f"{name!r} is a built-in {self.what}. Give {cls.__name__} another name."
            )
        self._classes[name] = cls

    def _lacks_name(self, cls: type) -> str:
        return f'{cls.__name__} needs a name of its own, such as name = "my-{self.what}".'

    def _add_installed(self) -> None:
        group, self._unread_group = self._unread_group, ""
        for entry in entry_points(group=group) if group else ():
            try:
                with blamed("installed plug-in", f"{entry.name} ({entry.value})"):
                    cls = entry.load()
                    # One given by --plugin is the newer.
                    if getattr(cls, "name", None) not in self._classes.keys() - self._built_in:
                        self.add(cls)
            except InputError as error:
                warnings.warn(str(error), InputWarning, stacklevel=2)

    def create(self, choice: T | str | Mapping[str, Any], /, **settings: Any) -> T:
        """Build from an instance, a name, or a table with one of those as `name`, and settings."""
        table = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
        name = table.pop("name", None)
        table |= settings
        if isinstance(name, self.base):
            if not hasattr(name, "name"):
                raise InputError(self._lacks_name(type(name)))
            return type(name)(**dict(name) | table) if table else name
        if isinstance(name, type) and issubclass(name, self.base):
            return self.create(name(**table))
        if not isinstance(name, str):
            choices = f" Choose from: {', '.join(self)}." if self else ""
            raise InputError(f"needs the name of a {self.what}.{choices}")
        if name not in self:
            advice = " Load the file that defines it with --plugin." if not self._built_in else ""
            raise InputError(unknown_name(self.what, name, self) + advice)
        return self[name](**table)

    def create_each(self, given: Any) -> list[T]:
        """For a setting that lists several: one choice, a list of them, or names as `a,b`."""
        if isinstance(given, str):
            given = [name.strip() for name in given.split(",") if name.strip()]
        elif not isinstance(given, list | tuple):
            given = [] if given is None else [given]
        return [self.create(choice) for choice in given]
