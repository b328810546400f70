"""Who may export, when a microgrid cannot take all that its homes have to spare."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, random_stream
from wattbid.errors import blamed
from wattbid.market.devices.storage import Batteries
from wattbid.market.report_rows import check_plain
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.clearing import checked_clear
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import Town

_STORED_PARTS = 3


def export_values(surplus_kwh: Floats, batteries: Batteries, town: Town) -> tuple[Floats, Floats]:
    """[home, step of its curve]: kWh, and what the right to export them is worth, falling.

    What the home's battery cannot take would be lost, so it is worth the feed-in price. The rest
    could be stored instead, which is worth the more the emptier the battery is.
    """
    storable, gain = batteries.possible_flow(surplus_kwh), batteries.efficiency
    part, still_stored = storable / _STORED_PARTS, np.arange(_STORED_PARTS, 0, -1) - 0.5
    charge = batteries.stored_kwh[:, None] + (part * gain)[:, None] * still_stored
    emptiness = 1 - charge / np.maximum(batteries.capacity_kwh, NEGLIGIBLE_KWH)[:, None]
    forgone = (town.retail.fixed * gain**2)[:, None] * emptiness
    kwh = np.column_stack([surplus_kwh - storable, *[part] * _STORED_PARTS])
    return kwh, town.feed_in.fixed[:, None] - np.pad(forgone, ((0, 0), (1, 0)))


class ExportAuction:
    """One microgrid's export auction."""

    def __init__(
        self, settings: Hierarchy, name: str, number: int, homes: Ints, town: Town
    ) -> None:
        self._settings, self._number, self._homes = settings, number, homes
        self._ids = (*(town.ids[home] for home in homes), name)
        self._strategy = settings.export_strategy.model_copy(deep=True)

    def quota_without_waste(self, kwh: Floats, value: Floats) -> float:
        """The least at which no kWh that a home cannot store is outbid by one that it can."""
        kwh, value = kwh[self._homes], value[self._homes]
        if not self._settings.export_auction:
            return float(kwh[:, 0].sum())
        return float(kwh[value >= value[kwh[:, 0] >= NEGLIGIBLE_KWH, 0].min(initial=np.inf)].sum())

    def allot(
        self, quota_kwh: float, kwh: Floats, value: Floats, step: int
    ) -> tuple[Floats, Floats]:
        """What each of its homes may export, and pays for that."""
        kwh, value, rule = kwh[self._homes], value[self._homes], self._settings.export_auction
        if not rule:
            # Pro rata, among what would otherwise be lost.
            return kwh[:, 0] * min(quota_kwh / max(kwh[:, 0].sum(), NEGLIGIBLE_KWH), 1), np.zeros(
                len(kwh)
            )
        wanted = (kwh >= NEGLIGIBLE_KWH) & (value > 0)
        if quota_kwh < NEGLIGIBLE_KWH or not wanted.any():
            return np.zeros(len(kwh)), np.zeros(len(kwh))
        owner = np.append(np.nonzero(wanted)[0], len(kwh))
        truth = OrderBook(
            self._ids,
            owner,
            owner == len(kwh),
            np.append(kwh[wanted], quota_kwh),
            np.append(value[wanted], self._settings.export_reserve),
        )
        rng = random_stream(self._settings.seed, "export", self._number, step)
        with blamed("strategy", self._strategy.name):
            check_plain(truth, report := self._strategy.report(truth, rng), "the export auction")
        # The homes see the quota, but it is not theirs to change.
        columns = {
            c: np.where(truth.is_sell, getattr(truth, c), getattr(report, c))
            for c in ("kwh", "price")
        }
        outcome = checked_clear(rule, truth.replace(**columns), rng)
        return outcome.kwh[:-1], -outcome.money[:-1]
