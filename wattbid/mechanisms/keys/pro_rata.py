"""The sharing key `pro-rata`."""

from typing import ClassVar

from wattbid.mechanisms.keys._shares import Open, SharingKey, pro_rata
from wattbid.mechanisms.words import Words


class ProRata(SharingKey):
    """No auction: each gets a share of the injection in proportion to its offtake.

    Austria calls this the dynamic key. It is the default in France.
    """

    name: ClassVar[str] = "pro-rata"
    words: ClassVar[Words] = Words(
        menu="Pro rata by use",
        gist="Energy is shared in proportion to what each uses.",
    )
    _by_keys: ClassVar[bool] = False

    def _share(self, open_: Open) -> Open:
        return pro_rata(open_)
