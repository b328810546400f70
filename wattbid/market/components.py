"""The components of a town. A new phase is a file and a line here."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from wattbid.agents.controller import Controller
from wattbid.agents.exchange import ExchangeCentre
from wattbid.agents.participants import Participant
from wattbid.market.baseline import Baseline, Unplanned
from wattbid.market.billing import NetBids, billing, charges_in
from wattbid.market.calendar import Attendance, Calendar
from wattbid.market.clearing.auctions import Auctions
from wattbid.market.clearing.distributor import CallAt
from wattbid.market.clearing.requests import Requests
from wattbid.market.devices.batteries import HomeBatteries
from wattbid.market.devices.generators import Generators
from wattbid.market.devices.keyed_meters import KeyedMeters
from wattbid.market.devices.meters import Meters
from wattbid.market.devices.own import OwnDevice
from wattbid.market.devices.shortfalls import Shortfalls
from wattbid.market.flexibility.bidding import StoreOrders
from wattbid.market.flexibility.local_prices import LocalPrices
from wattbid.market.flexibility.planned_stores import PlannedStores, with_a_choice
from wattbid.market.flexibility.resale import Resale
from wattbid.market.flexibility.stores import Stores
from wattbid.market.flexibility.trading_stores import TradingStores
from wattbid.market.hierarchy.baseline import ExportCap, NettingAlone
from wattbid.market.hierarchy.controllers import Controllers
from wattbid.market.hierarchy.planning import Planning
from wattbid.market.hierarchy.terms import hours_of, terms_at
from wattbid.market.learning import AgentsByType, AgentSteps, Learning
from wattbid.market.lines import LineFlows, Lines
from wattbid.market.months import MonthEnds
from wattbid.market.orders import TrueOrders
from wattbid.market.overruns import Overruns
from wattbid.market.quotes import RepeatedQuotes
from wattbid.market.readings import Readings
from wattbid.market.reports import Reports, StrategyGroups
from wattbid.market.settlement import GridSettlement, TradeSettlement
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component
from wattbid.market.tariffs import Tariffs
from wattbid.market.voltages import Voltages
from wattbid.scenario.devices import DeviceKind
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.settings import branches_of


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
    flexible, prices = simulation.settings.flexible, _local_prices(simulation, agents)
    learning = Learning(strategies, markets)
    reports = Reports(strategies, simulation.observer)
    auctions = Auctions(markets, agents.exchanges, flows, leaves_out=requests.takes)
    trading: list[Component] = [reports, auctions]
    if (quotes := simulation.settings.quotes) > 1:
        charges = charges_in(simulation.settings)
        trading = [RepeatedQuotes(quotes, markets.market_of, reports, auctions, learning, charges)]
    return [
        Calendar.of_absences(simulation.settings.absences, agents.participants, hours),
        Attendance(simulation.present, simulation.removed, town),
        Tariffs(town),
        Meters(town.prosumers),
        Generators(town, steps),
        # These share the tariffs and meters above.
        _no_market(Baseline, simulation, flexible),
        *([_no_market(Unplanned, simulation, ())] if prices else []),
        *_own_devices(simulation, ""),
        *_for_stores_under_a_key(simulation, agents, steps),
        # Batteries that do not plan get what the stores leave, so these order first.
        *([prices, StoreOrders(prices, agents.exchanges)] if prices else []),
        *_with_or_without_a_market(simulation, flexible, prices),
        *_resale(simulation),
        GridSettlement(),
        TrueOrders(town, list(agents.participants.values())),
        NetBids(charges_in(simulation.settings)),
        *billing(simulation),
        *trading,
        requests,
        TradeSettlement(simulation.accounts),
        Overruns(charges_in(simulation.settings), steps),
        *_added_by_the_scenario(simulation, agents),
        *_readings(simulation, ""),
        simulation.ledger,
        Shortfalls(town.prosumers.devices, simulation.steps),
        MonthEnds(simulation.months, simulation.ledger),
        *([Lines(flows, steps)] if flows else []),
        *([Voltages(town, ac, steps)] if ac else []),
        simulation.history,
        learning,
        AgentSteps(agents.by_type),
    ]


def _no_market(
    case: type[Baseline | Unplanned], simulation: Simulation, flexible: Collection[DeviceKind]
) -> Component:
    own = _own_devices(simulation, case.prefix)
    own += [*_with_or_without_a_market(simulation, flexible), *_only_in_the_baseline(simulation)]
    own += [GridSettlement(), *billing(simulation), *_readings(simulation, case.prefix)]
    return case(own, simulation.accounts, len(simulation.steps))


def _own_devices(simulation: Simulation, case: str) -> list[Component]:
    return [OwnDevice(device, simulation, case) for device in simulation.settings.own_devices]


def _readings(simulation: Simulation, case: str) -> list[Component]:
    return [Readings(simulation, case)] if simulation.settings.own_measures else []


def _with_or_without_a_market(
    simulation: Simulation, flexible: Collection[DeviceKind], prices: LocalPrices | None = None
) -> list[Component]:
    """The baseline for savings has its own copy of each of these."""
    town, settings, steps = simulation.town, simulation.settings, simulation.steps
    devices: list[Component] = []
    if "batteries" not in flexible:
        market_of = simulation.clustering.labels
        devices.append(HomeBatteries(town, market_of, settings.battery_start, steps.start))
    stores = Stores.of(town.prosumers, flexible, settings.grid_charging)
    first_charge, vat = settings.battery_start, charges_in(settings).vat
    if prices:
        devices.append(TradingStores(town, stores, first_charge, steps, prices))
    elif stores := with_a_choice(town, stores, first_charge):
        devices.append(PlannedStores(town, stores, first_charge, steps, vat))
    return devices


def _local_prices(simulation: Simulation, agents: Agents) -> LocalPrices | None:
    """If any device plans."""
    town, settings = simulation.town, simulation.settings
    if not (stores := Stores.of(town.prosumers, settings.flexible)):
        return None
    market_of, per_day = simulation.clustering.labels, town.prosumers.profiles.steps_a_day
    rehearsal = [
        Attendance(simulation.present, simulation.removed, town),
        Tariffs(town),
        Meters(town.prosumers),
        # In a hierarchy they sell only a day ahead.
        *([] if branches_of(settings) else [Generators(town, 0)]),
        *_for_stores_under_a_key(simulation, agents, per_day),
        TrueOrders(town, []),
        NetBids(charges_in(settings)),
        Reports(StrategyGroups(town.ids, (), settings.seed), simulation.observer),
        Auctions(simulation.markets, agents.exchanges, None),
    ]
    return LocalPrices(
        stores, market_of, charges_in(settings), simulation.steps, per_day, rehearsal
    )


def _for_stores_under_a_key(simulation: Simulation, agents: Agents, steps: int) -> list[Component]:
    homes, settings = simulation.town.prosumers, simulation.settings
    if not (homes.battery_kwh.any() or Stores.of(homes, settings.flexible)):
        return []
    return [
        KeyedMeters(agents.exchanges, simulation.clustering.labels, charges_in(settings), steps)
    ]


def _resale(simulation: Simulation) -> list[Component]:
    settings = simulation.settings
    if not (stores := Stores.of(simulation.town.prosumers, settings.flexible)):
        return []
    return [Resale(stores, charges_in(settings).vat, len(simulation.steps))]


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
