"""What a single cell of a meter file may be."""

import re
from typing import NamedTuple

from wattbid.readers.meters.units import unit_after_number
from wattbid.readers.numbers import parse_number
from wattbid.readers.sheets import is_uncalculated

WORD = r"(?<![a-z])(?:{})(?![a-z])".format
NO_VALUE = (
    *("", "-", "--", "---", "–", "—", "n/a", "na", "nan", "null", "none", "n/e", "#n/a", "?"),
    *("unavailable", "unknown"),
)
SUM = re.compile(
    r"(grand |sub|daily |day )?(total\w*|totaal|sum|summe?|summa|suma|som|somme|gesamt\w*|yhteensä"
    r"|average|mean|min|max|minimum|maximum|mittelwert|durchschnitt)\b",
    re.IGNORECASE,
)


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def is_number(text: str) -> bool:
    text = text.removesuffix(unit_after_number(text))
    return is_uncalculated(text) or any(parse_number(text, mark) is not None for mark in ".,")
