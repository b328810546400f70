"""What flows in each microgrid in one step, before any money."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints, sum_by
from wattbid.agents.control.policies import Policy
from wattbid.market.devices.storage import Batteries
from wattbid.market.hierarchy.day import Day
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
    turned_down: Floats
    # For each microgrid:
    all_supplied: Floats
    into_battery: Floats
    quota: Floats
    draw: Floats
    cut_off: Bools
    # For all that are not cut off:
    connected_draw: float
    connected_output: float


class Dispatch:
    """Takes what local trade has left each home, less what its own battery can do.

    A home that has left the community keeps all of it, and deals with the utility.
    """

    def __init__(
        self, settings: Hierarchy, town: Town, market_of: Ints, names: Sequence[str]
    ) -> None:
        self._settings, self._town, self._count = settings, town, len(names)
        self._of_home, self._of_generator = np.split(market_of, [len(town.prosumers.ids)])
        self._homes = [np.flatnonzero(self._of_home == n) for n in range(len(names))]
        self._auctions = [
            ExportAuction(settings, name, n, self._homes[n], town) for n, name in enumerate(names)
        ]

    def flows(
        self,
        step: Step,
        day: Day,
        slot: int,
        batteries: Batteries,
        policies: Sequence[Policy],
        islands: Sequence[list[int]],
    ) -> Flows:
        """`batteries` and `policies` are the microgrids'. Each island lists its microgrids."""
        left, count = step.surplus_kwh, self._count
        scheduled_kwh = day.generated.kwh[:, slot] * ~step.removed[len(left) :]
        member, own_batteries = step.present[: len(left)], step.batteries.for_all(len(left))
        own_flow = own_batteries.possible_flow(left + step.overstated_kwh)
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
        flow, most_sold = _decide(position, slot, batteries, policies)
        quota = position.short + flow + most_sold
        if self._settings.export_quota == "chosen":
            # Li and Jayaweera's E: it sells what its policy does not store, and no more.
            enough = [auction.quota_without_waste(offered, value) for auction in self._auctions]
            quota = np.minimum(quota, np.maximum(position.short + flow, enough))
        quota = quota.clip(0, position.spare)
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
        all_supplied = sum_by(self._of_home, supplied, count)
        draw, output = all_supplied + flow - taken, scheduled_kwh * running[self._of_generator]
        connected, connected_draw = ~cut_off[self._of_generator], float(draw[~cut_off].sum())
        turned_down = np.zeros(len(output))
        if self._settings.turn_down:
            turned_down = _turn_down(day, slot, output * connected, connected_draw)
        output = output - turned_down
        return Flows(
            supplied=supplied,
            exported=exported,
            paid_to_export=paid,
            unserved=(short - supplied) * looked_after,
            curtailed=np.maximum(left - exported - np.maximum(own_flow, 0), 0) * looked_after,
            output=output,
            turned_down=turned_down,
            all_supplied=all_supplied,
            into_battery=flow,
            quota=quota,
            draw=draw,
            cut_off=cut_off,
            connected_draw=connected_draw,
            connected_output=float(output[connected].sum()),
        )


def _decide(
    position: Position, slot: int, batteries: Batteries, policies: Sequence[Policy]
) -> tuple[Floats, Floats]:
    """Each microgrid's battery flow and the most that it will export, while it is connected."""
    flow, most_sold = np.zeros((2, len(policies)))
    for number, policy in enumerate(policies):
        net = float(position.firm[number] - position.short[number])
        flow[number] = policy.decide(slot, float(batteries.stored_kwh[number]), net)
        most_sold[number] = -policy.terms.least_draw(slot)
    return flow, most_sold


def _turn_down(day: Day, slot: int, scheduled_kwh: Floats, draw_kwh: float) -> Floats:
    """The schedule was for a forecast. Rather than export at a loss, the dearest give way first."""
    room = np.maximum(scheduled_kwh - day.least_kwh, 0)
    room *= day.offered_cost > day.terms.sell_price[slot]
    order, cut = np.argsort(-day.offered_cost, kind="stable"), np.zeros(len(room))
    before = room[order].cumsum() - room[order]
    cut[order] = np.clip(scheduled_kwh.sum() - draw_kwh - before, 0, room[order])
    return cut
