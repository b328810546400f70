"""What town_map.vue draws."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from wattbid import _palette as palette
from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid._words import count
from wattbid.grid.clustering import centre_paths, labels_in
from wattbid.grid.network import LineLoads
from wattbid.results.record import Record
from wattbid.scenario.town import Town
from wattbid.viz.dashboard.pages.parts import View
from wattbid.viz.dashboard.run import Run


def layout(run: Run) -> View:
    """What stays the same through a run. Agents are the participants, then the exchanges."""
    model, town, clustering = run.model, run.town, run.record.clustering
    markets = range(len(model.exchanges))
    homes = [town.xy[(clustering.labels == market) & ~town.is_generator] for market in markets]
    return {
        "names": run.names,
        "xy": np.vstack([town.xy, clustering.centres]).round(1).tolist(),
        "market": clustering.labels.tolist(),
        "firstGenerator": len(town.prosumers.ids),
        "firstExchange": len(town.ids),
        "liars": np.flatnonzero(run.record.may_lie).tolist(),
        "planners": run.stores.stores.homes.tolist() if run.stores else [],
        "outlines": [_outline(xy).round(1).tolist() for xy in homes],
        "lines": _lines(town),
        "hasVoltages": bool(town.wiring and town.wiring.ac),
        "colours": {name.lower(): value for name, value in vars(palette).items() if name.isupper()},
    }


def arrows(run: Run) -> tuple[Ints, Ints, Floats]:
    """Where each trade of the shown step comes from, where it goes, and its kWh."""
    step, outcome = run.shown, run.shown.outcome
    if not step.trading.pooled:
        return outcome.matches.seller, outcome.matches.buyer, outcome.matches.kwh
    # In a pool, who is paired with whom means nothing: all trade with the exchange.
    traders = np.flatnonzero(outcome.kwh)
    hubs, sells = len(run.town.ids) + run.markets.market_of[traders], step.truth.sells[traders]
    return np.where(sells, traders, hubs), np.where(sells, hubs, traders), outcome.kwh[traders]


def frame(run: Run, selected: int, iteration: int = 0, voltages: int = 0) -> View:
    """The shown step. A role is 0 for idle, 1 for a seller and 2 for a buyer.

    `served` is the share of each market's demand that is bought locally.
    `voltages` is 1 to show those with the market, and 2 for those without.
    """
    step, (source, target, kwh) = run.shown, arrows(run)
    truth, outcome, market = step.truth, step.outcome, run.markets.market_of
    what = count(len(kwh), "pool trade" if step.trading.pooled else "trade")
    wanted, bought = (
        np.bincount(market, each * ~truth.sells) for each in (truth.total_kwh, outcome.kwh)
    )
    return {
        "caption": f"{what} in this step, {outcome.matches.kwh.sum():,.1f} kWh",
        "served": np.minimum(bought / np.maximum(wanted, NEGLIGIBLE_KWH), 1).round(2).tolist(),
        "roles": np.where(truth.sells, 1, 2 * (truth.total_kwh > 0)).tolist(),
        "wh": np.rint(1000 * truth.total_kwh).astype(int).tolist(),
        "matches": list(zip(source.tolist(), target.tolist(), kwh.round(4).tolist(), strict=True)),
        "pooled": step.trading.pooled,
        "selected": selected,
        "clustering": _clustering(run.record, iteration) if iteration > 0 else None,
        "voltages": _voltages(run, voltages - 1) if voltages in (1, 2) else None,
    } | _loading(step.lines)


def _clustering(record: Record, iteration: int) -> View:
    clustering, town = record.clustering, record.town
    iteration = min(iteration, last := len(clustering.history))
    spread = (clustering.history[iteration - 1] / len(town.ids)) ** 0.5
    return {
        "iteration": iteration,
        "last": last,
        "caption": f"Iteration {iteration} of {last}: RMS {spread:,.1f} m",
        "labels": labels_in(
            clustering, iteration, town.xy, town.is_generator, record.settings
        ).tolist(),
        "paths": centre_paths(clustering)[: iteration + 1].swapaxes(0, 1).round(1).tolist(),
    }


def _voltages(run: Run, case: int) -> View | None:
    """Both cases share one scale, on which a bus has a `tint` from −1 to 1."""
    if not (flow := run.ac_flow()) or not (wiring := run.town.wiring):
        return None
    voltage, band = flow.voltage[:, case], run.model.settings.voltage_band
    view = {"case": case + 1, "buses": [], "keys": []}
    if np.isnan(voltage).any():
        return view | {"caption": "The AC flow has no solution in this step"}
    reach, outside = max(np.nanmax(abs(flow.voltage - 1)), 0.001), abs(voltage - 1) > band
    columns = wiring.bus_xy.round(1), ((voltage - 1) / reach).round(2), outside, voltage.round(4)
    return view | {
        "caption": f"{voltage.min():.3f} to {voltage.max():.3f} p.u., "
        f"{flow.losses_kw[case]:,.2f} kW lost",
        "buses": list(zip(*(each.tolist() for each in (*columns, wiring.bus_names)), strict=True)),
        "keys": [f"{1 - reach:.3f} p.u.", "1", f"{1 + reach:.3f}", f"Outside 1 ± {band:g}"],
    }


def _lines(town: Town) -> list[Any]:
    if not (wiring := town.wiring):
        return []
    ends = np.column_stack([wiring.network.start, wiring.network.end])
    return list(wiring.bus_xy[ends].round(1).tolist())


def _loading(lines: LineLoads | None) -> View:
    if not lines:
        return {"loading": [], "overloaded": []}
    _, loading, overloaded, worse = lines
    note = f"Peak line loading {loading.max():.0%}"
    if overloaded.any():
        note += f"; {overloaded.sum()} overloaded, {worse.sum()} made worse by trade"
    return {"loading": loading.round(2).tolist(), "overloaded": overloaded.tolist(), "note": note}


def _outline(xy: Floats) -> Floats:
    # QJ nudges the points, so that homes along one straight street still have a hull.
    return xy[ConvexHull(xy, qhull_options="QJ").vertices] if len(xy) > 2 else xy
