"""Driving Aer so that none of its silent faults can touch a number.

Each guard below has a test that fails without it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveUnitary, SetDensityMatrix

from qcool.errors import QcoolError
from qcool.model.fermions.fock_space import Complex


def simulate(
    circuits: Sequence[QuantumCircuit],
    method: str,
    *,
    shots: int = 1,
    seed: int = 0,
    **options: Any,
) -> list[dict[str, Any]]:
    """Run circuits as they are, with no transpiler to delete small rotations; return their data.

    The method is explicit because "automatic" samples resets. Truncating idle qubits and
    branching shots both corrupt saved values. `options` are further ones of AerSimulator.
    """
    simulator = AerSimulator(
        method=method, enable_truncation=False, shot_branching_enable=False, **options
    )
    if len(circuits) > 1:
        simulator.set_options(max_parallel_experiments=0)
    result = simulator.run(list(circuits), shots=shots, seed_simulator=seed).result()
    if not result.success:
        raise QcoolError(f"Aer failed: {result.status}")
    return [result.data(index) for index in range(len(circuits))]


def trajectory_data(circuit: QuantumCircuit, count: int, seed: int) -> dict[str, NDArray[Any]]:
    """Return what each of `count` trajectories saved, as state vectors.

    Aer runs a circuit with nothing random in it once, whatever the shots.
    """
    (data,) = simulate([circuit], "statevector", shots=count, seed=seed)
    return {key: np.broadcast_to(each, (count, *np.shape(each[0]))) for key, each in data.items()}


def fresh_seed(rng: np.random.Generator) -> int:
    """Return a seed far from all others: Aer's seed s + 1 repeats seed s, shifted by a shot."""
    return int(rng.integers(2**62))


def unitary_of(circuit: QuantumCircuit) -> Complex:
    """Return the matrix of a circuit of gates."""
    saving = circuit.copy()
    saving.append(SaveUnitary(circuit.num_qubits, label="matrix"), saving.qubits)
    return np.asarray(simulate([saving], "unitary")[0]["matrix"].data)


def density_matrix_data(circuit: QuantumCircuit, start: Complex) -> dict[str, Any]:
    """Return what a circuit saves when run from a density matrix, and the last one as "state"."""
    whole = circuit.copy_empty_like()
    # The constructor would check positivity, in cubic time. Aer ignores the order of the qubits in
    # a set state, so they are all given, in order.
    setting = SetDensityMatrix(np.diag([1, 0]))
    setting.num_qubits, setting.params = whole.num_qubits, [start]
    whole.append(setting, whole.qubits, copy=False)
    whole.compose(circuit, inplace=True, copy=False)
    whole.append(SaveDensityMatrix(whole.num_qubits, label="state"), whole.qubits)
    return simulate([whole], "density_matrix")[0]
