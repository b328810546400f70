"""The sharing key `hybrid-key`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key, pro_rata
from wattbid.mechanisms.words import Words


class HybridKey(SharingKey):
    """No auction: one round of the fixed key, and then pro rata on what is left.

    As in Brussels.
    """

    name: ClassVar[str] = "hybrid-key"
    words: ClassVar[Words] = Words(
        menu="Hybrid key",
        gist="Fixed shares first, and what is left in proportion to use.",
    )

    def _share(self, open_: Open) -> Open:
        return pro_rata(offered_by_key(open_, relative=False))
