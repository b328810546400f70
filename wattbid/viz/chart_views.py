"""What chart.vue draws."""

from typing import Any

import numpy as np

from wattbid._arrays import Floats
from wattbid.model import MarketModel
from wattbid.results.ledger import Flow
from wattbid.results.metrics import mean_price
from wattbid.viz import palette

_WINDOW_STEPS = 192
_HOURS_BETWEEN_TICKS = 6


def utilities(model: MarketModel, selected: int, whole_run: bool) -> dict[str, Any]:
    """A bar for each participant, the best off first."""
    history, latest = model._history, model._latest
    utility = history.utility if whole_run else latest.utility
    sells = history.times_offered > 0 if whole_run else latest.truth.sells
    order = np.argsort(-utility, kind="stable")
    group = np.where(model._roster.may_lie(), 2, ~sells)[order]
    groups = ("Sellers", palette.SELLER), ("Buyers", palette.BUYER), ("Liars", palette.LIAR)
    return {
        "title": "Utility by agent",
        "unit": "ct",
        "bars": True,
        "length": len(order),
        "series": [
            _series(name, colour, np.where(group == number, utility[order], np.nan))
            for number, (name, colour) in enumerate(groups)
            if (group == number).any()
        ],
        "ticks": [[(len(order) - 1) / 2, f"{len(order):,} agents, the best off first"]],
        "agents": order.tolist(),
        "marks": [[int(at), model._town.ids[selected]] for at in np.flatnonzero(order == selected)],
    }


def prices(model: MarketModel) -> dict[str, Any]:
    totals = model._ledger.by_step(_first_shown(model))
    series = [
        _series("From grid", palette.GRID, mean_price(totals, Flow.IMPORT), dashed=True),
        _series("Local", palette.LOCAL, mean_price(totals, Flow.PURCHASE)),
        _series("To grid", palette.INK, mean_price(totals, Flow.EXPORT), dashed=True),
    ]
    return {"title": "Mean prices", "unit": "ct/kWh", "series": series} | _time_axis(model)


def energy(model: MarketModel) -> dict[str, Any]:
    kwh = model._ledger.by_step(_first_shown(model)).kwh
    series = [
        _series("Load", palette.BUYER, kwh[Flow.LOAD]),
        _series("PV", palette.SELLER, kwh[Flow.RENEWABLE]),
        _series("Local", palette.LOCAL, kwh[Flow.PURCHASE]),
        _series("From grid", palette.GRID, kwh[Flow.IMPORT], dashed=True),
    ]
    return {"title": "Energy", "unit": "kWh per step", "series": series} | _time_axis(model)


def _series(name: str, colour: str, values: Floats, dashed: bool = False) -> dict[str, Any]:
    shown = [None if value != value else value for value in values.round(3).tolist()]
    return {"name": name, "colour": colour, "values": shown, "dashed": dashed}


def _first_shown(model: MarketModel) -> int:
    return max(0, model.steps_done - _WINDOW_STEPS)


def _time_axis(model: MarketModel) -> dict[str, Any]:
    first = _first_shown(model)
    times = model.times[first : first + _WINDOW_STEPS]
    ticked = np.flatnonzero((times.minute == 0) & (times.hour % _HOURS_BETWEEN_TICKS == 0))
    ticks = [
        [at, f"{time:%H:%M}" if time.hour else f"{time.day} {time:%b}"]
        for at, time in zip(ticked.tolist(), times[ticked], strict=True)
    ]
    return {"length": len(times), "ticks": ticks, "marks": [[model.steps_done - 1 - first, ""]]}
