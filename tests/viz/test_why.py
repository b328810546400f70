"""Why this price, read as a person with a pocket calculator would."""

import re

import numpy as np
import pytest
from pytest import approx

from wattbid import Matches, Mechanism, Outcome, load_scenario
from wattbid.mechanisms import town_mechanisms
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.pages.town_map import arrows
from wattbid.viz.dashboard.pages.why.page import UNEXPLAINED, why
from wattbid.viz.dashboard.session import Session

NUMBER = r"(-?[\d,]+(?:\.\d+)?)"


def number(cell):
    return float(words(cell).replace(",", ""))


def words(cell):
    return cell["text"] if isinstance(cell, dict) else cell


def worked(rows):
    """Each result of a worksheet, after checking its products and sums."""
    total, slack, results = 0, 0.005, {}
    for sign, label, shown in rows:
        if product := re.match(rf"{NUMBER}( kWh)? × \(?{NUMBER}(?: − {NUMBER})?", words(label)):
            factor, first, second = (number(product[n] or "0") for n in (1, 3, 4))
            rounding = 0.005 + 0.01 * abs(factor) + 0.00005 * abs(first)
            assert factor * (first - second) == approx(number(shown), abs=rounding), label
        if sign == "=":
            assert total == approx(number(shown), abs=slack + 1e-9), label
            total, slack = number(shown), 0.01
            results[words(label)] = total
        else:
            total, slack = total + number(shown) * (-1 if sign == "−" else 1), slack + 0.005
    return results


def check_trades(scenario, most=12):
    session = Session(scenario)
    source, target, kwh = arrows(session.run)
    outcome, names = session.run.shown.outcome, session.run.names
    for trade in np.unique(np.argsort(kwh)[np.linspace(0, len(kwh) - 1, most).astype(int)]):
        act(session, "trade", f"{source[trade]},{target[trade]}")
        picker, *blocks = why(session)["blocks"]
        assert picker["inputs"][0]["value"] == f"{source[trade]},{target[trade]}"
        *sheets, bills = (block for block in blocks if "rows" in block)
        results = [worked(sheet["rows"]) for sheet in sheets]
        ends = [end for end in (source[trade], target[trade]) if end < len(outcome.ids)]
        assert [head.split()[1] for head in bills["head"][1:]] == [names[end] for end in ends]
        for column, end in enumerate(ends, 1):
            bill = {words(row[0]): number(row[column]) for row in bills["rows"]}
            deeds = f"{names[end]} gets", f"{names[end]} pays"
            by_the_rule = sum(each.get(deed, 0) for each in results for deed in deeds)
            parts = list(bill.values())[: list(bill).index("Gets or pays in this step")]
            assert UNEXPLAINED not in bill
            assert by_the_rule == approx(bill["This trade"], abs=0.016)
            assert sum(parts) == approx(abs(outcome.money[end]), abs=0.016)
    return session


LIARS = {"name": "markup", "share": 0.3}


@pytest.mark.parametrize("mechanism", [name for name in town_mechanisms() if name != "grid-only"])
@pytest.mark.parametrize(
    "town",
    [{"local_fee": 3, "strategy": LIARS}, {"line_tariff": 0, "loss_per_km": 0}],
    ids=["with lines", "without"],
)
def test_the_clicked_trade_adds_up_to_the_bill(mechanism, town):
    check_trades(load_scenario(mechanism=mechanism, restarts=1, **town))


@pytest.mark.parametrize(
    "settings",
    [
        {"mechanism": {"name": "pay-as-bid", "k": 0.3}, "retail_price": 30},
        {"mechanism": {"name": "uniform", "price_rule": "last-bid"}},
        {"mechanism": {"name": "mid-market", "price": 19}},
        {"mechanism": {"name": "second-price", "host": "buyer"}},
        *({"mechanism": {"name": "ama", "payment": how}} for how in ("spread", "second-price")),
        {"mechanism": "nodal", "derating": 0.06},
        {"mechanism": "pma", "derating": 0.06, "tie_lines": 2},
        {"mechanism": "uniform", "strategy": "overstating"},
    ],
    ids=str,
)
def test_other_settings(settings):
    check_trades(load_scenario(restarts=1, **settings))


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["vcg", "uniform", "grid-only"])
def test_with_requests_after_the_auction(mechanism):
    check_trades(load_scenario("hierarchy", mechanism=mechanism, restarts=1), most=40)


class Posted(Mechanism):
    """The first seller serves the first two buyers a little, at 11 and at 13."""

    name = "posted"
    honours = ("loss", "line_cost")

    def clear(self, book, rng):
        able = book.total_kwh > 0.02
        sellers, buyers = (np.flatnonzero(able & side)[:2] for side in (book.sells, ~book.sells))
        if not len(sellers) or len(buyers) < 2:
            return Outcome.no_trade(book.ids)
        matches, paid = Matches(sellers[[0, 0]], buyers, [0.01, 0.01]), np.array([0.11, 0.13])
        return Outcome.settled(book.ids, matches, earned=paid, paid=paid)


def test_a_plug_ins_trade_has_its_own_price_and_not_the_mean():
    town = load_scenario(mechanism=Posted(), restarts=1, line_tariff=0, loss_per_km=0)
    assert re.search(r"0.0100 kWh × 1[13].00", str(why(check_trades(town))))
