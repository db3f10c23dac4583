"""A device's calibration as durations and Pauli channels.

A Pauli channel is held as its fidelities f_P, the factors by which it shrinks each Pauli, in the
order I, X, Y, Z with the first qubit varying fastest. Channels compose by multiplying them.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from qcool.compiler.device import BROKEN, ENTANGLERS, find_backend, gate_error
from qcool.compiler.device_extras import SYNTHETIC
from qcool.compiler.program import Program
from qcool.errors import InputError
from qcool.model.experiment.noise import Noise

Fidelities = NDArray[np.float64]


def depolarizing(parameter: float, qubits: int) -> Fidelities:
    """Return rho -> (1 - parameter) rho + parameter I / 2^qubits, which is Aer's convention."""
    return np.array([1.0] + [1 - parameter] * (4**qubits - 1))


def bit_flip(probability: float) -> Fidelities:
    """Return the channel that applies X with this probability."""
    return np.array([1, 1, 1 - 2 * probability, 1 - 2 * probability])


def layer_factor(backend: BackendV2) -> float | None:
    """Return how many times worse two-qubit gates are side by side than alone, if that is known.

    IBM lists each gate's error as measured alone. It also lists the process fidelity LF of all n
    gates of a long chain run in layers, which is an average error of (4/5) (1 - LF^(1/n)) a gate.
    The factor is that error over the mean listed error on the same chain, and at least 1.
    """
    if backend.name.split("+")[0] in SYNTHETIC:
        return None
    properties = backend.properties() if hasattr(backend, "properties") else None
    fidelities = {entry.name: entry.value for entry in getattr(properties, "general", ())}
    chains = [
        chain
        for chain in getattr(properties, "general_qlists", ())
        if chain["name"].startswith("lf_") and 0 < fidelities.get(chain["name"], 0) <= 1
    ]
    if not chains:
        return None
    longest = max(chains, key=lambda chain: len(chain["qubits"]))
    gates = [name for name in ENTANGLERS if name != "rzz"]  # Layers are of Clifford gates.
    listed = [
        min(gate_error(backend.target, name, way) for name in gates for way in (ab, ab[::-1]))
        for ab in itertools.pairwise(longest["qubits"])
    ]
    # A coupler that is listed as broken was still working when the chain was measured.
    working = [error for error in listed if error < BROKEN]
    if not any(working):
        return None
    layered = 4 / 5 * (1 - fidelities[longest["name"]] ** (1 / len(listed)))
    return max(1.0, float(layered / np.mean(working)))


class Calibration:
    """What a target says of the device qubits `physical`, which are numbered from 0 here.

    Times are whole numbers of `tick` seconds: the target's dt, or else a picosecond. With a
    `layer_factor`, the error of each two-qubit gate is multiplied by it.
    """

    def __init__(
        self, target: Target, physical: Sequence[int], layer_factor: float | None = None
    ) -> None:
        if len(set(physical)) < len(physical) or not set(physical) <= set(range(target.num_qubits)):
            raise InputError(
                f"physical = {list(physical)} does not name distinct qubits of this device; "
                f"choose them from 0 to {target.num_qubits - 1}."
            )
        self.target, self.physical = target, [int(q) for q in physical]
        self.layer_factor = layer_factor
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

    def reset_error(self, qubit: int) -> float:
        """Return the chance that a reset leaves a 1: as listed, or else the readout's error."""
        return self.error("reset", (qubit,)) or self.error("measure", (qubit,))

    def relaxation(self, qubit: int, ticks: int) -> Fidelities:
        """Return f_X = f_Y = exp(-t / T2) and f_Z = exp(-t / T1): thermal relaxation, twirled."""
        lifetimes = np.array([math.inf, self.t2[qubit], self.t2[qubit], self.t1[qubit]])
        return np.asarray(np.exp(-ticks * self.tick / lifetimes))

    def thermal_relaxation(self, qubit: int, ticks: int) -> list[NDArray[np.float64]]:
        """Return the Kraus operators of the decay towards 0 whose twirl is `relaxation`."""
        _, coherence, _, survival = self.relaxation(qubit, ticks)
        dephased = math.sqrt(max(survival - coherence**2, 0))
        decayed = np.array([[0, math.sqrt(1 - survival)], [0, 0]])
        return [np.diag([1, coherence]), decayed, np.diag([0, dephased])]

    def gate(self, name: str, qubits: tuple[int, ...]) -> Fidelities:
        """Return a gate's whole error, twirled: its depolarizing, and relaxation while it runs."""
        return self._relaxation_during(name, qubits) * self.gate_depolarizing(name, qubits)

    def gate_depolarizing(self, name: str, qubits: tuple[int, ...]) -> Fidelities:
        """Return the depolarizing that makes up the part of a gate's error that is not relaxation.

        The infidelity is r = (1 - mean f) d / (d + 1). Where relaxation alone exceeds the
        calibrated r, nothing is added to it.
        """
        error, dimension = self.error(name, qubits), 2 ** len(qubits)
        if len(qubits) == 2:
            error *= self.layer_factor or 1
        wanted = dimension**2 - 1 - error * dimension * (dimension + 1)
        kept = min(max(wanted / self._relaxation_during(name, qubits)[1:].sum(), 0), 1)
        return depolarizing(1 - kept, len(qubits))

    def _relaxation_during(self, name: str, qubits: tuple[int, ...]) -> Fidelities:
        ticks = self.duration(name, qubits)
        relaxed: Fidelities = np.ones(1)
        for qubit in qubits:
            relaxed = np.outer(self.relaxation(qubit, ticks), relaxed).ravel()
        return relaxed

    def _properties(self, name: str, qubits: tuple[int, ...]) -> InstructionProperties:
        where = tuple(self.physical[q] for q in qubits)
        if not self.target.instruction_supported(name, where):
            raise InputError(
                f"The device has no {name} on qubits {list(where)}; compile the circuit for "
                "this device, or choose one that has it."
            )
        return self.target[name].get(where) or InstructionProperties()


def calibration_of(program: Program, noise: Noise) -> Calibration | None:
    """Return the calibration of a program's qubits in noise.case, if it has a backend."""
    if (backend := program.backend) is None:
        return None
    # The factor takes a while to read. Only that of a stored device is sure not to change.
    is_stored = backend.name == noise.device and backend is find_backend(backend.name)
    read = _remembered_layer_factor if is_stored else layer_factor
    factor = read(backend) if noise.case == "cautious" else None
    return Calibration(backend.target, program.physical, factor)


_remembered_layer_factor = functools.cache(layer_factor)


def _fill_with_median(lifetimes: NDArray[np.float64]) -> NDArray[np.float64]:
    missing = np.isnan(lifetimes)
    return np.where(missing, math.inf if missing.all() else np.nanmedian(lifetimes), lifetimes)
