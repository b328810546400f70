"""The kinds of book that the audit knows."""

from typing import Any

from wattbid.experiments.audit.bundles import Bundles
from wattbid.experiments.audit.commitments import Commitments
from wattbid.experiments.audit.kind import BookKind
from wattbid.experiments.audit.matrices import Matrices
from wattbid.experiments.audit.orders import Orders
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.orders import OrderBook

KINDS: dict[str, BookKind[Any]] = {
    OrderBook.kind: Orders(),
    BidMatrix.kind: Matrices(),
    BundleBook.kind: Bundles(),
    CommitmentBook.kind: Commitments(),
}
