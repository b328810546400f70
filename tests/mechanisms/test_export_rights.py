import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, OrderBook, audit, clear
from wattbid.agents.strategies import STRATEGIES

VALUES = {"A": [10, 7, 2], "B": [9, 4, 3], "C": [6, 5, 1]}


def book_of(values=VALUES, quota=3, reserve=0):
    bids = [(home, "buy", 1, value) for home, own in values.items() for value in own]
    return OrderBook.from_orders([("M", "sell", quota, reserve), *bids])


def colluding(name, book):
    return STRATEGIES.create(name).report(book, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("name", "paid"),
    [("vickrey", [6 + 5, 6, 0]), ("multi-uniform", [12, 6, 0]), ("discriminatory", [17, 9, 0])],
)
def test_by_hand(name, paid):
    outcome = clear(book_of(), name)
    assert outcome.kwh.tolist() == [3, 2, 1, 0]
    assert outcome.money == approx([sum(paid), *-np.array(paid)])


@pytest.mark.parametrize("seed", range(30))
def test_vickrey_follows_equation_2_with_a_reserve(seed):
    rng = np.random.default_rng(seed)
    values = {f"H{n}": rng.random(rng.integers(1, 6)) for n in range(rng.integers(1, 6))}
    quota, reserve = rng.integers(1, 9), rng.choice([0, 0.3, 0.7])
    ranked = sorted(
        ((v, home) for home, own in values.items() for v in own if v >= reserve), reverse=True
    )
    shown = clear(book_of(values, quota, reserve), "vickrey").participants
    for home in values:
        won = sum(winner == home for _, winner in ranked[:quota])
        losing = [v for v, other in ranked[quota:] if other != home] + [reserve] * won
        assert shown.loc[home].tolist() == approx([won, -sum(losing[:won])])


def test_equal_bids_share_pro_rata():
    assert clear(book_of({"A": [5, 5], "B": [5]}, quota=1.5), "vickrey").kwh == approx(
        [1.5, 1, 0.5]
    )


def test_a_falling_reserve_places_all_and_makes_waiting_pay():
    book = book_of(reserve=9.5)
    assert clear(book, "vickrey").details["unplaced_kwh"] == 2
    details = clear(book, "vickrey", reserve_cut=1).details
    assert (details["unplaced_kwh"], details["reserves"]) == (0, [9.5, 8.5, 6.5])
    assert audit("vickrey", book, trials=100, reserve_cut=1).truthful.refuted


def test_two_quotas_are_refused():
    book = OrderBook.from_orders([("M", "sell", 1, 0), ("N", "sell", 1, 0), ("A", "buy", 1, 5)])
    with pytest.raises(InputError, match="vickrey takes one sell order"):
        clear(book, "vickrey")


@pytest.mark.parametrize("strategy", ["collude-threshold", "collude-split"])
def test_collusion_takes_all_revenue_and_a_reserve_breaks_it(strategy):
    def best_defection(truth):
        report = colluding(strategy, truth)
        loyal, gains = truth.utilities(clear(report, "vickrey")), []
        for home in 1, 2, 3:
            own = truth.owner == home
            columns = {
                c: np.where(own, getattr(truth, c), getattr(report, c)) for c in ("kwh", "price")
            }
            gains.append(
                (truth.utilities(clear(report.replace(**columns), "vickrey")) - loyal)[home]
            )
        return max(gains)

    free, reserved = book_of(), book_of(reserve=8)
    outcome = clear(colluding(strategy, free), "vickrey")
    assert (outcome.details["revenue"], outcome.kwh[0]) == (0, approx(3))
    assert best_defection(free) <= 1e-9
    assert clear(colluding(strategy, reserved), "vickrey").details["revenue"] == approx(3 * 8)
    assert best_defection(reserved) > 0
