"""The sharing key `fixed-key`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key
from wattbid.mechanisms.words import Words


class FixedKey(SharingKey):
    """No auction: each is offered its key's share of the others' injection.

    What it cannot use goes to the grid. Austria calls this the static key.
    """

    name: ClassVar[str] = "fixed-key"
    words: ClassVar[Words] = Words(
        menu="Fixed key",
        gist="Each has a fixed share, and what it cannot use goes to the grid.",
    )

    def _share(self, open_: Open) -> Open:
        return offered_by_key(open_, relative=False)
