"""What flows in each microgrid in one step, before any money."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints, sum_by
from wattbid.agents.control.policies import Policy
from wattbid.market.devices.storage import Batteries
from wattbid.market.hierarchy.export_auction import ExportAuction, export_values
from wattbid.market.hierarchy.islands import Position, balance_island, island_quotas
from wattbid.market.step import Step
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import Town


class Flows(NamedTuple):
    # For each home:
    supplied: Floats
    exported: Floats
    paid_to_export: Floats
    unserved: Floats
    curtailed: Floats
    # For each generator:
    output: Floats
    # For each microgrid:
    into_battery: Floats
    quota: Floats
    draw: Floats
    cut_off: Bools


class Dispatch:
    """Takes what local trade has left each home, less what its own battery can do.

    A home that has left the community keeps all of it, and deals with the utility.
    """

    def __init__(
        self, settings: Hierarchy, town: Town, market_of: Ints, names: Sequence[str]
    ) -> None:
        self._town, self._count = town, len(names)
        self._of_home, self._of_generator = np.split(market_of, [len(town.prosumers.ids)])
        self._homes = [np.flatnonzero(self._of_home == n) for n in range(len(names))]
        self._auctions = [
            ExportAuction(settings, name, n, self._homes[n], town) for n, name in enumerate(names)
        ]

    def flows(
        self,
        step: Step,
        slot: int,
        scheduled_kwh: Floats,
        batteries: Batteries,
        policies: Sequence[Policy],
        islands: Sequence[list[int]],
    ) -> Flows:
        """`batteries` and `policies` are the microgrids'. Each island lists its microgrids."""
        left, count = step.surplus_kwh, self._count
        member, own_batteries = step.present[: len(left)], step.batteries.for_all(len(left))
        own_flow = own_batteries.possible_flow(left)
        short = np.maximum(own_flow - left, 0)
        offered, value = export_values(np.maximum(left, 0) * member, own_batteries, self._town)
        position = Position(
            short=sum_by(self._of_home, short * member, count),
            firm=sum_by(self._of_home, offered[:, 0], count),
            spare=sum_by(self._of_home, offered.sum(axis=1), count),
            scheduled=sum_by(self._of_generator, scheduled_kwh, count),
            low=-batteries.max_discharge_kwh,
            high=batteries.max_charge_kwh,
        )
        flow, quota = _decide(position, slot, batteries, policies)
        for inside in islands:
            quota[inside] = island_quotas(position.among(inside))

        exported, paid = np.zeros((2, len(left)))
        for homes, auction, kwh in zip(self._homes, self._auctions, quota.tolist(), strict=True):
            exported[homes], paid[homes] = auction.allot(kwh, offered, value, step.index)
        taken = sum_by(self._of_home, exported, count)
        (running, served), cut_off = np.ones((2, count)), np.zeros(count, dtype=bool)
        for inside in islands:
            balance = balance_island(position.among(inside), taken[inside])
            flow[inside], running[inside], served[inside] = balance
            cut_off[inside] = True

        looked_after = member | cut_off[self._of_home]
        supplied = short * member * served[self._of_home]
        return Flows(
            supplied=supplied,
            exported=exported,
            paid_to_export=paid,
            unserved=(short - supplied) * looked_after,
            curtailed=np.maximum(left - exported - np.maximum(own_flow, 0), 0) * looked_after,
            output=scheduled_kwh * running[self._of_generator],
            into_battery=flow,
            quota=quota,
            draw=sum_by(self._of_home, supplied, count) + flow - taken,
            cut_off=cut_off,
        )


def _decide(
    position: Position, slot: int, batteries: Batteries, policies: Sequence[Policy]
) -> tuple[Floats, Floats]:
    """Each microgrid's battery flow and its quota, as long as it is connected."""
    flow, least = np.zeros((2, len(policies)))
    for number, policy in enumerate(policies):
        net = float(position.firm[number] - position.short[number])
        flow[number] = policy.decide(slot, float(batteries.stored_kwh[number]), net)
        least[number] = policy.terms.least_draw(slot)
    return flow, (position.short + flow - least).clip(0, position.spare)
