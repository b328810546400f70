"""The sharing key `hybrid-key`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key, pro_rata


class HybridKey(SharingKey):
    """No auction: one round of the fixed key, and then pro rata on what is left.

    As in Brussels.
    """

    name: ClassVar[str] = "hybrid-key"
    _in_words: ClassVar[str] = "Hybrid key"

    def _share(self, open_: Open) -> Open:
        return pro_rata(offered_by_key(open_, relative=False))
