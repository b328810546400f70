"""Questions about the prices, yields and sizes in a community's files."""

from collections.abc import Iterator, Mapping

import numpy as np

from wattbid._arrays import Floats
from wattbid._currency import Currency
from wattbid._words import listed
from wattbid.readers.meters.series import span_of
from wattbid.scenario.community.people import PRICE_COLUMNS, People
from wattbid.scenario.community.sources import Source
from wattbid.scenario.proportions import dearest, doubt_of_prices

# In kW for each kW installed: at a bright noon, at a dull one, and on the mean of a long clear day.
_BRIGHT, _DULL, _BEST_MEAN = 1.3, 0.02, 0.45
_LARGE_ROOF_KW = 1000
_SPIKE = 15  # times the dearest usual price, which is above any market's cap


def on_prices(people: People, moving: Mapping[str, Floats], money: Currency) -> Iterator[str]:
    """`moving` has each price file's prices, by its name."""
    for name in PRICE_COLUMNS:
        prices = np.nan_to_num(people.numbers[name])
        sizes = np.where(prices, abs(prices), 1)
        odd = sizes.argmax() if sizes.max() > dearest(money) else sizes.argmin()
        if doubt := doubt_of_prices(f"the {name} of {people.ids[odd]!r}", [prices[odd]], money):
            yield (
                f"{people.file}: {doubt} A cell with a sign, such as €0.30, is in whole units of "
                f"money, and so is a column headed {name} (EUR/kWh)."
            )
    for file, prices in moving.items():
        if doubt := doubt_of_prices("its mean price", [abs(prices).mean()], money):
            yield f"{file}: {doubt} See its unit, scale and add."
        elif abs(prices).max() > _SPIKE * dearest(money):
            peak = money.price(abs(prices).max(), ",g")
            yield f"{file}: a price reaches {peak}, which is unusually high. Check that value."


def on_yields(people: People, sources: list[Source]) -> Iterator[str]:
    installed = people.numbers["pv_kw"]
    if large := [repr(people.ids[n]) for n in np.flatnonzero(installed >= _LARGE_ROOF_KW)]:
        yield (
            f"{people.file}: the pv_kw of {listed(large, 4)} is {_LARGE_ROOF_KW:,} or more, far "
            "more than a roof has. If it is in W, write the header as pv_kw (W)."
        )
    for source in sources:
        if source.role not in ("pv", "generation"):
            continue
        kw = np.nan_to_num(source.series.values) * 3600 / span_of(source.series).step
        if source.role == "pv":
            yield from _on_the_yield_of_a_kw(source, kw)
        for home in source.homes:
            if kw.max() > 1.5 * installed[home] > 0:
                yield (
                    f"{source.label}: {people.ids[home]!r} generates up to {kw.max():,.3g} kW, "
                    f"far more than its pv_kw of {installed[home]:g}. Check the series' unit."
                )


def _on_the_yield_of_a_kw(source: Source, kw: Floats) -> Iterator[str]:
    if kw.max() > _BRIGHT or kw.mean() > _BEST_MEAN:
        yield (
            f"{source.label}: 1 kW of PV would yield up to {kw.max():,.3g} kW, and "
            f"{24 * kw.mean():,.3g} kWh a day, which is more than the sun gives. If this is a "
            "whole plant's output, set scale to 1 divided by that plant's kW. Else check its unit."
        )
    elif kw.max() < _DULL:
        yield (
            f"{source.label}: 1 kW of PV would never yield more than {1000 * kw.max():.3g} W, "
            "which is unusually little. Check its unit and scale."
        )
