"""Who is in a group, and in which order they join it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError, unknown_name

_MOST_SIZES = 6


class Group(NamedTuple):
    """`members` are positions in the ids. With `only_selling`, their bids are left out."""

    members: Ints
    only_selling: bool = False

    def growing(self, kwh: Floats) -> list["Group"]:
        """Ever more of its members, those with the most kWh first, up to the whole group."""
        ranked = self.members[np.argsort(-kwh[self.members].round(6), kind="stable")]
        sizes = np.arange(1, len(ranked) + 1)
        if len(ranked) > _MOST_SIZES:
            sizes = np.unique(np.geomspace(1, len(ranked), _MOST_SIZES).round().astype(int))
        return [self._replace(members=ranked[:size]) for size in sizes]


def group_named(
    given: str | Sequence[str], ids: Sequence[str], sellers: Bools, generators: Bools | None
) -> Group:
    """A book does not tell who the `generators` are. An id comes before a word of the same name."""
    names = _names_in(given, ids)
    if names == ["generators"] and "generators" not in ids:
        if generators is None:
            raise InputError(
                "a book does not say who is a generator. Give ids, or sellers.", "group"
            )
        return Group(_someone(generators, "generators"))
    if names == ["sellers"] and "sellers" not in ids:
        return Group(_someone(sellers, "sellers"), only_selling=True)
    for name in names:
        if name not in ids:
            words = ["sellers"] if generators is None else ["generators", "sellers"]
            if name in words:
                raise InputError(f"{name} is a whole group. Give it alone, or only ids.", "group")
            raise InputError(unknown_name("participant", name, [*ids, *words]), "group")
    return Group(np.array([ids.index(name) for name in names], dtype=np.intp))


def _names_in(given: str | Sequence[str], ids: Sequence[str]) -> list[str]:
    if isinstance(given, str):
        given = [given] if given in ids else [n.strip() for n in given.split(",") if n.strip()]
    try:
        names = list(dict.fromkeys(map(str, given)))
    except TypeError:
        names = []
    if not names:
        raise InputError("give ids such as G1,G2, or generators, or sellers.", "group")
    return names


def _someone(among: Bools, word: str) -> Ints:
    if not among.any():
        raise InputError(f"there are no {word} here. Name the group's members by id.", "group")
    return np.flatnonzero(among)
