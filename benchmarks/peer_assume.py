"""ASSUME's side of peer.py, run in an environment of its own. JSON in, JSON out."""

import json
import sys
from datetime import datetime, timedelta
from time import perf_counter

from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil import rrule

START, HOUR = datetime(2025, 1, 1), timedelta(hours=1)


def hourly_market(hours: int) -> MarketConfig:
    openings = rrule.rrule(rrule.HOURLY, dtstart=START, until=START + hours * HOUR, cache=True)
    return MarketConfig("spot", openings, HOUR, "pay_as_clear", [MarketProduct(HOUR, 1, HOUR)])


def simulate(orders: list[list], hours: int, pooled: bool) -> tuple[float, float]:
    """Seconds, and the energy traded. Nothing is stored. If `pooled`, one agent bids for all."""
    world, end = World(log_level="ERROR"), START + (hours + 1) * HOUR
    index, sellers = FastIndex(START, end + HOUR, freq="h"), []
    world.setup(START, end, "benchmark", save_frequency_hours=None)
    world.add_market_operator("exchange")
    world.add_market("exchange", hourly_market(hours + 1))
    operator = {name: "all" if pooled else name for name, *_ in orders}
    for name in dict.fromkeys(operator.values()):
        world.add_unit_operator(name)
    for name, side, kwh, price in orders:
        if side == "sell":
            kind, rule = "power_plant", "powerplant_energy_naive"
            own = {"max_power": kwh, "additional_cost": price}
            forecast = PowerplantForecaster(index, fuel_prices={"others": 0, "co2": 0})
            sellers.append(name)
        else:
            kind, rule = "demand", "demand_energy_naive"
            own = {"max_power": -kwh, "min_power": 0, "price": price}
            forecast = DemandForecaster(index, demand=-kwh)
        common = {"technology": kind, "bidding_strategies": {"spot": rule}}
        world.add_unit(name, kind, operator[name], own | common, forecast)
    started = perf_counter()
    world.run()
    seconds = perf_counter() - started
    units = (world.unit_operators[operator[name]].units[name] for name in sellers)
    return seconds, float(sum(sum(unit.outputs["energy"]) for unit in units))


def clear(orders: list[list]) -> tuple[float, float]:
    slot = {"start_time": START, "end_time": START + HOUR, "only_hours": None}
    book = [
        slot | {"bid_id": name, "price": price, "volume": kwh if side == "sell" else -kwh}
        for name, side, kwh, price in orders
    ]
    role, started = PayAsClearRole(hourly_market(2)), perf_counter()
    accepted = role.clear(book, [tuple(slot.values())])[0]
    return perf_counter() - started, sum(max(order["accepted_volume"], 0) for order in accepted)


if __name__ == "__main__":
    task = json.load(sys.stdin)
    print(json.dumps(simulate(**task) if "hours" in task else clear(**task)))
