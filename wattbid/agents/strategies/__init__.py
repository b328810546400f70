"""Ways of turning a true cost or value into a report."""

from wattbid._registry import Registry
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.best_response import BestResponse
from wattbid.agents.strategies.collusion import SplitCollusion, ThresholdCollusion
from wattbid.agents.strategies.human import Human
from wattbid.agents.strategies.learned_rules import LearnedRules
from wattbid.agents.strategies.markup import Markup, Overstating, Withholding
from wattbid.agents.strategies.reinforcement import QLearning, RothErev
from wattbid.agents.strategies.ring import Ring
from wattbid.agents.strategies.truthful import Truthful
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.agents.strategies.zero_intelligence import ZeroIntelligence, ZeroIntelligencePlus

STRATEGIES: Registry[Strategy] = Registry(
    "strategy",
    Strategy,
    Truthful,
    UntrueRatio,
    Markup,
    Withholding,
    Overstating,
    Ring,
    ZeroIntelligence,
    ZeroIntelligencePlus,
    Human,
    RothErev,
    QLearning,
    BestResponse,
    LearnedRules,
    ThresholdCollusion,
    SplitCollusion,
    group="wattbid.strategies",
)


def ready_strategies() -> list[str]:
    """For menus: those that need no table from a file."""
    return [name for name in STRATEGIES if name != LearnedRules.name]
