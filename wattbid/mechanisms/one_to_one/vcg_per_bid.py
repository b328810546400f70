"""The auction of Park, Jeong, Kim and Cho (2018), with its payment rule as printed."""

from typing import ClassVar

from wattbid._arrays import Floats
from wattbid.mechanisms.one_to_one._assignment import Assignment
from wattbid.mechanisms.one_to_one.vcg import Vcg
from wattbid.mechanisms.words import Words


class VcgPerBid(Vcg):
    """One seller serves one whole demand, and earns its bid plus what that one bid saves.

    This is the paper's own rule. Equation 33 strikes only the winning bid. The winner's other
    bids stay in and help to set its price, so the claim of truthfulness is false.
    """

    name: ClassVar[str] = "vcg-per-bid"
    words: ClassVar[Words] = Words(
        menu="Vickrey matching as printed",
        gist="Like Vickrey matching, but a seller's other asks can raise its price.",
        who_trades=(
            "Each buyer is matched with one seller who can serve it whole, at the least total cost."
        ),
        seller_gets=(
            "your ask plus what the market would lose if you could not serve that one buyer"
        ),
        buyer_pays="what your seller gets, and never more than your bid",
    )

    def _margins(self, assignment: Assignment) -> Floats:
        return assignment.rise_without_bid()
