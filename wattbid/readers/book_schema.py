"""The JSON form of each kind of book."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag

from wattbid._arrays import LARGEST_NUMBER
from wattbid._settings import FORMAT_VERSION, Settings, refuse_truth_value
from wattbid.errors import InputError, located, unknown_name
from wattbid.grid.network import BusTable, Network, NetworkState
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import WITH_STARTS, CommitmentBook
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import WITH_KEYS, OrderBook
from wattbid.readers.files import check_format_version

_Number = Annotated[float, BeforeValidator(refuse_truth_value)]
# The blank tags keep the two forms' names out of error messages.
_Cost = Annotated[
    Annotated[_Number, Tag("")] | Annotated[list[_Number], Tag(" ")],
    Discriminator(lambda cost: " " * isinstance(cost, list | tuple)),
]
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


class _StoredLine(_Stored):
    start: _Id
    end: _Id
    cost: _Number = Field(default=0, ge=0, le=LARGEST_NUMBER)
    capacity: _Number | None = Field(default=None, ge=0)
    flow: _Number = 0
    reactance: _Number = Field(default=1, ge=0, le=1e9)
    resistance: _Number = Field(default=0, ge=0, le=1e9)


class _StoredNetwork(_Stored):
    lines: list[_StoredLine] = Field(min_length=1)
    buses: dict[_Id, _Id] = Field(default_factory=dict)

    def attach(self, book: OrderBook) -> OrderBook:
        """A participant that `buses` does not place is at the bus of its own name."""
        names = sorted({bus for line in self.lines for bus in (line.start, line.end)})
        number = {name: place for place, name in enumerate(names)}
        for id_ in self.buses.keys() - book.ids:
            raise InputError(unknown_name("participant", id_, book.ids), "buses")
        for id_ in book.ids:
            if (name := self.buses.get(id_, id_)) not in number:
                message = f"no line reaches {id_!r}: {unknown_name('bus', name, names)}"
                raise InputError(message, "buses")
        bus = np.array([number[self.buses.get(id_, id_)] for id_ in book.ids], dtype=np.intp)
        resistance = np.array([line.resistance for line in self.lines], dtype=float)
        network = Network(
            buses=tuple(names),
            start=np.array([number[line.start] for line in self.lines]),
            end=np.array([number[line.end] for line in self.lines]),
            reactance=np.array([line.reactance for line in self.lines], dtype=float),
            capacity_kwh=np.array(
                [np.inf if x.capacity is None else x.capacity for x in self.lines]
            ),
            tariff=np.array([line.cost for line in self.lines], dtype=float),
            resistance=resistance if resistance.any() else None,
        )
        flow = np.array([line.flow for line in self.lines], dtype=float)
        tariff = network.tariff
        return book.replace(
            network=NetworkState(network, bus, flow, firm_kwh=np.zeros(len(bus))),
            line_cost=BusTable(network.transfer_sums(tariff), bus) if tariff.any() else None,
        )


class _StoredOrders(_Stored):
    orders: list[_StoredOrder]
    loss: dict[_Id, dict[_Id, _Number]] | None = None
    line_cost: dict[_Id, dict[_Id, _Number]] | None = None
    line_capacity: dict[_Id, dict[_Id, _Number]] | None = None
    network: _StoredNetwork | None = None
    keys: dict[_Id, _Number] | None = None
    connections: dict[_Id, _Id] | None = None

    def to_book(self) -> Book:
        if self.network and self.line_cost:
            raise InputError("give costs either here or on the network's lines.", "line_cost")
        book = OrderBook.from_orders(
            ((order.id, order.side, order.kwh, order.price) for order in self.orders),
            loss=self.loss,
            line_cost=self.line_cost,
            line_capacity=self.line_capacity,
            keys=self.keys,
            connections=self.connections,
        )
        with located("network"):
            return self.network.attach(book) if self.network else book


class _StoredMatrix(_Stored):
    sellers: list[_Id]
    buyers: list[_Id]
    bids: list[list[_Number | None]]
    grid_cost: list[_Number]

    def to_book(self) -> Book:
        return BidMatrix(self.sellers, self.buyers, self.bids, self.grid_cost)


class _StoredBundle(_Stored):
    id: _Id
    value: _Number
    demand: list[_Number]


class _StoredBundles(_Stored):
    capacity: list[_Number]
    bids: list[_StoredBundle]

    def to_book(self) -> Book:
        return BundleBook(self.capacity, [(bid.id, bid.value, bid.demand) for bid in self.bids])


class _StoredUnit(_Stored):
    id: _Id
    p_max: _Number
    energy_cost: _Cost
    running_cost: _Cost = 0.0
    p_min: _Number = 0
    ramp: _Number | None = None
    startup_ramp: _Number | None = None
    shutdown_ramp: _Number | None = None
    min_up: int = 1
    min_down: int = 1
    start_cost: _Number = 0
    initially_on: bool = False
    initial_output: _Number | None = None
    initial_slots: int | None = None


class _StoredCommitment(_Stored):
    demand: list[_Number]
    plant_price: _Cost
    units: list[_StoredUnit]

    def to_book(self) -> Book:
        return CommitmentBook(self.demand, self.plant_price, map(dict, self.units))


_KINDS: dict[str, type[_StoredOrders | _StoredMatrix | _StoredBundles | _StoredCommitment]] = {
    OrderBook.kind: _StoredOrders,
    BidMatrix.kind: _StoredMatrix,
    BundleBook.kind: _StoredBundles,
    CommitmentBook.kind: _StoredCommitment,
}


def book_from_dict(stored: Any) -> Book:
    """A book from the structure of its JSON form."""
    if not isinstance(stored, Mapping) or "kind" not in stored:
        raise InputError(f'a book is an object with a "kind": {", ".join(_KINDS)}.')
    fields = dict(stored)
    kind = str(fields.pop("kind"))
    newest = {CommitmentBook.kind: WITH_STARTS, OrderBook.kind: WITH_KEYS}.get(kind, FORMAT_VERSION)
    check_format_version(fields.pop("format_version", 1), newest)
    if kind not in _KINDS:
        raise InputError(unknown_name("kind of book", kind, _KINDS))
    return _KINDS[kind](**fields).to_book()
