"""The rules that hold for every registered mechanism, on whatever kinds of book it takes."""

import json

import numpy as np
import pytest
from pytest import approx

from wattbid import clear
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms import MECHANISMS

PAIRS = [(name, kind) for name, rule in MECHANISMS.items() for kind in rule.books]
pytestmark = pytest.mark.parametrize(("name", "kind"), PAIRS)


def books(name, kind, count):
    rng = np.random.default_rng(1)
    return [KINDS[kind].generate(MECHANISMS.create(name), rng) for _ in range(count)]


def backwards(stored):
    if stored["kind"] == "bid_matrix":
        return stored | {key: stored[key][::-1] for key in ("sellers", "bids")}
    return stored | {key: stored[key][::-1] for key in ("orders", "bids", "units") if key in stored}


def test_stored_books_clear_alike_in_any_order_of_rows(name, kind):
    assert MECHANISMS[name].describe().endswith(".")
    for seed, book in enumerate(books(name, kind, 15)):
        stored = json.loads(json.dumps(book.to_dict(), allow_nan=False))
        first, second = (clear(each, name, seed=seed) for each in (book, backwards(stored)))
        json.dumps(first.to_dict(), allow_nan=False)
        again = second.participants.loc[list(first.ids)]
        assert first.participants.to_numpy() == approx(again.to_numpy(), abs=1e-7)
        if MECHANISMS[name].claims.individually_rational:
            assert book.utilities(first).min() >= -1e-7


def test_a_book_with_nobody_in_it_clears_to_nothing(name, kind):
    [book] = books(name, kind, 1)
    shown = clear(KINDS[kind].without(book, book.ids), name).to_dict()
    assert (shown["participants"], shown["trades"], shown["auctioneer"]) == ({}, [], 0)
