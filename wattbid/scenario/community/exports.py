"""Keeping a member's import and export apart within a step, as its meter does."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from wattbid._arrays import Bools, Floats
from wattbid._words import listed
from wattbid.errors import InputError
from wattbid.scenario.town import Series, Town


def with_exports_apart(town: Town, is_metered: Bools) -> Town:
    """A member with both in one step gets a second prosumer, which has its metered generation.

    `is_metered` tells those profiles from the yield of modelled PV, which lies behind the meter.
    """
    homes, factors = town.prosumers, town.prosumers.profiles.factors
    metered = csr_array(homes.renewable.scales.multiply(is_metered))
    metered.eliminate_zeros()

    def kwh(scales: csr_array, home: int) -> Floats:
        own = scales[[home]]
        used: Floats = factors[:, own.indices] @ own.data
        return used

    candidates = np.flatnonzero(np.diff(metered.indptr)).tolist()
    both = [n for n in candidates if (kwh(metered, n) * kwh(homes.load.scales, n)).any()]
    if not both:
        return town
    if stores := [repr(homes.ids[n]) for n in both if homes.battery_kwh[n]]:
        raise InputError(
            f"must be true, since the battery of {listed(stores, 3)} is to charge from its home's "
            "own surplus. A battery that exists is already in the meter's readings: for that, "
            "empty its battery_kwh.",
            "netting",
        )
    exports = {f"{homes.ids[n]} (export)": homes.ids[n] for n in both}
    for taken in exports.keys() & town.ids:
        raise InputError(f"the id {taken!r} is needed for a member's export. Rename it.", "netting")
    rows, none = np.append(np.arange(len(homes.ids)), both), np.zeros(len(both))
    moved = metered.multiply(np.isin(np.arange(len(homes.ids)), both)[:, None])
    no_load = csr_array((len(both), len(is_metered)))
    prosumers = replace(
        homes,
        ids=homes.ids + tuple(exports),
        xy=homes.xy[rows],
        bus=homes.bus[rows],
        load=Series(factors, vstack([homes.load.scales, no_load], format="csr")),
        renewable=Series(factors, vstack([homes.renewable.scales - moved, metered[both]], "csr")),
        battery_kwh=np.append(homes.battery_kwh, none),
        battery_kw=np.append(homes.battery_kw, none),
        battery_efficiency=homes.battery_efficiency[rows],
    )
    retail, feed_in = (
        replace(each, fixed=each.fixed[rows]) for each in (town.retail, town.feed_in)
    )
    return replace(town, prosumers=prosumers, retail=retail, feed_in=feed_in, exports=exports)
