"""Dates and times as files spell them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wattbid._arrays import Bools
from wattbid.errors import InputError

type Seconds = NDArray[np.int64]

DAY = 86_400
# By their first three letters, in the languages of western Europe. French has jui for two.
_MONTHS = [
    *("jan ene gen", "feb fev fév", "mar mär mrz mrt maa", "apr avr abr", "may mai mei maj mag"),
    *(
        "jun giu",
        "jul lug",
        "aug aoû ago",
        "sep set",
        "oct okt ott out",
        "nov",
        "dec dez déc dic des",
    ),
]
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, 1) for name in names.split()}
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?:mo|di|mi|do|fr|sa|so)\.?"
_NAME = "[a-zäéû]{3,10}"
_DATE = rf"(?P<a>\d{{1,4}}|{_NAME})(?P<mark>[-./ ]+)(?P<b>\d\d?|{_NAME})[-./ ,]+(?P<c>\d{{1,4}})"
_HALF = r" ?(?:(?P<half>[ap])\.?m\.?|uhr)?"
_AT = r"(?:(?:klo?|at|um)\.? ?)?"
_TIME = r"(?P<h>\d{1,2})(?:[:h.](?P<m>\d{2})(?:[:.](?P<s>\d{2})(?:[.,]\d+)?)?)?" + _HALF
_OFFSET = r"(?: ?(?P<sign>[+-])(?P<zh>\d{2}):?(?P<zm>\d{2})?)?"
_ZONE = rf"(?: ?(?P<utc>z|utc|gmt))?{_OFFSET}(?: ?\([a-z]+\)| [a-z]{{1,3}}[tz])?"
_RANGE = r"(?P<until> *(?:-|–|/|to|bis|tot|à) *\d[^,;|\t]*)?"
_STAMP = rf"^(?:(?:{_WEEKDAY}),? +)?{_DATE}\.?(?:[t ,_/]+{_AT}{_TIME}{_ZONE})?{_RANGE}$"
_CLOCK = rf"^{_AT}{_TIME}{_RANGE}$"
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t:_]? ?(\d\d):?(\d\d)(?::?\d\d)?)?($|[z+-].*)"
_LONGEST_DAY = DAY + 3600
_EPOCH = r"^1\d{9}(\d{3})?$"
_SERIAL_DAYS_TO_1970 = 25_569


class Stamps(NamedTuple):
    """Midnights since 1970, the time after each, and the offset from UTC if the file gives one."""

    day: Seconds
    into_day: Seconds
    offset: Seconds | None
    readable: Bools
    note: str = ""
    needs_order: bool = False


def kind_of(text: str) -> str | None:
    """ "stamp" for a date with a time, "date" or "time"."""
    text = _expanded(text.lower())
    if (found := re.match(_STAMP, text)) and (found["a"].isdigit() or found["b"].isdigit()):
        words = [part[:3] for part in found.group("a", "b") if not part.isdigit()]
        spaced = found["mark"] == " " and not words
        has_year = len(found["a"]) == 4 or len(found["c"]) > 1  # 1.8.0 is a register
        if all(word in _MONTH_NUMBERS for word in words) and has_year and not spaced:
            return "stamp" if found["h"] else "date"
    found = re.match(_CLOCK, text)
    if not found or (re.fullmatch(r"[\d.]+", text)):  # 0.15 is a number
        return None
    is_range_of_hours = re.fullmatch(rf"{_AT}[0-2]?\d ?[-–] ?[0-2]?\d", text)
    return "time" if found["m"] or found["half"] or is_range_of_hours else None


def dates_in(words: str) -> list[str]:
    """Those within a longer text, such as a title."""
    found = (each[1] for each in re.finditer(rf"(?=\b({_DATE})\b)", words, re.IGNORECASE))
    return [text for text in found if kind_of(text) == "date" and re.search(r"\d{4}|[./-]", text)]


def timelike(texts: Any) -> Bools:
    """Whether each could be a date or a time. Most begin with a digit, which is quick to see."""
    could: Bools = np.array(pc.ascii_is_decimal(pc.utf8_slice_codeunits(texts, 0, 1)))
    if len(rest := np.flatnonzero(~could)):
        pattern = rf'^[\s="]*(\d|{_AT}\d|(({_WEEKDAY}),? +)?({_NAME}[-./ ]+)?\d+[-./ ,]+\w+)'
        could[rest] = pc.match_substring_regex(texts.take(rest), pattern, ignore_case=True)
    return could


def parse_by_format(texts: list[str], form: str) -> Stamps:
    """With strptime's codes. It knows no hour 24, so that is read as 23 and an hour more."""
    rows = np.zeros((4, len(texts)), dtype=np.int64)
    for place, text in enumerate(texts):
        hours = re.finditer(r"2[45]", text) if "%H" in form else ()
        tries = ((f"{text[: h.start()]}23{text[h.end() :]}", int(h[0]) - 23) for h in hours)
        for spelt, later in chain([(text, 0)], tries):
            with suppress(ValueError):
                moment = datetime.strptime(spelt, form)
                if 1900 < moment.year < 2200 and (not later or moment.hour == 23):
                    into_day = (moment.hour + later) * 3600 + moment.minute * 60 + moment.second
                    offset = (moment.utcoffset() or timedelta()).total_seconds()
                    rows[:, place] = (
                        (moment.date() - date(1970, 1, 1)).days * DAY,
                        into_day,
                        offset,
                        1,
                    )
                    break
    return Stamps(rows[0], rows[1], rows[2] if "%z" in form else None, rows[3] > 0)


def parse_stamps(texts: Any, order: str | None) -> Stamps:
    """For a column's distinct texts. Many files share them, so the answer is kept."""
    return _parse_stamps("\n".join(texts.to_pylist()), order)


def parse_times(texts: Any) -> Stamps:
    spaced = pc.replace_substring_regex(pc.utf8_lower(texts), r"^(\d\d?)(\d\d)$", r"\1:\2")
    parts = _Parts(spaced, _CLOCK)
    into_day = parts.seconds_of_day()
    return Stamps(np.zeros_like(into_day), into_day, None, parts.found & parts.time_is_sound())


@lru_cache(maxsize=4)
def _parse_stamps(lines: str, order: str | None) -> Stamps:
    texts = pc.utf8_lower(pa.array(lines.split("\n")))
    if (counted := _counted(texts)) is not None:
        return counted
    texts = pc.replace_substring_regex(texts, _COMPACT, r"\1-\2-\3 \4:\5\6")
    parts = _Parts(pc.replace_substring_regex(texts, " :$", ""), _STAMP)
    year, month, day, note = _date_parts(parts, order)
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (day - 1)
    sound = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == first)
    readable = parts.found & sound & (year > 1900) & (year < 2200) & parts.time_is_sound()
    offset = (parts.number("zh") * 3600 + parts.number("zm") * 60) * np.where(
        parts.equal("sign", "-"), -1, 1
    )
    zoned = ~parts.equal("sign", "") | ~parts.equal("utc", "")
    # In 00:00-00:15 the second time ends a range; a zone has at most two offsets.
    has_zone = readable.any() and zoned[readable].all() and len(np.unique(offset[readable])) <= 2
    days, offsets = dates.astype(np.int64) * DAY, offset if has_zone else None
    in_figures = (parts.number("a") <= 31) & (parts.number("a") > 0) & (parts.number("b") > 0)
    return Stamps(days, parts.seconds_of_day(), offsets, readable, note, bool(in_figures.any()))


def _counted(texts: Any) -> Stamps | None:
    """Unix time, or a spreadsheet's days since 1900."""
    for pattern in _EPOCH, r"^[2-7]\d{4}([.,]\d+)?$":
        readable = pc.match_substring_regex(texts, pattern)
        if 2 * (pc.sum(readable).as_py() or 0) > len(texts):
            digits = pc.replace_substring(pc.if_else(readable, texts, "0"), ",", ".")
            count, found = digits.cast(pa.float64()).to_numpy(), np.asarray(readable)
            if pattern == _EPOCH:
                seconds = np.where(count > 1e11, count // 1000, count).astype(np.int64)
                return Stamps(
                    seconds - seconds % DAY,
                    seconds % DAY,
                    0 * seconds,
                    found,
                    "Times are Unix time.",
                )
            seconds = np.rint((count - _SERIAL_DAYS_TO_1970) * 1440).astype(np.int64) * 60
            note = "Times are a spreadsheet's day numbers."
            return Stamps(seconds - seconds % DAY, seconds % DAY, None, found, note)
    return None


def _date_parts(parts: "_Parts", order: str | None) -> tuple[Seconds, Seconds, Seconds, str]:
    (a, a_is_word), (b, b_is_word), c = parts.month("a"), parts.month("b"), parts.number("c")
    note, live = "", parts.found & (a > 0) & (b > 0)
    if not live.any() or 2 * (a[live] > 31).sum() > live.sum():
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
        """A number or a month's name, and whether names are usual."""
        short = pc.utf8_slice_codeunits(self._text(name), 0, 3)
        place = np.asarray(pc.index_in(short, pa.array(list(_MONTH_NUMBERS))).fill_null(-1))
        numbers = np.array(list(_MONTH_NUMBERS.values()))[place]
        usual = bool(4 * np.count_nonzero(place >= 0) > np.count_nonzero(self.found))
        return np.where(place >= 0, numbers, self.number(name)), usual

    def seconds_of_day(self) -> Seconds:
        hour = self.number("h")
        hour = np.where(self.equal("half", ""), hour, hour % 12 + 12 * self.equal("half", "p"))
        return hour * 3600 + self.number("m") * 60 + self.number("s")

    def time_is_sound(self) -> Bools:
        return (self.seconds_of_day() <= _LONGEST_DAY) & (self.number("m") < 60)

    def _text(self, name: str) -> Any:
        return pc.struct_field(self._groups, name).fill_null("")
