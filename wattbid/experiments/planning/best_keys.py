"""The fixed keys that share the most energy."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.choosing import refuse_own_devices
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import Scenario, town_of
from wattbid.scenario.town import Series

_PARTS = 10_000  # keys are given to a hundredth of a percent


_MOST_VALUES = 500_000_000  # homes × steps
_MEMBERS_AT_ONCE, _VALUES_AT_ONCE = 256, 10_000_000


class _Meters:
    """The steps with some injection, a few members at a time. `most` is what pro rata shares."""

    def __init__(self, scenario: Scenario) -> None:
        self.town = town = town_of(scenario)
        homes, self.ids = town.prosumers, list(town.member_homes)
        self.steps = steps = homes.profiles.steps_of(scenario.start, scenario.days)
        if len(self.ids) * len(steps) > _MOST_VALUES:
            raise InputError(
                f"{len(self.ids):,} homes over {len(steps):,} steps are past the limit for keys, "
                f"which is {_MOST_VALUES:,} of homes × steps. Choose fewer days or homes."
            )
        self._rows, self._injected, used = (
            np.array(steps),
            np.zeros(len(steps)),
            np.zeros(len(steps)),
        )
        for made, taken in self._by_member():
            self._injected += made.sum(axis=1)
            used += taken.sum(axis=1)
        self.most, sunny = float(np.minimum(self._injected, used).sum()), self._injected > 0
        self._rows, self._injected = self._rows[sunny], self._injected[sunny]
        self.weeks = (self._rows - steps.start) * homes.profiles.step_hours // (7 * 24)

    def parts(self, steps: Bools | None = None) -> Iterator[tuple[Floats, Floats]]:
        """By step and member: its offtake, and what all others inject."""
        rows = slice(None) if steps is None else steps
        for made, used in self._by_member():
            yield used[rows], np.maximum(self._injected[:, None] - made, 0)[rows]

    def shared(self, keys: Floats, steps: Bools | bool = True) -> float:
        """The keys of each step's members are scaled to sum to 1."""
        whole = np.zeros(len(self._rows))
        changes = [self.steps.start, *self.town.changes_in(self.steps), self.steps.stop]
        for first, end in pairwise(changes):
            within = (first <= self._rows) & (self._rows < end) & steps
            whole[within] = keys @ self.town.members_in(first)[: len(keys)]
        per_key = np.divide(1, whole, out=np.zeros(len(whole)), where=whole > 0)[:, None]
        total, first = 0.0, 0
        for used, offered in self.parts():
            own = keys[first : first + used.shape[1]]
            total += float(np.minimum(used, own * per_key * offered).sum())
            first += len(own)
        return total

    def _by_member(self) -> Iterator[tuple[Floats, Floats]]:
        """The injection and the offtake of a few members at a time."""
        homes, size = self.town.prosumers, _VALUES_AT_ONCE // len(self.steps)
        owner, size = self.town.member[: len(homes.ids)], min(max(size, 1), _MEMBERS_AT_ONCE)
        for first in range(0, len(self.ids), size):
            own = np.flatnonzero((first <= owner) & (owner < first + size))
            net = self._kwh(homes.renewable, own) - self._kwh(homes.load, own)
            sums = csr_array((np.ones(len(own)), (np.arange(len(own)), owner[own] - first)))
            yield np.maximum(net, 0) @ sums, np.maximum(-net, 0) @ sums

    def _kwh(self, series: Series, homes: Ints) -> Floats:
        scales = series.scales[homes]
        used = np.unique(scales.indices)
        kwh: Floats = series.factors[np.ix_(self._rows, used)] @ scales[:, used].T
        return kwh


def best_keys(scenario: ScenarioSource, /, **settings: Any) -> pd.DataFrame:
    """Find the keys under which `fixed-key` would have shared the most energy.

    All homes count as one community. Batteries, generators and losses are left out.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        **settings: Changes to the scenario, such as `start` and `days`.

    Returns:
        A DataFrame with each member's `key` in percent, by id. They add up to 100. Its
        `attrs["shared_kwh"]` has the energy shared under these keys and under others. Quote
        `on_unseen_weeks`, for which keys were fitted on every other week and judged on the rest. It
        is None with less than two weeks of data.
    """
    chosen = load_scenario(scenario, **settings)
    refuse_own_devices(chosen)
    meters = _Meters(chosen)
    if not any((used * offered).any() for used, offered in meters.parts()):
        raise InputError(
            "no member ever takes energy while another injects, so keys do not matter."
        )

    for doubt in _doubts(meters):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    keys, unseen = _fitted(meters.parts()), None
    if chosen.days >= 14:
        halves = (meters.weeks % 2 == parity for parity in (0, 1))
        unseen = sum(meters.shared(_fitted(meters.parts(~own)), own) for own in halves)
    else:
        message = "with less than two weeks, the keys cannot be judged on unseen data."
        warnings.warn(message, InputWarning, stacklevel=2)
    stated = meters.town.sharing.keys or {}
    table = pd.DataFrame({"key": 100 * keys}, pd.Index(meters.ids, name="id"))
    table.attrs["shared_kwh"] = {
        "on_unseen_weeks": unseen,
        "in_hindsight": meters.shared(keys),
        "present_keys": meters.shared(np.array([stated.get(name, 0.0) for name in meters.ids])),
        "pro_rata": meters.most,
    }
    return table


def _doubts(meters: _Meters) -> Iterator[str]:
    if fault := meters.town.key_fault:
        yield f"the present keys count as equal, since they cannot be read: {fault}"
    if meters.town.changes_in(meters.steps):
        yield (
            "members join or leave in these days, so other keys may share more. Use start and "
            "days to fit them to a time with the same members throughout."
        )


def _fitted(parts: Iterable[tuple[Floats, Floats]]) -> Floats:
    """Each further part of a key shares less than the last, so the best parts of all win."""
    merits, owners, members = np.zeros(0), np.zeros(0, np.intp), 0
    for used, offered in parts:
        merits = np.append(merits, _merits(used, offered))
        owners = np.append(owners, members + np.arange(used.shape[1]).repeat(_PARTS))
        members += used.shape[1]
        best = np.argpartition(-merits, _PARTS - 1)[:_PARTS]
        merits, owners = merits[best], owners[best]
    return np.bincount(owners, minlength=members) / _PARTS


def _merits(used: Floats, offered: Floats) -> Floats:
    """[member, part]: what each further part of its key would share."""
    grid = np.arange(_PARTS + 1) / _PARTS
    gains = np.zeros((used.shape[1], _PARTS))
    for member, (own, open_) in enumerate(zip(used.T, offered.T, strict=True)):
        own, open_ = own[open_ > 0], open_[open_ > 0]
        order = np.argsort(enough := own / open_)
        filled = enough[order].searchsorted(grid, "right")
        of_filled, of_others = (np.append(0, each[order].cumsum())[filled] for each in (own, open_))
        gains[member] = np.diff(of_filled + grid * (open_.sum() - of_others))
    # Parts that share nothing more go round the members who ever take energy.
    merits: Floats = gains.round(9) - 1e-10 * grid[1:] - ~used.any(axis=0)[:, None]
    return merits
