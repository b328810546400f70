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


# The other party of each flow into an account and out of one. None is the account's exchange.
_SOURCES = {
    Flow.RENEWABLE: "sun",
    Flow.DISPATCH: "fuel",
    Flow.IMPORT: "grid",
    Flow.PURCHASE: None,
    Flow.DISCHARGE: "storage",
    Flow.AUCTIONEER: "auctioneer",
    Flow.LINE_CHARGE: "lines",
}
_TARGETS = {
    Flow.LOAD: "load",
    Flow.EXPORT: "grid",
    Flow.SALE: None,
    Flow.CHARGE: "storage",
    Flow.BATTERY_LOSS: "heat",
    Flow.LINE_LOSS: "heat",
}
_INWARD = np.array([1.0 if flow in _SOURCES else -1.0 for flow in Flow])
_TOLERANCE = 1e-9


class Amounts(NamedTuple):
    """Energy and money, in arrays of one shape."""

    kwh: Floats
    money: Floats


class Ledger:
    """Accounts are the participants and then the exchanges. None may gain or lose a kWh.

    Totals by account and by step are always kept; single entries only with `detail`.
    """

    def __init__(
        self, participants: Sequence[str], exchanges: Sequence[str], market: Ints, detail: bool
    ) -> None:
        self._names = (*participants, *exchanges)
        self._participants = len(participants)
        self._exchange = self._participants + np.concatenate([market, np.arange(len(exchanges))])
        self._detail = detail
        self._open = np.zeros((2, len(Flow), len(self._names)))
        self._by_account = np.zeros_like(self._open)
        self._by_step: list[Floats] = []
        self._entries: list[tuple[Ints, Floats]] = []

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

    def close_step(self, step: int) -> None:
        """Check that the open step balances, and file it."""
        entries, self._open = self._open, np.zeros_like(self._open)
        self._check(entries[0], "kWh", slice(None), step)
        # Participants may end a step richer or poorer; an exchange only passes money on.
        self._check(entries[1], "in money", slice(self._participants, None), step)
        self._by_account += entries
        self._by_step.append(entries.sum(axis=2))
        if self._detail:
            cells = entries.reshape(2, -1)
            used = np.flatnonzero(cells.any(axis=0))
            self._entries.append((used, cells[:, used]))

    def total(self) -> Amounts:
        """Totals with a row for each flow, in one column."""
        return Amounts(*self._by_account.sum(axis=2, keepdims=True))

    def by_participant(self) -> Amounts:
        """Totals with a row for each flow and a column for each participant."""
        return Amounts(*self._by_account[:, :, : self._participants].copy())

    def by_step(self, first: int = 0) -> Amounts:
        """Totals with a row for each flow and a column for each step from `first` on."""
        steps = np.reshape(self._by_step[first:], (-1, 2, len(Flow)))
        return Amounts(*steps.transpose(1, 2, 0))

    def bills(self) -> Floats:
        """What each participant has paid, fuel included, less what it has received."""
        return _INWARD @ self.by_participant().money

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
        inward, parties_index = _INWARD[flow] > 0, pd.Index(names)
        return pd.DataFrame(
            {
                "time": times.repeat([len(cells) for cells, _ in kept]),
                "flow": pd.Categorical.from_codes(flow, pd.Index(f.name.lower() for f in Flow)),
                "source": pd.Categorical.from_codes(
                    np.where(inward, other, account), parties_index
                ),
                "target": pd.Categorical.from_codes(
                    np.where(inward, account, other), parties_index
                ),
                "kwh": kwh,
                "money": money,
            }
        )

    def _check(self, amounts: Floats, unit: str, accounts: slice, step: int) -> None:
        handed_in = amounts[Flow.SALE] - amounts[Flow.PURCHASE]
        gap = (_INWARD @ amounts + sum_by(self._exchange, handed_in, len(self._names)))[accounts]
        balanced = abs(gap) <= _TOLERANCE * (1 + abs(amounts).max())
        if not balanced.all():
            worst = balanced.argmin()
            name = self._names[accounts][worst]
            raise BalanceError(f"{name} is off by {gap[worst]:g} {unit} in step {step}.")
