"""A cycle that is given as gates, as a channel on the system's density matrix.

The gates are cut into runs, after each of which no bath qubit is in use. A run takes only its own
bath qubits, so a bath qubit costs nothing before its first gate and after its last.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qcool.fock.kraus import Kraus
from qcool.model.experiment import Experiment
from qcool.model.experiment.gates import Gate
from qcool.model.fermions.fock_space import Complex

_X, _Y, _Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def runs_of(experiment: Experiment) -> Iterator[tuple[Sequence[Gate], list[int]]]:
    """Yield each run of gates with the bath qubits that it uses."""
    sites, gates = experiment.system.sites, experiment.protocol.gates or ()
    last = {q: n for n, gate in enumerate(gates) for q in gate.qubits(sites) if q >= sites}
    first, bath = 0, set[int]()
    for n, gate in enumerate(gates):
        bath |= last.keys() & gate.qubits(sites)
        finished = bath and max(last[qubit] for qubit in bath) == n < max(last.values())
        if finished or n + 1 == len(gates):
            yield gates[first : n + 1], sorted(bath)
            first, bath = n + 1, set()


def _matrix(gate: Gate) -> Complex:
    """Return a gate's matrix. The first of its qubits is the high bit."""
    matrix = np.ones((1, 1), complex)
    for angle in gate.z or (0.0,) * len(gate.on.split()):
        matrix = np.kron(matrix, np.diag(np.exp([-0.5j * angle, 0.5j * angle])))
    for angle, pauli in ((gate.xx, _X), (gate.yy, _Y), (gate.zz, _Z)):
        if angle:
            turned = np.kron(pauli, pauli) @ matrix
            matrix = np.cos(angle / 2) * matrix - 1j * np.sin(angle / 2) * turned
    return matrix


def kraus_operators(gates: Sequence[Gate], sites: int, bath: list[int]) -> Complex:
    """Return <f|U|0> for each state f of these bath qubits, as [f, row, column]."""
    size, qubits = 2**sites, [*range(sites), *bath][::-1]
    images = np.eye(size << len(bath), size, dtype=complex).reshape(*[2] * len(qubits), size)
    for gate in gates:
        axes = [qubits.index(qubit) for qubit in gate.qubits(sites)]
        front = np.moveaxis(images, axes, range(len(axes)))
        front = (_matrix(gate) @ front.reshape(2 ** len(axes), -1)).reshape(front.shape)
        images = np.moveaxis(front, range(len(axes)), axes)
    return images.reshape(-1, size, size)


class GateCycles:
    """rho -> sum_f K_f rho K_f†, for each run of gates in turn."""

    def __init__(self, experiment: Experiment) -> None:
        sites = experiment.system.sites
        self._runs = [
            Kraus(kraus_operators(gates, sites, bath), np.arange(2**sites))
            for gates, bath in runs_of(experiment)
        ]

    def apply(self, state: Complex, delta: float, time: float) -> Complex:
        """Return the system's state after one cycle. Gates have no frequency and no time."""
        for kraus in self._runs:
            state = kraus.apply(state)
        return state
