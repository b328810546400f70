"""What town_map.vue draws."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from wattbid import _palette as palette
from wattbid._arrays import Floats
from wattbid.grid.clustering import centre_paths, labels_in
from wattbid.model import MarketModel
from wattbid.viz.dashboard.pages.parts import View
from wattbid.viz.dashboard.run import Moment, Run


def layout(model: MarketModel) -> View:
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


def frame(run: Run, selected: int, iteration: int = 0) -> View:
    """The shown step. A role is 0 for idle, 1 for a seller and 2 for a buyer."""
    model, moment = run.model, run.shown
    truth, outcome = moment.record.truth, moment.record.outcome
    matches = outcome.matches
    source, target, kwh = matches.seller, matches.buyer, matches.kwh
    what = f"{len(matches):,} trade{'s' * (len(matches) != 1)}"
    if moment.pooled:
        # In a pool, who is paired with whom means nothing: all trade with the exchange.
        traders = np.flatnonzero(outcome.kwh)
        hubs, sells = len(truth.ids) + model.clustering.labels[traders], truth.sells[traders]
        source, target = np.where(sells, traders, hubs), np.where(sells, hubs, traders)
        kwh, what = outcome.kwh[traders], f"{len(traders):,} pool trades"
    arrows = zip(source.tolist(), target.tolist(), kwh.round(4).tolist(), strict=True)
    return {
        "caption": f"{what} in this step, {matches.kwh.sum():,.1f} kWh",
        "roles": np.where(truth.sells, 1, 2 * (truth.total_kwh > 0)).tolist(),
        "wh": np.rint(1000 * truth.total_kwh).astype(int).tolist(),
        "matches": list(arrows),
        "pooled": moment.pooled,
        "selected": selected,
        "clustering": _clustering(model, iteration) if iteration > 0 else None,
    } | _loading(moment)


def _clustering(model: MarketModel, iteration: int) -> View:
    clustering, town = model.clustering, model._town
    iteration = min(iteration, last := len(clustering.history))
    spread = (clustering.history[iteration - 1] / len(town.ids)) ** 0.5
    return {
        "iteration": iteration,
        "last": last,
        "caption": f"Iteration {iteration} of {last}: RMS {spread:,.1f} m",
        "labels": labels_in(
            clustering, iteration, town.xy, town.is_generator, model.settings
        ).tolist(),
        "paths": centre_paths(clustering)[: iteration + 1].swapaxes(0, 1).round(1).tolist(),
    }


def _lines(model: MarketModel) -> list[Any]:
    if not (wiring := model._town.wiring):
        return []
    ends = np.column_stack([wiring.network.start, wiring.network.end])
    return list(wiring.bus_xy[ends].round(1).tolist())


def _loading(moment: Moment) -> View:
    if not moment.lines:
        return {"loading": [], "overloaded": []}
    loading, overloaded, worse = moment.lines
    note = f"Peak line loading {loading.max():.0%}"
    if overloaded.any():
        note += f"; {overloaded.sum()} overloaded, {worse.sum()} made worse by trade"
    return {"loading": loading.round(2).tolist(), "overloaded": overloaded.tolist(), "note": note}


def _outline(xy: Floats) -> Floats:
    # QJ nudges the points, so that homes along one straight street still have a hull.
    return xy[ConvexHull(xy, qhull_options="QJ").vertices] if len(xy) > 2 else xy
