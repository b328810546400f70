"""What a real bill has besides energy: a standing charge, a cap on credit, a premium, and VAT."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.market.carried import Carried
from wattbid.market.months import Months
from wattbid.market.step import BlockComponent, Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.mechanisms.books.orders import with_amounts
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.scenario.community.settings import CommunitySettings
from wattbid.scenario.town import Town


def billing(settings: CommunitySettings, town: Town, months: Months, case: str) -> list[Component]:
    """They follow the grid's settlement. `case` is "baseline_" for those of the baseline."""
    steps = len(months.share)
    parts: list[Component] = []
    if settings.standing_charge:
        parts.append(StandingCharge(settings.standing_charge * months.share, town))
    if settings.export_credit_cap is not None:
        parts.append(
            ExportCreditCap(settings, town, months, StepLog(steps, f"{case}export_revenue"))
        )
    if settings.vat:
        parts.append(Vat(settings.vat, settings.local_vat, StepLog(steps, f"{case}vat")))
    if settings.premium:
        parts.append(Premium(settings.premium, settings.vat * settings.local_vat))
    return parts


class StandingCharge(BlockComponent):
    """Spread over the steps, so that part of a month, or of a membership, bears its part."""

    def __init__(self, by_step: Floats, town: Town) -> None:
        self._by_step, self._town, self._homes = by_step, town, slice(len(town.member_homes))

    def phases(self) -> Phases:
        return {Stage.GRID: self._charge}

    def _charge(self, step: Step) -> None:
        money = self._by_step[step.rows, None] * self._town.members_in(step.index)[self._homes]
        step.post(Flow.STANDING_CHARGE, self._homes, None, money)


class ExportCreditCap(BlockComponent):
    """Takes back what a member's exports have earned in a month beyond the cap."""

    def __init__(
        self, settings: CommunitySettings, town: Town, months: Months, log: StepLog
    ) -> None:
        self._cap, self._fee = settings.export_credit_cap, settings.retail_fee or 0
        self._town, self._firsts, self._log = town, set(months.ends), log
        self._none = np.zeros((3, len(town.member_homes)))
        self._this_month = Carried(self._none)  # credit, cost of imports, and what was taken back

    def phases(self) -> Phases:
        return {Stage.GRID: self._take_back}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _take_back(self, step: Step) -> None:
        before = self._none if step.number in self._firsts else self._this_month[step.number]
        energy = _money(step, Flow.IMPORT) - self._fee * np.maximum(-step.surplus_kwh, 0)
        credit, cost = (
            earlier + np.atleast_2d(self._town.by_member(now)).cumsum(axis=0)
            for earlier, now in zip(before, (_money(step, Flow.EXPORT), energy), strict=False)
        )
        cap = np.maximum(cost, 0) if self._cap == "imports" else self._cap or 0
        beyond = np.maximum(credit - cap, 0)
        self._this_month[step.end] = np.array([credit[-1], cost[-1], beyond[-1]])
        taken = step.by_step(np.diff(beyond, axis=0, prepend=before[2:]).ravel())
        step.post(Flow.EXPORT, slice(taken.shape[-1]), None, -taken)
        self._log.put(step.rows, -taken.sum(axis=-1))


class Vat(BlockComponent):
    """On all that a home buys. What a home sells bears none."""

    def __init__(self, rate: float, on_neighbours: bool, log: StepLog) -> None:
        self._rate, self._on_neighbours, self._log = rate, on_neighbours, log

    def phases(self) -> Phases:
        return {Stage.GRID: self._charge} | (
            {} if self._on_neighbours else {Stage.ORDERS: self._bid}
        )

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _bid(self, step: Step) -> None:
        """A neighbour's kWh then spares a buyer the tax as well."""
        truth = step.truth
        step.truth = with_amounts(truth, truth.kwh, truth.price * (1 + self._rate * ~truth.is_sell))

    def _charge(self, step: Step) -> None:
        taxed = [Flow.IMPORT, Flow.LOCAL_FEE, Flow.STANDING_CHARGE]
        tax = self._rate * _money(step, *taxed, *[Flow.PURCHASE] * self._on_neighbours)
        step.post(Flow.VAT, slice(tax.shape[-1]), None, tax)
        self._log.put(step.rows, tax.sum(axis=-1))


class Premium(BlockComponent):
    """Someone outside the community pays it to the buyer of each shared kWh, free of VAT."""

    def __init__(self, premium: float, vat_on_the_price: float) -> None:
        self._premium, self._worth = premium, premium / (1 + vat_on_the_price)

    def phases(self) -> Phases:
        return {Stage.ORDERS: self._raise_bids, Stage.SETTLEMENT: self._pay}

    def _raise_bids(self, step: Step) -> None:
        truth = step.truth
        step.truth = with_amounts(truth, truth.kwh, truth.price + self._worth * ~truth.is_sell)

    def _pay(self, step: Step) -> None:
        bought = step.bought_kwh
        step.post(Flow.PREMIUM, slice(bought.shape[-1]), None, self._premium * bought)


def _money(step: Step, *flows: Flow) -> Floats:
    """For each home, all that has been posted under these flows."""
    total = np.zeros_like(step.surplus_kwh)
    for flow, accounts, _, money in step.postings:
        # Generators' entries begin further on.
        if (
            flow in flows
            and money is not None
            and isinstance(accounts, slice)
            and not accounts.start
        ):
            homes = min(money.shape[-1], total.shape[-1])
            total[..., :homes] += money[..., :homes]
    return total
