"""The auction of Park, Jeong, Kim and Cho (2018), with its payment rule as printed."""

from typing import ClassVar

from wattbid._arrays import Floats
from wattbid.mechanisms.one_to_one._assignment import Assignment
from wattbid.mechanisms.one_to_one.vcg import Vcg


class VcgPerBid(Vcg):
    """One seller serves one whole demand, and earns its bid plus what that one bid saves.

    This is the paper's own rule. Equation 33 strikes only the winning bid. The winner's other
    bids stay in and help to set its price, so the claim of truthfulness is false.
    """

    name: ClassVar[str] = "vcg-per-bid"
    _in_words: ClassVar[str] = "Vickrey matching as printed"

    def _margins(self, assignment: Assignment) -> Floats:
        return assignment.rise_without_bid()
