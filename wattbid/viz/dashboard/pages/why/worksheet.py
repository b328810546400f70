"""A sum that is written down as it is done, so that what is shown is what was added."""

from typing import NamedTuple, Self

from wattbid.viz.dashboard.pages.parts import View, cents, table, text
from wattbid.viz.dashboard.run import Seat


class Worksheet:
    def __init__(self, title: str, unit: str) -> None:
        self._head, self._rows = ["", title, unit], list[list[object]]()
        self.total = 0.0

    def add(self, label: str, amount: float) -> Self:
        return self._enter("+" * bool(self._rows), label, amount, amount)

    def subtract(self, label: str, amount: float) -> Self:
        return self._enter("−", label, amount, -amount)

    def product(self, kwh: float, price: float, source: str) -> Self:
        return self.add(f"{kwh:.4f} kWh × {cents(price)}, {source}", kwh * price)

    def result(self, label: str) -> float:
        self._rows.append(["=", text(label, "strong"), text(cents(self.total), "strong")])
        return self.total

    def view(self) -> View:
        return table(self._rows, self._head, "worksheet")

    def _enter(self, sign: str, label: str, shown: float, change: float) -> Self:
        self._rows.append([sign, label, cents(shown)])
        self.total += change
        return self


class Working(NamedTuple):
    """A rule in words, and its sums. The last of them stands at what `seat` gets or pays."""

    words: str
    seat: Seat
    sheets: list[Worksheet]
