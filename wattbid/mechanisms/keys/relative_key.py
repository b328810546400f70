"""The sharing key `relative-key`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key
from wattbid.mechanisms.words import Words


class RelativeKey(SharingKey):
    """No auction: a fixed key, in which a producer's own share goes to the others.

    As in the protocol of Fluvius, the grid operator of Flanders.
    """

    name: ClassVar[str] = "relative-key"
    words: ClassVar[Words] = Words(
        menu="Relative key",
        gist="Fixed shares, but a producer's own share goes to the others.",
    )

    def _share(self, open_: Open) -> Open:
        return offered_by_key(open_, relative=True)
