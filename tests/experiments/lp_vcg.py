"""A slow plug-in."""

import numpy as np
from scipy.optimize import linprog

import wattbid


class ByLinearProgrammes(wattbid.Mechanism):
    """The Vickrey double auction, with one LP for all and one without each trader."""

    name = "lp-vcg"
    claims = wattbid.Claims(truthful=True, individually_rational=True, efficient=True)

    rebate: float = 0  # on a seller's own ask, which makes lying pay

    def clear(self, book, rng):
        if book.is_sell.all() or not book.is_sell.any():
            return wattbid.Outcome.no_trade(book.ids)
        sign = np.where(book.is_sell, 1.0, -1.0)
        cost, unit = sign * book.price, book.kwh.max() or 1

        def best(kwh):
            bounds = np.column_stack([0 * kwh, kwh / unit])
            found = linprog(cost / (abs(cost).max() or 1), A_eq=[sign], b_eq=[0], bounds=bounds)
            return (found.x * unit).clip(0, kwh)

        fill, everyone = best(book.kwh), range(len(book.ids))
        without = np.array([cost @ best(book.kwh * (book.owner != who)) for who in everyone])
        money = without - cost @ fill + np.bincount(book.owner, cost * fill, len(book.ids))
        kwh = np.bincount(book.owner, fill, len(book.ids))
        sellers, buyers = np.flatnonzero(book.sells), np.flatnonzero(~book.sells)
        total = max(kwh[sellers].sum(), kwh[buyers].sum(), 1e-12)
        amounts = np.outer(kwh[sellers], kwh[buyers]).ravel() / total
        pairs = sellers.repeat(len(buyers)), np.tile(buyers, len(sellers))
        matches = wattbid.Matches(*pairs, amounts)
        money += self.rebate * book.worth(kwh) * book.sells
        return wattbid.Outcome(book.ids, matches, money, auctioneer=-money.sum())
