"""What the games teach, what the phones say of the rules, and what the debrief says of a round."""

import re

import numpy as np
import pytest
from pytest import approx

from wattbid.classroom import rounds
from wattbid.classroom.clearing import Auction, Order
from wattbid.classroom.debrief import debrief
from wattbid.classroom.instructions import instructions, rule_in_words
from wattbid.classroom.room import Room, Student
from wattbid.classroom.rounds import Place, Round
from wattbid.classroom.terms import Terms
from wattbid.classroom.theory import equilibrium_of
from wattbid.classroom.views import summary
from wattbid.mechanisms import bidding_mechanisms


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(rounds.secrets, "choice", lambda among: int(rng.choice(among)))
    monkeypatch.setattr(rounds.secrets, "randbits", lambda _: int(rng.integers(2**32)))


def played(mechanism, *seats, line_kwh=None):
    """The debrief of students A, B, … who each have a side, a value, a bid and further fields."""
    places = [
        Place(side=side, value=value, bid=bid, student=n, **dict(*more))
        for n, (side, value, bid, *more) in enumerate(seats)
    ]
    (round_ := Round(mechanism=mechanism, places=places, line_kwh=line_kwh)).close()
    students = [Student(nickname=chr(65 + n), key_hash="") for n in range(len(seats))]
    return debrief(Room(code="", key_hash="", seats=2, students=students, rounds=[round_]), 1)


CLASS = ("sell", 8, 10), ("sell", 14, 14), ("sell", 12, 25), ("buy", 33, 30), ("buy", 22, 22)


def test_a_debrief_by_hand():
    shown = played("own-price", *CLASS, ("buy", 20, None))
    assert shown["figures"] == [
        ["Traded, kWh", "2", "3"],
        ["Buyers paid, ct/kWh", "26.0", "25.0"],
        ["Sellers got, ct/kWh", "12.0", "11.3"],
        ["Exchange, ct", "surplus 28", "surplus 41"],
        ["Efficiency", f"{3300 / 41:.0f} %", "100 %"],
    ]
    assert shown["findings"] == [
        "Each trader's own bid or ask set its price.",
        "Beat the truth: D (+3 ct) and A (+2 ct).",
        "Lost a trade that the truth would have won: C.",
        "Bid the truth: B and E. Sent no bid: 1.",
    ]


@pytest.mark.parametrize(
    ("mechanism", "words"),
    [
        ("uniform", "The price was set by B's ask of 14 and E's bid of 22."),
        ("pay-as-bid", "The price was set by D's bid of 30 and E's bid of 22."),
        ("vcg-double", "B's ask of 14 and E's bid of 22. Nobody's bid set their own price."),
        ("mid-market", "The prices were set by 3 asks of 10 to 25 and 2 bids of 22 to 30."),
    ],
)
def test_who_set_the_price(mechanism, words):
    assert played(mechanism, *CLASS)["findings"][0].endswith(words)


def test_equal_bids_set_the_price_together():
    seats = [("sell", 9, 9), *[("sell", 20, 20)] * 2, *[("buy", 20, 20)] * 3, ("buy", 30, 30)]
    shown = played("uniform", *seats)
    assert [seat["sets_price"] for seat in shown["places"]] == [False, *[True] * 5, False]
    assert shown["findings"][0] == "The prices were set by 2 asks of 20 and 3 bids of 20."


def test_a_deficit_a_lost_trade_and_a_wild_bid():
    shown = played("vcg-double", *CLASS[:2], ("sell", 12, 100), *CLASS[3:])
    assert shown["figures"][3][1] == f"deficit {2 * (22 - 14)}"
    assert shown["findings"][1:3] == [
        "Beat the truth: no student.",
        "Lost a trade that the truth would have won: C.",
    ]
    assert shown["top"] == played("vcg-double", *CLASS)["top"] == 50


def test_a_full_line_parts_the_prices():
    sun = "sell", 8, 8, {"kwh": 6, "zone": "fields"}
    seats = sun, ("sell", 18, 18, {"kwh": 9, "stated_kwh": 8}), ("buy", 30, 30, {"kwh": 5})
    shown = played("nodal", *seats, line_kwh=2)
    assert shown["prices"] == [["Town", approx(18)], ["Fields", approx(8)]]
    assert shown["figures"][3][1] == "surplus 20"
    assert "The line carried 2 kWh to the town, and was full." in shown["findings"]
    assert shown["findings"][-1].startswith("B withheld the most, 1 of 9 kWh, and earned as much")


@pytest.mark.parametrize("mechanism", bidding_mechanisms())
def test_every_rule_has_words_an_example_that_adds_up_and_a_debrief(mechanism):
    assert all(rule_in_words(mechanism)) == (mechanism != "grid-only")
    round_ = Round.opened(mechanism, Terms(game="electricity", bots="strategic"), 6, True)
    for place in round_.places[:2]:
        sums = re.findall(r"earn (\S+) − (\S+) = (\S+) ct", instructions(round_, place)["example"])
        assert len(sums) == (mechanism != "grid-only")
        assert all(float(a) - float(b) == approx(float(c), abs=0.011) for a, b, c in sums)
    round_.close()
    shown = debrief(Room(code="", key_hash="", seats=6, rounds=[round_]), 1)
    assert "cannot be cleared again" not in shown["findings"][0]


def test_the_example_gives_the_price_of_a_kwh_and_its_reason():
    round_ = Round.opened("uniform", Terms(game="electricity"), 6, True)
    assert instructions(round_, round_.places[0])["example"].endswith(
        "You sell 2 kWh at 16 ct/kWh, which is the one price at which supply meets demand. Here "
        "that price is set by the ask of 14 and the ask of 18. You earn 16 − 8 = 8 ct on each kWh."
    )


@pytest.mark.parametrize("mechanism", bidding_mechanisms())
def test_what_the_truth_would_have_earned_is_a_second_clearing(mechanism):
    orders = [Order(*seat, kwh=2, stated_kwh=1 + n % 2) for n, seat in enumerate(CLASS)]
    for seat, result in enumerate(Auction(orders, mechanism, 3).results()):
        honest = orders[seat]._replace(bid=orders[seat].value, stated_kwh=None)
        again = Auction([*orders[:seat], honest, *orders[seat + 1 :]], mechanism, 3).results()
        assert result.truthful_profit == approx(again[seat].profit)


def electricity(period, mechanism="uniform", withheld=0.0, **terms):
    round_ = Round.opened(mechanism, Terms(game="electricity", period=period, **terms), 20, True)
    large = round_.places[0]
    large.student = 0
    large.report(large.value, round(large.kwh * (1 - withheld)))
    round_.close()
    return round_


def test_noon_is_cheap_and_the_evening_dear():
    noon, morning, evening = (
        np.mean([summary(electricity(period))["price"] for _ in range(10)])
        for period in ("noon", "morning", "evening")
    )
    assert noon + 5 < morning < evening


def test_withholding_pays_in_the_evening_but_not_under_vickreys_rule():
    def gains(mechanism):
        results = (electricity("evening", mechanism, 0.3).places[0].result for _ in range(30))
        return np.array([result.profit - result.truthful_profit for result in results])

    assert (gains("uniform") > 0).mean() >= 0.9
    assert gains("vcg-double").max() <= 1e-9


def test_the_line_is_full_at_noon():
    assert summary(electricity("noon", "nodal", congested=True))["exchange"] > 0
    assert summary(electricity("noon", "nodal"))["exchange"] == approx(0)


def test_strategic_bots_gain_under_own_price_and_are_honest_under_vickreys_rule():
    def bots(mechanism):
        (round_ := Round.opened(mechanism, Terms(bots="strategic"), 20, True)).close()
        return round_.places

    results = [place.result for place in bots("own-price")]
    assert sum(r.profit for r in results) > 20 > sum(r.truthful_profit for r in results)
    assert all(place.bid == place.value for place in bots("vcg-double"))


def test_human_bots_learn_from_the_same_market_and_see_no_value_but_their_own():
    def second_bids(first_values=(15, 40), raised=0):
        room = Room(code="", key_hash="", seats=20)
        for number, values in (1, first_values), (2, (15, 40)):
            room.open_round("uniform", number, Terms(bots="human", values=values))
            for seat, place in enumerate(room.open.places):
                place.value = 10 if place.side == "sell" else 35
                place.value += raised if (number, seat) == (2, 0) else 0
            room.close_round(number)
        return np.array([place.bid for place in room.rounds[1].places])

    bids = second_bids()  # the roles have changed, so the first seat buys
    assert bids[1::2].min() >= 10
    assert bids[::2].max() <= 35
    assert len(set(bids)) > 10
    assert (second_bids(raised=5) != bids).tolist() == [True, *[False] * 19]
    # Having heard a price, buyers bid nearer to it than to their value.
    assert bids[::2].mean() < second_bids(first_values=(15, 41))[::2].mean() - 3


@pytest.mark.slow
def test_the_equilibrium_that_is_shown_shades_bids_and_never_overbids():
    for mechanism, least_shading in ("own-price", 10), ("uniform", 0):
        shown = equilibrium_of(Round.opened(mechanism, Terms(), 20, True))
        (value, bid), (cost, ask) = (np.transpose(shown[side]) for side in ("bids", "asks"))
        assert (bid <= value).all()
        assert (ask >= cost).all()
        assert value[-1] - bid[-1] >= least_shading
