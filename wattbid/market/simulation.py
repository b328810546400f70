"""What the agents and components of one run share."""

from pathlib import Path

import numpy as np

from wattbid._arrays import random_stream
from wattbid.grid.clustering import form_markets
from wattbid.market.clearing.markets import Markets
from wattbid.market.devices.storage import home_batteries
from wattbid.market.history import History
from wattbid.market.ledger import Ledger, add_payments
from wattbid.market.months import Months
from wattbid.market.observer import Observer
from wattbid.market.reports import StrategyGroups
from wattbid.market.step import Stage, Step
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.results.accounts import Accounts
from wattbid.results.detail import Detail, Details
from wattbid.results.own_charges import kinds_in
from wattbid.results.own_figures import check_names
from wattbid.results.record import Record
from wattbid.scenario.settings import Scenario, branches_of, check_quotes, town_of, wholesale_prices


class Simulation:
    """`current` is the step in progress, or else the latest. `steps` are rows of the profiles.

    `settings`, `strategies`, `present` and `removed` are what users can change between steps.
    `interrupted` tells that the step in progress was cut short, and has not been taken up again.
    `mechanisms` has each one that the model was given, by the number of its first step.
    """

    def __init__(self, settings: Scenario, detail: Detail, scratch: Path | None) -> None:
        self.settings, seed = settings, settings.seed
        check_names(settings)
        self.town = town = town_of(settings)
        self.steps = town.prosumers.profiles.steps_of(settings.start, settings.days)
        self.times = town.prosumers.profiles.local_times(self.steps)
        self.strategies = StrategyGroups(town.ids, settings.strategy, seed)
        self.months = Months(self.times, town.prosumers.profiles.step_hours)
        self.strategies.group_of = self.strategies.group_of[town.member]  # exports follow members
        self.observer = Observer(town.ids, self.times)
        self.clustering = form_markets(
            town.ids, town.xy, town.is_generator, settings, random_stream(seed, "clustering")
        )
        self.markets = Markets(town, self.clustering, settings.loss_per_km, seed)
        self._wholesale = wholesale_prices(settings, town, self.steps)
        self.mechanisms = {0: settings.mechanism}
        self.present, self.removed = np.ones(len(town.ids), bool), np.zeros(len(town.ids), bool)
        self.accounts = Accounts.of(
            town.ids,
            [f"X{market}" for market in range(settings.markets)],
            [branch.name for branch in branches_of(settings)],
            self.clustering.labels,
            kinds_in(settings),
        )
        details = Details(self.accounts, [town.ids[n] for n in town.member], detail, scratch)
        self.ledger = Ledger(self.accounts, len(self.steps), details, bool(town.wiring))
        self.history = History(town.ids, len(self.steps), details)
        self.current, self.interrupted = self._before_the_first_step(), False

    @property
    def latest(self) -> Step:
        """The last step that was finished."""
        return self.current.previous or self.current

    @property
    def steps_done(self) -> int:
        return self.latest.end

    def prepare_change(self) -> None:
        """A step that was cut short starts over, so that a user's change can be what mends it."""
        if self.interrupted:
            self.current = self.latest

    def change_mechanism(self, mechanism: Mechanism) -> None:
        """From the first step whose auctions are still to be held."""
        check_quotes(mechanism, self.settings.quotes)
        self.prepare_change()
        held = self.current.previous is not None and self.current.reached >= Stage.CLEARING
        first = self.steps_done + held
        earlier = {number: rule for number, rule in self.mechanisms.items() if number < first}
        unchanged = earlier and earlier[max(earlier)] == mechanism
        self.mechanisms = earlier if unchanged else earlier | {first: mechanism}
        self.settings = self.settings.model_copy(update={"mechanism": mechanism})

    def bare_record(self, agents: int, seconds: float) -> Record:
        """Before the components have added their parts."""
        done = self.steps_done
        used = {number: rule for number, rule in self.mechanisms.items() if number < max(done, 1)}
        a_day = self.town.prosumers.profiles.steps_a_day
        return Record(
            settings=self.settings.model_copy(update={"mechanism": used[max(used)]}),
            mechanisms=used,
            town=self.town,
            clustering=self.clustering,
            times=self.times[:done],
            ledger=self.ledger.totals(done),
            details=self.history.details,
            agents=agents,
            seconds=seconds,
            stored_value=np.zeros(len(self.accounts.names)),
            unserved_value=np.zeros(len(self.accounts.names)),
            later_wholesale=float(self._wholesale[: max(done, 1)][-a_day:].mean()),
            by_step={"wholesale_price": self._wholesale[:done]},
        )

    def kept_so_far(self, market: int) -> float:
        """By an exchange, after paying for the lines."""
        return self.received_so_far(self.accounts.exchanges.start + market)

    def received_so_far(self, account: int) -> float:
        return 0.0 - self.ledger.totals(self.steps_done).bills(slice(account, account + 1)).item()

    def received_in_latest_step(self, account: int) -> float:
        bills = np.zeros(len(self.accounts.names))
        return 0.0 - float(add_payments(bills, self.latest, self.accounts.kinds.sign)[account])

    def _before_the_first_step(self) -> Step:
        town, step = self.town, Step()
        step.number, step.end, step.index = -1, 0, self.steps.start - 1
        tariffs = (each.at(self.steps.start) for each in (town.retail, town.feed_in))
        step.retail_price, step.feed_in_price = tariffs
        step.load_kwh = step.renewable_kwh = np.zeros(len(town.prosumers.ids))
        planned = "batteries" in self.settings.flexible
        step.batteries = home_batteries(town.prosumers, self.settings.battery_start, planned)
        step.truth = step.report = OrderBook.from_orders([]).replace(ids=town.ids)
        step.trading, step.utility = self.markets.no_trading(), np.zeros(len(town.ids))
        step.day_ahead = {}
        return step
