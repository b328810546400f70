"""A total, from a sample that favours the large items."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints


class Sample(NamedTuple):
    """`items` are positions in the population, and `chance` is what each had of being drawn."""

    items: Ints
    chance: Floats

    @classmethod
    def drawn(cls, sizes: Floats, count: int, rng: np.random.Generator) -> Self:
        """In proportion to size, and none twice."""
        chance, open_ = np.ones(len(sizes)), np.full(len(sizes), count < len(sizes))
        while open_.any():
            chance[open_] = sizes[open_] / sizes[open_].sum() * (count - (~open_).sum())
            if not (certain := open_ & (chance >= 1)).any():
                break
            chance[certain], open_ = 1, open_ & ~certain
        # Even strides through a town's own order would meet the same agents in step after step.
        order = rng.permutation(len(sizes))
        passed = np.floor(np.append(0, (chance * open_)[order].cumsum()) + rng.random())
        items = np.sort(order[(np.diff(passed) > 0) | ~open_[order]])
        return cls(items, chance[items])

    def total(self, values: Floats) -> tuple[Floats, Floats]:
        """For each column: Horvitz and Thompson's estimate, and Hájek's of its variance."""
        scaled, doubt = values / self.chance[:, None], 1 - self.chance
        if (uncertain := np.count_nonzero(doubt)) < 2:
            return scaled.sum(axis=0), np.zeros(values.shape[1])
        spread = doubt @ (scaled - doubt @ scaled / doubt.sum()) ** 2
        return scaled.sum(axis=0), spread * uncertain / (uncertain - 1)
