"""The AC power flow: voltages, and the losses that really heat the lines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wattbid._arrays import Floats
from wattbid.grid.network import Network

type Phasors = NDArray[np.complex128]

_TOLERANCE = 1e-7  # per unit; the error that is left is far smaller than the last change
_MOST_ITERATIONS = 200


class AcSolution(NamedTuple):
    """`voltage` is [bus, case], per unit. A case that did not converge is NaN in both."""

    voltage: Floats
    losses_kw: Floats


class AcNetwork:
    """Three balanced phases at a power factor of 1, with the slack held at `volts`.

    `ohms` has each line's resistance and reactance as a complex number.
    """

    def __init__(self, network: Network, ohms: Phasors, volts: float) -> None:
        self.buses, self.ohms = len(network.buses), ohms
        self._impedance = ohms[:, None] * 1000 / volts**2  # per unit, on a base of 1 kW
        shares = network.distribution(ohms)
        self._to_lines = csr_array(shares if shares.imag.any() else shares.real)
        self._to_buses = self._to_lines.T.tocsr()

    def solve(self, injection_kw: Floats) -> AcSolution:
        """For [bus, case]."""
        voltage = self._voltages(injection_kw)
        with np.errstate(invalid="ignore"):
            on_lines = _times(self._to_lines, _current(injection_kw, voltage))
        losses = (self._impedance.real * _squared(on_lines)).sum(axis=0)
        return AcSolution(np.abs(voltage), losses)

    def currents(self, injection_kw: Floats) -> Floats:
        """[line, case], as the kW that they would carry at the nominal voltage.

        A case without a solution is taken at that voltage throughout.
        """
        voltage = np.nan_to_num(self._voltages(injection_kw), nan=1)
        return np.abs(_times(self._to_lines, _current(injection_kw, voltage)))

    def _voltages(self, injection_kw: Floats) -> Phasors:
        """By the fixed point V ← 1 + Z·conj(S/V), on all cases at once."""
        solved = np.full(injection_kw.shape, np.nan, dtype=complex)
        cases, power = np.arange(injection_kw.shape[1]), np.ascontiguousarray(injection_kw)
        voltage, current = np.ones(power.shape, dtype=complex), power.astype(complex)
        # Beyond what the lines can carry there is no solution, and the iteration runs wild.
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ITERATIONS):
                drops = self._impedance * _times(self._to_lines, current)
                before, voltage = voltage, 1 + _times(self._to_buses, drops)
                if (done := abs(voltage - before).max(axis=0) <= _TOLERANCE).any():
                    solved[:, cases[done]] = voltage[:, done]
                    cases, power, voltage = (
                        each.compress(~done, axis=-1) for each in (cases, power, voltage)
                    )
                if not len(cases):
                    break
                current = _current(power, voltage)
        return solved


def _squared(phasors: Phasors) -> Floats:
    return np.square(phasors.real) + np.square(phasors.imag)


def _current(power: Floats, voltage: Phasors) -> Phasors:
    """conj(P/V), without the slow complex division."""
    return voltage * (power / _squared(voltage))


def _times(matrix: csr_array, phasors: Phasors) -> Phasors:
    """A radial network's matrix is real, and takes both parts in one quick product."""
    parts = np.ascontiguousarray(phasors).view(matrix.dtype)
    return np.asarray(matrix @ parts).view(complex)
