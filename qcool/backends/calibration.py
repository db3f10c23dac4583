"""A device's calibration as durations and Pauli channels.

A Pauli channel is held as its fidelities f_P, the factors by which it shrinks each Pauli, in the
order I, X, Y, Z with the first qubit varying fastest. Channels compose by multiplying them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.transpiler import InstructionProperties, Target

from qcool.errors import InputError

Fidelities = NDArray[np.float64]


def depolarizing(parameter: float, qubits: int) -> Fidelities:
    """Return rho -> (1 - parameter) rho + parameter I / 2^qubits, which is Aer's convention."""
    return np.array([1.0] + [1 - parameter] * (4**qubits - 1))


def bit_flip(probability: float) -> Fidelities:
    """Return the channel that applies X with this probability."""
    return np.array([1, 1, 1 - 2 * probability, 1 - 2 * probability])


class Calibration:
    """What a target says of the device qubits `physical`, which are numbered from 0 here.

    Times are whole numbers of `tick` seconds: the target's dt, or else a picosecond.
    """

    def __init__(self, target: Target, physical: Sequence[int]) -> None:
        if len(set(physical)) < len(physical) or not set(physical) <= set(range(target.num_qubits)):
            raise InputError(
                f"physical = {list(physical)} does not name distinct qubits of this device; "
                f"choose them from 0 to {target.num_qubits - 1}."
            )
        self.target, self.physical = target, [int(q) for q in physical]
        self.tick: float = target.dt or 1e-12
        properties = target.qubit_properties or [None] * target.num_qubits
        t1, t2 = (
            np.array([getattr(qubit, name, None) or math.nan for qubit in properties])
            for name in ("t1", "t2")
        )
        self.lacking_lifetimes = [q for q in self.physical if math.isnan(t1[q] + t2[q])]
        self.t1 = _fill_with_median(t1)[self.physical]
        self.t2 = np.minimum(_fill_with_median(t2)[self.physical], 2 * self.t1)

    def duration(self, name: str, qubits: tuple[int, ...]) -> int:
        """Return the ticks that an instruction takes."""
        return round((self._properties(name, qubits).duration or 0) / self.tick)

    def error(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return a gate's average infidelity, or a measurement's mean assignment error."""
        return float(self._properties(name, qubits).error or 0)

    def relaxation(self, qubit: int, ticks: int) -> Fidelities:
        """Return f_X = f_Y = exp(-t / T2) and f_Z = exp(-t / T1): thermal relaxation, twirled."""
        lifetimes = np.array([math.inf, self.t2[qubit], self.t2[qubit], self.t1[qubit]])
        return np.asarray(np.exp(-ticks * self.tick / lifetimes))

    def gate(self, name: str, qubits: tuple[int, ...]) -> Fidelities:
        """Return relaxation during a gate, and depolarizing for the rest of its infidelity.

        The infidelity is r = (1 - mean f) d / (d + 1). Where relaxation alone exceeds the
        calibrated r, nothing is added to it.
        """
        ticks, dimension = self.duration(name, qubits), 2 ** len(qubits)
        relaxed: Fidelities = np.ones(1)
        for qubit in qubits:
            relaxed = np.outer(self.relaxation(qubit, ticks), relaxed).ravel()
        wanted = dimension**2 - 1 - self.error(name, qubits) * dimension * (dimension + 1)
        kept = min(max(wanted / relaxed[1:].sum(), 0), 1)
        return relaxed * depolarizing(1 - kept, len(qubits))

    def _properties(self, name: str, qubits: tuple[int, ...]) -> InstructionProperties:
        where = tuple(self.physical[q] for q in qubits)
        if not self.target.instruction_supported(name, where):
            raise InputError(
                f"The device has no {name} on qubits {list(where)}; compile the circuit for "
                "this device, or choose one that has it."
            )
        return self.target[name].get(where) or InstructionProperties()


def _fill_with_median(lifetimes: NDArray[np.float64]) -> NDArray[np.float64]:
    missing = np.isnan(lifetimes)
    return np.where(missing, math.inf if missing.all() else np.nanmedian(lifetimes), lifetimes)
