"""Books, outcomes and the rules that turn one into the other. No Mesa, no files, no plots."""

from wattbid._registry import Registry
from wattbid.mechanisms.ama import Ama
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.continuous import Continuous
from wattbid.mechanisms.day_ahead.bundle_randomized import BundleRandomized
from wattbid.mechanisms.day_ahead.bundle_vcg import BundleVcg
from wattbid.mechanisms.day_ahead.commitment_randomized import CommitmentRandomized
from wattbid.mechanisms.day_ahead.commitment_vcg import CommitmentVcg
from wattbid.mechanisms.export_rights import Discriminatory, MultiUniform, Vickrey
from wattbid.mechanisms.grid_only import GridOnly
from wattbid.mechanisms.lots import Cma, Pma
from wattbid.mechanisms.mid_market import MidMarket
from wattbid.mechanisms.nodal import Nodal
from wattbid.mechanisms.pay_as_bid import PayAsBid
from wattbid.mechanisms.reward_game import RewardGame
from wattbid.mechanisms.sealed_bid import FirstPrice, SecondPrice
from wattbid.mechanisms.trade_reduction import TradeReduction
from wattbid.mechanisms.uniform import Uniform
from wattbid.mechanisms.vcg import Vcg
from wattbid.mechanisms.vcg_double import VcgDouble
from wattbid.mechanisms.vcg_per_bid import VcgPerBid

MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    Mechanism,  # type: ignore[type-abstract]
    Vcg,
    VcgPerBid,
    Pma,
    Cma,
    FirstPrice,
    SecondPrice,
    Ama,
    RewardGame,
    Uniform,
    PayAsBid,
    TradeReduction,
    VcgDouble,
    Continuous,
    MidMarket,
    Nodal,
    GridOnly,
    Vickrey,
    MultiUniform,
    Discriminatory,
    BundleVcg,
    BundleRandomized,
    CommitmentVcg,
    CommitmentRandomized,
    group="wattbid.mechanisms",
)


def town_mechanisms() -> list[str]:
    """The names of those that can clear a market of many sellers and buyers."""
    return [name for name, rule in MECHANISMS.items() if rule._clears_towns()]
