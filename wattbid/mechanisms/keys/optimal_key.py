"""The sharing key `optimal-key`."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key
from wattbid.mechanisms.words import Words


class OptimalKey(SharingKey):
    """No auction: a relative key, repeated on what is left among those who still want some.

    As in the protocol of Fluvius, the grid operator of Flanders.
    """

    name: ClassVar[str] = "optimal-key"
    words: ClassVar[Words] = Words(
        menu="Optimal key",
        gist="Fixed shares, and what is left is shared again by the same key.",
    )

    def _share(self, open_: Open) -> Open:
        left = open_ = offered_by_key(open_, relative=True)
        rows = np.arange(len(open_.key))
        # Each round satisfies another member or uses up the injection, so they soon end.
        while len(rows):
            wanting = open_._replace(key=open_.key * (open_.offtake >= NEGLIGIBLE_KWH))
            after = offered_by_key(wanting, relative=True)
            goes_on = after.in_book(open_.offtake - after.offtake) >= NEGLIGIBLE_KWH
            left.injection[rows], left.offtake[rows] = after.injection, after.offtake
            rows, open_ = rows[goes_on], after.only(goes_on)
        return left
