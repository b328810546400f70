"""Books, outcomes and the rules that turn one into the other. No Mesa, no files, no plots.

Each family of rules has a folder. In it, a rule's file bears its name, and the files of its
helpers begin with an underscore.
"""

from collections.abc import Iterable

from wattbid._registry import Registry
from wattbid.mechanisms.base import Mechanism, clears_towns
from wattbid.mechanisms.baselines.grid_only import GridOnly
from wattbid.mechanisms.day_ahead.bundle_randomized import BundleRandomized
from wattbid.mechanisms.day_ahead.bundle_vcg import BundleVcg
from wattbid.mechanisms.day_ahead.commitment_randomized import CommitmentRandomized
from wattbid.mechanisms.day_ahead.commitment_vcg import CommitmentVcg
from wattbid.mechanisms.keys.fixed_key import FixedKey
from wattbid.mechanisms.keys.hybrid_key import HybridKey
from wattbid.mechanisms.keys.optimal_key import OptimalKey
from wattbid.mechanisms.keys.pro_rata import ProRata
from wattbid.mechanisms.keys.relative_key import RelativeKey
from wattbid.mechanisms.matching.ama import Ama
from wattbid.mechanisms.matching.continuous import Continuous
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.mechanisms.one_sided.cma import Cma
from wattbid.mechanisms.one_sided.first_price import FirstPrice
from wattbid.mechanisms.one_sided.pma import Pma
from wattbid.mechanisms.one_sided.second_price import SecondPrice
from wattbid.mechanisms.one_to_one.vcg import Vcg
from wattbid.mechanisms.one_to_one.vcg_per_bid import VcgPerBid
from wattbid.mechanisms.pools.mid_market import MidMarket
from wattbid.mechanisms.pools.nodal import Nodal
from wattbid.mechanisms.pools.own_price import OwnPrice
from wattbid.mechanisms.pools.pay_as_bid import PayAsBid
from wattbid.mechanisms.pools.trade_reduction import TradeReduction
from wattbid.mechanisms.pools.uniform import Uniform
from wattbid.mechanisms.pools.vcg_double import VcgDouble
from wattbid.mechanisms.quota.discriminatory import Discriminatory
from wattbid.mechanisms.quota.multi_uniform import MultiUniform
from wattbid.mechanisms.quota.vickrey import Vickrey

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
    OwnPrice,
    TradeReduction,
    VcgDouble,
    Continuous,
    MidMarket,
    Nodal,
    ProRata,
    FixedKey,
    RelativeKey,
    OptimalKey,
    HybridKey,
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

_FAMILIES = {
    "pools": "All trade with the exchange",
    "one_to_one": "One seller for each buyer",
    "one_sided": "Each holds an auction in turn",
    "matching": "Matched pair by pair",
    "on_request": "Matched pair by pair",
    "keys": "Shared by a key",
    "baselines": "No market",
}


def town_mechanisms() -> list[str]:
    """The names of those that can clear a market of many sellers and buyers."""
    return [name for name, rule in MECHANISMS.items() if clears_towns(rule)]


def bidding_mechanisms() -> list[str]:
    """Those of them in which it matters what one bids, which under a sharing key it does not."""
    return [name for name in town_mechanisms() if "keys" not in MECHANISMS[name].honours]


def menu(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """Mechanisms by family: for each family's heading, its names and their words."""
    families: dict[str, dict[str, str]] = {heading: {} for heading in _FAMILIES.values()}
    for name in names:
        module = MECHANISMS[name].__module__ if name in MECHANISMS else ""
        folder = module.removeprefix(f"{__name__}.").partition(".")[0]
        heading = _FAMILIES.get(folder, "Others")
        families.setdefault(heading, {})[name] = MECHANISMS.in_words(name)
    return {heading: members for heading, members in families.items() if members}
