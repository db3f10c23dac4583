"""Driving Aer so that none of its silent faults can touch a number.

Each guard below has a test that fails without it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix

from qcool.errors import QcoolError

_WORK_PER_JOB = 2**29
"""Amplitudes touched in one job: a few seconds, so that progress shows and Ctrl-C is heard."""


def simulate(
    circuits: Sequence[QuantumCircuit], method: str, *, shots: int = 1, seed: int = 0
) -> list[dict[str, Any]]:
    """Run circuits as they are, with no transpiler to delete small rotations; return their data.

    The method is explicit because "automatic" samples resets. Truncating idle qubits and
    branching shots both corrupt saved values.
    """
    simulator = AerSimulator(method=method, enable_truncation=False, shot_branching_enable=False)
    if method == "density_matrix":
        simulator.set_options(max_parallel_experiments=0)
    result = simulator.run(list(circuits), shots=shots, seed_simulator=seed).result()
    if not result.success:
        raise QcoolError(f"Aer failed: {result.status}")
    return [result.data(index) for index in range(len(circuits))]


def trajectory_data(circuit: QuantumCircuit, count: int, seed: int) -> dict[str, NDArray[Any]]:
    """Return what each of `count` trajectories saved.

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


def join(stages: Sequence[Sequence[QuantumCircuit]], first: Instruction | None) -> QuantumCircuit:
    """Return the stages' circuits in sequence, after an instruction on all qubits if given."""
    circuit = QuantumCircuit(stages[0][0].num_qubits)
    if first is not None:
        circuit.append(first, circuit.qubits, copy=False)
    for piece in itertools.chain.from_iterable(stages):
        circuit.compose(piece, inplace=True, copy=False)
    return circuit


def _work(stage: Sequence[QuantumCircuit]) -> int:
    return sum(len(piece) * max(4**piece.num_qubits, 2**14) for piece in stage)


def density_matrix_data(
    runs: Sequence[Sequence[Sequence[QuantumCircuit]]],
) -> Iterator[tuple[int, range, dict[str, Any]]]:
    """Evolve independent runs exactly, each a list of stages made of circuits.

    Short runs share a job, and a long one is cut into jobs that hand on their state. Yields the
    run's index, the stages covered and what they saved.
    """
    waiting: list[int] = []
    work = 0

    def flush() -> Iterator[tuple[int, range, dict[str, Any]]]:
        if waiting:
            saved = simulate([join(runs[index], None) for index in waiting], "density_matrix")
            for index, data in zip(waiting, saved, strict=True):
                yield index, range(len(runs[index])), data
            waiting.clear()

    for index, stages in enumerate(runs):
        needed = sum(map(_work, stages))
        if work + needed > _WORK_PER_JOB:
            yield from flush()
            work = 0
        if needed <= _WORK_PER_JOB:
            waiting.append(index)
            work += needed
            continue
        length = max(1, len(stages) * _WORK_PER_JOB // needed)
        state = None
        for start in range(0, len(stages), length):
            # Aer ignores the order of the qubits in a set state, so they are all given, in order.
            circuit = join(stages[start : start + length], state)
            circuit.append(SaveDensityMatrix(circuit.num_qubits, label="state"), circuit.qubits)
            (data,) = simulate([circuit], "density_matrix")
            state = _restore(data.pop("state"))
            yield index, range(len(stages))[start : start + length], data
    yield from flush()


def _restore(state: Any) -> Instruction:
    """Return the instruction that sets a state Aer saved, without a cubic check of positivity."""
    instruction = SetDensityMatrix(np.diag([1, 0]))
    instruction.num_qubits, instruction.params = state.num_qubits, [state.data]
    return instruction
