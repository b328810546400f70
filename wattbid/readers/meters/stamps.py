"""Dates and times as files spell them."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wattbid._arrays import Bools
from wattbid.errors import InputError

type Seconds = NDArray[np.int64]

DAY = 86_400
_MONTHS = [
    *("jan", "feb", "mar mär mrz", "apr", "may mai", "jun"),
    *("jul", "aug", "sep", "oct okt", "nov", "dec dez"),
]
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, 1) for name in names.split()}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_NAME = "[a-zä]{3,9}"
_DATE = rf"(?P<a>\d{{1,4}}|{_NAME})(?P<mark>[-./ ]+)(?P<b>\d\d?|{_NAME})[-./ ,]+(?P<c>\d{{1,4}})"
_HALF = r" ?(?:(?P<half>[ap])\.?m\.?|uhr)?"
_TIME = r"(?P<h>\d{1,2})(?:[:h](?P<m>\d{2})(?::(?P<s>\d{2})(?:[.,]\d+)?)?)?" + _HALF
_OFFSET = r"(?: ?(?P<sign>[+-])(?P<zh>\d{2}):?(?P<zm>\d{2})?)?"
_ZONE = rf"(?: ?(?P<utc>z|utc|gmt))?{_OFFSET}(?: ?\([a-z]+\))?"
_RANGE = r"(?P<until> ?(?:-|–|/|to|bis) ?\d[^,;|\t]*)?"
_STAMP = rf"^{_WEEKDAY}{_DATE}(?:[t ,_]+{_TIME}{_ZONE})?{_RANGE}$"
_CLOCK = rf"^{_TIME}{_RANGE}$"
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:t? ?(\d\d):?(\d\d)(?::?\d\d)?)?($|[z+-].*)"
_EPOCH = r"^1\d{9}(\d{3})?$"
_SERIAL_DAYS_TO_1970 = 25_569


class Stamps(NamedTuple):
    """Clock time since 1970, and the offset from UTC if the file gives one."""

    seconds: Seconds
    offset: Seconds | None
    readable: Bools
    note: str = ""


def kind_of(text: str) -> str | None:
    """ "stamp" for a date with a time, "date" or "time"."""
    text = _expanded(text.lower())
    if (found := re.match(_STAMP, text)) and (found["a"].isdigit() or found["b"].isdigit()):
        words = [part[:3] for part in found.group("a", "b") if not part.isdigit()]
        spaced = found["mark"] == " " and not words
        if all(word in _MONTH_NUMBERS for word in words) and not spaced:
            return "stamp" if found["h"] else "date"
    found = re.match(_CLOCK, text)
    return "time" if found and (found["m"] or found["half"]) else None


def parse_stamps(texts: Any, order: str | None) -> Stamps:
    """For a column's distinct texts. Many files share them, so the answer is kept."""
    return _parse_stamps("\n".join(texts.to_pylist()), order)


def parse_times(texts: Any) -> Stamps:
    parts = _Parts(pc.utf8_lower(texts), _CLOCK)
    return Stamps(parts.seconds_of_day(), None, parts.found & parts.time_is_sound())


@lru_cache(maxsize=4)
def _parse_stamps(lines: str, order: str | None) -> Stamps:
    texts = pc.utf8_lower(pa.array(lines.split("\n")))
    if (counted := _counted(texts)) is not None:
        return counted
    texts = pc.replace_substring_regex(texts, _COMPACT, r"\1-\2-\3 \4:\5\6")
    parts = _Parts(pc.replace_substring_regex(texts, " :$", ""), _STAMP)
    year, month, day, note = _date_parts(parts, order)
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + (day - 1)
    sound = (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first)
    readable = parts.found & sound & (year > 1900) & (year < 2200) & parts.time_is_sound()
    offset = (parts.number("zh") * 3600 + parts.number("zm") * 60) * np.where(
        parts.equal("sign", "-"), -1, 1
    )
    zoned = ~parts.equal("sign", "") | ~parts.equal("utc", "")
    # In 00:00-00:15 the second time ends a range; a zone has at most two offsets.
    has_zone = readable.any() and zoned[readable].all() and len(np.unique(offset[readable])) <= 2
    seconds = date.astype(np.int64) * DAY + parts.seconds_of_day()
    return Stamps(seconds, offset if has_zone else None, readable, note)


def _counted(texts: Any) -> Stamps | None:
    """Unix time, or a spreadsheet's days since 1900."""
    for pattern in _EPOCH, r"^[2-7]\d{4}([.,]\d+)?$":
        readable = pc.match_substring_regex(texts, pattern)
        if 2 * (pc.sum(readable).as_py() or 0) > len(texts):
            digits = pc.replace_substring(pc.if_else(readable, texts, "0"), ",", ".")
            count, found = digits.cast(pa.float64()).to_numpy(), np.asarray(readable)
            if pattern == _EPOCH:
                seconds = np.where(count > 1e11, count // 1000, count).astype(np.int64)
                return Stamps(seconds, np.zeros_like(seconds), found, "Times are Unix time.")
            seconds = np.rint((count - _SERIAL_DAYS_TO_1970) * 1440).astype(np.int64) * 60
            return Stamps(seconds, None, found, "Times are a spreadsheet's day numbers.")
    return None


def _date_parts(parts: "_Parts", order: str | None) -> tuple[Seconds, Seconds, Seconds, str]:
    (a, a_is_word), (b, b_is_word), c = parts.month("a"), parts.month("b"), parts.number("c")
    note, live = "", parts.found
    if not live.any() or (a[live] > 31).all():
        order = "ymd"
    elif b_is_word or a_is_word:
        order = "dmy" if b_is_word else "mdy"
    elif not order:
        if (a[live] > 12).any() != (b[live] > 12).any():
            order = "dmy" if (a[live] > 12).any() else "mdy"
        elif parts.equal("mark", ".")[live].all() or (a == b)[live].all():
            order, note = "dmy", "Dates were read with the day first."
        else:
            example = f"{a[live & (a != b)][0]}/{b[live & (a != b)][0]}"
            raise InputError(
                f"nothing tells whether a date such as {example} has the day or the month first. "
                "Pass --dates dmy or --dates mdy."
            )
    named = dict(zip(order, (a, b, c), strict=True))
    year = np.where(named["y"] < 100, named["y"] + 2000, named["y"])
    return year, named["m"], named["d"], note


def _expanded(text: str) -> str:
    if re.match(_EPOCH, text):
        return "2000-01-01 00:00"
    return re.sub(_COMPACT, r"\1-\2-\3 \4:\5\6", text).removesuffix(" :")


class _Parts:
    """The named groups of a pattern, for many texts at once."""

    def __init__(self, texts: Any, pattern: str) -> None:
        self._groups = pc.extract_regex(texts, pattern)
        self.found: Bools = np.asarray(self._groups.is_valid())

    def equal(self, name: str, text: str) -> Bools:
        return np.asarray(pc.equal(self._text(name), text))

    def number(self, name: str) -> Seconds:
        digits = pc.if_else(pc.utf8_is_digit(self._text(name)), self._text(name), "0")
        return np.asarray(digits.cast(pa.int64()))

    def month(self, name: str) -> tuple[Seconds, bool]:
        """A number or a month's name, and whether any is a name."""
        short = pc.utf8_slice_codeunits(self._text(name), 0, 3)
        place = np.asarray(pc.index_in(short, pa.array(list(_MONTH_NUMBERS))).fill_null(-1))
        numbers = np.array(list(_MONTH_NUMBERS.values()))[place]
        return np.where(place >= 0, numbers, self.number(name)), bool((place >= 0).any())

    def seconds_of_day(self) -> Seconds:
        hour = self.number("h")
        hour = np.where(self.equal("half", ""), hour, hour % 12 + 12 * self.equal("half", "p"))
        return hour * 3600 + self.number("m") * 60 + self.number("s")

    def time_is_sound(self) -> Bools:
        return (self.seconds_of_day() <= DAY) & (self.number("m") < 60)

    def _text(self, name: str) -> Any:
        return pc.struct_field(self._groups, name).fill_null("")
