"""Books, outcomes and the rules that turn one into the other. No Mesa, no files, no plots."""

from wattbid._settings import Registry
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.grid_only import GridOnly
from wattbid.mechanisms.vcg import Vcg
from wattbid.mechanisms.vcg_per_bid import VcgPerBid

MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    Mechanism,  # type: ignore[type-abstract]
    Vcg,
    VcgPerBid,
    GridOnly,
)
