"""The sharing key `fixed-key`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, offered_by_key


class FixedKey(SharingKey):
    """No auction: each is offered its key's share of the others' injection.

    What it cannot use goes to the grid. Austria calls this the static key.
    """

    name: ClassVar[str] = "fixed-key"
    _in_words: ClassVar[str] = "Fixed key"

    def _share(self, open_: Open) -> Open:
        return offered_by_key(open_, relative=False)
