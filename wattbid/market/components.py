"""The components of a town. A new device, fee or phase is a file and a line here."""

from collections.abc import Mapping
from typing import NamedTuple

from wattbid.agents.controller import Controller
from wattbid.agents.exchange import ExchangeCentre
from wattbid.agents.participants import Participant
from wattbid.market.baseline import Baseline
from wattbid.market.billing import billing
from wattbid.market.calendar import Attendance, Calendar
from wattbid.market.clearing.auctions import Auctions
from wattbid.market.clearing.distributor import CallAt
from wattbid.market.clearing.requests import Requests
from wattbid.market.devices.batteries import HomeBatteries
from wattbid.market.devices.generators import Generators
from wattbid.market.devices.meters import Meters
from wattbid.market.fees import LocalFee
from wattbid.market.hierarchy.baseline import ExportCap, NettingAlone
from wattbid.market.hierarchy.controllers import Controllers
from wattbid.market.hierarchy.planning import Planning
from wattbid.market.hierarchy.terms import hours_of, terms_at
from wattbid.market.learning import AgentsByType, AgentSteps, Learning
from wattbid.market.lines import LineFlows, Lines
from wattbid.market.months import MonthEnds
from wattbid.market.orders import TrueOrders
from wattbid.market.overruns import Overruns
from wattbid.market.reports import Reports
from wattbid.market.settlement import GridSettlement, TradeSettlement
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component
from wattbid.market.tariffs import Tariffs
from wattbid.market.voltages import Voltages
from wattbid.scenario.community.settings import CommunitySettings
from wattbid.scenario.hierarchy import Hierarchy


class Agents(NamedTuple):
    """`by_type` is Mesa's own, and also has any agents that a user adds."""

    participants: Mapping[str, Participant]
    exchanges: tuple[ExchangeCentre, ...]
    controllers: Mapping[str, Controller]
    by_type: AgentsByType


def components(simulation: Simulation, agents: Agents, call_at: CallAt) -> list[Component]:
    """`call_at` has something called when Mesa's clock reaches a time."""
    town, markets, strategies = simulation.town, simulation.markets, simulation.strategies
    hours, flows = town.prosumers.profiles.step_hours, LineFlows.of(town)
    steps, ac = len(simulation.steps), town.wiring and town.wiring.ac
    requests = Requests(markets, agents.exchanges, steps, hours, call_at)
    baseline = [*_with_or_without_a_market(simulation), *_only_in_the_baseline(simulation)]
    baseline += [GridSettlement(), *_billing(simulation, "baseline_")]
    return [
        Calendar.of_absences(simulation.settings.absences, agents.participants, hours),
        Attendance(simulation.present, simulation.removed, town),
        Tariffs(town),
        Meters(town.prosumers),
        Generators(town, steps),
        # The baseline shares the tariffs and meters above.
        Baseline(baseline, len(simulation.accounts.names), steps),
        *_with_or_without_a_market(simulation),
        GridSettlement(),
        TrueOrders(town, list(agents.participants.values())),
        LocalFee(simulation.settings.local_fee),
        *_billing(simulation, ""),
        Reports(strategies, simulation.observer),
        Auctions(markets, agents.exchanges, flows, leaves_out=requests.takes),
        requests,
        TradeSettlement(simulation.accounts),
        Overruns(simulation.settings.local_fee, steps),
        *_added_by_the_scenario(simulation, agents),
        simulation.ledger,
        MonthEnds(simulation.months, simulation.ledger),
        *([Lines(flows, steps)] if flows else []),
        *([Voltages(town, ac, steps)] if ac else []),
        simulation.history,
        Learning(strategies, markets),
        AgentSteps(agents.by_type),
    ]


def _with_or_without_a_market(simulation: Simulation) -> list[Component]:
    """The baseline for savings has its own copy of each of these."""
    town, market_of, first = simulation.town, simulation.clustering.labels, simulation.steps.start
    return [HomeBatteries(town, market_of, simulation.settings.battery_start, first)]


def _billing(simulation: Simulation, case: str) -> list[Component]:
    match simulation.settings:
        case CommunitySettings() as settings:
            return billing(settings, simulation.town, simulation.months, case)
    return []


def _only_in_the_baseline(simulation: Simulation) -> list[Component]:
    """The limits that something else keeps where there is a market."""
    town, times = simulation.town, simulation.times
    match simulation.settings:
        case Hierarchy() as settings:
            terms = terms_at(settings, hours_of(times), town.prosumers.profiles.step_hours)
            microgrid_of = simulation.clustering.labels[: len(town.prosumers.ids)]
            return [ExportCap(terms, microgrid_of), NettingAlone(terms, settings.local_fee)]
    return []


def _added_by_the_scenario(simulation: Simulation, agents: Agents) -> list[Component]:
    town, clustering, steps = simulation.town, simulation.clustering, len(simulation.steps)
    match simulation.settings:
        case Hierarchy() as settings:
            hours, people = town.prosumers.profiles.step_hours, agents.participants.values()
            strategies, accounts = simulation.strategies, simulation.accounts
            planning = Planning(
                settings, town, clustering.labels, strategies, people, simulation.observer, steps
            )
            controllers = list(agents.controllers.values())
            return [
                Calendar.of_islands(settings.islands, agents.controllers, hours),
                planning,
                Controllers(settings, town, clustering, accounts, controllers, planning, steps),
            ]
    return []
