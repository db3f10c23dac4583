"""Driving Aer so that none of its silent faults can touch a number.

Each guard below has a test that fails without it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveUnitary, SetDensityMatrix

from qcool.errors import QcoolError
from qcool.model.fermions.fock_space import Complex
from qcool.support.progress import Progress, silent

Piece: TypeAlias = QuantumCircuit | Complex
"""Part of a run: a circuit, or the matrix of a unitary on all its qubits."""

_WORK_PER_JOB = 2**27
"""Amplitudes touched in one job: a few seconds, so that progress shows and Ctrl-C is heard."""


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


def defer_measurements(segment: QuantumCircuit) -> QuantumCircuit:
    """Return a segment with each fed-forward Z as a CZ from the qubit that was measured.

    Aer samples measurements even in a density matrix. The measured qubit is reset next, so
    deferring changes nothing but the randomness.
    """
    if not segment.num_clbits:
        return segment
    deferred = QuantumCircuit(segment.qubits)
    source = {}
    for step in segment.data:
        if step.name == "measure":
            source[step.clbits[0]] = step.qubits[0]
        elif step.name == "if_else":
            deferred.cz(source[step.clbits[0]], step.qubits)
        else:
            deferred.append(step, copy=False)
    return deferred


def unitary_of(circuit: QuantumCircuit) -> Complex:
    """Return the matrix of a circuit of gates."""
    saving = circuit.copy()
    saving.append(SaveUnitary(circuit.num_qubits, label="matrix"), saving.qubits)
    return np.asarray(simulate([saving], "unitary")[0]["matrix"].data)


def has_matrices(stages: Sequence[Sequence[Piece]]) -> bool:
    """Whether a run has pieces that NumPy applies."""
    return any(isinstance(piece, np.ndarray) for stage in stages for piece in stage)


def density_matrix_data(
    runs: Sequence[Sequence[Sequence[Piece]]], progress: Progress = silent
) -> Iterator[tuple[int, range, dict[str, Any]]]:
    """Evolve independent runs exactly. Each is a list of stages, and starts with a circuit.

    A stage is the pieces of one cycle, followed by what is saved after that cycle.

    Short runs share a job, and a long one is cut into jobs that hand on their state. Yields the
    run's index, the stages covered and what they saved.
    """
    needs = [sum(_work(piece) for stage in stages for piece in stage) for stages in runs]
    waiting: list[int] = []
    done = 0

    def advance(work: int) -> None:
        nonlocal done
        done += work
        progress(done, sum(needs))

    def flush() -> Iterator[tuple[int, range, dict[str, Any]]]:
        if waiting:
            circuits = [_join([p for stage in runs[index] for p in stage]) for index in waiting]
            for index, data in zip(waiting, simulate(circuits, "density_matrix"), strict=True):
                yield index, range(len(runs[index])), data
            advance(sum(needs[index] for index in waiting))
            waiting.clear()

    for index, stages in enumerate(runs):
        if sum(needs[each] for each in waiting) + needs[index] > _WORK_PER_JOB:
            yield from flush()
        if needs[index] <= _WORK_PER_JOB and not has_matrices(stages):
            waiting.append(index)
        else:
            for covered, data in _long_run(stages, advance):
                yield index, covered, data
    yield from flush()


def _long_run(
    stages: Sequence[Sequence[Piece]], advance: Callable[[int], None]
) -> Iterator[tuple[range, dict[str, Any]]]:
    """Run one long circuit as several jobs, handing the density matrix from each to the next.

    Yields the stages that have been finished since the last time, with what they saved.
    """
    state: Complex | None = None
    queued: list[QuantumCircuit] = []
    saved: dict[str, Any] = {}
    first = work = 0

    def run_queue() -> None:
        nonlocal state, work
        if queued:
            circuit = _join(queued, state)
            circuit.append(SaveDensityMatrix(circuit.num_qubits, label="state"), circuit.qubits)
            saved.update(simulate([circuit], "density_matrix")[0])
            state = saved.pop("state").data
            advance(work)
            queued.clear()
            work = 0

    for index, stage in enumerate(stages):
        for piece in stage:
            is_matrix = isinstance(piece, np.ndarray)
            if is_matrix or work >= _WORK_PER_JOB:
                run_queue()
                if first < index:
                    yield range(first, index), saved
                    # What the unfinished stage has saved so far is needed again.
                    saved, first = {key: saved[key] for key in _labels(stage) & set(saved)}, index
            if is_matrix:
                # Aer has no fast product of large matrices.
                state = np.linalg.multi_dot([piece, np.asarray(state), piece.conj().T])
                advance(_work(piece))
            else:
                queued.append(piece)
                work += _work(piece)
    run_queue()
    yield range(first, len(stages)), saved


def _labels(stage: Sequence[Piece]) -> set[str]:
    circuits = (piece for piece in stage if isinstance(piece, QuantumCircuit))
    return {step.label for circuit in circuits for step in circuit.data if step.label}


def _join(pieces: Sequence[QuantumCircuit], state: Complex | None = None) -> QuantumCircuit:
    """Return the circuits in sequence, starting from a density matrix if one is given."""
    circuit = QuantumCircuit(pieces[0].num_qubits)
    if state is not None:
        # The constructor would check positivity, in cubic time. Aer ignores the order of the
        # qubits in a set state, so they are all given, in order.
        start = SetDensityMatrix(np.diag([1, 0]))
        start.num_qubits, start.params = circuit.num_qubits, [state]
        circuit.append(start, circuit.qubits, copy=False)
    for piece in pieces:
        circuit.compose(piece, inplace=True, copy=False)
    return circuit


def _work(piece: Piece) -> int:
    """Return the amplitudes that a piece touches, or as many as would take as long."""
    if isinstance(piece, np.ndarray):
        return len(piece) ** 3 // 100
    return int(len(piece) * max(4**piece.num_qubits, 2**14))
