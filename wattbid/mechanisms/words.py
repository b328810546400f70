"""How a mechanism is put to people: in menus, and to students."""

from dataclasses import dataclass, fields

from wattbid.errors import InputError

CROSSING = "The lowest asks and the highest bids trade, as long as the bid covers the ask."


@dataclass(frozen=True, kw_only=True)
class Words:
    """What pages and phones say of a mechanism. Any of them may be left out.

    Args:
        menu: What menus call it. By default that is its `name`.
        gist: One short line that tells it from the other rules. By default that is the first line
            of its docstring.
        who_trades: A sentence or two for students on who trades with whom. By default, the gist.
        seller_gets: The end of the sentence "If you sell, you get …".
        buyer_pays: The end of the sentence "If you buy, you pay …".
    """

    menu: str = ""
    gist: str = ""
    who_trades: str = ""
    seller_gets: str = ""
    buyer_pays: str = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            text = getattr(self, field.name)
            if not isinstance(text, str):
                raise InputError(f"must be text, not {text!r:.40}.", field.name)


def for_students(words: Words) -> list[str]:
    """Who trades, what a seller gets, and what a buyer pays. Each may be empty."""
    ends = ("If you sell, you get", words.seller_gets), ("If you buy, you pay", words.buyer_pays)
    return [
        words.who_trades,
        *(f"{start} {end.rstrip('.')}." if end else "" for start, end in ends),
    ]
