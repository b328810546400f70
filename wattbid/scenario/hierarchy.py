"""The built-in town as a hierarchy of microgrids."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from wattbid.agents.strategies import STRATEGIES, ready_strategies
from wattbid.agents.strategies.base import Strategy
from wattbid.errors import InputError
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.baselines.grid_only import GridOnly
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.scenario.rural3 import Rural3
from wattbid.scenario.settings import Branch
from wattbid.scenario.town import Connections
from wattbid.scenario.values import Spells

_Amount = Annotated[float, Field(ge=0, le=1e9)]
_Layer = SerializeAsAny[Mechanism] | None
_FITS_LAYER: dict[str, Callable[[type[Mechanism]], bool]] = {
    "bundles": lambda rule: "bundles" in rule.books,
    "commitment": lambda rule: "commitment" in rule.books,
    "requests": lambda rule: issubclass(rule, RewardGame),
    "export_auction": lambda rule: rule.one_seller,
}
_EXPORT_KW, _FLEXIBLE_SHARE = 3, 0.1


def layer_choices() -> dict[str, list[str]]:
    """The names that each layer's setting can take."""
    auctions = {
        layer: [*(name for name, rule in MECHANISMS.items() if fits(rule)), "none"]
        for layer, fits in _FITS_LAYER.items()
    }
    fixed = [name for name in ready_strategies() if STRATEGIES[name].learn is Strategy.learn]
    return auctions | {"export_strategy": fixed}


def _layer(name: str, title: str, meaning: str) -> Any:
    return Field(default_factory=MECHANISMS[name], title=title, description=f"{meaning}; or none")


class Hierarchy(Rural3):
    """rural3 as microgrids, feeders and a substation, with day-ahead and export auctions."""

    name: ClassVar[str] = "hierarchy"
    _in_words: ClassVar[str] = "Village of microgrids"

    markets: int = Field(default=4, ge=1, description="Number of microgrids")
    feeders: int = Field(default=2, ge=1, description="Number of feeders, at most one a microgrid")
    bundles: _Layer = _layer("bundle-vcg", "Day-ahead energy", "The auction of day-ahead energy")
    commitment: _Layer = _layer(
        "commitment-vcg", "Generators' schedule", "The auction that schedules the generators"
    )
    requests: _Layer = _layer(
        "reward-game", "Requests", "Event-driven trade in what a step's auction leaves"
    )
    export_auction: _Layer = _layer(
        "vickrey", "Export rights", "The auction of each microgrid's quota"
    )
    export_strategy: SerializeAsAny[Strategy] = Field(
        default_factory=STRATEGIES["truthful"],
        title="Bids for rights",
        description="How homes bid for the quota",
    )
    export_reserve: _Amount = Field(
        default=1, title="Reserve price", description="Reserve price of the quota"
    )
    export_kw: _Amount = Field(
        _EXPORT_KW, title="Export cap, kW", description="The most that a microgrid may export"
    )
    export_quota: Literal["cap", "chosen"] = Field(
        default="cap", description="Whether export_kw caps exports, or the controller chooses them"
    )
    controller: Literal["hidden-mode", "mode-blind", "myopic", "idle"] = Field(
        default="hidden-mode", description="How each microgrid runs its battery"
    )
    modes: int = Field(
        default=3, ge=1, le=6, title="Weather modes", description="Number of hidden modes"
    )
    past_days: int = Field(default=28, ge=2, le=366, description="Days to forecast and fit from")
    storage_kwh: _Amount = Field(
        default=20, title="Storage, kWh", description="Each microgrid's battery"
    )
    storage_kw: _Amount = Field(default=10, title="Storage, kW", description="Its power")
    wear: _Amount = Field(
        default=1, title="Battery wear", description="Cost of each kWh into or out of it"
    )
    roof_battery_kwh: _Amount = Field(
        default=2, title="Roof battery, kWh", description="A battery for each home with PV"
    )
    flexible_share: float = Field(_FLEXIBLE_SHARE, ge=0, le=1, description="Of load that can move")
    day_ahead_kw: _Amount = Field(
        default=15, title="Day-ahead, kW", description="Capacity sold in the bundle auction"
    )
    day_ahead_price: _Amount = Field(
        default=22, title="Day-ahead price", description="Of that energy, before the auction"
    )
    deviation_penalty: _Amount = Field(default=3, description="For each kWh off the commitment")
    price_swing: float = Field(default=0.3, ge=0, le=1, description="Of the utility's prices")
    running_cost: _Amount = Field(default=10, description="Of a generator, for each hour on")
    turn_down: bool = Field(default=True, description="Generators, rather than export at a loss")
    islands: Spells = Field(default=(), description="Branches that are cut off for a time")

    @field_validator(*_FITS_LAYER, mode="before")
    @classmethod
    def _create_layer(cls, choice: Any, info: ValidationInfo) -> Mechanism | None:
        if choice in (None, False, "none"):
            return None
        if not _FITS_LAYER[layer := str(info.field_name)](type(rule := MECHANISMS.create(choice))):
            names = ", ".join(layer_choices()[layer])
            raise InputError(f"{rule.name} is not for this layer. Choose from: {names}.")
        return rule

    @field_validator("export_strategy", mode="before")
    @classmethod
    def _create_export_strategy(cls, choice: Any) -> Strategy:
        if type(strategy := STRATEGIES.create(choice or "truthful")).learn is not Strategy.learn:
            raise InputError(f"{strategy.name} learns, but the export auctions give no feedback.")
        return strategy

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if np.mean(self.feed_in_price) > np.mean(self.retail_price) or min(self.retail_price) < 0:
            raise InputError(
                "must be 0 or more, and on average above the feed-in price.", "retail_price"
            )
        for key in "retail_periods", "feed_in_periods":
            if getattr(self, key):
                raise InputError(
                    "a hierarchy's homes have flat tariffs. Leave this out; price_swing moves the "
                    "prices that the controllers pay.",
                    key,
                )
        if self.export_credit_cap is not None:
            raise InputError(
                "a hierarchy's homes sell to their controller, which caps their power and not "
                "their credit. Leave this out, and set export_kw.",
                "export_credit_cap",
            )
        return self

    def _cautions(self) -> list[str]:
        cautions = []
        if self.requests and isinstance(self.mechanism, GridOnly):
            cautions.append(
                "under grid-only a hierarchy still trades, on buyers' requests, and nets at the "
                "substation. Set requests to none for no trade at all."
            )
        if self.export_quota == "chosen" and self.export_kw != _EXPORT_KW:
            cautions.append("export_kw has no effect, since export_quota is chosen and not cap.")
        if self.flexible and self.flexible_share not in (0, _FLEXIBLE_SHARE):
            cautions.append("flexible_share has no effect, since the flexible devices replace it.")
        return cautions

    def _connections(self, rng: np.random.Generator) -> Connections:
        homes = super()._connections(rng)
        added = self.roof_battery_kwh * (homes.renewable.scales.sum(axis=1) > 0)
        return homes.with_batteries(added.astype(float))

    def _branches(self) -> list[Branch]:
        """Neighbours from west to east share a feeder."""
        microgrids = [Branch(f"M{n}", "microgrid") for n in range(self.markets)]
        groups = np.array_split(np.arange(self.markets), min(self.feeders, self.markets))
        feeders = [
            Branch(f"F{n}", "feeder", tuple(microgrids[m].name for m in group))
            for n, group in enumerate(groups)
        ]
        return [*microgrids, *feeders, Branch("S", "substation", tuple(f.name for f in feeders))]
