"""Whether new PV or a battery pays, alone and in the community."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from wattbid._currency import Currency
from wattbid._progress import Listener, in_part, silent
from wattbid._settings import Settings, label_of
from wattbid.api import run
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.planning.equipment import PLANT, equipped
from wattbid.results.by_rule import per_year, scaling_note
from wattbid.results.savings import NOTICEABLE
from wattbid.results.statement import assumption
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.proportions import dearest
from wattbid.scenario.settings import Scenario, cautions_on, currency_of, town_of, with_town_changed
from wattbid.scenario.values import as_list

type _Size = tuple[float, float]  # kW of PV, and kWh of battery

_MOST_SIZES = 2500
_USUAL_COSTS = 20, 20_000  # of a kW or a kWh, in whole units of a currency such as the euro

_Amount = Annotated[float, Field(ge=0, le=1e9)]
_Sizes = Annotated[tuple[_Amount, ...], BeforeValidator(as_list), Field(min_length=1)]


class _Terms(Settings):
    pv_kw: _Sizes
    battery_kwh: _Sizes
    pv_cost: _Amount | None
    battery_cost: _Amount | None
    years: int = Field(ge=1, le=100)
    discount: float = Field(ge=0, le=1)


def payback(
    scenario: ScenarioSource,
    /,
    home: str | None = None,
    *,
    pv_kw: Sequence[float] | float | str = 0,
    battery_kwh: Sequence[float] | float | str = 0,
    pv_cost: float | None = None,
    battery_cost: float | None = None,
    years: int = 20,
    discount: float = 0.04,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Find what new PV and batteries of several sizes would gain, alone and in the community.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        home: Who gets them, on top of what it has. None is a shared plant, with no load of its own.
        pv_kw, battery_kwh: The sizes. Each combination is run.
        pv_cost, battery_cost: For each kW and each kWh, in whole units of the currency.
        years: How long the equipment lasts.
        discount: The yearly rate at which later gains count for less.
        progress: Called with the work done and the work in all.
        **settings: Changes to the scenario.

    Returns:
        A DataFrame with a row for each size, and money in hundredths: the `investment`, the `gain`
        a year, `payback_years` and `present_value`. The last three also come with `_alone`, for no
        community. `others_gain` is what all other members gain a year, and `others_worse_off`
        counts those who lose. `attrs["assumption"]` says what the figures rest on.
    """
    given: dict[str, Any] = {"pv_kw": pv_kw, "battery_kwh": battery_kwh, "years": years}
    terms = _Terms(pv_cost=pv_cost, battery_cost=battery_cost, discount=discount, **given)
    sizes, chosen = _sizes(terms, home), load_scenario(scenario, **settings)
    if home is None and any(terms.battery_kwh) and chosen.markets > 1:
        raise InputError(
            "must be 1, since a plant's battery serves the whole community.", "markets"
        )
    for caution in *cautions_on(chosen), *_doubts(chosen, home, terms):
        warnings.warn(caution, InputWarning, stacklevel=2)
    bills = _bills(chosen, home, sizes, progress or silent)

    def saved(pv: float, battery: float) -> pd.DataFrame:
        # With no community to serve, a plant's battery would stand idle.
        alone = bills[pv, battery if home else 0]["baseline_bill"]
        return (bills[0, 0] - bills[pv, battery].assign(baseline_bill=alone)) * per_year(
            chosen.days
        )

    rows = [_row(size, saved(*size), home or PLANT, terms) for size in sizes]
    table, money, rule = pd.DataFrame(rows), currency_of(chosen), label_of(chosen.mechanism)
    table.attrs = {
        "title": f"New equipment for {home or 'a shared plant'}, under {rule}",
        "currency": money.sign,
        "assumption": (
            f"Present values are over {years} years at {100 * discount:g} % a year, with constant "
            "prices and no upkeep or ageing. "
            f"{assumption(chosen.local_fee, money)} {scaling_note(chosen.days)}"
        ).strip(),
    }
    return table


def _doubts(scenario: Scenario, home: str | None, terms: _Terms) -> Iterator[str]:
    if note := scaling_note(scenario.days):
        yield note
    town, money = town_of(scenario), currency_of(scenario)
    steps = town.prosumers.profiles.steps_of(scenario.start, scenario.days)
    own = town.membership.get(home or PLANT, steps)
    if own.start > steps.start or own.stop < steps.stop:
        yield (
            f"{home!r} is no member on some of these days, so its gains are too low. Use start "
            "and days to choose a time in which it is one."
        )
    least, most = _USUAL_COSTS
    for name, cost in ("pv_cost", terms.pv_cost), ("battery_cost", terms.battery_cost):
        if cost and not least <= cost <= most * dearest(money) / dearest(Currency.of("€")):
            yield (
                f"{name} is {money.amount(100 * cost)}, which is unusual. It is in whole units of "
                "money, for one kW of PV or one kWh of battery."
            )


def _bills(
    scenario: Scenario, home: str | None, sizes: list[_Size], progress: Listener
) -> dict[_Size, pd.DataFrame]:
    """With the community and without, for these sizes and for what they are set against."""
    needed = dict.fromkeys([(0.0, 0.0), *sizes, *((pv, 0.0) for pv, _ in sizes if home is None)])
    steps = town_of(scenario).prosumers.profiles.steps_of(scenario.start, scenario.days)
    towns = {
        size: with_town_changed(scenario, partial(equipped, home, *size, steps)) for size in needed
    }
    town_of(towns[sizes[-1]])  # so that what cannot be built fails before the long work
    bills = {}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        for done, (size, town) in enumerate(towns.items()):
            results = run(town, detail=False, progress=in_part(progress, done, len(towns)))
            bills[size] = results.participants[["bill", "baseline_bill"]]
    return bills


def _sizes(terms: _Terms, home: str | None) -> list[_Size]:
    for name, sizes, unit in ("pv", terms.pv_kw, "kW"), ("battery", terms.battery_kwh, "kWh"):
        if any(sizes) and getattr(terms, f"{name}_cost") is None:
            raise InputError(f"give it for each {unit}, in whole units of money.", f"{name}_cost")
    if home is None and any(terms.battery_kwh) and not all(terms.pv_kw):
        raise InputError("must be above 0, since a plant's battery charges from its PV.", "pv_kw")
    if (combinations := len(set(terms.pv_kw)) * len(set(terms.battery_kwh))) > _MOST_SIZES:
        raise InputError(
            f"pv_kw and battery_kwh make {combinations:,} combinations, each a run of its own, and "
            f"the limit is {_MOST_SIZES:,}. Try coarse sizes first, and then those near the best."
        )
    if not (pairs := sorted(filter(any, product(set(terms.pv_kw), set(terms.battery_kwh))))):
        raise InputError("there is nothing to build. Give sizes as pv_kw or battery_kwh.")
    return pairs


def _row(size: _Size, saved: pd.DataFrame, owner: str, terms: _Terms) -> dict[str, Any]:
    """`saved` is by how much each participant's yearly bills fall."""
    cost = 100 * (size[0] * (terms.pv_cost or 0) + size[1] * (terms.battery_cost or 0))
    annuity = ((1 + terms.discount) ** -np.arange(1.0, terms.years + 1)).sum()
    row: dict[str, Any] = {"pv_kw": size[0], "battery_kwh": size[1], "investment": cost}
    for case, bill in ("", "bill"), ("_alone", "baseline_bill"):
        gain = float(saved[bill][owner])
        row |= {
            f"gain{case}": gain,
            f"payback_years{case}": cost / gain if gain >= NOTICEABLE else np.nan,
            f"present_value{case}": gain * annuity - cost,
        }
    others = saved["bill"].drop(owner)
    return row | {"others_gain": others.sum(), "others_worse_off": (others <= -NOTICEABLE).sum()}
