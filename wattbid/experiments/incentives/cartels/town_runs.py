"""Whole runs of a town in which a group lies, so that the batteries answer what it does."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import PrivateAttr

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, random_stream
from wattbid._progress import Listener
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.markup import Markup
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.cartels.findings import rounded
from wattbid.experiments.incentives.cartels.groups import Group, group_named
from wattbid.experiments.incentives.cartels.joint_search import Depth, JointSearch
from wattbid.experiments.incentives.cartels.moves import MARGINS
from wattbid.experiments.incentives.lie_search import QUICK, ROUGH, Care
from wattbid.experiments.incentives.limits import check_town
from wattbid.experiments.incentives.lone_lies import best_lies
from wattbid.experiments.incentives.probing import Pace, probed
from wattbid.experiments.incentives.watched_run import WatchedRun, watch
from wattbid.market.lines import LineFlows
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.model import MarketModel, coming_step, simulation_of
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, town_of

# Every auction is searched, so this makes few calls with many tries in each.
_WIDE = Care(41, (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.5, 4, 30), 5, 3)
# By pace, and by whether chance matters: for the joint lie, and for a member's own.
_DEPTHS = {
    (Pace.IN_BATCHES, False): (Depth(200, 1, 6, 150), _WIDE),
    (Pace.IN_BATCHES, True): (Depth(100, 1, 4, 60, draws=4), QUICK),
    (Pace.BY_SHORTCUT, False): (Depth(120, 1, 4, 100), _WIDE),
    (Pace.BY_SHORTCUT, True): (Depth(50, 1, 3, 30, draws=6), QUICK),
    (Pace.BOOK_BY_BOOK, False): (Depth(24, 1, 2, 12), ROUGH),
    (Pace.BOOK_BY_BOOK, True): (Depth(16, 1, 1, 8, draws=2), ROUGH),
}


class Cartel(NamedTuple):
    """A run in which a group lies, and what it gets by that.

    `unbounded` tells that in some auction it would have gained more beyond the prices searched.
    """

    run: WatchedRun
    utility: float
    unbounded: bool = False


class _Told(Strategy):
    """Reports what the cartel has agreed for this step."""

    name: ClassVar[str] = "cartel"

    _agreed: Floats = PrivateAttr()

    def take(self, agreed: Floats) -> None:
        """[kWh or price, order], for its own agents' orders."""
        self._agreed = agreed

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        return truth.replace(kwh=self._agreed[0], price=self._agreed[1])


class TownCartels:
    """Groups in one town, under its mechanism and seed. Its strategies are left out."""

    def __init__(self, scenario: Scenario, effort: float) -> None:
        check_town(scenario)
        self.scenario = scenario = load_scenario(scenario, strategy=())
        self.town, self._rule = town_of(scenario), scenario.mechanism
        self.honest = watch(scenario)
        depth, self._care = _DEPTHS[probed(self._rule, self.honest.books_to_probe(self._rule))]
        self._depth, self._lines = depth.times(effort), LineFlows.of(self.town)
        # A further member changes only its own market, so most books come up again.
        self._known: dict[Hashable, tuple[list[int], Floats, bool]] = {}

    def group_named(self, given: Any) -> Group:
        town = self.town
        group = group_named(given, town.ids, self.kwh_of(selling=True) > 0, town.is_generator)
        return group._replace(members=np.unique(town.member[group.members]))

    def kwh_of(self, selling: bool) -> Floats:
        """All that each member offers, or else all that it offers or wants."""
        kwh = np.zeros(len(self.town.ids))
        for each in self.honest.auctions:
            own = each.truth.total_kwh * each.truth.sells if selling else each.truth.total_kwh
            np.add.at(kwh, self.town.member[each.members], own)
        return kwh

    def part_of(self, group: Group) -> Bools:
        """[buying or selling, participant]: what counts as the group's."""
        inside = np.isin(self.town.member, group.members)
        return np.array([inside & (not group.only_selling), inside])

    def truthful(self, group: Group) -> Cartel:
        return self._judged(self.honest, group)

    def best(self, group: Group, progress: Listener) -> tuple[Cartel, dict[str, float]]:
        """The best lie in each step need not be best over a run, so fixed markups are tried too."""
        held = {0.0: self.truthful(group)} | {m: self._with_markup(group, m) for m in MARGINS}
        margin = max(held, key=lambda each: rounded(held[each].utility))
        informed = self.informed(group, progress)
        best = max(held[margin], informed, key=lambda each: rounded(each.utility))
        best = best._replace(unbounded=informed.unbounded)
        return best, {"margin": margin, "cartel": rounded(held[margin].utility)}

    def informed(self, group: Group, progress: Listener) -> Cartel:
        """In each step it sees the others' true orders, and tells its best lie."""
        told, part, unbounded = _Told(), self.part_of(group), list[bool]()

        def agree(model: MarketModel) -> None:
            if not model.steps_done:
                simulation_of(model).strategies.assign(np.flatnonzero(part[1]), told)
            agreed, more_further_out = self._agreed(model, part)
            told.take(agreed)
            unbounded.append(more_further_out)

        run = watch(self.scenario, progress, agree, with_best_gains=False)
        return self._judged(run, group)._replace(unbounded=any(unbounded))

    def losses(self, cartel: Cartel, group: Group) -> list[float]:
        """Of the other buyers, the other sellers and the exchanges."""
        lost = (self.honest.utility - cartel.run.utility) * ~self.part_of(group)
        return [*lost.sum(axis=1).tolist(), self.honest.kept - cartel.run.kept]

    def lone_gains(self, run: WatchedRun, group: Group, progress: Listener) -> Floats:
        """What each would gain by its best reply in every auction of that run."""
        gains, part = np.zeros(len(self.town.ids)), self.part_of(group)
        rng = random_stream(self.scenario.seed, "a cartel's members")
        for done, each in enumerate(run.auctions, 1):
            if len(places := _places_in(each.truth, part[:, each.members])):
                auction = replace(each, overrun_worth=None)
                found, _ = best_lies(
                    self._rule, auction, places, self._care, self._depth.draws, rng
                )
                np.add.at(gains, self.town.member[each.members[places]], found[:, 0])
            progress(done, len(run.auctions))
        return gains.clip(0)

    def _with_markup(self, group: Group, margin: float) -> Cartel:
        markup = Markup(margin=margin, side="sell" if group.only_selling else "both")
        agents = [self.town.ids[each] for each in group.members]
        use = {"name": markup.name, **markup.model_dump(), "agents": agents}
        lying = load_scenario(self.scenario, strategy=[use])
        return self._judged(watch(lying, with_best_gains=False), group)

    def _judged(self, run: WatchedRun, group: Group) -> Cartel:
        return Cartel(run, float(run.utility[self.part_of(group)].sum()))

    def _agreed(self, model: MarketModel, part: Bools) -> tuple[Floats, bool]:
        step, markets, lines = coming_step(model), simulation_of(model).markets, self._lines
        truth, books = step.truth, markets.batch(step.truth)
        agreed, unbounded = np.array([truth.kwh, truth.price]), False
        for market, members in enumerate(markets.members):
            book = books[market]
            places = _places_in(book, part[:, members])
            if not len(places) or not 0 < book.is_sell.sum() < len(book.is_sell):
                continue
            if lines and "line_limits" in self._rule.honours:
                flow_kwh, firm_kwh = lines.before_an_auction(step.untraded_kwh)
                book = book.replace(network=lines.state_for(members, flow_kwh, firm_kwh))
            auction = Auction(
                truth=book, report=book, hub=markets.hub_for(book, market, self._rule)
            )
            rows = np.flatnonzero(markets.market_of[truth.owner] == market)
            agreed[:, rows], here = self._joint_lie(auction, places, (step.number, market))
            unbounded = unbounded or here
        return agreed[:, part[1, truth.owner]], unbounded

    def _joint_lie(
        self, auction: Auction, places: Ints, occasion: tuple[int, int]
    ) -> tuple[Floats, bool]:
        """At the meters. The way to the hub and back rounds, so no lie may rest on a tie."""
        truth, replays = auction.truth, auction.replays(self._rule)
        key = occasion, truth.kwh.tobytes(), truth.price.tobytes()
        liars, report, unbounded = self._known.get(key, ([], np.zeros(0), False))
        if liars != places.tolist():
            rng = random_stream(self.scenario.seed, "cartel", *occasion)
            search = JointSearch(replays, places, self._depth, False, rng)
            [report] = search.run([report] if liars else [])
            unbounded = search.pays_more_further_out(report)
            self._known[key] = places.tolist(), report, unbounded
        true = report == [replays.truth.kwh, replays.truth.price]
        return np.where(true, [truth.kwh, truth.price], auction.metered(*report)), unbounded


def _places_in(book: OrderBook, part: Bools) -> Ints:
    """Those of a market's participants that have orders for the group."""
    return np.flatnonzero(
        np.where(book.sells, part[1], part[0]) & (book.total_kwh >= NEGLIGIBLE_KWH)
    )
