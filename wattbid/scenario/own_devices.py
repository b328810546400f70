"""Devices that users add to the homes."""

from abc import abstractmethod
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, ClassVar, Self

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from wattbid._arrays import Floats
from wattbid._registry import Registry
from wattbid._settings import Named
from wattbid.errors import InputError
from wattbid.scenario.values import as_list


@dataclass(frozen=True, eq=False)
class Situation:
    """What a `Device` knows as a step begins. Each array has an entry for each home that has one.

    Prices are in hundredths per kWh, and what a home pays includes fees and VAT.

    Args:
        ids: Those homes.
        time: When the step begins, in local time.
        hours: How long it lasts. Multiply kW by this to get kWh.
        stored_kwh: What the device holds. It begins the run empty.
        surplus_kwh: What the home makes less what it uses in this step, with the devices that are
            listed earlier, and before any battery.
        retail_price: What the home pays its supplier.
        feed_in_price: What it gets from its supplier.
        local_price: What buyers in its market paid in the step before. It is NaN if nobody traded,
            as always in the baseline.
        spare_kwh: The device's equal part of what the market's homes have over in this step, apart
            from the surplus of those that have the device. It is 0 where `local_price` is NaN.
        memory: For the device's own use. It has what the device put there in earlier steps. The
            baseline has its own.
    """

    ids: tuple[str, ...]
    time: datetime
    hours: float
    stored_kwh: Floats
    surplus_kwh: Floats
    retail_price: Floats
    feed_in_price: Floats
    local_price: Floats
    spare_kwh: Floats
    memory: dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation:
    """What a `Device` does in one step. Each is a number for all its homes, or an array.

    None can be negative. The device draws what it uses and loses, and the rise in what it holds,
    less what it makes.

    Args:
        used_kwh: What it turns into heat, light or work. That counts as the home's load.
        made_kwh: What it generates with no fuel. That counts as renewable.
        lost_kwh: What its store loses.
        stored_kwh: What it holds once the step is over. By default that is what it held before.
    """

    used_kwh: ArrayLike = 0.0
    made_kwh: ArrayLike = 0.0
    lost_kwh: ArrayLike = 0.0
    stored_kwh: ArrayLike | None = None


class Device(Named):
    """Something behind the homes' meters that uses, makes or stores energy.

    Subclass it with a `name` and any settings as fields, define `operate`, and list it in a
    scenario's `own_devices`. It runs with the market and in the baseline. It decides before the
    market clears, and its home then trades what it lacks or has over.

    Args:
        **settings: Values for its fields. `agents` names the homes that have one, or else a
            `share` of the homes is drawn by the seed. By default all have one.

    Attributes:
        label: Its words on pages. The default is made from its name.
    """

    label: ClassVar[str] = ""

    agents: Annotated[tuple[str, ...], BeforeValidator(as_list)] | None = None
    share: float | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.agents is not None and self.share is not None:
            raise InputError("give either agents or share, not both.")
        return self

    @abstractmethod
    def operate(self, now: Situation) -> Operation:
        """Decide what it does in one step, in all its homes at once.

        Args:
            now: The time, the prices, and what it and its homes have.

        Returns:
            An `Operation`.
        """


DEVICES: Registry[Device] = Registry(
    "device",
    Device,  # type: ignore[type-abstract]
    group="wattbid.devices",
)
