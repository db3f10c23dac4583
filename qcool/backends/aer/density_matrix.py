"""The exact method: the density matrix of the whole line."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveDensityMatrix
from scipy import sparse

from qcool.backends.aer import job
from qcool.backends.aer.blocks import Placed, Step, circuit_of, fuse
from qcool.backends.aer.cost import gates_seconds, matrix_seconds
from qcool.backends.aer.observed import ObservedProgram, restricted
from qcool.compiler.repeats import map_once
from qcool.model.fermions.fock_space import Complex
from qcool.results.result import Curve
from qcool.support.progress import Progress

_LONGEST_PIECE = 16
"""Instructions. A long run can be interrupted, and reports its progress, between pieces."""


class CycleValues(NamedTuple):
    """What one program gives after one cycle."""

    program: int
    cycle: int
    values: Curve
    """By observable."""
    variances: Curve
    matrix: Complex | None
    """The density matrix of the system's qubits. With shots, only where the state is wanted."""
    used_numpy: bool
    """Whether NumPy applied some rows of the program's gates."""


def values_by_cycle(
    programs: Sequence[ObservedProgram],
    rng: np.random.Generator,
    progress: Progress,
    *,
    aer_only: bool,
) -> Iterator[CycleValues]:
    """Run the programs, and yield what each gives after each cycle.

    Unless `aer_only` is set, Aer multiplies a long row of noiseless gates out once, and NumPy then
    applies that matrix in each cycle, wherever that is faster.
    """
    runs = [_stages(observed, aer_only) for observed in programs]
    used_numpy = [job.has_matrices(stages) for stages in runs]
    operators: list[sparse.coo_array] = []
    for index, cycles, data in job.density_matrix_data(runs, progress):
        observed = programs[index]
        if cycles.start == 0 and not observed.shots:
            operators = [on_system(each, observed) for each in observed.operators]
        for cycle in cycles:
            matrix = np.asarray(data[key].data) if (key := f"system {cycle}") in data else None
            variances = np.zeros(len(observed.names))
            if observed.shots or matrix is None:
                values = observed.constants
                for number, basis in enumerate(observed.bases):
                    share, variance = observed.measure(basis, data[f"basis {number} {cycle}"], rng)
                    values, variances = values + share, variances + variance
            else:
                values = np.array([expectation(each, matrix) for each in operators])
            yield CycleValues(index, cycle, values, variances, matrix, used_numpy[index])


def on_system(operator: SparsePauliOp, observed: ObservedProgram) -> sparse.coo_array:
    """Return the matrix of an operator that leaves the ancillas alone, on the system's qubits."""
    if not len(operator.paulis):
        return sparse.coo_array((2 ** len(observed.system),) * 2)
    small = restricted(operator, observed.system)
    return sparse.coo_array(small.to_matrix(sparse=True, force_serial=True))


def expectation(operator: sparse.coo_array, matrix: Complex) -> float:
    """Return tr(operator matrix)."""
    return float((operator.data @ matrix[operator.col, operator.row]).real)


def _stages(observed: ObservedProgram, aer_only: bool) -> list[list[job.Piece]]:
    """Return each cycle's pieces, and then what is saved after it."""
    width, system = observed.program.qubits, observed.system
    repeats = collections.Counter(map(id, observed.steps))
    cycles = map_once(
        lambda steps: list(_pieces(steps, width, repeats[id(steps)], aer_only)), observed.steps
    )
    stages = []
    for cycle, pieces in enumerate(cycles):
        saves = list(observed.probability_saves(cycle, pershot=False))
        if not observed.shots or cycle in observed.state_cycles:
            saves.append((SaveDensityMatrix(len(system), f"system {cycle}"), system))
        stages.append([*pieces, circuit_of(saves, width)])
    stages[0].insert(0, circuit_of([], width))
    return stages


def _pieces(steps: list[Step], width: int, repeats: int, aer_only: bool) -> Iterator[job.Piece]:
    """Yield a cycle in pieces. A long row of gates that is run often becomes one matrix."""
    blocks = fuse(steps, channels_too=True)
    waiting: list[Placed] = []

    def flush() -> Iterator[job.Piece]:
        size = max(_LONGEST_PIECE, 2**26 // 4**width)
        for start in range(0, len(waiting), size):
            yield circuit_of(waiting[start : start + size], width)
        waiting.clear()

    for is_unitary, group in itertools.groupby(blocks, lambda b: not (b.is_reset or b.channels)):
        row = [(block.exactly(), block.qubits) for block in group]
        size = len(row), width, repeats
        if is_unitary and not aer_only and matrix_seconds(*size) < gates_seconds(*size):
            yield from flush()
            yield job.unitary_of(circuit_of(row, width))
        else:
            waiting += row
    yield from flush()
