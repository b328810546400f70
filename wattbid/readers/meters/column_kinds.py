"""What one column of a meter file holds, judged from its name and its first cells."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from wattbid.readers.meters.cells import WORD, is_number
from wattbid.readers.meters.stamps import kind_of
from wattbid.readers.meters.units import unit_in, unit_named

NAMES_AN_ID = re.compile(
    WORD("meter|customer|home|house(hold)?|ean|mpan|nmi|pod|cups|account|site|kunde")
    + r"|id(?![a-z])|zähler(nummer|punkt)",
    re.I,
)
_CODE = re.compile(WORD("code|serial|mprn|obis|status|quality|flag"), re.I)
WHEN = re.compile(r"date|time|datum|zeit|stamp|epoch|utc|start|^ts$", re.I)
_A_MOMENT = re.compile(r"from|to|until|von|bis|begin|end|\w+ at", re.I)
_CALENDAR = re.compile(
    r"^(year|month|day|hour|minute|week|weekday|day[ _]?type|daylight.*|dst|index|no\.?|nr\.?|#"
    r"|duration|resolution|interval length|multiplier)$",
    re.I,
)
_ROW_NUMBER = re.compile(r"^(column 1|unnamed.*|row.*|line.*|seq.*|pos.*|lfd.*|n)$", re.I)
_MONEY = re.compile(r"[$€£¥]|" + WORD("cost|costs|kosten"), re.I)


def column_kind(name: str, cells: list[str]) -> str:
    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    has_unit = unit_in(name)
    if not cells:
        return "money" if _MONEY.search(name) and not has_unit else "empty"
    identifies, timely = NAMES_AN_ID.search(name) and not has_unit, WHEN.search(name)
    if not identifies and (timely or not mostly(str.isdigit) or name == "column 1"):
        kinds = Counter(map(kind_of, cells[:8]))
        if "stamp" in kinds and 2 * kinds[None] < kinds.total():
            return "stamp"
        if kind := kinds.most_common(1)[0][0]:
            return kind
    timely = timely or _A_MOMENT.fullmatch(name)
    if timely and not has_unit and mostly(lambda cell: re.match(r"[2-7]\d{4}([.,]\d+)?$", cell)):
        return "stamp"
    if mostly(unit_named):
        return "unit"
    # "Home 1" above readings is no id; ids are text, or whole numbers under a name for ids alone.
    if identifies and (
        not mostly(is_number) or (mostly(str.isdigit) and not re.search(r"\d", name))
    ):
        return "id"
    if not mostly(is_number):
        return "text"
    is_long = len(set(cells)) < len(cells) and mostly(_is_long_code)
    if not has_unit and (is_long or (_CODE.search(name) and mostly(str.isdigit))):
        return "text"
    if _CALENDAR.match(name) or (_ROW_NUMBER.match(name) and counts_up(cells)):
        return "calendar"
    priced = _MONEY.search(name) or mostly(_MONEY.search)
    return "money" if priced and not has_unit else "number"


def _is_long_code(cell: str) -> bool:
    """Too long for an amount, also after a spreadsheet has made 8.71E+12 of it."""
    return bool(re.fullmatch(r"\d{11,}|\d([.,]\d+)?e\+?(1\d|2\d)", cell, re.IGNORECASE))


def counts_up(cells: list[str]) -> bool:
    whole = len(cells) > 4 and all(map(str.isdecimal, cells))
    return whole and all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def is_bare_clock(cells: list[str]) -> bool:
    """Such as 0.30 or 0030, which only their even steps tell from amounts."""
    found = [re.fullmatch(r"([0-2]?\d)\.?([0-5][05])", cell) for cell in cells]
    if not all(found):
        return False
    minutes = [int(each[1]) * 60 + int(each[2]) for each in found if each]
    moves = Counter(b - a for a, b in pairwise(minutes) if a != b).most_common()
    return (
        bool(moves)
        and abs(moves[0][0]) in (5, 10, 15, 30, 60)
        and moves[0][1] > 3
        and len(moves) < 4
    )


def counts_within_days(cells: list[str], name: str) -> bool:
    """Up or down, and perhaps with each number once for each register."""
    cells = [re.sub(r"^[HhPpQq][Ee]? ?", "", cell) for cell in cells]
    if name.isdigit() or not all(cell.isdecimal() and int(cell) <= 100 for cell in cells):
        return False
    moves = Counter(int(b) - int(a) for a, b in pairwise(cells) if a != b)
    is_id = NAMES_AN_ID.search(name)
    return not is_id and moves.total() > 4 and max(moves[1], moves[-1]) >= moves.total() - 2
