"""The Mesa model: it builds the agents and components, and advances the clock."""

import warnings
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import mesa
import numpy as np
import pandas as pd

from wattbid._clock import ResumableModel, seconds_spent, timed
from wattbid._collector import SummaryCollector
from wattbid._progress import Listener, silent
from wattbid.agents.controller import Controller
from wattbid.agents.exchange import ExchangeCentre
from wattbid.agents.participants import Generator, Participant, Prosumer, on_idle_overrides
from wattbid.errors import InputError, InputWarning, PluginError, located, unknown_name
from wattbid.market.components import Agents, components
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component, Step
from wattbid.market.stepper import Stepper
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.results.detail import Detail
from wattbid.results.record import Record
from wattbid.results.results import Results
from wattbid.results.summary import summarise
from wattbid.scenario.loading import ScenarioSource, load_scenario, settings_of
from wattbid.scenario.own_model import OwnModel
from wattbid.scenario.settings import (
    Scenario,
    branches_of,
    cautions_on,
    own_model_of,
    town_mechanism,
    with_own_model,
)

_ORDERS_IN_A_BLOCK = 30_000  # which bounds the memory that a block needs


class MarketModel(ResumableModel):
    """A town that trades step by step. One unit of Mesa's `time` is one step.

    Advance it with `step`, `run_for`, `run_until` or `run_model`. After an exception, Ctrl+C
    included, the next such call goes on where it stopped. It can be copied or pickled at any time.
    To use agent classes of your own, set `prosumer_class`, `generator_class`, `exchange_class` or
    `controller_class` in a subclass. `run`, `compare`, `sweep`, `regret`, `equilibrium` and
    `collusion` take such a subclass as `model`.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        detail: True keeps every trade, order, request and ledger entry, "trades" only the trades,
            and False only totals.
        scratch: The folder for detail that outgrows memory. The default is the temporary one.
        rng: Mesa's name for the setting `seed`. A generator is asked for a seed, and None leaves
            the scenario's own.
        **settings: Changes to the scenario, as for `load_scenario`.

    Attributes:
        times: The local time at which each step of the run begins.
        clustering: How the participants are divided into markets.
        exchanges: The exchange centres, by market.
        controllers: In a hierarchy: the microgrids' controllers, the feeders', the substation's.
    """

    prosumer_class: ClassVar[type[Prosumer]] = Prosumer
    generator_class: ClassVar[type[Generator]] = Generator
    exchange_class: ClassVar[type[ExchangeCentre]] = ExchangeCentre
    controller_class: ClassVar[type[Controller]] = Controller

    _own_collector: SummaryCollector | None = None
    # What a subclass has assigned before calling `__init__`. It can read that back until then.
    _early: dict[str, Any] = {}  # noqa: RUF012

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)  # type: ignore[no-untyped-call]
        # As a class attribute it would hide the property, and be ignored.
        if isinstance(choice := vars(cls).get("mechanism"), str | Mechanism | Mapping):
            delattr(cls, "mechanism")
            cls._early = cls._early | {"mechanism": choice}

    def __init__(
        self,
        scenario: ScenarioSource = "rural3",
        *,
        detail: Detail = True,
        scratch: str | PathLike[str] | None = None,
        rng: int | np.random.Generator | None = None,
        **settings: Any,
    ) -> None:
        for own, base in (self.prosumer_class, Prosumer), (self.generator_class, Generator):
            for caution in on_idle_overrides(own, base):
                warnings.warn(caution, InputWarning, stacklevel=2)
        if "mechanism" in self._early:
            settings.setdefault("mechanism", self._early["mechanism"])
        chosen = load_scenario(scenario, **with_seed(settings, rng))
        if (carried := own_model_of(chosen)) and carried.cls is not type(self):
            chosen = with_own_model(chosen, None)
        for caution in cautions_on(chosen):
            warnings.warn(caution, InputWarning, stacklevel=2)
        super().__init__(rng=chosen.seed)
        self._simulation = simulation = Simulation(
            chosen, detail, Path(scratch) if scratch else None
        )
        self.times, self.clustering = simulation.times, simulation.clustering
        agents = self._build_agents()
        self._stepper = Stepper(simulation, components(simulation, agents, self._call_at))
        self._schedule_opening()

    @property
    def settings(self) -> Scenario:
        """The scenario that it runs. Mesa keeps the name `scenario` for a class of its own."""
        return self._simulation.settings if self._is_built else self._assigned_early("settings")

    @settings.setter
    def settings(self, settings: Scenario) -> None:
        if not self._is_built:
            self._early = self._early | {"settings": settings}
        elif isinstance(settings, Scenario) and _differ_only_in_mechanism(settings, self.settings):
            self.mechanism = settings.mechanism
        else:
            raise InputError(
                "only the mechanism can change in a run. Build a new model.", "settings"
            )

    @property
    def mechanism(self) -> Mechanism:
        """How the exchanges clear. Assign a mechanism or a name to change it from the next step."""
        return self.settings.mechanism if self._is_built else self._assigned_early("mechanism")

    @mechanism.setter
    def mechanism(self, choice: Mechanism | str | Mapping[str, Any]) -> None:
        if not self._is_built:
            self._early = self._early | {"mechanism": choice}
            return
        with located("mechanism"):
            self._simulation.change_mechanism(town_mechanism(choice))
        self._schedule_opening()

    @property
    def steps_done(self) -> int:
        """How many steps it has finished."""
        return self._simulation.steps_done

    @property
    def day_ahead(self) -> dict[str, tuple[Book, Outcome]]:
        """The latest day's auctions in a hierarchy, under `bundles` and `commitment`."""
        return dict(self._simulation.current.day_ahead)

    @cached_property
    def datacollector(self) -> mesa.DataCollector:
        """Collects the summary's figures: when it is first asked for, and after each later step.

        That is what `mesa.batch_run` reads. Assign a collector of your own to replace it.
        """
        self._own_collector = SummaryCollector(self._figures)
        self._own_collector.collect(self)
        return self._own_collector

    def step(self) -> None:
        """Run the next step through all its phases. After the last, nothing happens."""
        if self.steps_done < len(self.times):
            self._stepper.finish()
            self._resume()
            if self._own_collector:
                self._own_collector.collect(self)

    def participant(self, name: str) -> Participant:
        """Find a prosumer or a generator.

        Args:
            name: Its id, such as "P52" or "G1".

        Returns:
            The agent.
        """
        return _named("agent", name, self._participants)

    def controller(self, name: str) -> Controller:
        """Find a controller of a hierarchy.

        Args:
            name: M0, M1, … for a microgrid, F0, … for a feeder, or S for the substation.

        Returns:
            The agent.
        """
        return _named("controller", name, self._controllers)

    def results(self) -> Results:
        """Turn the run so far into tables.

        Returns:
            `Results`, which later steps do not change.
        """
        return Results(record_of(self))

    def _build_agents(self) -> Agents:
        """Each kind can find those that were built before it."""
        town, settings = self._simulation.town, self._simulation.settings
        self._participants = {
            name: (self.generator_class if town.is_generator[n] else self.prosumer_class)(self, n)
            for n, name in enumerate(town.ids)
        }
        self.exchanges = tuple(self.exchange_class(self, n) for n in range(settings.markets))
        self._controllers: dict[str, Controller] = {}
        first = self._simulation.accounts.controllers.start
        for account, (name, level, below) in enumerate(branches_of(settings), first):
            children = tuple(map(self.controller, below))
            self._controllers[name] = self.controller_class(self, name, level, account, children)
        self.controllers = tuple(self._controllers.values())
        return Agents(self._participants, self.exchanges, self._controllers, self.agents_by_type)

    @property
    def _is_built(self) -> bool:
        return "_simulation" in vars(self)

    def _assigned_early(self, name: str) -> Any:
        if name not in self._early:
            raise AttributeError(f"{name} is not set before MarketModel.__init__ has run.")
        return self._early[name]

    def _figures(self) -> dict[str, Any]:
        """Without the settings, which would overwrite a batch's own columns."""
        settings = {"scenario", "mechanisms", *type(self.settings).model_fields} - {"seed"}
        return {k: v for k, v in summarise(record_of(self)).items() if k not in settings}

    def _has_reached(self, time: float) -> bool:
        return self.steps_done >= min(int(time), len(self.times))

    def _note_interruption(self) -> None:
        self._simulation.interrupted = True
        if self.steps_done == len(self.times) and self._simulation.latest.follow_ups:
            self.running = True  # or no loop would come back for the rest of the last step

    def _resume(self) -> None:
        self._simulation.interrupted = False
        self.running = self.running and self.steps_done < len(self.times)
        self._stepper.follow_up()
        self._schedule_opening()

    def _schedule_opening(self) -> None:
        """Mesa calls `step` when a step ends, but requests and plans belong at its start."""
        if "_stepper" in vars(self) and self._stepper.opens_early:
            # Just after now, so that a strategy assigned between two steps still counts.
            self.schedule_event(self._open_step, after=1e-9)

    def _open_step(self) -> None:
        if self.steps_done < len(self.times) and self._stepper.opens_early:
            self._stepper.open()

    def _call_at(self, call: Callable[[], None], time: float) -> None:
        self.schedule_event(call, at=max(time, self.time))


def scenario_for(
    model: type[MarketModel] | None, source: ScenarioSource, settings: Mapping[str, Any]
) -> Scenario:
    """One that `model_for` runs with this class. Some of the settings may be the class's own."""
    if model is None or model is MarketModel:
        return load_scenario(source, **settings)
    if not (isinstance(model, type) and issubclass(model, MarketModel)):
        given = (
            f"an instance of {type(model).__name__}" if isinstance(model, MarketModel) else model
        )
        raise InputError(f"must be a subclass of wattbid.MarketModel, not {given!s:.60}.", "model")
    known = settings_of(source)
    own, rest = OwnModel.of(model, model._early).taking(settings, known)
    usual = {
        key: value for key, value in own.defaults.items() if key in known and value is not None
    }
    return with_own_model(load_scenario(source, **usual | rest), own)


def model_for(
    scenario: Scenario,
    detail: Detail = False,
    insist_on: Container[str] | None = None,
    **options: Any,
) -> MarketModel:
    """Of the class that the scenario carries, if any. That may not change the settings insisted on.

    By default those are all, since an experiment labels its results by the scenario.
    """
    if not (own := own_model_of(scenario)):
        return MarketModel(scenario, detail=detail, **options)
    named = {key: value for key, value in scenario if key in own.defaults}
    model: MarketModel = own.build(scenario, detail=detail, **named, **options)
    name = own.cls.__name__
    if not (model._is_built and own_model_of(model.settings)):
        raise InputError(f"{name} must pass its scenario on to super().__init__().", "model")
    for key, value in scenario:
        if (insist_on is None or key in insist_on) and getattr(model.settings, key) != value:
            raise InputError(
                f"{name} sets {key} itself, so it would not run what it is asked to. Take that out "
                f"of the class, and give {key} in the call.",
                "model",
            )
    return model


def step_once(model: MarketModel) -> None:
    """A subclass's `step` might never reach ours."""
    done = model.steps_done
    model.step()
    if model.steps_done != done + 1:
        raise PluginError(f"{type(model).__name__}.step() must call super().step() once.", "model")


def run_to_end(model: MarketModel, progress: Listener) -> None:
    """In blocks of steps where it can. Mesa's clock then stays behind, so use only the results."""
    simulation, stepper, steps = model._simulation, model._stepper, len(model.times)
    if type(model) is not MarketModel or not stepper.takes_blocks:
        while model.running:
            step_once(model)
            progress(model.steps_done, steps)
        return
    most = max(_ORDERS_IN_A_BLOCK // len(simulation.town.ids), 1)
    changes = (
        each - simulation.steps.start for each in simulation.town.changes_in(simulation.steps)
    )
    for end in sorted({*simulation.months.ends, *changes}):
        while left := end - model.steps_done:
            with timed(model):
                stepper.finish(min(most, left))
            progress(model.steps_done, steps)


def participants_under(scenario: Scenario) -> pd.DataFrame:
    model = model_for(scenario)
    run_to_end(model, silent)
    return model.results().participants


def simulation_of(model: MarketModel) -> Simulation:
    return model._simulation


def coming_step(model: MarketModel) -> Step:
    """Run the next step as far as its true orders, for someone who decides on the reports."""
    model._stepper.form_orders()
    return model._simulation.current


def components_of(model: MarketModel) -> Sequence[Component]:
    return model._stepper.components


def record_of(model: MarketModel) -> Record:
    record = model._simulation.bare_record(len(model.agents), seconds_spent(model))
    record.rerun = participants_under
    for component in components_of(model):
        component.contribute(record)
    return record


def with_seed(settings: dict[str, Any], rng: int | np.random.Generator | None) -> dict[str, Any]:
    if rng is None:
        return settings
    if "seed" in settings:
        raise InputError("rng is another name for seed. Give only one of them.")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        rng = int(np.random.default_rng(rng).integers(2**31))
    return settings | {"seed": rng}


def _differ_only_in_mechanism(new: Scenario, old: Scenario) -> bool:
    return type(new) is type(old) and dict(new) | {"mechanism": old.mechanism} == dict(old)


def _named[Agent](what: str, name: str, agents: Mapping[str, Agent]) -> Agent:
    if name not in agents:
        raise InputError(unknown_name(what, name, agents))
    return agents[name]
