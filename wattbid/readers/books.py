"""Books from JSON, CSV and xlsx files."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from math import isnan
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattbid.errors import InputError, located
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.readers.book_schema import book_from_dict
from wattbid.readers.files import TextFile
from wattbid.readers.header_units import note_other_unit
from wattbid.readers.tables import Spelling, Table, read_table

if TYPE_CHECKING:
    import pandas as pd

_ORDER_LAYOUTS = [("id", "side", "kwh", "price")]
_SHARING = ("sharing_key",)
_A_CONSTRAINT = re.compile(
    r"(?<![a-z])(?:(?:min|max)(?!ute|er)|limit|cap(?:acity|s)?\b|floor|ceiling|lower|upper|budget|block|lot\b|"
    r"(?:in)?divisible|partial|all or no|aon\b|fill or|fok\b|must|exclusive|linked|ramp|loss|"
    r"line cost|bus\b|node\b|zone\b|slot|period|hour|deliver|valid|expir|deadline)"
)


def read_book(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Book:
    """Read a book from a file.

    Args:
        path: A JSON book of any kind, or a CSV or xlsx table with the columns id, side, kwh and
            price.
        decimal, encoding: The file's decimal mark and its encoding, if they cannot be told from it.

    Returns:
        An `OrderBook`, `BidMatrix`, `BundleBook` or `CommitmentBook`.
    """
    spelling, file = Spelling(decimal=decimal, encoding=encoding), Path(path)
    with located(path):
        opened = TextFile(file, encoding)
        if _is_json(opened.opening, file):
            return book_from_dict(_parse_json(opened.text()))
        return _book_from_table(read_table(opened, _ORDER_LAYOUTS, spelling, _SHARING))


def as_book(source: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str]") -> Book:
    if isinstance(source, OrderBook | BidMatrix | BundleBook | CommitmentBook):
        return source
    if isinstance(source, str | PathLike):
        return read_book(source)
    if isinstance(source, Mapping):
        return book_from_dict(source)
    return _book_from_table(read_table(source, _ORDER_LAYOUTS, Spelling(), _SHARING))


def _is_json(content: bytes, path: Path) -> bool:
    past_marks = content.lstrip(b"\xef\xbb\xbf\xfe\xff\x00 \t\r\n")
    return path.suffix.lower() == ".json" or past_marks.startswith(b"{")


def _parse_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"the key {key!r} appears twice in one object. Keep one.")
        return table

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError("is nested too deeply to be a book.") from None


def _book_from_table(table: Table) -> OrderBook:
    constraints = [n for n in table.unread if _A_CONSTRAINT.search(re.sub(r"[\W_]+", " ", n))]
    table = replace(table, unread=[name for name in table.unread if name not in constraints])
    table.remarks.extend(
        f"the column {name!r} looks like a constraint, but is not read. All orders clear "
        "together, and each can trade any amount from 0 to its kwh."
        for name in constraints
    )
    note_other_unit(table, "kwh", "energy")
    note_other_unit(table, "price", "price")
    table.warn()
    ids, sides = table.texts("id"), table.choices("side", ("buy", "sell"))
    kwh, price, key = table.numbers("kwh", "price", optional=_SHARING)
    if (negative := kwh < 0).any():
        message = "must be 0 or more. The side says which way the energy goes."
        raise table.error(int(negative.argmax()), "kwh", message)
    keys = {id_: own for id_, own in zip(ids, key.tolist(), strict=True) if not isnan(own)}
    orders = zip(ids, sides, kwh.tolist(), price.tolist(), strict=True)
    return OrderBook.from_orders(orders, keys=keys or None)
