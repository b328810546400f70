"""What no outcome may do, whatever its mechanism."""

from collections.abc import Callable

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, sum_by
from wattbid.errors import InputError, PluginError
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.batch_outcome import BatchOutcome, answers, is_gathered, merged
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook, check_winners
from wattbid.mechanisms.books.commitment import check_schedule
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook, signed
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome
from wattbid.mechanisms.books.slots import GridOutcome

_ROUNDING = 1e-9


def feasible[Given, Answer](
    check: Callable[[Given, Answer], None], given: Given, answer: Answer
) -> Answer:
    """A mechanism's answer, if it passes the check. If not, that is the mechanism's fault."""
    try:
        check(given, answer)
    except InputError as error:
        raise PluginError(f"infeasible outcome: {error}") from None
    return answer


def check_outcome(book: Book, outcome: Outcome) -> None:
    """Refuse trades that the book does not cover, and money that does not add up."""
    if not isinstance(outcome, Outcome) or not (outcome.ids is book.ids or outcome.ids == book.ids):
        raise InputError("clear() must return an Outcome with the ids of the book.")
    _check_money(book, outcome)
    if isinstance(book, OrderBook | BidMatrix):
        _check_trades(book, outcome)
    elif not isinstance(outcome, GridOutcome):
        raise InputError("clear() must return what book.outcome() makes.")
    elif isinstance(book, BundleBook):
        check_winners(book, outcome)
    else:
        check_schedule(book, outcome)
    for _, other in outcome.lottery:
        check_outcome(book, other)


def check_batch(batch: OrderBatch, outcomes: BatchOutcome) -> None:
    """The same for the outcomes of a batch."""
    if not isinstance(outcomes, BatchOutcome) or not answers(outcomes, batch):
        raise InputError("clear_batch() must return a BatchOutcome for the batch it was given.")
    if is_gathered(outcomes):
        return
    whole, orders = merged(outcomes), batch.orders
    _check_trades(orders, whole)
    if isinstance(whole, PoolOutcome):
        if np.count_nonzero(whole.kwh < 0):
            raise InputError("a participant must trade 0 kWh or more.")
        sold = signed(orders, whole.kwh)
        _check_each_book(batch, sold, 0.0, 0.0, "the kWh sold less the kWh bought")
        if orders.loss or orders.line_capacity:
            _check_lines(orders, whole.matches)
    elif (batch.book_of[whole.matches.seller] != batch.book_of[whole.matches.buyer]).any():
        raise InputError("a trade must stay within one book.")
    _check_each_book(
        batch, outcomes.money, outcomes.auctioneer, orders.price, "money and auctioneer"
    )


def _check_each_book(
    batch: OrderBatch, parts: Floats, rest: Floats | float, price: Floats | float, what: str
) -> None:
    """`price` is what a kWh of each order is worth, in the unit of the `parts`."""
    gap = batch.sum_by_book(parts) + rest
    # Written so that NaN and infinity fail.
    if np.count_nonzero(abs(gap) <= _ROUNDING) < len(gap):
        # Each participant may have had a negligible rest taken off.
        dearest = np.zeros(len(batch))
        np.maximum.at(dearest, batch.book_of_order, np.abs(price))
        sound = abs(gap) <= _ROUNDING * (batch.sum_by_book(1 + abs(parts)) + 2 * dearest)
        if not (sound := sound & np.isfinite(gap)).all():
            book = sound.argmin()
            raise InputError(f"{what} must add up to 0, not {gap[book]:g}, in book {book}.")


def _check_trades(book: OrderBook | BidMatrix, outcome: Outcome) -> None:
    # A pool's pairs are made from its totals, and only on demand.
    if not isinstance(outcome, PoolOutcome):
        _check_pairs(book, outcome.matches)
    if isinstance(book, BidMatrix):
        _check_assignment(book, outcome.matches)
        return
    ordered = sum_by(book.owner, book.kwh, len(book.ids))
    if np.count_nonzero(too_much := outcome.kwh > ordered * (1 + _ROUNDING) + NEGLIGIBLE_KWH):
        who = too_much.argmax()
        raise InputError(
            f"{book.ids[who]} trades {outcome.kwh[who]:g} kWh, "
            f"but its orders are for {ordered[who]:g}."
        )


def _check_money(book: Book, outcome: Outcome) -> None:
    money = outcome.money
    if money.shape != (len(outcome.ids),):
        raise InputError(f"money needs an entry for each of {len(outcome.ids)} participants.")
    gap = money.sum() + outcome.auctioneer
    if abs(gap) <= _ROUNDING:
        return
    # A negligible kWh may have been left over, at any price. NaN and infinity must fail.
    rest = 2 * abs(book.price).max(initial=0) if isinstance(book, OrderBook) else 0
    if not abs(gap) - _ROUNDING * (1 + rest + abs(money).max(initial=0)) <= 0:
        raise InputError(f"money and auctioneer must add up to 0, not {gap:g}.")


def _check_pairs(book: Book, matches: Matches) -> None:
    if not matches.seller.shape == matches.buyer.shape == matches.kwh.shape == (len(matches),):
        raise InputError("seller, buyer and kwh need one entry for each trade.")
    if not len(matches):
        return
    ends = np.concatenate([matches.seller, matches.buyer])
    if ends.min() < 0 or ends.max() >= len(book.ids):
        raise InputError("a trade's seller and buyer must be positions in the book's ids.")
    if not book.sells[matches.seller].all() or book.sells[matches.buyer].any():
        raise InputError("a trade must go from a seller to a buyer.")
    if not (np.minimum(matches.kwh, matches.sent_kwh) >= 0).all():
        raise InputError("a trade must have 0 kWh or more.")
    if isinstance(book, OrderBook):
        _check_lines(book, matches)


def _check_lines(book: OrderBook, matches: Matches) -> None:
    arriving = matches.sent_kwh * (1 - book.between("loss", matches.seller, matches.buyer))
    if (off := abs(arriving - matches.kwh) > _ROUNDING * (1 + arriving)).any():
        trade = off.argmax()
        raise InputError(
            f"{book.ids[matches.seller[trade]]} sends {matches.sent_kwh[trade]:g} kWh, of which "
            f"{arriving[trade]:g} arrive, not {matches.kwh[trade]:g}."
        )
    if book.line_capacity:
        count = len(book.ids)
        pairs, which = np.unique(matches.seller * count + matches.buyer, return_inverse=True)
        sent, room = sum_by(which, matches.sent_kwh, 0), book.line_capacity(*divmod(pairs, count))
        if (over := sent > room * (1 + _ROUNDING) + NEGLIGIBLE_KWH).any():
            seller, buyer = divmod(pairs[over.argmax()], count)
            raise InputError(
                f"{book.ids[seller]} sends {book.ids[buyer]} more than their line_capacity."
            )


def _check_assignment(book: BidMatrix, matches: Matches) -> None:
    ends = np.concatenate([matches.seller, matches.buyer])
    if len(np.unique(ends)) < len(ends) or (matches.kwh != 1).any():
        raise InputError("in a bid matrix, one seller serves one buyer, with 1 kWh.")
    if np.isinf(book.bids[matches.seller, matches.buyer - len(book.sellers)]).any():
        raise InputError("a seller serves a buyer that it made no bid for.")
