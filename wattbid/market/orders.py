"""The true orders: what each participant has to buy or sell, and what that is worth to it."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.agents.participants import Participant, forms_own_orders
from wattbid.errors import PluginError, blamed
from wattbid.market.step import Component, Offer, Phases, Stage, Step
from wattbid.mechanisms.books.orders import Order, OrderBook, unchecked_book
from wattbid.mechanisms.books.partition import split_by
from wattbid.scenario.town import Town


class TrueOrders(Component):
    """A home's own order is priced at what the utility would charge or pay. Devices add theirs."""

    def __init__(self, town: Town, participants: Sequence[Participant]) -> None:
        self._ids, self._homes = town.ids, np.arange(len(town.prosumers.ids))
        self._position = {id_: number for number, id_ in enumerate(town.ids)}
        self._deciding = {n: each for n, each in enumerate(participants) if forms_own_orders(each)}

    def phases(self) -> Phases:
        return {Stage.ORDERS: self._form}

    def takes_blocks(self) -> bool:
        return not self._deciding

    def _form(self, step: Step) -> None:
        selling = step.to_trade_kwh > 0
        tariff = np.where(selling, step.feed_in_price, step.retail_price)
        offers = Offer(self._homes, selling, abs(step.to_trade_kwh), tariff), *step.offers
        ids, present = self._ids * step.count, step.present
        if step.count == 1:
            owner, is_sell, kwh, price = map(np.concatenate, zip(*offers, strict=True))
        else:
            owner, is_sell, kwh, price = _step_after_step(offers, step.count, len(self._ids))
            present = np.tile(present, step.count)
        rows = ((kwh >= NEGLIGIBLE_KWH) & present[owner]).nonzero()[0]
        book = unchecked_book(ids, owner[rows], is_sell[rows], kwh[rows], price[rows])
        step.truth = self._with_own_orders(book, step) if self._deciding else book

    def _with_own_orders(self, usual: OrderBook, step: Step) -> OrderBook:
        """An agent's orders take the rows of its usual ones, since a row can decide a draw."""
        rows, rows_of = [[order] for order in usual], split_by(usual.owner, len(self._ids))
        added: list[Order] = []
        for number, agent in self._deciding.items():
            if step.present[number]:
                own_rows = rows_of[number].tolist()
                own = self._ask(agent, number, [rows[row][0] for row in own_rows], step)
                for place, row in enumerate(own_rows):
                    rows[row] = own[place : place + 1]
                added += own[len(own_rows) :]
        orders = [*(order for row in rows for order in row), *added]
        with blamed("method", "form_orders()"):
            book = OrderBook(
                self._ids,
                np.array([self._position[order.id] for order in orders]),
                np.array([order.side == "sell" for order in orders]),
                np.array([order.kwh for order in orders]),
                np.array([order.price for order in orders]),
            )
        return book.select(book.kwh >= NEGLIGIBLE_KWH)

    def _ask(self, agent: Participant, number: int, usual: list[Order], step: Step) -> list[Order]:
        name, generator = self._ids[number], number - len(self._homes)
        with blamed("agent", name):
            answer = agent.form_orders(usual)
            own = [] if answer is None else list(answer)
            if answer is None or not all(isinstance(order, Order) for order in own):
                raise PluginError("form_orders() must return a list of Orders, which may be empty.")
            sides = ("sell",) if generator >= 0 else ("buy", "sell")
            if any(order.id != name or order.side not in sides for order in own):
                raise PluginError(
                    f"form_orders() must give each order the id {name!r} and the side "
                    f"{' or '.join(map(repr, sides))}."
                )
            most = step.generator_kwh[generator] if generator >= 0 else np.inf
            if (kwh := sum(order.kwh for order in own)) > most + NEGLIGIBLE_KWH:
                raise PluginError(f"form_orders() offers {kwh:g} kWh, but it can make {most:g}.")
        return own


def _step_after_step(offers: Sequence[Offer], steps: int, participants: int) -> Offer:
    """All offers of a block, with each step's participants numbered after the last one's."""
    owner, *others = (
        np.hstack([np.broadcast_to(each, (steps, np.shape(each)[-1])) for each in column])
        for column in zip(*offers, strict=True)
    )
    owner += participants * np.arange(steps)[:, None]
    return Offer(owner.ravel(), *(column.ravel() for column in others))
