"""The lies that the audit tries."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from wattbid.experiments.audit.kind import Entry, Numbers
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms.books.kinds import Book

_FACTORS = -1.0, 0.0, 0.25, 0.5, 0.75, 0.9, 0.99, 1.01, 1.1, 1.25, 1.5, 2.0, 3.0, 10.0, 100.0
_SHARES = 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99
_NUDGES = -1e-2, -1e-4, 0.0, 0.0, 0.0, 1e-4, 1e-2


class Liar:
    """Draws lies for the participants of one book."""

    def __init__(self, book: Book, rng: np.random.Generator) -> None:
        self._kind, self._rng = KINDS[book.kind], rng
        self._true = self._kind.numbers(book)
        self._own: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self._rivals: dict[object, list[Entry]] = defaultdict(list)
        for entry in self._true:
            self._own[entry.owner, entry.what].append(entry)
            self._rivals[entry.what, entry.group].append(entry)

    def draw(self, name: str, about: Collection[str]) -> Numbers:
        """Changes to the participant's numbers, of the kinds in `about`. It may give none."""
        prices, amounts = self._own[name, "price"], self._own[name, "kwh"]
        moves = [self._withdraw] if prices else []
        if "price" in about and prices:
            moves += [self._scale_prices, self._change_a_price] * 2
            moves += [self._sit_beside_a_rival] * 3
        if "kwh" in about and amounts:
            moves += [self._misstate_kwh] * 2 * len(self._kind.kwh_lies)
        changes: dict[Entry, float] = {}
        for _ in range(bool(moves) * (1 + (self._rng.random() < 0.25))):
            changes |= self._pick(moves)(prices, amounts)
        return {
            entry: value
            for entry, value in changes.items()
            if entry.what in about and value != self._true[entry]
        }

    def _scale_prices(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        factor = self._factor()
        return {entry: _tidy(self._true[entry] * factor) for entry in prices}

    def _change_a_price(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(prices)
        # Scaling alone would never move a price of 0, nor change a sign.
        size = abs(self._true[entry] or self._true[self._rival(entry)]) or 1.0
        return {entry: _tidy(self._true[entry] + size * (self._factor() - 1.0))}

    def _sit_beside_a_rival(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(prices)
        # The nearer of two, since a small move is the likelier to leave the trades as they are.
        rivals = self._true[self._rival(entry)], self._true[self._rival(entry)]
        price = min(rivals, key=lambda price: abs(price - self._true[entry]) or np.inf)
        nudge = self._pick(_NUDGES)
        beside = _tidy(price + nudge * (abs(price) or 1.0)) if nudge else price
        return dict.fromkeys(prices if self._rng.random() < 0.2 else [entry], beside)

    def _withdraw(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        return self._kind.withdrawal(self._pick(prices))

    def _misstate_kwh(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(amounts)
        true, rival = self._true[entry], self._true[self._rival(entry)]
        if self._pick(self._kind.kwh_lies) == "more":
            if rival >= true and self._rng.random() < 0.3:
                return {entry: _tidy(rival * 1.01)}
            return {entry: _tidy((true or rival) / self._pick(_SHARES))}
        if self._rng.random() < 0.3 and (less := self._pick([rival, true - rival])) > 0:
            return {entry: min(_tidy(less), true)}
        return {entry: min(_tidy(true * self._pick(_SHARES)), true)}

    def _rival(self, entry: Entry) -> Entry:
        """Someone else's entry of this sort, unless a few tries find none."""
        tries = (self._pick(self._rivals[entry.what, entry.group]) for _ in range(4))
        return next((rival for rival in tries if rival.owner != entry.owner), entry)

    def _factor(self) -> float:
        return self._pick(_FACTORS) if self._rng.random() < 0.7 else 2 ** self._rng.uniform(-2, 2)

    def _pick[T](self, choices: Sequence[T]) -> T:
        return choices[int(self._rng.random() * len(choices))]


def _tidy(value: float) -> float:
    return float(f"{value:.7g}")
