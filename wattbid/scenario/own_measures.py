"""Figures that users add to a run's summary."""

from abc import abstractmethod
from typing import ClassVar

import pandas as pd

from wattbid._registry import Registry
from wattbid._settings import Named


class Measure(Named):
    """A number that is worked out from a run, and in the same way from its baseline.

    Subclass it with a `name` and any settings as fields, define `value`, and list it in a
    scenario's `own_measures`. The summary then has its name as a key, with `_` for `-`, and the
    same after `baseline_`.

    Args:
        **settings: Values for its fields.

    Attributes:
        label: Its words on pages and figures. The default is made from its name.
        unit: Such as "kWh". A value in "money" is in hundredths, and is shown in the currency.
    """

    label: ClassVar[str] = ""
    unit: ClassVar[str] = ""

    @abstractmethod
    def value(self, steps: pd.DataFrame, homes: pd.DataFrame) -> float | None:
        """Work it out for the steps so far, of which there is at least one.

        Both tables have the homes' `load_kwh` and `renewable_kwh`, the `drawn_kwh` and `fed_kwh`
        at their meters, the `bought_kwh` and `sold_kwh` of local trade, and their `bill`.

        Args:
            steps: A row for each step, by local time, with the sums over all homes. It also has the
                step's `hours`, the generators' `dispatched_kwh`, and the `substation_kwh` that the
                town draws, which are negative when it exports.
            homes: A row for each home, by id, with the sums over all steps.

        Returns:
            A number, or None or NaN if there is none.
        """


MEASURES: Registry[Measure] = Registry(
    "measure",
    Measure,  # type: ignore[type-abstract]
    group="wattbid.measures",
)
