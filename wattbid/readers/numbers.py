"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable
from unicodedata import normalize

_SPELLING = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\u2019'", " "))
_CURRENCY = " $€£¥¢"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} ]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?")


_THOUSANDS = {".": ",", ",": "."}
_PATTERNS = {decimal: _pattern(decimal, mark) for decimal, mark in _THOUSANDS.items()}


def parse_number(text: str, decimal: str) -> float | None:
    """The value under one decimal mark, or None if the text is no number under it."""
    text = normalize("NFKC", text).translate(_SPELLING).strip(_CURRENCY)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(text.replace(_THOUSANDS[decimal], "").replace(" ", "").replace(decimal, "."))


def evident_decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that the first telling number uses: 1,5 tells, but 12 and 1,500 do not."""
    for text in texts:
        fitting = [mark for mark in _PATTERNS if parse_number(text, mark) is not None]
        if len(fitting) == 1:
            return fitting[0]
    return None
