"""The kinds of entry in the ledger, and who is at their other end."""

from enum import IntEnum

import numpy as np


class Flow(IntEnum):
    """The kinds of entry. Money goes the other way from the energy."""

    RENEWABLE = 0
    DISPATCH = 1
    IMPORT = 2
    PURCHASE = 3
    DISCHARGE = 4
    AUCTIONEER = 5
    LOAD = 6
    EXPORT = 7
    SALE = 8
    CHARGE = 9
    BATTERY_LOSS = 10
    LINE_LOSS = 11
    LINE_CHARGE = 12
    UNSERVED = 13
    CURTAILED = 14
    WEAR = 15
    LOCAL_FEE = 16
    STANDING_CHARGE = 17
    VAT = 18
    PREMIUM = 19
    HEAT_LOSS = 20
    RECEIVED = 21
    DELIVERED = 22


class Transfer(IntEnum):
    """The kinds of entry between two accounts. Each is one's RECEIVED and the other's DELIVERED."""

    SUPPLY = 0
    FEED_IN = 1
    EXPORT_RIGHT = 2
    BUNDLE = 3
    COMMITMENT = 4
    SIBLING = 5
    BALANCING = 6
    DEVIATION = 7


# The other party of each flow into an account and out of one. None is the account's exchange.
SOURCES = {
    Flow.RENEWABLE: "sun",
    Flow.DISPATCH: "fuel",
    Flow.IMPORT: "grid",
    Flow.PURCHASE: None,
    Flow.DISCHARGE: "storage",
    Flow.AUCTIONEER: "auctioneer",
    Flow.LINE_CHARGE: "lines",
    Flow.UNSERVED: "unserved",
    Flow.WEAR: "wear",
    Flow.LOCAL_FEE: "fees",
    Flow.STANDING_CHARGE: "grid",
    Flow.VAT: "tax",
    Flow.RECEIVED: None,
}
TARGETS = {
    Flow.LOAD: "load",
    Flow.EXPORT: "grid",
    Flow.SALE: None,
    Flow.CHARGE: "storage",
    Flow.BATTERY_LOSS: "heat",
    Flow.HEAT_LOSS: "heat",
    Flow.LINE_LOSS: "heat",
    Flow.CURTAILED: "curtailed",
    Flow.PREMIUM: "subsidy",
    Flow.DELIVERED: None,
}
INWARD = np.array([1.0 if flow in SOURCES else -1.0 for flow in Flow])
