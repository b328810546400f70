"""What town_map.vue draws."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from wattbid._arrays import Floats
from wattbid.model import MarketModel
from wattbid.viz import palette


def layout(model: MarketModel) -> dict[str, Any]:
    """What stays the same through a run. Agents are the participants, then the exchanges."""
    town, clustering = model._town, model.clustering
    markets = range(len(model.exchanges))
    homes = [town.xy[(clustering.labels == market) & ~town.is_generator] for market in markets]
    return {
        "names": [*town.ids, *(exchange.name for exchange in model.exchanges)],
        "xy": np.vstack([town.xy, clustering.centres]).round(1).tolist(),
        "market": clustering.labels.tolist(),
        "firstGenerator": len(town.prosumers.ids),
        "firstExchange": len(town.ids),
        "liars": np.flatnonzero(model._roster.may_lie()).tolist(),
        "outlines": [_outline(xy).round(1).tolist() for xy in homes],
        "lines": _lines(model),
        "colours": {name.lower(): value for name, value in vars(palette).items() if name.isupper()},
    }


def frame(model: MarketModel, selected: int) -> dict[str, Any]:
    """The latest step. A role is 0 for idle, 1 for a seller and 2 for a buyer."""
    truth, outcome = model._latest.truth, model._latest.outcome
    matches, pooled = outcome.matches, any(exchange._pooled for exchange in model.exchanges)
    source, target, kwh = matches.seller, matches.buyer, matches.kwh
    what = f"{len(matches)} trade{'s' * (len(matches) != 1)}"
    if pooled:
        # In a pool, who is paired with whom means nothing: all trade with the exchange.
        traders = np.flatnonzero(outcome.kwh)
        hubs, sells = len(truth.ids) + model.clustering.labels[traders], truth.sells[traders]
        source, target = np.where(sells, traders, hubs), np.where(sells, hubs, traders)
        kwh, what = outcome.kwh[traders], f"{len(traders)} pool trades"
    arrows = zip(source.tolist(), target.tolist(), kwh.round(4).tolist(), strict=True)
    return {
        "caption": f"{what} in this step, {matches.kwh.sum():.1f} kWh",
        "roles": np.where(truth.sells, 1, 2 * (truth.total_kwh > 0)).tolist(),
        "matches": list(arrows),
        "pooled": pooled,
        "selected": selected,
    } | _loading(model)


def _lines(model: MarketModel) -> list[Any]:
    if not (wiring := model._town.wiring):
        return []
    ends = np.column_stack([wiring.network.start, wiring.network.end])
    return list(wiring.bus_xy[ends].round(1).tolist())


def _loading(model: MarketModel) -> dict[str, Any]:
    if not model._lines:
        return {"loading": [], "overloaded": []}
    loading, (overloaded, worse) = model._lines.loading, model._lines.overloads()
    note = f"Peak line loading {loading.max():.0%}"
    if overloaded.any():
        note += f"; {overloaded.sum()} overloaded, {worse.sum()} made worse by trade"
    return {"loading": loading.round(2).tolist(), "overloaded": overloaded.tolist(), "note": note}


def _outline(xy: Floats) -> Floats:
    # QJ nudges the points, so that homes along one straight street still have a hull.
    return xy[ConvexHull(xy, qhull_options="QJ").vertices] if len(xy) > 2 else xy
