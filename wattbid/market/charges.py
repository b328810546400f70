"""Entering a `Charge` in the ledger, whether it is built in or a user's."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from wattbid._arrays import LARGEST_NUMBER, Floats
from wattbid.errors import PluginError, blamed
from wattbid.market.carried import Carried
from wattbid.market.ledger import posted
from wattbid.market.ledger_layout import KWH
from wattbid.market.months import Months
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow
from wattbid.scenario.charges import Charge, Usage
from wattbid.scenario.town import Town

_TO_A_HOME = Flow.IMPORT, Flow.PURCHASE, Flow.RECEIVED
_FROM_A_HOME = Flow.EXPORT, Flow.SALE, Flow.DELIVERED


def price_of(charge: Charge) -> float:
    """For a kWh from a neighbour."""
    with blamed("charge", charge.name):
        return float(_checked(charge.per_local_kwh(), (), "per_local_kwh() must return a number"))


class LocalCharge(BlockComponent):
    """A buyer pays it on top of the price, for each kWh from a neighbour."""

    def __init__(self, charge: Charge, accounts: Accounts) -> None:
        self._flow = accounts.kinds.number_of(charge)
        self._price = price_of(charge) * accounts.kinds.sign[self._flow]

    def phases(self) -> Phases:
        return {Stage.SETTLEMENT: self._charge}

    def _charge(self, step: Step) -> None:
        bought = step.bought_kwh
        step.post(self._flow, slice(bought.shape[-1]), None, self._price * bought)


class MeteredCharge(BlockComponent):
    """Asks a charge what is due, once all energy is settled. Only members bear it."""

    def __init__(
        self,
        charge: Charge,
        accounts: Accounts,
        town: Town,
        times: pd.DatetimeIndex,
        months: Months,
    ) -> None:
        self._charge, self._accounts, self._town = charge, accounts, town
        self._flow, self._homes = accounts.kinds.number_of(charge), town.member_homes
        self._times, self._share, self._firsts = times.to_pydatetime(), months.share, months.ends
        self._memory = Carried[dict[str, Any]]({})

    def phases(self) -> Phases:
        return {Stage.GRID: self._enter}

    def _enter(self, step: Step) -> None:
        hours, count = self._town.prosumers.profiles.step_hours, len(self._homes)
        rows = zip(
            range(step.number, step.end),
            *metered_kwh(step, self._accounts, self._town),
            strict=True,
        )
        money = np.zeros((step.count, count))
        with blamed("charge", self._charge.name):
            # A copy, so that a step which is interrupted leaves no trace.
            memory = {} if step.number in self._firsts else deepcopy(self._memory[step.number])
            for number, drawn, fed, bought, sold in rows:
                when = self._times[number], hours, float(self._share[number])
                due = self._charge.due(Usage(self._homes, *when, drawn, fed, bought, sold, memory))
                money[number - step.number] = _checked(
                    due, (count,), "due() must return a number, or one for each home"
                )
        self._memory[step.end] = memory
        money *= self._town.members_in(step.index)[:count] * self._accounts.kinds.sign[self._flow]
        step.post(self._flow, slice(count), None, step.by_step(money.ravel()))


def metered_kwh(step: Step, accounts: Accounts, town: Town) -> list[Floats]:
    """[step, home]: the kWh drawn, fed, bought and sold."""

    def kwh(*flows: Flow) -> Floats:
        return np.atleast_2d(posted(step, KWH, flows, accounts))

    net = kwh(*_TO_A_HOME) - kwh(*_FROM_A_HOME)
    each = np.maximum(net, 0), np.maximum(-net, 0), kwh(Flow.PURCHASE), kwh(Flow.SALE)
    return [town.by_member(amounts)[:, : len(town.member_homes)] for amounts in each]


def _checked(answer: Any, shape: tuple[int, ...], rule: str) -> Floats:
    amounts = np.asarray(answer)
    if amounts.dtype.kind not in "fiu":
        raise PluginError(f"{rule}, not {answer!r:.40}.")
    if amounts.shape not in ((), shape):
        raise PluginError(f"{rule}, not an array of shape {amounts.shape}.")
    if not abs(amounts).max() <= LARGEST_NUMBER:
        raise PluginError(f"{rule}, not {amounts.flat[abs(amounts).argmax()]}.")
    return amounts
