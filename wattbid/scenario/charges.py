"""The lines of a home's bill besides energy and VAT: users' own, and the built-in ones."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, Literal

from numpy.typing import ArrayLike

from wattbid._arrays import Floats
from wattbid._registry import Registry
from wattbid._settings import Named
from wattbid.errors import InputError

type Payee = Literal["supplier", "network", "state"]


@dataclass(frozen=True, eq=False)
class Usage:
    """What the homes' meters counted in one step. A `Charge` is handed one.

    Each array has an entry for each home. Generators bear no charges.

    Args:
        ids: The homes.
        time: When the step begins, in local time.
        hours: How long it lasts. Divide kWh by this to get kW.
        month_share: Its share of the calendar month.
        drawn_kwh: What came in through the meter, whether the supplier or a neighbour sold it.
        fed_kwh: What went out through it.
        bought_kwh: What was bought from neighbours.
        sold_kwh: What was sold to them.
        memory: For the charge's own use. It has what the charge put there in the month's earlier
            steps, and is empty as each month begins. The baseline has its own.
    """

    ids: tuple[str, ...]
    time: datetime
    hours: float
    month_share: float
    drawn_kwh: Floats
    fed_kwh: Floats
    bought_kwh: Floats
    sold_kwh: Floats
    memory: dict[str, Any]


class Charge(Named):
    """A line of each home's bill, with the market and without.

    Subclass it with a `name` and any settings as fields, define `due` or `per_local_kwh` or both,
    and list it in a scenario's `charges`. Money is in hundredths and before VAT, and a negative
    amount is paid to the home.

    Args:
        **settings: Values for its fields.

    Attributes:
        label: Its words on invoices and pages. The default is made from its name.
        paid_to: Who gets the money: "network", "supplier" or "state".
        bears_vat: Whether the scenario's `vat` is due on it.
    """

    label: ClassVar[str] = ""
    paid_to: ClassVar[Payee] = "network"
    bears_vat: ClassVar[bool] = True

    def due(self, usage: Usage) -> ArrayLike:
        """Work out what the homes owe for one step. Bids and plans take no notice of it.

        Args:
            usage: What their meters counted in that step.

        Returns:
            An amount for each home, or one for all.
        """
        return 0.0

    def per_local_kwh(self) -> float:
        """State what a home owes for each kWh that it buys from a neighbour, on top of `due`.

        Buyers take it off their bids, and devices plan with it.

        Returns:
            The amount for one kWh.
        """
        return 0.0


class LocalFee(Charge):
    """Network charges, levies and tax on local trades."""

    name = "local-fee"
    label = "Fees on neighbours' energy"

    price: float

    def per_local_kwh(self) -> float:
        return self.price


class StandingCharge(Charge):
    """Spread over the steps, so that part of a month, or of a membership, bears its part."""

    name = "standing-charge"
    paid_to = "supplier"

    per_month: float

    def due(self, usage: Usage) -> float:
        return self.per_month * usage.month_share


class Premium(Charge):
    """The state pays it to the buyer of each shared kWh."""

    name = "premium"
    label = "Premium on shared energy"
    paid_to = "state"
    bears_vat = False

    price: float

    def per_local_kwh(self) -> float:
        return -self.price


# The built-in ones have settings of their own, so they are not chosen by name.
CHARGES: Registry[Charge] = Registry("charge", Charge, group="wattbid.charges")


def words_for(cls: type[Named]) -> str:
    """Of a charge, a device or a measure."""
    spaced = cls.name.replace("-", " ").replace("_", " ")
    return str(getattr(cls, "label", "")) or spaced[:1].upper() + spaced[1:]


def key_of(name: str) -> str:
    """A charge's name in the ledger, the tables and the summary."""
    return name.replace("-", "_")


def reads_meters(charge: type[Charge]) -> bool:
    return charge.due is not Charge.due


def checked_charges(given: Any) -> list[Charge]:
    charges, keys = CHARGES.create_each(given), set[str]()
    for charge in charges:
        if key_of(charge.name) in keys:
            raise InputError(f"lists {charge.name} twice. Give each charge a name of its own.")
        keys.add(key_of(charge.name))
        if charge.paid_to not in ("supplier", "network", "state"):
            raise InputError(
                f'{charge.name} is paid_to {charge.paid_to!r:.40}. Choose "supplier", "network" '
                'or "state".'
            )
        if not reads_meters(type(charge)) and type(charge).per_local_kwh is Charge.per_local_kwh:
            raise InputError(f"{charge.name} must define due() or per_local_kwh().")
    return charges
