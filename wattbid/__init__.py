"""Wattbid simulates local electricity markets and measures whether cheating pays in them.

The names in `__all__` are the public interface. The modules behind them are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Names load on first use, because Mesa, pandas and Solara take seconds to import.
_MODULES = {
    "agents.exchange": ["ExchangeCentre"],
    "agents.microgrids.controller": ["Controller"],
    "agents.participants": ["Generator", "Participant", "Prosumer"],
    "agents.strategies.base": ["Feedback", "Strategy"],
    "api": ["catalogue", "clear", "cluster", "run"],
    "cli.dashboard": ["dashboard"],
    "errors": ["BalanceError", "InputError", "InputWarning", "PluginError"],
    "experiments.audit.auditing": ["audit"],
    "experiments.audit.report": ["Audit", "Counterexample", "Verdict"],
    "experiments.audit.scorecard": ["scorecard"],
    "experiments.compare": ["compare"],
    "experiments.controllers": ["compare_controllers"],
    "experiments.papers.exhibit": ["Exhibit", "Finding"],
    "experiments.papers.reproducing": ["reproduce"],
    "experiments.sweep.sweeping": ["SweepResults", "sweep"],
    "grid.clustering": ["Clustering"],
    "mechanisms.base": ["Claims", "Mechanism"],
    "mechanisms.bid_matrix": ["BidMatrix"],
    "mechanisms.day_ahead.bundle_greedy": ["approximate_bundles"],
    "mechanisms.day_ahead.bundles": ["Bundle", "BundleBook"],
    "mechanisms.day_ahead.subgradient": ["approximate_commitment"],
    "mechanisms.day_ahead.units": ["CommitmentBook", "Unit"],
    "mechanisms.orders": ["Order", "OrderBook"],
    "mechanisms.outcome": ["Matches", "Outcome"],
    "model": ["MarketModel"],
    "plugins": ["load_plugin", "register"],
    "results.results": ["Results"],
    "results.stored": ["SavedResults", "load"],
    "scenario.books": ["read_book"],
    "scenario.community.example": ["init"],
    "scenario.loading": ["load_scenario"],
    "scenario.meters.reading": ["MeterFile", "inspect"],
    "scenario.meters.series": ["MeterSeries"],
    "scenario.settings": ["Scenario"],
    "viz.comparison": ["comparison_figure"],
    "viz.exhibits": ["exhibit_figure"],
    "viz.report": ["report"],
    "viz.scorecard": ["scorecard_figure"],
    "viz.sweep": ["sweep_figure"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = [
    "Audit",
    "BalanceError",
    "BidMatrix",
    "Bundle",
    "BundleBook",
    "Claims",
    "Clustering",
    "CommitmentBook",
    "Controller",
    "Counterexample",
    "ExchangeCentre",
    "Exhibit",
    "Feedback",
    "Finding",
    "Generator",
    "InputError",
    "InputWarning",
    "MarketModel",
    "Matches",
    "Mechanism",
    "MeterFile",
    "MeterSeries",
    "Order",
    "OrderBook",
    "Outcome",
    "Participant",
    "PluginError",
    "Prosumer",
    "Results",
    "SavedResults",
    "Scenario",
    "Strategy",
    "SweepResults",
    "Unit",
    "Verdict",
    "approximate_bundles",
    "approximate_commitment",
    "audit",
    "catalogue",
    "clear",
    "cluster",
    "compare",
    "compare_controllers",
    "comparison_figure",
    "dashboard",
    "exhibit_figure",
    "init",
    "inspect",
    "load",
    "load_plugin",
    "load_scenario",
    "read_book",
    "register",
    "report",
    "reproduce",
    "run",
    "scorecard",
    "scorecard_figure",
    "sweep",
    "sweep_figure",
]

if TYPE_CHECKING:
    from wattbid.agents.exchange import ExchangeCentre
    from wattbid.agents.microgrids.controller import Controller
    from wattbid.agents.participants import Generator, Participant, Prosumer
    from wattbid.agents.strategies.base import Feedback, Strategy
    from wattbid.api import catalogue, clear, cluster, run
    from wattbid.cli.dashboard import dashboard
    from wattbid.errors import BalanceError, InputError, InputWarning, PluginError
    from wattbid.experiments.audit.auditing import audit
    from wattbid.experiments.audit.report import Audit, Counterexample, Verdict
    from wattbid.experiments.audit.scorecard import scorecard
    from wattbid.experiments.compare import compare
    from wattbid.experiments.controllers import compare_controllers
    from wattbid.experiments.papers.exhibit import Exhibit, Finding
    from wattbid.experiments.papers.reproducing import reproduce
    from wattbid.experiments.sweep.sweeping import SweepResults, sweep
    from wattbid.grid.clustering import Clustering
    from wattbid.mechanisms.base import Claims, Mechanism
    from wattbid.mechanisms.bid_matrix import BidMatrix
    from wattbid.mechanisms.day_ahead.bundle_greedy import approximate_bundles
    from wattbid.mechanisms.day_ahead.bundles import Bundle, BundleBook
    from wattbid.mechanisms.day_ahead.subgradient import approximate_commitment
    from wattbid.mechanisms.day_ahead.units import CommitmentBook, Unit
    from wattbid.mechanisms.orders import Order, OrderBook
    from wattbid.mechanisms.outcome import Matches, Outcome
    from wattbid.model import MarketModel
    from wattbid.plugins import load_plugin, register
    from wattbid.results.results import Results
    from wattbid.results.stored import SavedResults, load
    from wattbid.scenario.books import read_book
    from wattbid.scenario.community.example import init
    from wattbid.scenario.loading import load_scenario
    from wattbid.scenario.meters.reading import MeterFile, inspect
    from wattbid.scenario.meters.series import MeterSeries
    from wattbid.scenario.settings import Scenario
    from wattbid.viz.comparison import comparison_figure
    from wattbid.viz.exhibits import exhibit_figure
    from wattbid.viz.report import report
    from wattbid.viz.scorecard import scorecard_figure
    from wattbid.viz.sweep import sweep_figure
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wattbid' has no attribute {name!r}")
        return getattr(import_module(f"wattbid.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
