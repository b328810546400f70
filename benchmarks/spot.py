"""The speed of the spot mechanisms on large books."""

from functools import partial

import numpy as np
from timing import finish, milliseconds, print_header, print_row

from wattbid import OrderBook, clear
from wattbid.experiments.stopwatch import median_seconds


def random_book(orders: int) -> OrderBook:
    """Half sell and half buy, each with an id of its own, at overlapping prices."""
    rng = np.random.default_rng(0)
    is_sell = rng.random(orders) < 0.5
    price = rng.uniform(5, 30, orders) + 5 * ~is_sell
    ids = tuple(f"A{n}" for n in range(orders))
    return OrderBook(ids, np.arange(orders), is_sell, rng.uniform(0.1, 10, orders), price)


def one_request(providers: int) -> OrderBook:
    rng = np.random.default_rng(0)
    sellers = [f"S{n}" for n in range(providers)]
    rows = [(seller, "sell", 150, 0.1) for seller in sellers] + [("B", "buy", 200, 1)]
    loss = {seller: {"B": rng.uniform(0, 0.3)} for seller in sellers}
    return OrderBook.from_orders(rows, loss=loss)


def clear_afresh(book: OrderBook, name: str) -> object:
    """Forget what earlier repeats left cached on the book, so that each pays for all of it."""
    for cached in "total_kwh", "_curves", "_signs":
        vars(book).pop(cached, None)
    return clear(book, name)


def with_pairs(book: OrderBook, name: str) -> object:
    return clear(book, name).matches


def pools() -> bool:
    book, met = random_book(1_000_000), True
    print_header("A million orders", "`numpy.argsort`", "Clearing", "Ratio", "Target", "With pairs")
    for name in "uniform", "trade-reduction":
        sort, ours = median_seconds(
            partial(np.argsort, book.price), partial(clear_afresh, book, name)
        )
        [paired] = median_seconds(partial(with_pairs, book, name), repeats=3)
        times = milliseconds(sort), milliseconds(ours)
        print_row(f"`{name}`", *times, f"{ours / sort:.1f}", 4, milliseconds(paired))
        met &= ours <= 4 * sort
    return met


def greedy_rules() -> bool:
    books, met = (random_book(1000), random_book(10_000)), True
    print_header("Mechanism", "1,000 orders", "10,000 orders", "Ratio", "Targets")
    for name in "ama", "pma", "cma":
        small, large = median_seconds(*(partial(clear_afresh, book, name) for book in books))
        times = milliseconds(small), milliseconds(large)
        print_row(f"`{name}`", *times, f"{large / small:.1f}", "20 ms; 20")
        met &= small < 0.02 and large <= 20 * small
    return met


def reward_game() -> bool:
    [seconds] = median_seconds(partial(clear_afresh, one_request(10_000), "reward-game"))
    print_header("Mechanism", "10,000 providers", "Target", "The paper")
    print_row("`reward-game`", milliseconds(seconds), "10 ms", "1,620 ms")
    return seconds < 0.01


if __name__ == "__main__":
    finish(pools(), greedy_rules(), reward_game())
