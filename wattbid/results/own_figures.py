"""What users' devices and measures add to a summary."""

from math import isinf, isnan
from numbers import Real

import numpy as np
import pandas as pd

from wattbid.errors import InputError, PluginError, blamed
from wattbid.results.flows import Flow
from wattbid.results.metrics import substation_draws
from wattbid.results.own_captions import captions_of_devices_and_measures
from wattbid.results.own_charges import names_in_use
from wattbid.results.record import Record
from wattbid.scenario.charges import key_of
from wattbid.scenario.own_measures import Measure
from wattbid.scenario.settings import Scenario

READINGS = "load_kwh", "renewable_kwh", "drawn_kwh", "fed_kwh", "bought_kwh", "sold_kwh", "bill"
_CASES = "", "baseline_"


def check_names(settings: Scenario) -> None:
    taken = names_in_use(settings) | {key_of(charge.name) for charge in settings.charges}
    for key, _ in captions_of_devices_and_measures(settings):
        if key in taken or key.startswith(("baseline_", "unplanned_", "homes_")):
            raise InputError(
                f"the results already use the name {key!r}. Give each device and measure a name "
                "of its own, and list it once."
            )
        taken.add(key)


def own_figures(record: Record) -> dict[str, str | float | None]:
    figures: dict[str, str | float | None] = {}
    if devices := record.settings.own_devices:
        figures["own_devices"] = ",".join(device.name for device in devices)
    for device in devices:
        keys = (f"{case}{key_of(device.name)}_kwh" for case in _CASES)
        figures |= {key: record.total(key) for key in keys}
    for measure in record.settings.own_measures:
        for case in _CASES:
            figures[case + key_of(measure.name)] = _value(measure, record, case)
    return figures


def _value(measure: Measure, record: Record, case: str) -> float | None:
    if not record.steps_done:
        return None
    tables = _tables(record, case)
    with blamed("measure", measure.name):
        value: object = measure.value(*tables)
        if value is None:
            return None
        if not isinstance(value, Real | np.bool_) or isinf(value):
            found = (
                f"{value!r:.40}" if isinstance(value, Real | str) else f"a {type(value).__name__}"
            )
            raise PluginError(f"value() must return one finite number or None, not {found}.")
    return None if isnan(value) else float(value)


def _tables(record: Record, case: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """New ones each time, since a measure may change them."""
    columns = {name: record.by_step[f"{case}homes_{name}"] for name in READINGS}
    steps = pd.DataFrame(columns, record.times, copy=True).assign(
        hours=record.town.prosumers.profiles.step_hours,
        dispatched_kwh=0.0 if case else record.ledger.by_step().kwh[Flow.DISPATCH],
        substation_kwh=substation_draws(record.ledger, record.by_step)[case],
    )
    ids = pd.Index(record.town.member_homes, name="id")
    return steps, pd.DataFrame(record.by_home[case].T, ids, list(READINGS), copy=True)
