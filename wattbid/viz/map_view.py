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
        "colours": {name.lower(): value for name, value in vars(palette).items() if name.isupper()},
    }


def frame(model: MarketModel, selected: int) -> dict[str, Any]:
    """The latest step. A role is 0 for idle, 1 for a seller and 2 for a buyer."""
    truth, matches = model._latest.truth, model._latest.outcome.matches
    columns = matches.seller.tolist(), matches.buyer.tolist(), matches.kwh.round(4).tolist()
    return {
        "roles": np.where(truth.sells, 1, 2 * (truth.total_kwh > 0)).tolist(),
        "matches": list(zip(*columns, strict=True)),
        "selected": selected,
    }


def _outline(xy: Floats) -> Floats:
    # QJ nudges the points, so that homes along one straight street still have a hull.
    return xy[ConvexHull(xy, qhull_options="QJ").vertices] if len(xy) > 2 else xy
