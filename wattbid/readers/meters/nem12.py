"""NEM12, the interval format of Australia's market operator: a row for each day and channel."""

from collections.abc import Iterator
from datetime import date, timedelta, timezone
from typing import NamedTuple

import numpy as np

from wattbid.errors import InputError
from wattbid.readers.meters.stamps import DAY
from wattbid.readers.sheets import Sheet

MARKET_TIME = timezone(timedelta(hours=10))


class Day(NamedTuple):
    """`start` is in UTC. Quality A is measured, and N has no data."""

    meter: str
    channel: str
    unit: str
    line: int
    start: int
    values: np.ndarray
    quality: str


def is_nem12(sheet: Sheet) -> bool:
    records = [str(cells[0]) for _, cells in sheet.head[:4]]
    return (
        "200" in records
        and "300" in records[records.index("200") :]
        and any(len(cells) > 24 for _, cells in sheet.head[:4])
    )


def days(sheet: Sheet) -> Iterator[Day]:
    channel: list[str] = []
    for line, row in sheet.rows():
        cells = list(map(str, row))
        channel = cells if cells[0] == "200" else channel
        if cells[0] != "300":
            continue
        try:
            count = 1440 // int(channel[8])
            values = np.array([float(cell or "nan") for cell in cells[2 : 2 + count]])
            start = (date.fromisoformat(cells[1]) - date(1970, 1, 1)).days * DAY - 36_000
            quality = cells[2 + count][0]
        except (IndexError, ValueError, ZeroDivisionError):
            quality = ""
        if not quality.isalpha() or np.isinf(values).any():
            raise InputError(
                f"line {line}: a 300 record needs a date, a value for each interval of its 200 "
                "record, and a quality flag. Export the file again."
            )
        yield Day(
            channel[1],
            channel[4],
            channel[7],
            line,
            start,
            values * (np.nan if quality == "N" else 1),
            quality,
        )
