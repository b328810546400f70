"""Every kWh and every cent, as an entry from someone to someone."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.errors import BalanceError


class Flow(IntEnum):
    """The kinds of entry. Money goes the other way from the energy."""

    RENEWABLE = 0
    DISPATCH = 1
    IMPORT = 2
    PURCHASE = 3
    DISCHARGE = 4
    AUCTIONEER = 5
    LOAD = 6
    EXPORT = 7
    SALE = 8
    CHARGE = 9
    BATTERY_LOSS = 10
    LINE_LOSS = 11
    LINE_CHARGE = 12
    UNSERVED = 13
    CURTAILED = 14
    WEAR = 15
    RECEIVED = 16
    DELIVERED = 17


class Transfer(IntEnum):
    """The kinds of entry between two accounts. Each is one's RECEIVED and the other's DELIVERED."""

    SUPPLY = 0
    FEED_IN = 1
    EXPORT_RIGHT = 2
    BUNDLE = 3
    COMMITMENT = 4
    SIBLING = 5
    BALANCING = 6
    DEVIATION = 7


# The other party of each flow into an account and out of one. None is the account's exchange.
_SOURCES = {
    Flow.RENEWABLE: "sun",
    Flow.DISPATCH: "fuel",
    Flow.IMPORT: "grid",
    Flow.PURCHASE: None,
    Flow.DISCHARGE: "storage",
    Flow.AUCTIONEER: "auctioneer",
    Flow.LINE_CHARGE: "lines",
    Flow.UNSERVED: "unserved",
    Flow.WEAR: "wear",
    Flow.RECEIVED: None,
}
_TARGETS = {
    Flow.LOAD: "load",
    Flow.EXPORT: "grid",
    Flow.SALE: None,
    Flow.CHARGE: "storage",
    Flow.BATTERY_LOSS: "heat",
    Flow.LINE_LOSS: "heat",
    Flow.CURTAILED: "curtailed",
    Flow.DELIVERED: None,
}
_INWARD = np.array([1.0 if flow in _SOURCES else -1.0 for flow in Flow])
_BOTH_SIDES = ["received", "delivered"]
_TOLERANCE = 1e-9


class Amounts(NamedTuple):
    """Energy and money, in arrays of one shape."""

    kwh: Floats
    money: Floats


class Ledger:
    """Accounts are the participants, exchanges and controllers. None may gain or lose a kWh.

    Totals by account and by step are always kept; single entries only with `detail`.
    """

    def __init__(
        self,
        participants: Sequence[str],
        exchanges: Sequence[str],
        controllers: Sequence[str],
        market: Ints,
        detail: bool,
    ) -> None:
        self._names = (*participants, *exchanges, *controllers)
        self._participants = len(participants)
        self._exchanges = slice(len(participants), len(participants) + len(exchanges))
        others = np.arange(len(exchanges) + len(controllers))
        self._exchange = self._participants + np.concatenate([market, others])
        self._detail = detail
        self._open = np.zeros((2, len(Flow), len(self._names)))
        self._by_account = np.zeros_like(self._open)
        self._by_step: list[Floats] = []
        self._entries: list[tuple[Ints, Floats]] = []
        self._open_transfers: list[Floats] = []
        self._transfers: list[Floats] = []
        self._transferred = np.zeros((2, len(Transfer)))

    def post(
        self,
        flow: Flow,
        accounts: slice | Ints | int,
        kwh: Floats | float,
        money: Floats | float | None = None,
    ) -> None:
        """Enter a flow in the open step, for accounts that are all different."""
        self._open[0, flow][accounts] += kwh
        if money is not None:
            self._open[1, flow][accounts] += money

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
        self._open_transfers.append(rows)

    def injections(self) -> Floats:
        """What each participant has put on the lines in the open step."""
        self._post_transfers()
        kwh = self._open[0, :, : self._participants]
        sent: Floats = kwh[[Flow.SALE, Flow.EXPORT, Flow.DELIVERED]].sum(axis=0)
        return sent - kwh[[Flow.PURCHASE, Flow.IMPORT, Flow.RECEIVED]].sum(axis=0)

    def close_step(self, step: int) -> None:
        """Check that the open step balances, and file it."""
        self._post_transfers()
        entries, self._open = self._open, np.zeros_like(self._open)
        self._check(entries[0], "kWh", slice(None), step)
        # Participants may end a step richer or poorer; an exchange only passes money on.
        self._check(entries[1], "in money", self._exchanges, step)
        self._by_account += entries
        self._by_step.append(entries.sum(axis=2))
        if self._detail:
            cells = entries[:, : Flow.RECEIVED].reshape(2, -1)
            used = np.flatnonzero(cells.any(axis=0))
            self._entries.append((used, cells[:, used]))

    def total(self) -> Amounts:
        """Totals with a row for each flow, in one column."""
        return Amounts(*self._by_account.sum(axis=2, keepdims=True))

    def by_participant(self) -> Amounts:
        """Totals with a row for each flow and a column for each participant."""
        return Amounts(*self._by_account[:, :, : self._participants].copy())

    def by_step(self, first: int = 0, last: int | None = None) -> Amounts:
        """Totals with a row for each flow and a column for each step from `first` on."""
        steps = np.reshape(self._by_step[first:last], (-1, 2, len(Flow)))
        return Amounts(*steps.transpose(1, 2, 0))

    def bills(self) -> Floats:
        """What each participant has paid, fuel included, less what it has received."""
        return _INWARD @ self.by_participant().money

    def controllers_bill(self) -> float:
        return float((_INWARD @ self._by_account[1, :, self._exchanges.stop :]).sum())

    def transferred(self) -> Amounts:
        """Totals by kind of transfer, up to the microgrids' own with their feeders."""
        return Amounts(*self._transferred.copy())

    def entries(self, times: pd.DatetimeIndex) -> pd.DataFrame:
        """The first steps' entries: `kwh` goes from source to target, and `money` comes back."""
        kept = self._entries[: len(times)]
        cells = np.concatenate([np.zeros(0, np.intp), *(cells for cells, _ in kept)])
        kwh, money = np.hstack([np.zeros((2, 0)), *(amounts for _, amounts in kept)])
        flow, account = np.divmod(cells, len(self._names))
        parties = _SOURCES | _TARGETS
        names = list(dict.fromkeys([*self._names, *filter(None, parties.values())]))
        outside = np.array([names.index(name) if (name := parties[f]) else -1 for f in Flow])[flow]
        other = np.where(outside < 0, self._exchange[account], outside)
        inward = _INWARD[flow] > 0
        step = np.repeat(np.arange(len(kept)), [len(cells) for cells, _ in kept])
        ends = np.where(inward, [other, account], [account, other])
        transfers = np.hstack([np.zeros((6, 0)), *self._transfers])
        transfers[1] += len(Flow)
        rows = np.hstack([[step, flow, *ends, kwh, money], transfers[:, transfers[0] < len(times)]])
        rows = rows[:, np.argsort(rows[0], kind="stable")]
        step, flow, source, target = rows[:4].astype(np.intp)
        kinds = pd.Index(kind.name.lower() for kind in (*Flow, *Transfer))
        return pd.DataFrame(
            {
                "time": times[step],
                "flow": pd.Categorical.from_codes(flow, kinds).remove_categories(_BOTH_SIDES),
                "source": pd.Categorical.from_codes(source, pd.Index(names)),
                "target": pd.Categorical.from_codes(target, pd.Index(names)),
                "kwh": rows[4],
                "money": rows[5],
            }
        )

    def _post_transfers(self) -> None:
        if not self._open_transfers:
            return
        rows, self._open_transfers = np.hstack(self._open_transfers), []
        rows = rows[:, rows[3:].any(axis=0)]
        back = rows[3] < 0
        rows[1:3, back], rows[3:, back] = rows[2:0:-1, back], -rows[3:, back]
        kind, source, target = rows[:3].astype(np.intp)
        # A feeder passes on what its microgrids settle, which must not count twice.
        counted = np.minimum(source, target) < 2 * self._exchanges.stop - self._participants
        for part, amounts in enumerate(rows[3:]):
            self._open[part, Flow.DELIVERED] += sum_by(source, amounts, len(self._names))
            self._open[part, Flow.RECEIVED] += sum_by(target, amounts, len(self._names))
            self._transferred[part] += sum_by(kind, amounts * counted, len(Transfer))
        if self._detail:
            self._transfers.append(np.vstack([np.full(len(kind), len(self._by_step)), rows]))

    def _check(self, amounts: Floats, unit: str, accounts: slice, step: int) -> None:
        handed_in = amounts[Flow.SALE] - amounts[Flow.PURCHASE]
        gap = (_INWARD @ amounts + sum_by(self._exchange, handed_in, len(self._names)))[accounts]
        balanced = abs(gap) <= _TOLERANCE * (1 + abs(amounts).max())
        if not balanced.all():
            worst = balanced.argmin()
            name = self._names[accounts][worst]
            raise BalanceError(f"{name} is off by {gap[worst]:g} {unit} in step {step}.")
