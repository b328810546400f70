"""A town with more PV or a battery, at one home or as a plant of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from wattbid._arrays import Floats
from wattbid.errors import InputError, unknown_name
from wattbid.market.devices.storage import Batteries
from wattbid.scenario.town import BATTERY_EFFICIENCY, BATTERY_HOURS, Series, Tariff, Town

PLANT = "shared plant"


def equipped(home: str | None, pv_kw: float, battery_kwh: float, steps: range, town: Town) -> Town:
    """`steps` are those that will be run."""
    made = pv_kw * _yield_of(town) if pv_kw else None
    if home is None:
        if made is not None and battery_kwh:
            made = _through_a_battery(made, battery_kwh, steps, town)
        home, battery_kwh, town = PLANT, 0, _with_a_plant(town)
    homes = town.prosumers
    if home not in town.member_homes:
        raise InputError(unknown_name("home", home, town.member_homes), "home")
    if battery_kwh and home in town.exports.values():
        raise InputError("must be true for a battery to charge from its home's surplus.", "netting")
    here, renewable = (
        (np.arange(len(homes.ids)) == homes.ids.index(home)).astype(float),
        homes.renewable,
    )
    if made is not None:
        if (own := town.membership.get(home)) is not None:
            made = made * np.isin(np.arange(len(made)), own)
        scales = hstack([renewable.scales, csr_array(here[:, None])], format="csr")
        renewable = Series(np.column_stack([renewable.factors, made]), scales)
    homes = replace(homes, renewable=renewable).with_batteries(battery_kwh * here)
    return replace(town, prosumers=homes)


def _through_a_battery(made: Floats, capacity: float, steps: range, town: Town) -> Floats:
    """What a plant injects, if it stores what the community has no use for until it is short."""
    homes, injected = town.prosumers, made.copy()
    used, others = (
        each.factors @ each.scales.sum(axis=0) for each in (homes.load, homes.renewable)
    )
    most = capacity / BATTERY_HOURS * homes.profiles.step_hours
    battery = Batteries(
        np.zeros(1, np.intp), *np.array([[capacity], [most], [BATTERY_EFFICIENCY], [0]])
    )
    for step, spare in zip(steps, np.minimum(made + others - used, made)[steps, None], strict=True):
        battery = battery.after(flow := battery.possible_flow(spare))
        injected[step] -= flow[0]
    return injected


def _yield_of(town: Town) -> Floats:
    """In a built-in town, that of the PV profile which most roofs have."""
    if town.pv_yield is not None:
        return town.pv_yield
    homes = town.prosumers
    is_pv = np.array([name.startswith("PV") for name in homes.profiles.names])
    if not is_pv.any():
        raise InputError("new PV needs the yield of 1 kW. Name a file with it under [pv].", "pv")
    roofs = np.bincount(homes.renewable.scales.indices, minlength=len(is_pv))
    factors: Floats = homes.profiles.factors[:, np.where(is_pv, roofs, -1).argmax()]
    return factors * homes.profiles.step_hours


def _with_a_plant(town: Town) -> Town:
    """It has no load and no key. It stands by the first home, and has the homes' mean tariffs."""
    homes, place = town.prosumers, len(town.member_homes)
    if PLANT in town.ids:
        raise InputError(f"a participant is called {PLANT!r}. Give that as the home.", "home")
    rows = np.insert(np.arange(len(homes.ids)), place, 0)
    others = np.arange(len(rows)) != place

    def tariff(own: Tariff) -> Tariff:
        return replace(own, fixed=np.insert(own.fixed, place, own.fixed.mean()))

    def emptied(series: Series) -> Series:
        return Series(series.factors, csr_array(series.scales[rows].multiply(others[:, None])))

    columns: dict[str, Any] = {
        n: getattr(homes, n)[rows] for n in ("xy", "bus", "battery_efficiency")
    }
    columns |= {n: getattr(homes, n)[rows] * others for n in ("battery_kwh", "battery_kw")}
    ids = *homes.ids[:place], PLANT, *homes.ids[place:]
    homes = replace(
        homes, ids=ids, load=emptied(homes.load), renewable=emptied(homes.renewable), **columns
    )
    return replace(town, prosumers=homes, retail=tariff(town.retail), feed_in=tariff(town.feed_in))
