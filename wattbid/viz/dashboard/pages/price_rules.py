"""How each mechanism comes to a price. Every figure is read from clearing the step again."""

from collections.abc import Callable
from functools import cached_property

from wattbid.market.step import Step
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.crossing import cross
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.viz.dashboard.pages.parts import View, cents, table, text
from wattbid.viz.dashboard.run import Seat


class Trade:
    """`book` is as the mechanism saw it, and `outcome` as it decided."""

    def __init__(self, seller: Seat, buyer: Seat, step: Step) -> None:
        self.seller, self.buyer, self.step = seller, buyer, step
        self.rule, self.money = seller.exchange.mechanism, seller.money
        hub = seller.hub
        self.book: OrderBook = hub.restate(seller.report) if hub else seller.report
        self.at_hub = hub is not None

    @cached_property
    def outcome(self) -> Outcome:
        return self.seller.clear(self.book)

    def price_of(self, seat: Seat) -> str:
        """Per kWh, where the mechanism saw it."""
        return cents(abs(self.outcome.money[seat.place]) / self.outcome.kwh[seat.place])

    def quote_of(self, seat: Seat) -> str:
        return cents(seat.mean_price(self.book) or 0)

    def gains(self, book: OrderBook) -> float:
        """Of the whole market, by its reports."""
        outcome = self.seller.clear(book)
        return float(book.utilities(outcome).sum() + outcome.auctioneer - outcome.line_charges)

    def added_by(self, seat: Seat) -> tuple[float, float]:
        """The market's gains with this participant, and without."""
        return self.gains(self.book), self.gains(self.book.replace(kwh=self.book.kwh * ~seat.own))

    def stated_worth(self, seat: Seat) -> float:
        return float(self.book.worth(self.outcome.kwh)[seat.place])


def explain_rule(trade: Trade) -> list[View]:
    if trade.step.on_request and not _was_auctioned(trade):
        return _request(trade)
    blocks = _RULES.get(trade.rule.name, _any_rule)(trade)
    if trade.at_hub:
        note = (
            "These prices hold at the exchange. Each side also bears its losses and line fees on "
            "the way."
        )
        blocks.append(text(note, "muted"))
    if trade.step.on_request:
        blocks.append(
            text("The totals below also hold what was traded on request afterwards.", "muted")
        )
    return blocks


def _was_auctioned(trade: Trade) -> bool:
    if isinstance(trade.rule, RewardGame):
        return False
    pairs = trade.outcome.matches
    return bool(((pairs.seller == trade.seller.place) & (pairs.buyer == trade.buyer.place)).any())


def _request(trade: Trade) -> list[View]:
    own = [r for r in trade.step.requests if r.buyer == trade.buyer.name and r.fate == "served"]
    return [
        text(
            f"{trade.buyer.name} ran short {len(own)} time{'s' * (len(own) != 1)} in this step, by "
            f"{sum(r.kwh for r in own):.3f} kWh in all. Each time it posted the smallest reward "
            "that "
            "draws enough energy. The providers shared that reward by what each delivered."
        )
    ]


def _vcg(trade: Trade) -> list[View]:
    name, (with_it, without) = trade.seller.name, trade.added_by(trade.seller)
    cost, ask = trade.outcome.details["total_cost"], trade.stated_worth(trade.seller)
    rows = [
        [f"Supplying all buyers without {name} would cost", cents(cost + with_it - without)],
        [f"With {name} it costs", cents(cost)],
        [f"So {name} saves the market", cents(with_it - without)],
        ["Its ask for this energy", cents(ask)],
        [text("It is paid both", "strong"), text(cents(ask + with_it - without), "strong")],
    ]
    moral = "A higher ask would lower the saving by as much. It decides only whether it wins."
    return [table(rows, ["", trade.money.cent]), text(moral)]


def _vcg_per_bid(trade: Trade) -> list[View]:
    name, cost = trade.seller.name, trade.outcome.details["total_cost"]
    ask, paid = trade.stated_worth(trade.seller), trade.outcome.money[trade.seller.place]
    rows = [
        ["Supplying all buyers without this one bid would cost", cents(cost + paid - ask)],
        ["With it, it costs", cents(cost)],
        ["So the bid saves the market", cents(paid - ask)],
        [f"{name}'s ask for this energy", cents(ask)],
        [text("It is paid both", "strong"), text(cents(paid), "strong")],
    ]
    moral = f"{name}'s other bids stay in that first sum, so its own asks help to set its price."
    return [table(rows, ["", trade.money.cent]), text(moral)]


def _vcg_double(trade: Trade) -> list[View]:
    columns = []
    for seat, sign in (trade.seller, 1), (trade.buyer, -1):
        (with_it, without), own = trade.added_by(seat), trade.stated_worth(seat)
        columns.append(
            map(cents, (with_it, without, with_it - without, own, own + sign * (with_it - without)))
        )
    labels = (
        "The market's gains with it",
        "Without it",
        "So it adds",
        "Its ask or bid for this energy",
        "It earns or pays",
    )
    return [
        table(
            zip(labels, *columns, strict=True),
            [trade.money.cent, trade.seller.name, trade.buyer.name],
        ),
        text("Each keeps all that it adds, so the exchange pays the difference."),
    ]


def _uniform(trade: Trade) -> list[View]:
    crossing = cross(trade.book.is_sell, trade.book.kwh, trade.book.price)
    assert crossing
    rows = [
        ["The dearest ask that trades", cents(crossing.last_ask)],
        ["The lowest bid that trades", cents(crossing.last_bid)],
        [
            "Supply equals demand at any price from",
            f"{cents(crossing.low)} to {cents(crossing.high)}",
        ],
        [text("The price for everyone", "strong"), text(trade.price_of(trade.buyer), "strong")],
    ]
    return [table(rows, ["", trade.money.per_kwh])]


def _by_quotes(story: str) -> Callable[[Trade], list[View]]:
    """The rule in a sentence, and what it makes of the two quotes."""

    def explain(trade: Trade) -> list[View]:
        seats = trade.seller, trade.buyer
        rows = [
            ["It quotes", *map(trade.quote_of, seats)],
            ["It gets or pays", *map(trade.price_of, seats)],
        ]
        words = story.format_map(dict(trade.rule) | trade.outcome.details)
        return [text(words), table(rows, [trade.money.per_kwh, *(seat.name for seat in seats)])]

    return explain


def _any_rule(trade: Trade) -> list[View]:
    with_it, without = trade.added_by(trade.seller)
    added = (
        f"The market gains {cents(with_it)} {trade.money.cent} with {trade.seller.name}, and "
        f"{cents(without)} without."
    )
    return [text(trade.rule.describe()), *_by_quotes("")(trade)[1:], text(added)]


_RULES: dict[str, Callable[[Trade], list[View]]] = {
    "vcg": _vcg,
    "vcg-per-bid": _vcg_per_bid,
    "vcg-double": _vcg_double,
    "uniform": _uniform,
    "pay-as-bid": _by_quotes(
        "The lowest ask meets the highest bid, and so on. Each pair settles at ask + {k:g} × "
        "(bid − ask)."
    ),
    "own-price": _by_quotes(
        "The lowest asks and the highest bids trade, each at its own price. The exchange keeps "
        "the difference."
    ),
    "trade-reduction": _by_quotes(
        "The marginal ask, {sell_price:.2f}, and the marginal bid, {buy_price:.2f}, are left out "
        "and set the two prices. The exchange keeps the gap."
    ),
    "pma": _by_quotes(
        "The seller's lots go to the best margin. The buyer pays its own bid, and the seller the "
        "line."
    ),
    "cma": _by_quotes(
        "The buyer takes lots from the cheapest seller, and pays that seller's own ask and the "
        "line."
    ),
    "first-price": _by_quotes("The best whole order wins, and settles at its own price."),
    "second-price": _by_quotes(
        "The best whole order wins, and settles at the runner-up's price if that is better for it."
    ),
    "ama": _by_quotes(
        "Orders far from the mean price of {mean_price:.2f} are dropped, and the rest matched by "
        "size. Each pair settles between ask and bid, by the rule '{payment}'."
    ),
    "continuous": _by_quotes(
        "Orders arrive by lot. Each trade is at the price of the order that was waiting."
    ),
    "mid-market": _by_quotes(
        "There is no auction. Unless a price is fixed, all trade halfway between the mean ask "
        "and the mean bid."
    ),
    "nodal": _by_quotes(
        "Each bus has the price of one more kWh there. Two buses differ only if a line between "
        "them is full."
    ),
}
