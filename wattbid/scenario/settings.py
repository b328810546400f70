"""Everything that decides a run."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    Field,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from wattbid._arrays import Floats
from wattbid._currency import Currency
from wattbid._settings import Named, named_in, refuse_truth_value
from wattbid._words import count
from wattbid.errors import InputError, unknown_name
from wattbid.grid.clustering import ClusterSettings
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism, clears_towns, shares_by_key
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.scenario.charges import Charge, LocalFee, Premium, StandingCharge, checked_charges
from wattbid.scenario.devices import DEVICE_KINDS, DeviceKind
from wattbid.scenario.own_devices import DEVICES, Device
from wattbid.scenario.own_measures import MEASURES, Measure
from wattbid.scenario.own_model import OwnModel
from wattbid.scenario.periods import Period
from wattbid.scenario.proportions import doubt_of_prices
from wattbid.scenario.town import Town
from wattbid.scenario.values import Price, PriceRange, Spells, StrategyUse, as_list

_LONGEST_CURRENCY = 12
_LEAST_STANDING_CHARGE = 50


class Branch(NamedTuple):
    """A controller's place, with the names of those directly below it."""

    name: str
    level: Literal["microgrid", "feeder", "substation"]
    children: tuple[str, ...] = ()


class Scenario(Named, ClusterSettings):
    """A town, a stretch of time, and the rules of trade.

    `load_scenario` builds one. Its settings are its attributes, and cannot be changed. Prices are
    in hundredths of its `currency` per kWh.

    Args:
        **settings: Values for those. `catalogue()` lists each scenario's, with their defaults.
    """

    always_stored: ClassVar[tuple[str, ...]] = ()
    # Settings for which giving the default means something other than giving nothing.
    _stored_if_given: ClassVar[frozenset[str]] = frozenset()

    _change_of_town: Callable[[Town], Town] | None = None
    _own_model: OwnModel | None = None

    seed: int = Field(default=0, ge=0, description="Decides tariffs, sites, liars and ties")
    start: date = Field(
        default=date(2016, 6, 15), title="First day", description="First day, in local time"
    )
    days: int = Field(default=1, ge=1, description="Number of days")
    mechanism: SerializeAsAny[Mechanism] = Field(
        default_factory=MECHANISMS["vcg"], description="How each exchange centre clears"
    )
    strategy: tuple[StrategyUse, ...] = Field(default=(), description="Who bids how")
    quotes: int = Field(
        default=1, ge=1, le=1000, description="Times in a step that an order may be quoted"
    )
    retail_price: PriceRange = Field(default=(26, 38), description="Range of retail contracts")
    feed_in_price: PriceRange = Field(
        default=(6, 12), title="Feed-in price", description="Range of feed-in tariffs"
    )
    retail_periods: tuple[Period, ...] = Field(default=(), description="Prices by time of day")
    feed_in_periods: tuple[Period, ...] = Field(
        default=(), title="Feed-in periods", description="Prices by time of day"
    )
    local_fee: float = Field(
        default=0, ge=0, le=1e9, description="Network charges and tax on a kWh bought locally"
    )
    retail_fee: float | None = Field(
        default=None, ge=0, le=1e9, description="The part of the retail price that is such charges"
    )
    wholesale_price: Price | None = Field(
        default=None, description="What a kWh is worth at the substation. Default: the mean feed-in"
    )
    standing_charge: float = Field(default=0, ge=0, le=1e9, description="For each home and month")
    vat: float = Field(
        default=0,
        ge=0,
        le=1,
        title="VAT",
        description="On what homes buy, as a share such as 0.2",
    )
    local_vat: bool = Field(
        default=True, title="VAT on local trades", description="Also on what neighbours are paid"
    )
    premium: float = Field(default=0, ge=0, le=1e9, description="Paid to a shared kWh's buyer")
    export_credit_cap: float | Literal["imports"] | None = Field(
        default=None, description="The most credit for a month's exports, or imports for their cost"
    )
    charges: tuple[SerializeAsAny[Charge], ...] = Field(
        default=(), description="Further lines of each home's bill, from plug-ins"
    )
    currency: str = Field(default="€", description="Its sign or code; prices are in hundredths")
    generators: int = Field(default=6, ge=0, le=5000, description="Number of generators")
    generator_kw: float = Field(
        default=10, ge=0, le=1e9, title="Generator, kW", description="Power of each generator"
    )
    generator_cost: PriceRange = Field(default=(14, 24), description="Range of generating costs")
    loss_per_km: float | None = Field(
        default=None,
        ge=0,
        le=0.5,
        title="Loss per km",
        description="Share lost in each km of air line, in place of the lines' losses",
    )
    voltage_band: float = Field(
        default=0.05, gt=0, lt=1, description="How far voltages may be from 1 per unit"
    )
    battery_start: float = Field(
        default=0, ge=0, le=1, title="First charge", description="First charge, as a share"
    )
    flexible: tuple[DeviceKind, ...] = Field(
        default=(), description="The devices that plan: any of batteries, cars and heat-pumps"
    )
    grid_charging: bool = Field(
        default=True, description="Whether batteries that plan may store energy from the grid"
    )
    own_devices: tuple[SerializeAsAny[Device], ...] = Field(
        default=(), description="Devices from plug-ins"
    )
    own_measures: tuple[SerializeAsAny[Measure], ...] = Field(
        default=(), description="Measures from plug-ins"
    )
    absences: Spells = Field(default=(), description="Agents that leave the community for a time")

    @field_validator("mechanism", mode="before")
    @classmethod
    def _create_mechanism(cls, choice: Any) -> Mechanism:
        return town_mechanism(choice)

    @field_validator("strategy", mode="before")
    @classmethod
    def _create_strategies(cls, choice: Any) -> list[StrategyUse]:
        choices = choice if isinstance(choice, list | tuple) else [choice]
        uses = [StrategyUse.parse(each) for each in choices if each is not None]
        if (total := sum(use.share or 0 for use in uses)) > 1 + 1e-9:
            raise InputError(f"the shares add up to {total:g}; keep them to 1 or less.")
        return uses

    @field_validator("export_credit_cap", mode="before")
    @classmethod
    def _read_cap(cls, given: Any) -> Any:
        with suppress(TypeError, ValueError):
            if given in (None, "imports") or 0 <= float(given) <= 1e12:
                return given
        raise InputError(f'must be "imports" or an amount of 0 or more, not {given!r:.40}.')

    @field_validator("wholesale_price", mode="before")
    @classmethod
    def _read_wholesale_price(cls, given: Any) -> float | None:
        with suppress(TypeError, ValueError):
            return None if given is None else float(refuse_truth_value(given))
        raise InputError(
            f"must be one price, not {given!r:.40}. For prices that move, a community can name a "
            "file under wholesale."
        )

    @field_validator("charges", mode="before")
    @classmethod
    def _create_charges(cls, given: Any) -> list[Charge]:
        return checked_charges(given)

    @field_validator("own_devices", mode="before")
    @classmethod
    def _create_devices(cls, given: Any) -> list[Device]:
        return DEVICES.create_each(given)

    @field_validator("own_measures", mode="before")
    @classmethod
    def _create_measures(cls, given: Any) -> list[Measure]:
        return MEASURES.create_each(given)

    @field_validator("flexible", mode="before")
    @classmethod
    def _read_kinds(cls, given: Any) -> list[DeviceKind]:
        kinds = as_list(given or [])
        for kind in kinds if isinstance(kinds, list | tuple | set | frozenset) else [kinds]:
            if kind not in DEVICE_KINDS:
                raise InputError(unknown_name("device", str(kind), DEVICE_KINDS))
        return [kind for kind in DEVICE_KINDS if kind in kinds]

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        for role in "retail", "feed_in":
            low, high = getattr(self, f"{role}_price")
            if getattr(self, f"{role}_periods") and (low < high or getattr(self, role, None)):
                no_file = f", and no file under {role}" * hasattr(self, role)
                raise InputError(
                    f"needs one {role}_price for all other hours{no_file}.", f"{role}_periods"
                )
        return self

    @model_validator(mode="after")
    def _check_quotes(self) -> Self:
        check_quotes(self.mechanism, self.quotes)
        return self

    @field_validator("currency")
    @classmethod
    def _check_currency(cls, name: str) -> str:
        if not (0 < len(name := name.strip()) <= _LONGEST_CURRENCY and name.isprintable()):
            raise InputError(f"must be a sign or a code, such as € or CHF, not {name!r:.40}.")
        return name

    @field_validator("start", mode="before")
    @classmethod
    def _read_date(cls, value: Any) -> Any:
        try:
            # Left to pydantic, a number would count as seconds since 1970.
            return value if isinstance(value, date) else date.fromisoformat(str(value).strip())
        except ValueError:
            raise InputError(f"{value!r} is not a date. Write it like 2016-06-15.") from None

    @abstractmethod
    def _town(self) -> Town:
        """It may depend on the seed, but not on mechanism, strategies or markets."""

    def _notes(self) -> list[str]:
        """What was assumed or mended in reading its files."""
        return []

    def _cautions(self) -> list[str]:
        """Where its settings make the figures say something other than a user would expect."""
        return []

    def _fingerprint(self) -> str | None:
        """Of its files' contents."""
        return None

    def _branches(self) -> list[Branch]:
        """Its controllers, each after those below it."""
        return []


def town_mechanism(choice: Any) -> Mechanism:
    if not clears_towns(mechanism := MECHANISMS.create(choice)):
        raise InputError(
            f"{mechanism.name} cannot clear a market of many sellers and buyers. Use it on a "
            "book, or as one of the auctions of the scenario hierarchy."
        )
    return mechanism


def why_one_quote(rule: Mechanism) -> str | None:
    """If a second quote would mean nothing under this rule."""
    if shares_by_key(rule):
        return f"{rule.name} shares by a key and not by bids"
    if isinstance(rule, RewardGame):
        return f"{rule.name} holds no auction, but serves buyers' requests"
    return None


def check_quotes(rule: Mechanism, quotes: int) -> None:
    if quotes > 1 and (reason := why_one_quote(rule)):
        raise InputError(
            f"{reason}, so nobody can quote again. Leave quotes at 1, or choose a rule such as "
            "continuous.",
            "quotes",
        )


def given_and_not(scenario: Scenario) -> tuple[frozenset[str], frozenset[str]]:
    """Of the settings for which that matters."""
    watched, given = scenario._stored_if_given, scenario.model_fields_set
    return watched & given, watched - given


def branches_of(scenario: Scenario) -> list[Branch]:
    return scenario._branches()


def rules_of(scenario: Scenario) -> list[Named]:
    """All its mechanisms, strategies and other parts that may be plug-ins."""
    own = [rule for _, value in scenario for rule in named_in(value)]
    return own + [use.strategy for use in scenario.strategy]


def charges_of(scenario: Scenario) -> list[Charge]:
    """The built-in ones that are set, and then the user's."""
    built_in: list[Charge] = []
    if scenario.local_fee:
        built_in.append(LocalFee(price=scenario.local_fee))
    if scenario.standing_charge:
        built_in.append(StandingCharge(per_month=scenario.standing_charge))
    if scenario.premium:
        built_in.append(Premium(price=scenario.premium))
    return [*built_in, *scenario.charges]


def wholesale_prices(scenario: Scenario, town: Town, steps: range) -> Floats:
    if town.wholesale is not None:
        return town.wholesale[steps]
    if scenario.wholesale_price is None:
        return town.feed_in.mean_in(steps, len(town.member_homes))
    return np.full(len(steps), scenario.wholesale_price)


def town_of(scenario: Scenario) -> Town:
    town = scenario._town()
    return scenario._change_of_town(town) if scenario._change_of_town else town


def change_of_town(scenario: Scenario) -> Callable[[Town], Town] | None:
    return scenario._change_of_town


def with_town_changed(scenario: Scenario, change: Callable[[Town], Town] | None) -> Scenario:
    """For an experiment's own runs. The change is no setting, and so is never stored."""
    changed = scenario.model_copy()
    changed._change_of_town = change
    return changed


def own_model_of(scenario: Scenario) -> OwnModel | None:
    return scenario._own_model


def with_own_model(scenario: Scenario, model: OwnModel | None) -> Scenario:
    """Experiments then run it with that class. It is code, and so is never stored."""
    changed = scenario.model_copy()
    changed._own_model = model
    return changed


def notes_on(scenario: Scenario) -> list[str]:
    return scenario._notes()


def cautions_on(scenario: Scenario) -> list[str]:
    cautions = scenario._cautions() + _on_prices(scenario) + _on_charges(scenario)
    if scenario.flexible:
        homes = town_of(scenario).prosumers
        present = (
            homes.battery_kwh.any(),
            homes.devices.is_car.any(),
            not homes.devices.is_car.all(),
        )
        cautions += [
            f"flexible lists {kind}, but this town has none."
            for kind, is_there in zip(DEVICE_KINDS, present, strict=True)
            if kind in scenario.flexible and not is_there
        ]
    if not scenario.grid_charging and "batteries" not in scenario.flexible:
        cautions.append("grid_charging has no effect, since flexible does not list batteries.")
    if shares_by_key(scenario.mechanism) and len(town_of(scenario).generators.ids):
        cautions.append(
            "a sharing key takes the generators' offers whatever they cost, so they can crowd out "
            "the sun and run at a loss. Leave them out to see the key as a community would use it."
        )
    return cautions


def _on_prices(scenario: Scenario) -> list[str]:
    wholesale = scenario.wholesale_price
    prices = {
        "retail_price": scenario.retail_price,
        "feed_in_price": scenario.feed_in_price,
        "generator_cost": scenario.generator_cost,
        "retail_periods": [period.price for period in scenario.retail_periods],
        "feed_in_periods": [period.price for period in scenario.feed_in_periods],
        "local_fee": [scenario.local_fee],
        "retail_fee": [scenario.retail_fee or 0],
        "premium": [scenario.premium],
        "wholesale_price": [wholesale] if isinstance(wholesale, float) else [],
    }
    if shares_by_key(scenario.mechanism):
        prices["mechanism.price"] = [getattr(scenario.mechanism, "price", None) or 0]
    doubts = (doubt_of_prices(name, own, currency_of(scenario)) for name, own in prices.items())
    return list(filter(None, doubts))


def _on_charges(scenario: Scenario) -> list[str]:
    cautions, money = [], currency_of(scenario)
    if 0 < scenario.standing_charge < _LEAST_STANDING_CHARGE:
        cautions.append(
            f"standing_charge is only {money.amount(scenario.standing_charge)} a month. It is in "
            f"hundredths, so {money.amount(1200)} is written 1200."
        )
    if not scenario.vat and not scenario.local_vat:
        cautions.append("local_vat has no effect, since vat is 0.")
    return cautions


def title_of(scenario: Scenario) -> str:
    days = count(scenario.days, "day")
    return f"{scenario.name}, {days} from {scenario.start}, seed {scenario.seed}"


def currency_of(scenario: Scenario) -> Currency:
    return Currency.of(scenario.currency)


def fingerprint_of(scenario: Scenario) -> str | None:
    return scenario._fingerprint()
