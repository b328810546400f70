"""Random homes whose days repeat, and the least that they could pay, by a MILP of its own."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

HOUR = np.arange(24)
TARIFFS = "flat", "night", "hourly", "spike", "negative", "dear at night", "always dear"


class Home(NamedTuple):
    """A day's series, and the devices. Each car has kW, arrival, hours and target."""

    retail: np.ndarray
    feed_in: float
    load: np.ndarray
    sun: np.ndarray
    battery: tuple | None
    cars: list
    heat_pump: tuple | None


def random_home(seed):
    rng, tariff = np.random.default_rng(seed), TARIFFS[seed % len(TARIFFS)]
    retail, feed_in = np.full(24, rng.uniform(25, 40)), rng.uniform(2, 12)
    cheap = (HOUR - rng.integers(24)) % 24 < rng.integers(3, 9)
    if tariff in ("night", "spike", "dear at night"):
        retail[cheap] = rng.uniform(13, 24)
    if tariff in ("hourly", "negative"):
        retail += rng.uniform(0, 8) * np.sin((HOUR + rng.integers(24)) * np.pi / 12)
        retail += rng.uniform(-4, 4, 24)
    if tariff == "spike":
        retail[rng.integers(24)] = rng.uniform(200, 900)
    if tariff == "negative":
        retail[cheap] -= 35
    if "dear" in tariff:
        feed_in = retail.min() + rng.uniform(1, 10)
    sun = np.maximum(1 - abs(HOUR - 13) / rng.uniform(3, 7), 0) * rng.uniform(1, 8)
    has_sun, has_battery, has_car, has_second, has_heat = rng.random(5) < [0.7, 0.7, 0.7, 0.15, 0.5]
    battery = rng.uniform(3, 15), rng.uniform(1.5, 6), rng.uniform(0.88, 0.99)
    cars = []
    for _ in range(int(has_car) + int(has_second)):
        kw, hours = rng.choice([2.3, 3.7, 11]), int(rng.integers(4, 21))
        cars.append((kw, int(rng.integers(24)), hours, min(rng.uniform(3, 25), 0.9 * kw * hours)))
    heat_pump = 3, rng.uniform(2, 10), rng.uniform(0, 0.04), rng.uniform(0.1, 1.5, 24)
    return Home(
        retail.round(2),
        round(feed_in, 2),
        rng.gamma(2, 0.25, 24),
        sun * has_sun,
        battery if has_battery or not (cars or has_heat) else None,
        cars,
        heat_pump if has_heat else None,
    )


def town_of(home, community, days):
    rows = ["home,device,name,kw,arrival,departure,target_kwh,store_kwh,leak"]
    for number, (kw, arrival, hours, target) in enumerate(home.cars):
        rows.append(f"A,car,{number},{kw},{arrival}:00,{(arrival + hours) % 24}:00,{target},,")
    series = {"load": home.load} | ({"generation": home.sun} if home.sun.any() else {})
    if home.heat_pump:
        kw, store, leak, series["heat_pump"] = home.heat_pump
        rows.append(f"A,heat pump,,{kw},,,,{store},{leak}")
    battery = ",".join(map(str, home.battery or ("", "", "")))
    return community(
        f"id,battery_kwh,battery_kw,battery_efficiency\nA,{battery}\n",
        "\n".join(rows) if rows[1:] else None,
        np.tile(home.retail, days),
        settings={"mechanism": "grid-only", "feed_in_price": home.feed_in, "compare_keys": False},
        **{role: {"A": np.tile(kwh, days)} for role, kwh in series.items()},
    )


def least_bill(home, grid_charging=True):
    """Of a day that ends as it began."""
    bounds, rows = [], []

    def columns(most, cost=0, whole=False):
        bounds.extend(zip(*np.broadcast_arrays(most, cost, whole, HOUR), strict=True))
        return np.arange(len(bounds) - 24, len(bounds))

    def each_hour(low, high, *terms):
        low, high = np.broadcast_arrays(low, high, HOUR)[:2]
        rows.extend((low[h], high[h], [(own[h], by) for own, by in terms]) for h in HOUR)

    def either(one, other, most):
        first = columns(1, whole=True)
        each_hour(-np.inf, 0, (one, 1), (first, -most))
        each_hour(-np.inf, most, (other, 1), (first, most))

    imported, exported = columns(50, home.retail), columns(50, -home.feed_in)
    either(imported, exported, 50)
    meter = [(imported, -1), (exported, 1)]
    if home.battery:
        kwh, kw, kept = home.battery
        level, into, out = columns(kwh), columns(kw), columns(kw)
        either(into, out, kw)
        if not grid_charging:
            either(into, imported, 50)
        each_hour(0, 0, (level, 1), (np.roll(level, 1), -1), (into, -kept), (out, 1 / kept))
        meter += [(into, 1), (out, -1)]
    for kw, arrival, hours, target in home.cars:
        into = columns(kw * ((HOUR - arrival) % 24 < hours))
        rows.append((target, target, [(column, 1) for column in into]))
        meter.append((into, 1))
    if home.heat_pump:
        kw, store, leak, use = home.heat_pump
        level, into = columns(store), columns(kw)
        each_hour(use, use, (level, -1), (np.roll(level, 1), 1 - leak), (into, 1))
        meter.append((into, 1))
    each_hour(home.sun - home.load, home.sun - home.load, *meter)
    matrix = lil_array((len(rows), len(bounds)))
    for row, (_, _, terms) in enumerate(rows):
        for column, factor in terms:
            matrix[row, column] = factor
    most, cost, whole, _ = np.transpose(bounds)
    limits = LinearConstraint(matrix, *np.transpose([row[:2] for row in rows]))
    options = {"mip_rel_gap": 1e-3}
    return milp(
        cost, integrality=whole, bounds=Bounds(0, most), constraints=limits, options=options
    ).fun
