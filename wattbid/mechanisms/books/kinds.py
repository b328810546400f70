"""The kinds of book."""

from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.orders import OrderBook

type Book = OrderBook | BidMatrix | BundleBook | CommitmentBook
