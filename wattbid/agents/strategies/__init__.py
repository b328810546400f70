"""Ways of turning a true cost or value into a report."""

from wattbid._registry import Registry
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.truthful import Truthful
from wattbid.agents.strategies.untrue_ratio import UntrueRatio

STRATEGIES: Registry[Strategy] = Registry("strategy", Strategy, Truthful, UntrueRatio)
