"""The pieces that pages are made of: what chart.vue and panel.vue take."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

type View = dict[str, Any]
type Card = tuple[str, View]
"""The kind of component that shows it, and what that is given."""

_HOURS_BETWEEN_TICKS = 6


def series(name: str, colour: str, y: ArrayLike, x: ArrayLike | None = None, **look: Any) -> View:
    """Without `x`, the values stand at 0, 1, …. `look` can set `dashed` or `bars`."""
    drawn = {"name": name, "colour": colour, "y": _listed(y), **look}
    return drawn if x is None else drawn | {"x": _listed(x)}


def time_axis(times: pd.DatetimeIndex, now: int | None) -> View:
    ticked = np.flatnonzero((times.minute == 0) & (times.hour % _HOURS_BETWEEN_TICKS == 0))
    ticks = [
        [at, f"{time:%H:%M}" if time.hour else f"{time.day} {time:%b}"]
        for at, time in zip(ticked.tolist(), times[ticked], strict=True)
    ]
    return {
        "length": len(times),
        "ticks": ticks,
        "marks": [] if now is None else [[now, ""]],
        "xName": "Local time",
        "xNames": times.tz_localize(None).to_numpy("datetime64[m]").astype(str).tolist(),
    }


def panel(title: str, *blocks: View | None, **more: Any) -> View:
    return {"title": title, "blocks": [block for block in blocks if block], **more}


def text(words: str, style: str = "") -> View:
    """`style` is strong, muted or empty."""
    return {"text": words, "style": style}


def table(rows: Iterable[Any], head: Sequence[str] = (), style: str = "") -> View:
    """A cell is text, a button, or {"text", "style"}."""
    return {"rows": [list(row) for row in rows], "head": list(head), "style": style}


def inputs(*fields: View) -> View:
    """Buttons, and controls from `fields`, in a row."""
    return {"inputs": list(fields)}


def button(label: str, action: str, value: Any = None, **more: Any) -> View:
    return {"kind": "button", "label": label, "key": action, "value": value, **more}


def cents(money: float) -> str:
    return f"{money:z,.2f}"


def _listed(values: ArrayLike) -> list[float | None]:
    rounded = (np.asarray(values, dtype=float).round(4) + 0.0).tolist()  # never −0
    return [None if value != value else value for value in rounded]
