"""Books from JSON, CSV and xlsx files."""

import json
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from wattbid._settings import Settings, refuse_truth_value
from wattbid.errors import InputError, located, unknown_name
from wattbid.mechanisms.base import Book
from wattbid.mechanisms.bid_matrix import BidMatrix
from wattbid.mechanisms.orders import OrderBook
from wattbid.scenario.files import check_format_version, decode, read_bytes
from wattbid.scenario.tables import Spelling, Table, parse_table, read_table

if TYPE_CHECKING:
    import pandas as pd

_ORDER_LAYOUTS = [("id", "side", "kwh", "price")]


_Number = Annotated[float, BeforeValidator(refuse_truth_value)]
_Id = Annotated[str, Field(min_length=1)]


class _Stored(Settings):
    model_config: ClassVar[ConfigDict] = ConfigDict(
        coerce_numbers_to_str=True, str_strip_whitespace=True
    )


class _StoredOrder(_Stored):
    id: _Id
    side: Annotated[Literal["buy", "sell"], BeforeValidator(lambda side: str(side).strip().lower())]
    kwh: _Number = Field(ge=0)
    price: _Number


class _StoredOrders(_Stored):
    orders: list[_StoredOrder]
    loss: dict[_Id, dict[_Id, _Number]] | None = None
    line_cost: dict[_Id, dict[_Id, _Number]] | None = None
    line_capacity: dict[_Id, dict[_Id, _Number]] | None = None

    def to_book(self) -> Book:
        return OrderBook.from_orders(
            ((order.id, order.side, order.kwh, order.price) for order in self.orders),
            loss=self.loss,
            line_cost=self.line_cost,
            line_capacity=self.line_capacity,
        )


class _StoredMatrix(_Stored):
    sellers: list[_Id]
    buyers: list[_Id]
    bids: list[list[_Number | None]]
    grid_cost: list[_Number]

    def to_book(self) -> Book:
        return BidMatrix(self.sellers, self.buyers, self.bids, self.grid_cost)


_KINDS: dict[str, type[_StoredOrders | _StoredMatrix]] = {
    OrderBook.kind: _StoredOrders,
    BidMatrix.kind: _StoredMatrix,
}


def read_book(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Book:
    """Read a JSON book, or a CSV or xlsx table with the columns id, side, kwh and price."""
    spelling, file = Spelling(decimal=decimal, encoding=encoding), Path(path)
    with located(path):
        content = read_bytes(file)
        if _is_json(content, file):
            return _book_from_dict(_parse_json(decode(content, file, encoding)))
        return _book_from_table(parse_table(content, file, _ORDER_LAYOUTS, spelling))


def as_book(source: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str]") -> Book:
    if isinstance(source, OrderBook | BidMatrix):
        return source
    if isinstance(source, str | PathLike):
        return read_book(source)
    if isinstance(source, Mapping):
        return _book_from_dict(source)
    return _book_from_table(read_table(source, _ORDER_LAYOUTS, Spelling()))


def _book_from_dict(stored: Any) -> Book:
    """A book from the structure of its JSON form."""
    if not isinstance(stored, Mapping) or "kind" not in stored:
        raise InputError(f'a book is an object with a "kind": {" or ".join(_KINDS)}.')
    fields = dict(stored)
    check_format_version(fields.pop("format_version", 1))
    kind = str(fields.pop("kind"))
    if kind not in _KINDS:
        raise InputError(unknown_name("kind of book", kind, _KINDS))
    return _KINDS[kind](**fields).to_book()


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
    ids, sides = table.texts("id"), table.choices("side", ("buy", "sell"))
    kwh, price = table.numbers("kwh", "price")
    if (negative := kwh < 0).any():
        message = "must be 0 or more. The side says which way the energy goes."
        raise table.error(int(negative.argmax()), "kwh", message)
    return OrderBook.from_orders(zip(ids, sides, kwh.tolist(), price.tolist(), strict=True))
