"""Wattbid simulates local electricity markets and measures whether cheating pays in them.

The names in `__all__` are the public interface. The modules behind them are private.
"""

from lazy_loader import attach_stub as _attach_stub

from wattbid._version import VERSION as __version__  # noqa: F401, N811

# The names are listed in __init__.pyi. Each loads on first use, because Mesa, pandas and Solara
# take seconds to import.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
