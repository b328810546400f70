import json

import numpy as np
import pytest

import wattbid
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.session import Session

ALL = "batteries,cars,heat-pumps"


def lines(chart):
    return {each["name"]: np.array(each["y"], float) for each in chart["series"]}


def test_a_clicked_home_shows_its_cars_charge_and_plan(community):
    hour = np.arange(48) % 24
    town = community(
        "id\nA\nB\n",
        "home,device,kw,arrival,departure,target_kwh\nA,car,4,18:00,07:00,10\n",
        np.where((hour >= 22) | (hour < 6), 20, 35),
        load={"A": hour / 100, "B": hour / 50},
        settings={"flexible": "cars"},
    )
    session = Session(town)
    for _ in range(23 - session.run.position):
        act(session, "step")
    act(session, "select", 0)
    _, (_, inspector), _, (_, own), (_, whole) = cards(session)
    assert inspector["about"].endswith("car 4.0 of 10.0 kWh")
    held, plan = lines(own).values()
    assert held[~np.isnan(held)].tolist() == [0, 0, 0, 0, 4]
    # The next evening's stay has not begun, and so is not in the plan.
    assert plan[~np.isnan(plan)].tolist() == [4, 8] + [10] * 7
    load = lines(whole)
    assert (load["Planned"] - load["Unplanned"])[18:].round(3).tolist() == [-4, -4, -2, 0, 4]
    act(session, "select", 1)
    assert cards(session)[3][1]["title"] == "Utility"


@pytest.mark.parametrize("rule", ["vcg", "uniform"])
def test_the_pages_take_a_home_with_many_orders(rule):
    session = Session(wattbid.load_scenario(mechanism=rule, start="2016-04-12"))
    act(session, "change", ["flexible", ALL])
    step = session.run.shown
    home = int(
        (
            np.bincount(step.truth.owner) * (step.outcome.kwh[: step.truth.owner.max() + 1] > 0)
        ).argmax()
    )
    act(session, "select", home)
    act(session, "page", "why")
    bill = [block for block in cards(session)[1][1]["blocks"] if "rows" in block][-1]
    assert bill["head"][-1].split() == ["Buyer", session.run.names[home]]
    gain, paid, worth = (float(row[-1]) for row in bill["rows"][-3:])
    assert gain == pytest.approx((worth - paid) * step.outcome.kwh[home], abs=0.05)
    act(session, "lie")
    for page in "market", "savings", "why", "cheat":
        act(session, "page", page)
        shown = json.dumps(cards(session), allow_nan=False)
        assert "cannot be shown" not in shown
        assert ("Planning alone" in shown) == (page == "savings")
