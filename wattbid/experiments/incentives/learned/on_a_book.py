"""The equilibrium of one order book, whose traders meet again and again."""

from functools import partial

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, random_stream
from wattbid._progress import Listener
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.learned.contest import Contest
from wattbid.experiments.incentives.learned.findings import LearnedEquilibrium, figures_of
from wattbid.experiments.incentives.learned.lesson import TRUTH, bids_for
from wattbid.experiments.incentives.learned.search import Lessons, Played, Search
from wattbid.experiments.incentives.limits import check_size
from wattbid.experiments.incentives.probing import depends_on_chance
from wattbid.experiments.workers import Crew
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.clearing import checked_clear
from wattbid.mechanisms.common.optimum import best_gains

_ONLY_CONTEST = "book"
_DRAWS = 200


def equilibrium_on(
    book: OrderBook, rule: Mechanism, chosen: Effort, starts: int, crew: Crew, progress: Listener
) -> LearnedEquilibrium:
    check_size(len(book.ids))
    search = Search(rule, partial(_play, book, rule, best_gains(book), chosen.seed), chosen, crew)
    first, fields = search.run(starts, progress)
    return LearnedEquilibrium(**fields, plays=_reported(book, rule, first.lessons))


def _reported(book: OrderBook, rule: Mechanism, lessons: Lessons) -> list[OrderBook]:
    lesson = lessons.get(_ONLY_CONTEST, TRUTH)
    contest = Contest(rule, [Auction(truth=book, report=book)], lesson.usual)
    reports = contest.reports(0, bids_for(contest, lesson.usual, lesson.plays))
    return [book.replace(kwh=kwh, price=price) for kwh, price in zip(*reports, strict=True)]


def _play(book: OrderBook, rule: Mechanism, best: float, seed: int, lessons: Lessons) -> Played:
    """The mean over the plays, and over the rule's chance."""
    plays, rng = _reported(book, rule, lessons), random_stream(seed, "plays")
    if depends_on_chance(rule, plays[0]):
        plays *= -(-_DRAWS // len(plays))
    by_side, kept = np.zeros((3, 2)), 0.0
    for report in plays:
        outcome = checked_clear(rule, report, rng)
        columns = book.utilities(outcome), outcome.kwh, outcome.money
        by_side += [np.bincount(book.sells, each, 2) / len(plays) for each in columns]
        kept += (outcome.auctioneer - outcome.line_charges) / len(plays)
    gains, (bought, sold), (paid, earned) = by_side.tolist()
    prices = (-paid / bought, earned / sold) if bought >= NEGLIGIBLE_KWH else (None, None)
    figures = figures_of(best, [*gains, kept], prices)
    return Played({_ONLY_CONTEST: [Auction(truth=book, report=book)]}, best, figures)
