"""Which rows of a long table belong to one series."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from wattbid._arrays import Ints
from wattbid.readers.meters.columns import Coded, Columns
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.stamps import Seconds

_TARIFF = re.compile(
    r"[\s_(-]+(day|night|dag|nacht|tag|jour|nuit|(off|on)?[ -]?peak|shoulder|ht|nt|t[12])\)?$", re.I
)


def series_rows(
    layout: Layout, columns: Columns, times: Seconds, notes: list[str]
) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """Each series' keys and rows, in the file's order. `times` is -1 for rows to leave out."""
    dated = times >= 0
    keys = [
        columns.coded[n] for n in layout.ids if len(pd.unique(columns.coded[n].codes[dated])) > 1
    ]
    labels = {n: columns.coded[n] for n in layout.labels if len(columns.coded[n].texts) > 1}
    group = _grouped(np.zeros(len(times), dtype=np.int32), *keys)
    # A label, such as a register, is a key if it tells apart rows that share a time.
    while labels and (repeats := _repeats(group, times)) > len(times) // 20:
        left = {n: _repeats(_grouped(group, coded), times) for n, coded in labels.items()}
        best = min(left, key=left.__getitem__)
        if 5 * left[best] > 4 * repeats:
            break
        label, merged = labels[best], _without_tariffs(labels.pop(best))
        if (
            len(merged.texts) < len(label.texts)
            and _repeats(_grouped(group, merged), times) == left[best]
        ):
            notes.append(f"The tariff periods in {layout.names[best]!r} were joined.")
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
