"""The exact method: the density matrix of the whole line."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveDensityMatrix
from scipy import sparse

from qcool.backends.aer import job
from qcool.backends.aer.blocks import Step, circuit_of, fuse
from qcool.backends.aer.cost import gates_seconds, matrix_seconds
from qcool.backends.aer.observed import ObservedProgram, restricted, system_qubits
from qcool.backends.aer.sampling import Samples
from qcool.compiler.program import Program
from qcool.compiler.repeats import map_once
from qcool.model.fermions.fock_space import Complex
from qcool.support.progress import Progress

Watch = Callable[[int, Complex], None]
"""Is shown the density matrix of the system's qubits after each number of cycles."""
_Piece = tuple[Instruction | Complex, Sequence[int]]
"""An instruction for Aer, or a unitary on the whole line for NumPy, with its qubits."""

_WORK_PER_JOB = 2**27
"""Amplitudes touched in one job: a few seconds, so that progress shows and Ctrl-C is heard."""
_SHORTEST_JOB = 16
"""In instructions. It takes as long as several of them to hand the state on."""
_NUMPY_NOTE = (
    "Aer multiplied each long row of gates into one matrix, and NumPy applied that to the state, "
    "which is faster. With --aer-only (aer_only=True), Aer applies every gate."
)


def sample(
    observed: ObservedProgram,
    rng: np.random.Generator,
    progress: Progress,
    watch: Watch | None,
    *,
    aer_only: bool,
) -> Samples:
    """Read the density matrix after every cycle, as if it were a single trajectory."""
    samples, width = Samples(observed, 1), observed.program.qubits
    repeats = collections.Counter(map(id, observed.steps))
    cycles = map_once(
        lambda steps: list(_pieces(steps, width, repeats[id(steps)], aer_only)), observed.steps
    )
    if any(_is_matrix(piece) for pieces in cycles for piece in pieces):
        samples.notes.append(_NUMPY_NOTE)
    operators = [] if observed.shots else on_system(observed.operators, observed.program)
    pairs = on_system(observed.pairs, observed.program) if observed.state_cycles else []
    for cycle, saved in _evolve(observed, cycles, progress):
        matrix = np.asarray(saved.pop(f"system {cycle}").data)
        if observed.shots:
            samples.values[:, cycle, 0] = observed.constants
            for basis in observed.bases:
                means, variances = observed.measure(basis, saved.pop(basis.label(cycle)), rng)
                samples.values[:, cycle, 0] += means
                samples.shot_variances[:, cycle] += variances
        else:
            samples.values[:, cycle, 0] = _expectations(operators, matrix)
        if cycle in observed.state_cycles:
            samples.add_pairs(cycle, np.array([_expectations(pairs, matrix)]))
        if watch:
            watch(cycle, matrix)
    return samples


def on_system(operators: Iterable[SparsePauliOp], program: Program) -> list[sparse.coo_array]:
    """Return the matrices of operators that leave the ancillas alone, on the system's qubits."""
    system = system_qubits(program)
    return [
        sparse.coo_array(restricted(each, system).to_matrix(sparse=True, force_serial=True))
        if len(each)
        else sparse.coo_array((2 ** len(system),) * 2)
        for each in operators
    ]


def _expectations(operators: list[sparse.coo_array], matrix: Complex) -> list[float]:
    """Return tr(operator matrix) for each operator."""
    return [(each.data @ matrix[each.col, each.row]).real for each in operators]


def _pieces(steps: list[Step], width: int, repeats: int, aer_only: bool) -> Iterator[_Piece]:
    """Yield a cycle's blocks. Aer multiplies out a row of noiseless ones, where that is faster."""
    blocks = fuse(steps)
    for is_unitary, group in itertools.groupby(blocks, lambda b: not (b.is_reset or b.channels)):
        row = [(block.exactly(), block.qubits) for block in group]
        size = len(row), width, repeats
        if is_unitary and not aer_only and matrix_seconds(*size) < gates_seconds(*size):
            yield job.unitary_of(circuit_of(row, width)), range(width)
        else:
            yield from row


def _is_matrix(piece: _Piece) -> bool:
    return isinstance(piece[0], np.ndarray)


def _evolve(
    observed: ObservedProgram, cycles: list[list[_Piece]], progress: Progress
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Run the cycles as jobs that hand on their state, and yield each cycle once it has ended.

    With it comes all that has been saved so far, from which the caller takes what it reads.
    """
    width, system = observed.program.qubits, system_qubits(observed.program)
    rows: list[Sequence[_Piece]] = []
    for cycle, pieces in enumerate(cycles):
        last_save = SaveDensityMatrix(len(system), f"system {cycle}"), system
        rows += pieces, [*observed.probability_saves(cycle, pershot=False), last_save]
    length = max(_SHORTEST_JOB, _WORK_PER_JOB // max(4**width, 2**14))

    state = np.zeros((2**width, 2**width), dtype=complex)
    state[0, 0] = 1
    saved: dict[str, Any] = {}
    cycle, done, total = 0, 0, sum(map(len, rows))
    for is_matrix, group in itertools.groupby(itertools.chain(*rows), _is_matrix):
        while batch := list(itertools.islice(group, length)):
            if is_matrix:  # Aer has no fast product of large matrices.
                for unitary, _ in batch:
                    state = unitary @ state @ unitary.conj().T
            else:
                saved |= job.density_matrix_data(circuit_of(batch, width), state)
                state = saved.pop("state").data
            done += len(batch)
            progress(done, total)
            while f"system {cycle}" in saved:
                yield cycle, saved
                cycle += 1
