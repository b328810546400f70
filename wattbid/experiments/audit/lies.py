"""The lies that the audit tries."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from wattbid.experiments.audit.kind import Entry, Numbers, tidy
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms.books.kinds import Book

_FACTORS = -1.0, 0.0, 0.25, 0.5, 0.75, 0.9, 0.99, 1.01, 1.1, 1.25, 1.5, 2.0, 3.0, 10.0, 100.0
_SHARES = 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99
_NUDGES = -1e-2, -1e-4, 0.0, 0.0, 0.0, 1e-4, 1e-2
_LONG_CURVE = 4


class Liar:
    """Draws lies for the participants of one book. `seen` are the prices in its outcome."""

    def __init__(self, book: Book, seen: Sequence[float], rng: np.random.Generator) -> None:
        self._kind, self._seen, self._rng = KINDS[book.kind], seen, rng
        self._sells = dict(zip(book.ids, book.sells.tolist(), strict=True))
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
            moves += [self._sit_beside_a_rival] * 3 + [self._outdo_all_rivals]
            if self._seen:
                moves += [self._quote_a_price_seen] * 2
        if "kwh" in about and amounts:
            moves += [self._misstate_kwh] * 2 * len(self._kind.kwh_lies)
        changes: dict[Entry, float] = {}
        for _ in range(bool(moves) * (1 + (self._rng.random() < 0.25))):
            changes |= self._pick(moves)(prices, amounts)
        return self._false(changes, about)

    def draw_together(self, names: Sequence[str], about: Collection[str]) -> Numbers:
        """All tell the same lie, or each its own, or one tells its own and the others the same."""
        changes: dict[Entry, float] = {}
        style = self._rng.random()
        alone = len(names) if len(names) == 1 or style < 0.2 else int(style < 0.3)
        for name in names[:alone]:
            changes |= self.draw(name, about)
        prices, amounts = (
            [entry for name in names[alone:] for entry in self._own[name, what]]
            for what in ("price", "kwh")
        )
        moves = []
        if "price" in about and prices:
            moves += [self._scale_prices, self._mark_up, self._agree_on_a_price, self._hold_out] * 2
        if "kwh" in about and amounts:
            moves += [self._scale_kwh] * 3
        for _ in range(bool(moves) * (1 + (self._rng.random() < 0.2))):
            changes |= self._pick(moves)(prices, amounts)
        return self._false(changes, about)

    def markups(self, names: Sequence[str]) -> Iterator[Numbers]:
        """These, of one side, hold out just short of each price, as the best lie often does."""
        prices = [entry for name in names for entry in self._own[name, "price"]]
        sign = 1 if self._sells[names[0]] else -1
        rivals = {self._true[rival] for e in prices for rival in self._rivals[e.what, e.group]}
        for price in sorted(rivals):
            short = tidy(price - sign * 1e-4 * (abs(price) or 1.0))
            if changes := {e: short for e in prices if sign * (short - self._true[e]) > 0}:
                yield changes

    def has_a_curve(self, name: str) -> bool:
        return len(self._own[name, "price"]) >= _LONG_CURVE

    def _false(self, changes: Numbers, about: Collection[str]) -> Numbers:
        return {
            entry: value
            for entry, value in changes.items()
            if entry.what in about and value != self._true[entry]
        }

    def _scale_prices(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        factor = self._factor()
        return {entry: tidy(self._true[entry] * factor) for entry in prices}

    def _change_a_price(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(prices)
        # Scaling alone would never move a price of 0, nor change a sign.
        size = abs(self._true[entry] or self._true[self._rival(entry)]) or 1.0
        return {entry: tidy(self._true[entry] + size * (self._factor() - 1.0))}

    def _sit_beside_a_rival(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(prices)
        # The nearer of two, since a small move is the likelier to leave the trades as they are.
        rivals = self._true[self._rival(entry)], self._true[self._rival(entry)]
        price = min(rivals, key=lambda price: abs(price - self._true[entry]) or np.inf)
        return dict.fromkeys(prices if self._rng.random() < 0.2 else [entry], self._beside(price))

    def _outdo_all_rivals(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(prices)
        low, high = self._span(entry)
        beyond = (high - low or abs(high) or 1.0) * self._pick((0.01, 0.1, 1, 10))
        price = tidy(self._pick((low - beyond, high + beyond)))
        return dict.fromkeys(prices if self._rng.random() < 0.5 else [entry], price)

    def _quote_a_price_seen(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entries = prices if self._rng.random() < 0.5 else [self._pick(prices)]
        return dict.fromkeys(entries, self._pick(self._seen))

    def _mark_up(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        """Sellers ask more and buyers bid less, by one amount. Or the other way round."""
        low, high = self._span(self._pick(prices))
        step = (high - low or 1.0) * self._pick((-1, -0.3, -0.03, 0.01, 0.1, 0.2, 0.3, 0.5))
        return {e: tidy(self._true[e] + (step if self._sells[e.owner] else -step)) for e in prices}

    def _agree_on_a_price(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        return dict.fromkeys(prices, self._focal_price(self._pick(prices)))

    def _hold_out(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        """No seller goes below one price, and no buyer above it."""
        price = self._focal_price(self._pick(prices))
        return {e: (max if self._sells[e.owner] else min)(self._true[e], price) for e in prices}

    def _scale_kwh(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        if self._pick(self._kind.kwh_lies) == "more":
            factor = 1 / self._pick(_SHARES)
            return {entry: tidy(self._true[entry] * factor) for entry in amounts}
        share = self._pick((0.0, *_SHARES))
        return {entry: min(tidy(self._true[entry] * share), self._true[entry]) for entry in amounts}

    def _focal_price(self, entry: Entry) -> float:
        if self._seen and self._rng.random() < 0.2:
            return self._pick(self._seen)
        return self._beside(self._true[self._rival(entry)])

    def _beside(self, price: float) -> float:
        nudge = self._pick(_NUDGES)
        return tidy(price + nudge * (abs(price) or 1.0)) if nudge else price

    def _span(self, entry: Entry) -> tuple[float, float]:
        values = [self._true[rival] for rival in self._rivals[entry.what, entry.group]]
        return min(values), max(values)

    def _withdraw(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        return self._kind.withdrawal(self._pick(prices))

    def _misstate_kwh(self, prices: list[Entry], amounts: list[Entry]) -> Numbers:
        entry = self._pick(amounts)
        true, rival = self._true[entry], self._true[self._rival(entry)]
        if self._pick(self._kind.kwh_lies) == "more":
            if rival >= true and self._rng.random() < 0.3:
                return {entry: tidy(rival * 1.01)}
            return {entry: tidy((true or rival) / self._pick(_SHARES))}
        if self._rng.random() < 0.3 and (less := self._pick([rival, true - rival])) > 0:
            return {entry: min(tidy(less), true)}
        return {entry: min(tidy(true * self._pick(_SHARES)), true)}

    def _rival(self, entry: Entry) -> Entry:
        """Someone else's entry of this sort, unless a few tries find none."""
        tries = (self._pick(self._rivals[entry.what, entry.group]) for _ in range(4))
        return next((rival for rival in tries if rival.owner != entry.owner), entry)

    def _factor(self) -> float:
        return self._pick(_FACTORS) if self._rng.random() < 0.7 else 2 ** self._rng.uniform(-2, 2)

    def _pick[T](self, choices: Sequence[T]) -> T:
        return choices[int(self._rng.random() * len(choices))]
