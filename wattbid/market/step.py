"""A step: the stages it goes through, and what its phases hand to each other."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum, auto
from typing import Any, NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.grid.network import LineLoads, NetworkState
from wattbid.market.clearing.board import Board
from wattbid.market.clearing.distributor import Distributor
from wattbid.market.clearing.markets import Markets, Trading
from wattbid.market.devices.storage import Batteries
from wattbid.market.devices.unshared import Unshared
from wattbid.market.flexibility.demand import Choice
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.results.detail import Request
from wattbid.results.flows import Transfer
from wattbid.results.record import Record


class Stage(IntEnum):
    """The places that a phase can take in a step, in the order in which they are run."""

    START = auto()  # who takes part
    METERS = auto()  # tariffs, load and renewable output
    DEVICES = auto()  # what devices and plans add to the load
    OFFERS = auto()  # what devices would buy or sell
    ORDERS = auto()  # the true orders
    REPORTS = auto()  # what the strategies make of them
    CLEARING = auto()  # the auctions
    REQUESTS = auto()  # the end of the step's time, and of the trading that went on in it
    SETTLEMENT = auto()  # trades are delivered and paid
    STORES = auto()  # devices that plan choose what they draw
    CONTROLLERS = auto()  # a microgrid takes or supplies what trade has left
    STORAGE = auto()  # other batteries take or cover what is still left
    GRID = auto()  # the utility takes or supplies the rest
    LEDGER = auto()  # the entries are checked and added up
    LEARNING = auto()  # who is to hear of the results


class Offer(NamedTuple):
    """Orders as columns. `owner` holds positions among the town's participants."""

    owner: Ints
    is_sell: Bools
    kwh: Floats
    price: Floats


type Posting = tuple[int, slice | Ints, Floats | None, Floats | None]
"""A `Flow` or the number of a charge, its accounts, and the kWh and the money of each."""


class Step:
    """What is known of one step so far. Each value is there from the stage named above it.

    A phase sets values anew, and never changes an array in place. That lets it work on a shallow
    copy, which is thrown away if the step is interrupted.

    It may also be a block of `count` steps that do not depend on each other. Then each array that
    changes from step to step has a row for each, and the books and outcomes have each step's
    participants in turn.
    """

    number: int
    """How many steps of the run came before it."""
    index: int
    """Its row in the town's profiles."""
    count = 1
    end: int
    """How many steps are done once it is."""
    rows: int | slice
    """`number`, or all the numbers of a block. `indices` is the same for `index`."""
    indices: int | slice
    reached = 0
    """The last stage that it has finished."""
    previous: "Step | None" = None
    """The step before, for as long as this one is unfinished."""
    postings: tuple[Posting, ...] = ()
    transfers: tuple[Floats, ...] = ()

    # START, for each participant. One who is not present deals only with the utility.
    present: Bools
    removed: Bools

    # METERS and DEVICES. Arrays are for each home, unless it says otherwise.
    retail_price: Floats
    feed_in_price: Floats
    load_kwh: Floats
    renewable_kwh: Floats
    surplus_kwh: Floats
    """What a home has left over, or lacks. Each later stage that moves energy takes its part."""
    to_trade_kwh: Floats
    """What it would sell, or buy if negative, at its tariffs."""
    untraded_kwh: Floats
    """What it would put on the lines if nobody traded."""
    to_devices_kwh: Floats | float = 0.0
    """What users' devices put into their stores, losses included. It is negative if they take."""
    baseline_surplus_kwh: Floats
    """What it exports, or imports if negative, in the same town with no market."""
    baseline_bill: Floats
    """For each account, what it has paid there since the run began."""
    baseline_stores: Choice | None = None
    batteries: Batteries
    stores: Choice | None = None
    """What the devices that plan would draw, and from the stage STORES on what they do."""
    unshared: Unshared | None = None
    """If the town has stores and a market with a sharing key."""
    battery_kwh: Floats
    """What each battery that does not plan has decided to draw, which counts under such a key."""
    cut_off: Bools | None = None
    """If there are islands: the homes that have no grid to fall back on."""
    generator_kwh: Floats
    """For each generator, what it can sell in this step's markets."""
    day_ahead: Mapping[str, tuple[Book, Outcome]]
    """The auctions that were held for the whole day, by name."""
    request_rule: Mechanism | None = None
    """The rule under which buyers can ask for what the auction leaves."""

    # OFFERS to REPORTS
    offers: tuple[Offer, ...] = ()
    truth: OrderBook
    report: OrderBook
    asked: tuple[tuple[int, OrderBook, OrderBook], ...] = ()
    """Each group of a strategy that was asked, with its true and its reported orders."""
    board: Board | None = None
    """If a step has several auctions: what those before this one have shown."""

    # CLEARING and REQUESTS, by market where there are several.
    mechanisms: tuple[Mechanism, ...] = ()
    networks: Mapping[int, NetworkState] = {}
    """The lines as each auction found them, if it heeds their limits."""
    trading: Trading
    distributors: Mapping[int, Distributor] = {}
    on_request: frozenset[int] = frozenset()
    """The markets in which buyers could make requests. Those cannot be cleared again."""
    requests: tuple[Request, ...] = ()
    requested: Mapping[int, Floats] = {}
    """What each pair traded on request, as rows of `Trade`."""

    # SETTLEMENT to LEARNING
    utility: Floats
    overrun_kwh: Floats | None = None
    """If anyone overstated an order: what each has traded beyond its true orders."""
    overrun_worth: Floats | None = None
    """What each such kWh brings it, or costs it if negative."""
    overstated_kwh: Floats | float = 0.0
    """What each home has so sold, or bought if negative. Its stores act as if it had not."""
    unserved_kwh: Floats | None = None
    """In a hierarchy, what each home had to go without."""
    injection_kwh: Floats
    """In a town with lines, what each participant put on them."""
    other_injection_kwh: Floats | float = 0.0
    """What equipment that no participant owns puts on the lines at each participant's place."""
    lines: LineLoads | None = None
    follow_ups: deque[Callable[[], object]] | None = None

    @property
    def outcome(self) -> Outcome:
        """Of all markets, with the participants numbered as in the town."""
        return self.trading.outcome

    @property
    def bought_kwh(self) -> Floats:
        """What each participant has bought locally."""
        kwh: Floats = self.by_step(self.outcome.kwh * ~self.report.sells)
        return kwh

    @property
    def quote(self) -> int:
        """Which of the step's auctions this is, from 1."""
        return self.board.quote if self.board else 1

    def report_to(self, markets: Markets, market: int) -> OrderBook:
        """One market's reported book, with the lines as its auction found them."""
        book, network = markets.book(self.report, market), self.networks.get(market)
        return book.replace(network=network) if network else book

    def utility_of(self, markets: Markets, participant: int, outcome: Outcome) -> float:
        """Had its market come to this outcome instead."""
        market, place = markets.locate(participant)
        truth = markets.book(self.truth, market)
        beyond = max(outcome.kwh[place] - truth.total_kwh[place], 0)
        overrun = 0 if self.overrun_worth is None else beyond * self.overrun_worth[participant]
        return float(truth.utilities(outcome)[place] + overrun)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    def by_step(self, values: Any) -> Any:
        """A book's or an outcome's column, with a row for each step of a block."""
        return values if self.count == 1 else values.reshape(self.count, -1)

    def in_all(self, values: Any, combine: np.ufunc = np.add) -> Any:
        """Over the steps of a block."""
        return values if self.count == 1 else combine.reduce(values)

    def following(self, count: int = 1) -> "Step":
        """The next step, or block. Until it has values of its own, agents still show these."""
        step = Step()
        step.number, step.index, step.previous = self.end, self.index + self.count, self
        step.end, step.rows, step.indices = self.end + count, step.number, step.index
        if count > 1:
            step.count, step.rows = count, slice(step.number, step.end)
            step.indices = slice(step.index, step.index + count)
        step.retail_price, step.feed_in_price = self.retail_price, self.feed_in_price
        step.load_kwh, step.renewable_kwh = self.load_kwh, self.renewable_kwh
        step.batteries, step.day_ahead = self.batteries, self.day_ahead
        return step

    def set_load(self, load_kwh: Floats) -> None:
        """Up to the stage DEVICES."""
        self.load_kwh = load_kwh
        surplus_kwh = self.renewable_kwh - load_kwh - self.to_devices_kwh
        self.surplus_kwh = self.to_trade_kwh = self.untraded_kwh = surplus_kwh

    def spill(self, kwh: Floats) -> Floats:
        """Offer each home's stores what would be curtailed, and give what they leave of it."""
        if not self.stores or not np.count_nonzero(kwh):
            return kwh
        self.stores, taken = self.stores.taking(kwh)
        self.surplus_kwh = self.surplus_kwh - taken
        return kwh - taken

    def post(
        self,
        flow: int,
        accounts: slice | Ints,
        kwh: Floats | None,
        money: Floats | None = None,
    ) -> None:
        """Enter a flow in the ledger, with an amount for each of these accounts, all different."""
        self.postings += ((flow, accounts, kwh, money),)

    def transfer(
        self,
        kind: Transfer,
        source: Ints | int,
        target: Ints | int,
        kwh: Floats | float,
        money: Floats | float,
    ) -> None:
        """Enter energy from source to target, and money the other way. Negative kWh go back."""
        rows = np.empty((5, np.broadcast(source, target, kwh, money).size))
        rows[0], rows[1], rows[2], rows[3], rows[4] = kind, source, target, kwh, money
        self.transfers += (rows,)

    def follow_up(self, *calls: Callable[[], object]) -> None:
        """Have these called once the step is finished. None is ever begun twice."""
        self.follow_ups = deque([*(self.follow_ups or ()), *calls])


type Phase = Callable[[Step], None]
type Phases = Mapping[Stage, Phase]


class Component(ABC):
    """A part of the town, which adds phases to each step: a device, a fee, a market, a layer.

    A phase that was interrupted is run again. So what it needs in the next step must be kept in
    a `Carried`, or be stored in some other way that does no harm when it is done twice.
    """

    @abstractmethod
    def phases(self) -> Phases:
        """What it does in a step, by stage."""

    def opens_early(self) -> bool:
        """Whether the stages up to CLEARING must be run as the next step's time begins."""
        return False

    def takes_blocks(self) -> bool:
        """Whether its phases can do many steps at once, as none depends on the one before."""
        return False

    def contribute(self, record: Record) -> None:  # noqa: B027
        """Add its totals over the steps that the record covers."""


class BlockComponent(Component):
    """One whose phases always take a block of steps as well as a single one."""

    def takes_blocks(self) -> bool:
        return True


def phases_in(stages: Iterable[Stage], components: Iterable[Component]) -> list[Phase]:
    """By stage, and within a stage in the order of the components."""
    declared = [component.phases() for component in components]
    return [own[stage] for stage in stages for own in declared if stage in own]
