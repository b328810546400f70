"""Books in the manner of Zhang, Li and Wu (2014), section 5.

The demands are Ontario's and four of its zones' on 3 January 2013, in MW, as published by the
Independent Electricity System Operator (IESO). The paper gives no costs, values or sizes of bids;
those are ours.
"""

import numpy as np

from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.units import Unit

# fmt: off
ONTARIO = np.array([
    16103, 15543, 15296, 15209, 15346, 16050, 16831, 18119, 18456, 18821, 19020, 19164,
    19087, 18900, 18807, 18829, 19341, 20645, 20532, 20239, 19799, 18973, 17766, 16500,
])
ZONES = np.array([
    [584, 577, 562, 516, 483, 548, 567, 566, 526, 529, 521, 511,
     502, 498, 497, 499, 517, 547, 611, 659, 658, 643, 611, 591],
    [1540, 1514, 1486, 1496, 1502, 1496, 1460, 1454, 1467, 1466, 1463, 1458,
     1437, 1437, 1424, 1433, 1524, 1562, 1545, 1559, 1593, 1582, 1544, 1486],
    [978, 951, 931, 939, 961, 1043, 1146, 1190, 1215, 1226, 1248, 1259,
     1240, 1223, 1217, 1230, 1305, 1430, 1395, 1360, 1308, 1255, 1129, 1046],
    [1300, 1274, 1260, 1262, 1275, 1309, 1408, 1541, 1575, 1607, 1603, 1610,
     1654, 1598, 1569, 1562, 1627, 1692, 1666, 1643, 1597, 1499, 1421, 1279],
])
# fmt: on


def bundles(bidders: int, seed: int = 0, capacity: float = 0.5) -> BundleBook:
    """Three bids each. `capacity` is about that share of what is wanted."""
    rng, shapes = np.random.default_rng(seed), ZONES / ZONES.mean(axis=1, keepdims=True)
    bids = []
    for bidder in range(bidders):
        curve = shapes[bidder % len(shapes)] * rng.uniform(5, 15)
        for _ in range(3):
            demand = curve * rng.uniform(0.8, 1.2) * rng.uniform(0.95, 1.05, 24)
            bids.append((f"M{bidder + 1}", demand.sum() * rng.uniform(30, 60), demand))
    return BundleBook(10 * capacity * bidders * ONTARIO / ONTARIO.mean(), bids)


def commitment(microgrids: int, seed: int = 0) -> CommitmentBook:
    """The paper's demand and limits: 10 MW, ramps of 1 MW an hour, minimum times of 2 hours."""
    rng = np.random.default_rng(seed)
    ramps, hours = (1, 1, 1), (2, 2)
    units = [
        Unit(f"M{n + 1}", 10, rng.uniform(20, 50), rng.uniform(10, 20), 0, *ramps, *hours)
        for n in range(microgrids)
    ]
    return CommitmentBook(ONTARIO / 100, 80, units)
