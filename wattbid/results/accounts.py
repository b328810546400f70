"""The ledger's accounts, and their totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.results.flows import Flow, Kinds


class Amounts(NamedTuple):
    """Energy and money, in arrays of one shape."""

    kwh: Floats
    money: Floats


@dataclass(frozen=True, eq=False)
class Accounts:
    """The participants, then the exchanges, then the controllers.

    `exchange_of` has the account that each one's local trades go through. `kinds` are those of
    their entries.
    """

    names: tuple[str, ...]
    participants: slice
    exchanges: slice
    controllers: slice
    exchange_of: Ints
    kinds: Kinds

    @classmethod
    def of(
        cls,
        participants: Sequence[str],
        exchanges: Sequence[str],
        controllers: Sequence[str],
        market_of: Ints,
        kinds: Kinds,
    ) -> Self:
        names = (*participants, *exchanges, *controllers)
        first, last = len(participants), len(participants) + len(exchanges)
        exchange_of = np.concatenate([first + market_of, np.arange(first, len(names))])
        parts = slice(first), slice(first, last), slice(last, len(names))
        return cls(names, *parts, exchange_of, kinds)


@dataclass(frozen=True, eq=False)
class LedgerTotals:
    """The ledger after some steps. All its amounts have a row for each kind of entry."""

    accounts: Accounts
    _by_account: Floats
    _by_step: Floats

    def total(self) -> Amounts:
        """In one column."""
        return Amounts(*self._by_account.sum(axis=2, keepdims=True))

    def by_account(self, accounts: slice) -> Amounts:
        return Amounts(*self._by_account[:, :, accounts])

    def by_participant(self) -> Amounts:
        return self.by_account(self.accounts.participants)

    def by_step(self, first: int = 0, last: int | None = None) -> Amounts:
        """With a column for each step from `first` on."""
        steps = np.reshape(self._by_step[first:last], (-1, 2, len(self.accounts.kinds)))
        return Amounts(*steps.transpose(1, 2, 0))

    def bills(self, accounts: slice = slice(None)) -> Floats:
        """What each has paid, fuel included, less what it has received."""
        money = self._by_account[1]
        paid: Floats = self.accounts.kinds.sign @ money
        # An exchange's trades are entered with its members. What it keeps is their balance.
        paid[self.accounts.exchanges] = -money[Flow.AUCTIONEER, self.accounts.exchanges]
        return paid[accounts]

    def since(self, earlier: Self) -> Self:
        by_account = self._by_account - earlier._by_account
        return replace(
            self, _by_account=by_account, _by_step=self._by_step[len(earlier._by_step) :]
        )
