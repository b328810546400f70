"""Breaking ties by lot."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Ints


def drawn_order(ids: Sequence[str], among: Ints, rng: np.random.Generator) -> Ints:
    """Some participants in random order. The draw follows their ids, not their rows."""
    return rng.permutation(np.array(sorted(among.tolist(), key=ids.__getitem__), dtype=np.intp))
