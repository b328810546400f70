"""The order book: who would buy or sell how much, at what price."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, NEGLIGIBLE_KWH, Bools, Floats, Ints, frozen
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.own_curves import OwnCurves
from wattbid.mechanisms.books.pairs import PAIR_DEFAULTS, ListedPairs, PairTable, listing
from wattbid.mechanisms.books.sharing import Sharing

if TYPE_CHECKING:
    from wattbid.grid.network import NetworkState

WITH_KEYS = 2  # the format of books that have keys or connections

type _Listing = Mapping[str, Mapping[str, float]]


class Order(NamedTuple):
    """One row of an order book.

    Args:
        id: The participant.
        side: "buy" or "sell".
        kwh: The most that it would trade at this price.
        price: Per kWh: the most that a buyer would pay, or the least that a seller would take.
    """

    id: str
    side: Literal["buy", "sell"]
    kwh: float
    price: float


@dataclass(frozen=True, eq=False)
class OrderBook:
    """Orders as read-only columns, with an entry for each order. Iterating gives `Order`s.

    Rows with one owner are the steps of that owner's curve, and must be on one side. `from_orders`
    is the easy way to build one, and `between` the way to read a pair table.

    Args:
        ids: Each participant's id, once.
        owner: The position in `ids` of each order's participant.
        is_sell: True for an ask, and False for a bid.
        kwh: Each order's quantity.
        price: Each order's price per kWh.
        loss: A pair table, which is a function of sellers' and buyers' positions: the share of what
            is sent that never arrives.
        line_cost: A pair table of the charge for each kWh sent. With a `network`, it has the lines'
            charges for the flows that a trade causes, for rules that choose no paths.
        line_capacity: A pair table of the most kWh that can be sent.
        network: The lines between the participants, and what flows on them already.
        sharing: The keys and connections that `from_orders` was given.
    """

    kind: ClassVar[str] = "orders"

    ids: tuple[str, ...]
    owner: Ints
    is_sell: Bools
    kwh: Floats
    price: Floats
    _: KW_ONLY
    loss: PairTable | None = None
    line_cost: PairTable | None = None
    line_capacity: PairTable | None = None
    network: "NetworkState | None" = None
    sharing: Sharing | None = None

    def __post_init__(self) -> None:
        for column, dtype in (
            ("owner", np.intp),
            ("is_sell", bool),
            ("kwh", float),
            ("price", float),
        ):
            object.__setattr__(self, column, frozen(getattr(self, column), dtype))
        if not self.owner.shape == self.is_sell.shape == self.kwh.shape == self.price.shape:
            raise InputError("owner, is_sell, kwh and price must have one entry for each order.")
        # Written so that NaN fails.
        sound = (self.kwh >= 0) & (np.maximum(self.kwh, abs(self.price)) <= LARGEST_NUMBER)
        if np.count_nonzero(sound) < sound.size:
            row = sound.argmin()
            raise InputError(
                f"{self.ids[self.owner[row]]!r} has an order of {self.kwh[row]:g} kWh at "
                f"{self.price[row]:g}. kwh must be 0 or more, and no number may be larger than "
                f"{LARGEST_NUMBER:g}."
            )
        if np.count_nonzero(two_sided := self.sells[self.owner] != self.is_sell):
            name = self.ids[self.owner[two_sided.argmax()]]
            raise InputError(f"{name!r} both buys and sells. Give each side an id of its own.")

    @classmethod
    def from_orders(
        cls,
        orders: Iterable[tuple[str, str, float, float]],
        *,
        loss: _Listing | None = None,
        line_cost: _Listing | None = None,
        line_capacity: _Listing | None = None,
        keys: Mapping[str, float] | None = None,
        connections: Mapping[str, str] | None = None,
    ) -> Self:
        """Build a book from rows.

        Args:
            orders: `Order`s, or tuples of id, side, kwh and price.
            loss, line_cost, line_capacity: Pair tables, as {seller: {buyer: value}}. A pair that is
                left out has no loss, cost or limit.
            keys: Each buyer's share under a sharing key. They are scaled to sum to 1.
            connections: For ids that are one member's import and export, that member's name.

        Returns:
            The book, with its `ids` in the order in which they first come up.
        """
        rows = list(orders)
        for id_, side, _, _ in rows:
            if side not in ("buy", "sell"):
                raise InputError(f"the side of {id_!r} must be 'buy' or 'sell', not {side!r}.")
        position: dict[str, int] = {}
        book = cls(
            owner=np.array([position.setdefault(str(row[0]), len(position)) for row in rows]),
            ids=tuple(position),
            is_sell=np.array([row[1] == "sell" for row in rows]),
            kwh=np.array([row[2] for row in rows]),
            price=np.array([row[3] for row in rows]),
        )
        listings = {"loss": loss, "line_cost": line_cost, "line_capacity": line_capacity}
        tables = {
            name: ListedPairs(name, values, book.ids, book.sells.tolist())
            for name, values in listings.items()
            if values
        }
        sharing = Sharing(keys, connections or {}) if keys is not None or connections else None
        if sharing:
            sharing.check(position, [str(row[0]) for row in rows if row[1] == "buy"])
        return book.replace(**tables, sharing=sharing)

    def __iter__(self) -> Iterator[Order]:
        columns = self.owner, self.is_sell, self.kwh, self.price
        for owner, is_sell, kwh, price in zip(*(c.tolist() for c in columns), strict=True):
            yield Order(self.ids[owner], "sell" if is_sell else "buy", kwh, price)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON. Participants without an order are left out.

        Returns:
            A dict that `clear` and, as a file, `read_book` take.
        """
        orders = [order._asdict() for order in self]
        stored = {"kind": self.kind, "format_version": FORMAT_VERSION, "orders": orders}
        sellers, buyers = (np.unique(self.owner[side]) for side in (self.is_sell, ~self.is_sell))
        # Where lines have tariffs, line_cost follows from them.
        derived = "line_cost" if self.network and self.network.lines.tariff.any() else None
        for name in PAIR_DEFAULTS:
            if (table := getattr(self, name)) and name != derived:
                stored[name] = listing(name, table, self.ids, sellers, buyers)
        if self.sharing:
            stored |= self._stored_sharing(self.sharing, orders)
        if self.network:
            stored["network"] = self.network.to_dict({self.ids[o]: o for o in self.owner.tolist()})
        return stored

    def _stored_sharing(self, sharing: Sharing, orders: list[dict[str, Any]]) -> dict[str, Any]:
        """A member's key counts even while it has no order."""
        listed, keys = {order["id"] for order in orders}, sharing.keys or {}
        idle = [name for name in self.ids if name not in listed and keys.get(name)]
        names = [name for name in self.ids if name in listed or keys.get(name)]
        return {
            "format_version": WITH_KEYS,
            "orders": orders + [Order(name, "buy", 0.0, 0.0)._asdict() for name in idle],
            "keys": sharing.keys and {name: keys.get(name, 0.0) for name in names},
            "connections": {n: sharing.connections[n] for n in names if n in sharing.connections},
        }

    def replace(self, **columns: Any) -> Self:
        """Change some columns or tables.

        Args:
            **columns: New values for any of the class's arguments, such as `price`.

        Returns:
            A new book. This one stays as it is.
        """
        return replace(self, **columns)

    def select(self, rows: Ints | Bools, **changes: Any) -> Self:
        """Keep some of the orders.

        Args:
            rows: Their positions, or a truth value for each order.
            **changes: Further changes, as for `replace`.

        Returns:
            A new book with the same `ids`, so that positions in them stay as they are.
        """
        columns = {name: getattr(self, name)[rows] for name in ("owner", "is_sell", "kwh", "price")}
        return self.replace(**columns | changes)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the pair tables that are given, and `line_limits` if lines have any."""
        limits = ("line_limits",) if self.network and self.network.limited else ()
        return tuple([name for name in PAIR_DEFAULTS if getattr(self, name)]) + limits

    def between(self, table: str, sellers: Ints, buyers: Ints) -> Floats | float:
        """Look up a pair table.

        Args:
            table: "loss", "line_cost" or "line_capacity".
            sellers, buyers: Arrays of positions in `ids`, which broadcast together.

        Returns:
            A value for each pair. If the book has no such table: one number, for no loss, cost or
            limit.
        """
        lookup: PairTable | None = getattr(self, table)
        return lookup(sellers, buyers) if lookup else PAIR_DEFAULTS[table]

    @cached_property
    def sells(self) -> Bools:
        """For each participant, whether it is a seller."""
        sells = np.zeros(len(self.ids), dtype=bool)
        sells[self.owner] = self.is_sell
        sells.setflags(write=False)
        return sells

    @cached_property
    def total_kwh(self) -> Floats:
        """For each participant, all that it offers or wants."""
        return frozen(self._curves.total_kwh)

    def worth(self, kwh: Floats, participants: Ints | None = None) -> Floats:
        """Find what some energy costs a seller, or is worth to a buyer, along its own curve.

        Args:
            kwh: An entry, or a row of entries, for each of `participants`.
            participants: Positions in `ids`. The default is everyone.

        Returns:
            The money, in the shape of `kwh`. Energy beyond a participant's orders adds nothing.
        """
        who = slice(None) if participants is None else participants
        return self._curves.worth(np.asarray(kwh, dtype=float), who)

    def utilities(self, outcome: Outcome) -> Floats:
        """Judge an outcome, taking this book as the truth.

        Args:
            outcome: Of this book, or of another report by the same participants.

        Returns:
            For each of `ids`, its money plus the worth of what it gets, less the cost of what it
            gives.
        """
        return outcome.money - self.worth(outcome.kwh) * self._signs

    @cached_property
    def _signs(self) -> Floats:
        return 2 * self.sells.astype(np.float64) - 1

    @cached_property
    def _curves(self) -> OwnCurves:
        return OwnCurves(len(self.ids), self.owner, self.is_sell, self.kwh, self.price)


def signed(book: OrderBook, amounts: Floats) -> Floats:
    """Sellers' amounts as they are, and buyers' negated."""
    return amounts * book._signs


def overruns(traded_kwh: Any, true_kwh: Any) -> Any:
    """Whether a participant has traded more than it has or can use, by more than rounding."""
    return traded_kwh > true_kwh * (1 + 1e-9) + NEGLIGIBLE_KWH


def kwh_before(book: OrderBook) -> Floats:
    """For each order, what its owner has at better prices."""
    return book._curves.kwh_before()


def left_after(book: OrderBook, kwh: Floats) -> OrderBook:
    """What is left once each participant has traded so much, best price first."""
    traded = kwh[book.owner] - kwh_before(book)
    return book.replace(kwh=book.kwh - traded.clip(0, book.kwh))


def unchecked_book(
    ids: tuple[str, ...], owner: Ints, is_sell: Bools, kwh: Floats, price: Floats, **tables: Any
) -> OrderBook:
    """Without checks or copies, for sound columns that the caller hands over."""
    for column in owner, is_sell, kwh, price:
        column.setflags(write=False)
    book = object.__new__(OrderBook)
    vars(book).update(ids=ids, owner=owner, is_sell=is_sell, kwh=kwh, price=price, **tables)
    return book


def with_amounts(book: OrderBook, kwh: Floats, price: Floats) -> OrderBook:
    """The same rows with other sound amounts, and with no tables."""
    changed = unchecked_book(book.ids, book.owner, book.is_sell, kwh, price)
    vars(changed).update(sells=book.sells, _signs=book._signs, sharing=book.sharing)
    return changed


def with_tables(
    book: OrderBook, loss: PairTable | None, line_cost: PairTable | None, sharing: Sharing
) -> OrderBook:
    """Like `replace`, but it shares what is already checked and sorted."""
    changed, shared = object.__new__(OrderBook), {"_signs": book._signs, "_curves": book._curves}
    vars(changed).update(vars(book), loss=loss, line_cost=line_cost, sharing=sharing, **shared)
    return changed
