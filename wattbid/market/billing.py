"""What a real bill has besides energy: charges, a cap on credit, and VAT."""

import numpy as np

from wattbid.market.carried import Carried
from wattbid.market.charges import LocalCharge, MeteredCharge, price_of
from wattbid.market.flexibility.local_prices import Charges
from wattbid.market.ledger import posted
from wattbid.market.ledger_layout import MONEY
from wattbid.market.months import Months
from wattbid.market.simulation import Simulation
from wattbid.market.step import BlockComponent, Component, Phases, Stage, Step
from wattbid.mechanisms.books.orders import with_amounts
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow
from wattbid.scenario.charges import reads_meters
from wattbid.scenario.settings import Scenario, charges_of
from wattbid.scenario.town import Town


def billing(simulation: Simulation) -> list[Component]:
    """They follow the grid's settlement, and VAT comes last."""
    settings, town, accounts = simulation.settings, simulation.town, simulation.accounts
    parts: list[Component] = []
    for charge in charges_of(settings):
        if price_of(charge):
            parts.append(LocalCharge(charge, accounts))
        if reads_meters(type(charge)):
            parts.append(MeteredCharge(charge, accounts, town, simulation.times, simulation.months))
    if settings.export_credit_cap is not None:
        parts.append(ExportCreditCap(settings, town, accounts, simulation.months))
    if settings.vat:
        parts.append(Vat(settings.vat, accounts, len(town.prosumers.ids)))
    return parts


def charges_in(settings: Scenario) -> Charges:
    """On a kWh from a neighbour."""
    prices = [(price_of(charge), charge.bears_vat) for charge in charges_of(settings)]
    return Charges(
        fee=sum(price for price, is_taxed in prices if is_taxed),
        vat=settings.vat,
        local_vat=settings.vat if settings.local_vat else 0,
        premium=-sum(price for price, is_taxed in prices if not is_taxed),
    )


class NetBids(BlockComponent):
    """A true bid is the price at which a local kWh would cost a buyer as much as the grid's."""

    def __init__(self, charges: Charges) -> None:
        self._charges = charges

    def phases(self) -> Phases:
        return {Stage.ORDERS: self._restate} if any(self._charges) else {}

    def _restate(self, step: Step) -> None:
        truth, (fee, vat, local_vat, premium) = step.truth, self._charges
        bid = (truth.price - fee) * ((1 + vat) / (1 + local_vat)) + premium / (1 + local_vat)
        step.truth = with_amounts(truth, truth.kwh, np.where(truth.is_sell, truth.price, bid))


class ExportCreditCap(BlockComponent):
    """Takes back what a member's exports have earned in a month beyond the cap."""

    def __init__(self, settings: Scenario, town: Town, accounts: Accounts, months: Months) -> None:
        self._cap, self._fee = settings.export_credit_cap, settings.retail_fee or 0
        self._town, self._accounts, self._firsts = town, accounts, set(months.ends)
        self._none = np.zeros((3, len(town.member_homes)))
        self._this_month = Carried(self._none)  # credit, cost of imports, and what was taken back

    def phases(self) -> Phases:
        return {Stage.GRID: self._take_back}

    def _take_back(self, step: Step) -> None:
        before = self._none if step.number in self._firsts else self._this_month[step.number]
        earned, paid = (
            posted(step, MONEY, [flow], self._accounts)[..., : step.surplus_kwh.shape[-1]]
            for flow in (Flow.EXPORT, Flow.IMPORT)
        )
        energy = paid - self._fee * np.maximum(-step.surplus_kwh, 0)
        credit, cost = (
            earlier + np.atleast_2d(self._town.by_member(now)).cumsum(axis=0)
            for earlier, now in zip(before, (earned, energy), strict=False)
        )
        cap = np.maximum(cost, 0) if self._cap == "imports" else self._cap or 0
        beyond = np.maximum(credit - cap, 0)
        self._this_month[step.end] = np.array([credit[-1], cost[-1], beyond[-1]])
        taken = step.by_step(np.diff(beyond, axis=0, prepend=before[2:]).ravel())
        step.post(Flow.EXPORT, slice(taken.shape[-1]), None, -taken)


class Vat(BlockComponent):
    """On each kind of entry that bears it. Only homes pay it: all others are businesses."""

    def __init__(self, rate: float, accounts: Accounts, homes: int) -> None:
        self._rate, self._accounts, self._homes = rate, accounts, slice(homes)
        self._taxed = frozenset(np.flatnonzero(accounts.kinds.bears_vat).tolist())

    def phases(self) -> Phases:
        return {Stage.GRID: self._charge}

    def _charge(self, step: Step) -> None:
        taxed = posted(step, MONEY, self._taxed, self._accounts)[..., self._homes]
        step.post(Flow.VAT, self._homes, None, self._rate * taxed)
