"""The Mesa model: it builds the agents and advances the clock."""

from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

import mesa

from wattbid._arrays import Floats, random_stream
from wattbid.agents.calendar import Calendar
from wattbid.agents.exchange import ExchangeCentre
from wattbid.agents.floor import Floor
from wattbid.agents.lines import Lines
from wattbid.agents.microgrids.controller import Controller
from wattbid.agents.microgrids.tree import Tree
from wattbid.agents.participants import Generator, Participant, Prosumer
from wattbid.agents.population import Population
from wattbid.agents.roster import Roster
from wattbid.errors import InputError, unknown_name
from wattbid.grid.clustering import form_markets
from wattbid.mechanisms.base import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.results.detail import Detail, Details
from wattbid.results.history import History, StepRecord
from wattbid.results.ledger import Ledger
from wattbid.results.results import Results
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import town_of


class MarketModel(mesa.Model[Any, Any]):
    """A town that trades step by step. One unit of Mesa's `time` is one step.

    It takes the arguments of `load_scenario`. Without `detail` it keeps only totals; with
    "trades", those and the trades. Detail that outgrows memory waits in the folder `scratch`, by
    default the system's temporary one.

    To use your own agent classes, set them in a subclass.
    """

    prosumer_class: ClassVar[type[Prosumer]] = Prosumer
    generator_class: ClassVar[type[Generator]] = Generator
    exchange_class: ClassVar[type[ExchangeCentre]] = ExchangeCentre
    controller_class: ClassVar[type[Controller]] = Controller

    def __init__(
        self,
        scenario: ScenarioSource = "rural3",
        /,
        *,
        detail: Detail = True,
        scratch: str | PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        # Mesa keeps the name `scenario` for a class of its own.
        self.settings = chosen = load_scenario(scenario, **settings)
        super().__init__(rng=chosen.seed)
        self._town = town = town_of(chosen)
        self._steps = town.prosumers.profiles.steps_of(chosen.start, chosen.days)
        self.times = town.prosumers.profiles.local_times(self._steps)
        self.steps_done = 0
        self._seconds = self._opened_at = 0.0
        self._roster = Roster(town.ids, chosen.strategy, chosen.seed)
        self.clustering = form_markets(
            town.ids, town.xy, town.is_generator, chosen, random_stream(chosen.seed, "clustering")
        )
        self._population = Population(town, self.clustering.labels, chosen.battery_start)
        self._latest = StepRecord.empty(town.ids)
        self._orders: tuple[OrderBook, OrderBook] | None = None
        self._lines = Lines(town.wiring, town.bus) if town.wiring else None
        self._history = History(len(town.ids), len(town.wiring.km) if town.wiring else 0)
        self._details = Details(town.ids, detail, Path(scratch) if scratch else None)
        self._participants = {
            name: (self.generator_class if is_generator else self.prosumer_class)(self, index)
            for index, (name, is_generator) in enumerate(
                zip(town.ids, town.is_generator, strict=True)
            )
        }
        self.exchanges = tuple(self.exchange_class(self, n) for n in range(chosen.markets))
        self._floor = Floor.of(self)
        self._tree = self._population.tree = (
            Tree(self, chosen) if isinstance(chosen, Hierarchy) else None
        )
        self.controllers = self._tree.controllers if self._tree else ()
        names = [each.name for each in self.exchanges], [each.name for each in self.controllers]
        self._ledger = Ledger(
            town.ids, *names, self.clustering.labels, self._details.spools.get("ledger")
        )
        self._calendar = Calendar(self)
        self._schedule_opening()

    def step(self) -> None:
        """Net, report, clear and settle the next step. After the last, nothing happens."""
        if self.steps_done == len(self._steps):
            return
        truth, report = self._orders or self._open_step()
        step, self._orders = self._steps[self.steps_done], None
        outcome = self._floor.close(report, step, self._ledger)
        self._population.settle(truth, outcome, self._ledger)
        if self._tree and self._lines:
            self._lines.measure(self._ledger.injections() + self._tree.battery_injection)
        self._ledger.close_step(self.steps_done)
        self._latest = StepRecord(truth, report, outcome, self._floor.requests)
        self._history.add(self._latest)
        self._details.add(self._latest)
        if self._lines:
            self._history.add_lines(self._lines.loading, *self._lines.overloads())
        self.steps_done += 1
        self.running = self.running and self.steps_done < len(self._steps)
        self._roster.teach(self._latest, self.clustering.labels, self._utility_at)
        for agent_class, agents in list(self.agents_by_type.items()):
            # Calling thousands of empty methods would cost more than the markets do.
            if agent_class.step is not mesa.Agent.step:
                agents.do("step")
        self._schedule_opening()
        self._seconds += perf_counter() - self._opened_at

    def _open_step(self) -> tuple[OrderBook, OrderBook]:
        """Find the true and the reported orders, and hand the reports to the exchanges."""
        self._opened_at, step = perf_counter(), self._steps[self.steps_done]
        self._calendar.apply(self.steps_done)
        truth = self._population.true_orders(step)
        report = self._roster.report(truth)
        if self._lines:
            self._lines.open_step(self._population.untraded_kwh)
        self._floor.open(report, step)
        self._orders = truth, report
        return self._orders

    def _utility_at(self, participant: int, prices: Floats) -> float:
        exchange = self.exchanges[int(self.clustering.labels[participant])]
        return exchange._utility_at(participant, prices)

    def _schedule_opening(self) -> None:
        """Mesa calls `step` when a step ends, but requests and plans belong at its start."""
        early = self._tree or isinstance(self.settings.mechanism, RewardGame)
        if early and self.steps_done < len(self._steps):
            # Just after now, so that a strategy assigned between two steps still counts.
            self.schedule_event(self._open_step, after=1e-9)

    def participant(self, name: str) -> Participant:
        """The prosumer or generator with this id."""
        if name not in self._participants:
            raise InputError(unknown_name("agent", name, self._participants))
        return self._participants[name]

    def controller(self, name: str) -> Controller:
        """In a hierarchy: the microgrids M0, M1, …, the feeders F0, … or the substation S."""
        known = {each.name: each for each in self.controllers}
        if name not in known:
            raise InputError(unknown_name("controller", name, known))
        return known[name]

    @property
    def day_ahead(self) -> dict[str, tuple[Book, Outcome]]:
        """The latest day's auctions in a hierarchy, under `bundles` and `commitment`."""
        day = self._tree.day if self._tree else None
        held = {"bundles": day.bought.auction, "commitment": day.generated.auction} if day else {}
        return {name: auction for name, auction in held.items() if auction}

    def results(self) -> Results:
        """The run so far, as tables."""
        return Results(self)
