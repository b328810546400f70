"""One home's devices against its tariff, where the best plan is known."""

import numpy as np
import pytest
from scipy.optimize import linprog

import wattbid

pytestmark = pytest.mark.filterwarnings("ignore:.*All values are the same")
ALL = "batteries,cars,heat-pumps"
HOUR = np.arange(24)
NIGHT_RATE = np.where((HOUR >= 22) | (HOUR < 6), 20.0, 35.0)
CAR = "home,device,kw,arrival,departure,target_kwh\nA,car,{},{},{},{}\n"


def plain_lp(load, price, capacity, power, efficiency, feed_in=8):
    """Columns: import, export, charge and discharge in each hour."""
    hours, one = len(load), np.eye(len(load))
    level = np.tril(np.ones((hours, hours)))
    level = np.hstack([0 * one, 0 * one, efficiency * level, -level / efficiency])
    return linprog(
        np.concatenate([price, np.full(hours, -feed_in), np.zeros(2 * hours)]),
        np.vstack([level, -level]),
        np.repeat([capacity, 0], hours),
        np.hstack([one, -one, -one, one]),
        load,
        [(0, None)] * 2 * hours + [(0, power)] * 2 * hours,
    ).fun


def drawn(results):
    return (results.steps["planned_load_kwh"] - 0.1).round(9).to_numpy()


@pytest.mark.parametrize("seed", range(3))
def test_a_battery_under_a_repeating_tariff_nears_a_plain_lp(community, seed):
    rng = np.random.default_rng(seed)
    price = np.tile(28 + 12 * np.sin((HOUR + rng.integers(24)) * np.pi / 12), 14)
    load = rng.gamma(8, 0.08, len(price))
    town = community("id,battery_kwh\nA,8\n", prices=price, load={"A": load})
    planned = wattbid.run(town, flexible="batteries").summary
    best = plain_lp(load, price, 8, 4, 0.95)
    bill = planned["baseline_bill"] - planned["cash_savings"]
    assert 0.85 < (load @ price - bill) / (load @ price - best) <= 1
    assert planned["flexibility_cash_savings"] == pytest.approx(load @ price - bill)


def test_the_yardstick_for_a_home_is_that_plain_lp(community):
    rng = np.random.default_rng(0)
    price, net = rng.uniform(10, 40, 72), rng.normal(0.4, 1, 72)
    town = community("id,battery_kwh\nA,6\n", prices=price, net={"A": net})
    row = wattbid.compare_plans(town, flexible="batteries").loc["grid-only"].iloc[0]
    idle = np.maximum(net, 0) @ price + 8 * np.minimum(net, 0).sum()
    results = wattbid.run(town, flexible="batteries")
    # The yardstick must leave as much charge as the plans did, and is credited with it.
    left = results.summary["stored_kwh"] * 0.95 * min(price[-1], price[-24:].mean())
    free = idle - plain_lp(net, price, 6, 3, 0.95)
    assert (
        free - results.summary["stored_kwh"] * 40 / 0.95 <= row["best_gain"] - left <= free + 1e-6
    )
    assert row["gain"] == pytest.approx(idle - results.bills["bill"].sum() + left)
    assert row["simple_gain"] < row["gain"] < row["best_gain"]


@pytest.mark.parametrize("efficiency", [0.9, 0.99, 1])
def test_a_flat_tariff_gives_no_reason_to_move_anything(community, efficiency):
    rng = np.random.default_rng(0)
    town = community(
        f"id,battery_kwh,battery_efficiency\nA,8,{efficiency}\n",
        CAR.format(3, "18:00", "07:00", 10) + "A,heat pump,2,,,\n",
        load={"A": rng.uniform(0, 1, 96)},
        heat_pump={"A": rng.uniform(0, 2, 96)},
    )
    run = wattbid.run(town, flexible=ALL).summary
    assert run["shifted_kwh"] == pytest.approx(0, abs=1e-9)
    assert run["flexibility_savings"] == run["savings"] == 0


def test_a_car_waits_for_the_cheap_hours_and_takes_the_first_of_them(community):
    town = community(
        "id\nA\n",
        CAR.format(4, "18:00", "07:00", 10),
        np.tile(NIGHT_RATE, 2),
        load={"A": [0.1] * 48},
    )
    results = wattbid.run(town, flexible="cars")
    assert (results.steps["load_kwh"].to_numpy()[18:22] - 0.1).round(9).tolist() == [4, 4, 2, 0]
    assert drawn(results)[18:31].tolist() == [0] * 4 + [4, 4, 2] + [0] * 6
    # The data ends at midnight of the second day, when the second stay must have caught up.
    assert results.summary["flexibility_savings"] == pytest.approx((10 + 8) * 15)
    assert results.summary["missed_kwh"] == 0


def test_a_car_takes_its_roofs_surplus_and_the_grid_only_for_the_rest(community):
    sun = np.tile(np.where((HOUR >= 12) & (HOUR < 14), 3.1, 0), 3)
    town = community(
        "id\nA\n", CAR.format(4, "08:00", "17:00", 8), load={"A": [0.1] * 72}, generation={"A": sun}
    )
    assert drawn(wattbid.run(town, flexible="cars"))[56:65].tolist() == [2, 0, 0, 0, 3, 3, 0, 0, 0]


def test_a_car_is_full_though_the_sun_fails(community):
    sun = np.append(np.tile(np.where((HOUR >= 12) & (HOUR < 16), 3.1, 0), 2), np.zeros(24))
    town = community(
        "id\nA\n", CAR.format(4, "08:00", "17:00", 8), load={"A": [0.1] * 72}, generation={"A": sun}
    )
    last_stay = drawn(wattbid.run(town, flexible="cars"))[56:65]
    assert last_stay[:4].sum() == 0
    assert last_stay.sum() == pytest.approx(8)


def test_a_heat_pump_fills_its_store_as_late_as_the_cheap_hours_allow(community):
    town = community(
        "id\nA\n",
        "home,device,kw,store_kwh,leak (%)\nA,heat pump,3,4,2\n",
        np.tile(NIGHT_RATE, 3),
        load={"A": [0.1] * 72},
        heat_pump={"A": [1] * 72},
    )
    results = wattbid.run(town, flexible="heat-pumps")
    day = drawn(results)[48:]
    assert day[:2].tolist() == [1, 1]
    assert day[6:9].tolist() == [0, 0, 0]
    level = results.steps["stored_kwh"].cumsum()
    assert level.min() > -1e-9
    assert level.max() == pytest.approx(4)
    lost = results.ledger.query("flow == 'heat_loss'")["kwh"].sum()
    assert lost == pytest.approx(0.02 * level.iloc[:-1].sum())


def bids(town, until, **settings):
    orders = wattbid.run(town, flexible=ALL, **settings).orders
    return orders[orders["time"] < orders["time"].min() + np.timedelta64(until, "h")]


def street(community, later_load=1, later_price=1, later_target=9, cut=60, **settings):
    rng, later = np.random.default_rng(1), np.arange(120) >= cut
    load, heat = rng.uniform(0, 2, (2, 120)) * np.where(later, later_load, 1)
    sun = np.tile(np.maximum(6 - abs(HOUR - 13.0), 0), 5) * np.where(later, later_load, 1)
    price = rng.uniform(15, 40, 120) * np.where(np.arange(120) >= 72, later_price, 1)
    devices = CAR.format(4, "2026-01-07 08:00", "2026-01-07 17:00", 9)
    devices += f"A,car,4,2026-01-07 17:00,2026-01-08 07:00,{later_target}\nA,heat pump,2,,,\n"
    return community(
        "id,battery_kwh\nA,8\nB,5\n",
        devices,
        price,
        settings=settings,
        load={"A": load, "B": [0.3] * 120},
        generation={"B": sun},
        heat_pump={"A": heat},
    )


def test_another_future_leaves_the_bids_as_they_were(community):
    usual, other = street(community), street(community, 0.2, 3, 30)
    before, changed = bids(usual, 60), bids(other, 60)
    assert before["true_price"].nunique() > 40
    assert before.iloc[:, :3].equals(changed.iloc[:, :3])
    assert changed["true_kwh"].to_numpy() == pytest.approx(before["true_kwh"], abs=1e-9)
    assert changed["true_price"].to_numpy() == pytest.approx(before["true_price"], abs=1e-9)
    assert not bids(usual, 61).equals(bids(other, 61))


@pytest.mark.parametrize(("hour", "known_from"), [(24, 72), (13, 61)])
def test_tomorrows_prices_count_from_when_they_are_published(community, hour, known_from):
    usual, dear = (street(community, later_price=factor, published_at=hour) for factor in (1, 3))
    assert bids(usual, known_from).equals(bids(dear, known_from))
    assert not bids(usual, known_from + 1).equals(bids(dear, known_from + 1))


def test_a_battery_sells_what_its_home_will_not_need(community):
    sun = np.tile(np.where((HOUR >= 10) & (HOUR < 15), 3, 0), 4)
    town = community(
        "id,battery_kwh\nA,10\nB,0\n",
        load={"A": [0.1] * 96, "B": np.tile(HOUR >= 18, 4)},
        generation={"A": sun},
    )
    assert wattbid.run(town).summary["local_kwh"] == 0
    assert wattbid.run(town, flexible="batteries").steps["local_kwh"].iloc[72:].sum() > 5.5


def test_a_battery_does_not_fill_up_on_fuel_when_the_sun_will_be_cheaper(community):
    sun = np.tile(np.where((HOUR >= 10) & (HOUR < 15), 6, 0), 4)
    town = community(
        "id,kind,battery_kwh,kw,cost\nA,,10,,\nB,,,,\nG,generator,,5,20\n",
        load={"A": [0.3] * 96},
        generation={"B": sun},
    )
    steps = wattbid.run(town, flexible="batteries").steps.iloc[48:]
    assert steps["dispatched_kwh"].sum() == pytest.approx(0, abs=1e-9)
    assert steps["grid_import_kwh"].sum() == pytest.approx(0, abs=1e-9)


def test_an_owner_who_plans_for_load_that_never_comes_is_a_loser(community):
    load = {"A": np.append(np.ones(24), np.zeros(24)), "B": np.ones(48)}
    town = community("id,battery_kwh\nA,9\nB,9\n", prices=np.tile(NIGHT_RATE, 2), load=load)
    when = {"start": "2026-01-06", "flexible": "batteries", "mechanism": "grid-only"}
    row = wattbid.compare_plans(town, owners=True, days=1, **when).loc["grid-only"].iloc[0]
    assert row[["owners", "losers", "worst_off"]].tolist() == [2, 1, "A"]
    assert row["least_gain"] < 0 < row["gain"]


def test_under_a_key_it_offers_nothing_below_its_worth(community):
    town = community("id,battery_kwh\nA,10\nB,0\n", load={"A": [0.5] * 24, "B": [1] * 24})

    def shared(price):
        rule = {"name": "pro-rata", "price": price}
        return wattbid.run(town, flexible="batteries", battery_start=1, mechanism=rule).summary

    assert shared(20)["local_kwh"] == 0
    assert shared(33)["local_kwh"] > 5


def test_a_waiting_car_gives_a_simple_battery_nothing_to_sell(community):
    town = community(
        "id,battery_kwh\nA,40\nB,0\n",
        CAR.format(4, "18:00", "07:00", 10),
        np.tile(NIGHT_RATE, 2),
        load={"A": [0.1] * 48, "B": [1] * 48},
    )
    results = wattbid.run(town, flexible="cars", battery_start=1)
    assert results.summary["shifted_kwh"] > 0
    assert set(results.orders["side"]) == {"buy"}


def test_vat_makes_storing_ones_own_sun_worth_while(community):
    """8 ct for feeding in is more than 0.9 of 8.5 ct, but less than that with VAT."""
    sun = np.tile(np.where(HOUR == 12, 3, 0), 3)
    town = community("id,battery_kwh\nA,10\n", load={"A": [0.1] * 72}, generation={"A": sun})
    without, taxed = (
        wattbid.run(town, flexible="batteries", retail_price=8.5, vat=vat).summary["shifted_kwh"]
        for vat in (0, 0.25)
    )
    assert without == pytest.approx(0, abs=1e-9)
    assert taxed > 4
