"""Which rows of a long table belong to one series."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from wattbid._arrays import Ints
from wattbid.readers.meters.asides import Blocks
from wattbid.readers.meters.columns import Coded, Columns
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.stamps import Seconds

_TARIFF = re.compile(
    r"[\s_(-]+(day|night|dag|nacht|tag|jour|nuit|(off|on)?[ -]?peak|shoulder|ht|nt|t[12])\)?$", re.I
)


def series_rows(
    layout: Layout, columns: Columns, times: Seconds, blocks: Blocks, notes: list[str]
) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """Each series' keys and rows, in the file's order. `times` is -1 for rows to leave out."""
    dated = times >= 0
    keys = [
        columns.coded[n] for n in layout.ids if len(pd.unique(columns.coded[n].codes[dated])) > 1
    ]
    labels = {
        layout.names[n]: columns.coded[n] for n in (*layout.labels, *layout.unit_columns.values())
    }
    labels |= {"the titles": blocks.title} if blocks.title else {}
    labels = {name: coded for name, coded in labels.items() if len(coded.texts) > 1}
    group = _grouped(np.zeros(len(times), dtype=np.int32), *keys)
    # Rows under different headers may share a time without being repeats.
    slots = (
        times
        if blocks.header_of is None
        else np.where(dated, times * len(blocks.headers) + blocks.header_of, -1)
    )
    # A label, such as a register, is a key if it tells apart rows that share a time.
    while labels and (repeats := _repeats(group, slots)) > len(times) // 20:
        left = {n: _repeats(_grouped(group, coded), slots) for n, coded in labels.items()}
        best = min(left, key=left.__getitem__)
        if 5 * left[best] > 4 * repeats:
            break
        label, merged = labels[best], _without_tariffs(labels.pop(best))
        if (
            len(merged.texts) < len(label.texts)
            and _repeats(_grouped(group, merged), slots) == left[best]
        ):
            notes.append(f"The tariff periods in {best!r} were joined.")
            label = merged
        keys.append(label)
        group = _grouped(group, label)
    named = keys or [columns.coded[n] for n in layout.ids[:1]]
    group[~dated] = -1
    order = np.argsort(group.astype(np.int16) if group.max() < 2**15 else group, kind="stable")
    for rows in np.split(order, np.bincount(group + 1).cumsum()[:-1])[1:]:
        if len(rows):
            yield tuple(key.texts[int(key.codes[rows[0]])].as_py() for key in named), rows


def _grouped(group: Seconds, *keys: Coded) -> Seconds:
    for key in keys:
        group = pd.factorize(group.astype(np.int64) * len(key.texts) + key.codes)[0].astype(
            np.int32
        )
    return group


def _repeats(group: Seconds, times: Seconds) -> int:
    pairs = np.sort((group.astype(np.int64) * (times.max() + 1) + times)[times >= 0])
    return int(np.count_nonzero(pairs[1:] == pairs[:-1]))


def _without_tariffs(label: Coded) -> Coded:
    shortened = pa.array(
        [_TARIFF.sub("", text) for text in label.texts.to_pylist()]
    ).dictionary_encode()
    return Coded(np.asarray(shortened.indices)[label.codes], shortened.dictionary)
