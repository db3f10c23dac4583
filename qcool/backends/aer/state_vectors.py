"""Trajectories as state vectors: Aer draws the outcome of each reset and each noise channel."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveExpectationValue

from qcool.backends.aer import job
from qcool.backends.aer.blocks import Placed, Step, circuit_of, fuse
from qcool.backends.aer.observed import Basis, ObservedProgram
from qcool.backends.aer.sampling import Samples, watching_resets
from qcool.compiler.measurement import Bits
from qcool.compiler.repeats import map_once
from qcool.results.result import Curve
from qcool.support.progress import Progress

_WORK_PER_JOB = 2**29
"""Amplitudes touched in one job: a few seconds."""
_MOST_SAVED = 2**24
"""The most probabilities that one job may save."""


def sample(
    observed: ObservedProgram, count: int, rng: np.random.Generator, progress: Progress
) -> Samples:
    """Run `count` trajectories, reading each after every cycle."""
    samples, cycles = Samples(observed, count), len(observed.steps)
    circuit = _circuit(observed)
    saved = cycles * sum(2 ** len(basis.qubits) for basis in observed.bases)
    work = len(circuit) * max(2**circuit.num_qubits, 2**10)
    batch = max(2, min(_WORK_PER_JOB // work, _MOST_SAVED // (saved + 1)))
    for start in range(0, count, batch):
        size = min(batch, count - start)
        data = job.trajectory_data(circuit, size, job.fresh_seed(rng))
        samples.add_resets(data)
        for cycle in range(cycles):
            samples.values[:, cycle, start : start + size] = _read(observed, data, cycle, rng)
        for cycle in observed.state_cycles:
            pairs = [data[f"pair {number} {cycle}"] for number in range(len(observed.pairs))]
            samples.add_pairs(cycle, np.transpose(pairs))
        progress(start + size, count)
    return samples


def _read(
    observed: ObservedProgram, data: dict[str, Any], cycle: int, rng: np.random.Generator
) -> Curve:
    """Return values by observable and trajectory: expectations, or one shot in each basis."""
    if not observed.shots:
        return np.array([data[f"value {n} {cycle}"] for n in range(len(observed.names))])

    def draw(basis: Basis) -> Bits:
        ramps = np.cumsum(data[basis.label(cycle)], axis=1)
        drawn = (ramps < ramps[:, -1:] * rng.random((len(ramps), 1))).sum(axis=1)
        return np.asarray(basis.outcomes()[drawn])

    return observed.values_of_shots(draw, rng)


def _circuit(observed: ObservedProgram) -> QuantumCircuit:
    """Return the whole run, with what is saved after each cycle."""
    line = range(observed.program.qubits)
    values = [] if observed.shots else _saves(observed.operators)
    pairs = _saves(observed.pairs) if observed.state_cycles else []

    def labelled(saves: list[SaveExpectationValue], name: str, cycle: int) -> Iterator[Placed]:
        for number, save in enumerate(map(copy.copy, saves)):
            save.label = f"{name} {number} {cycle}"
            yield save, line

    whole: list[Placed] = []
    for cycle, instructions in enumerate(map_once(_instructions, observed.steps)):
        whole += watching_resets(instructions, cycle)
        whole += observed.probability_saves(cycle, pershot=True)
        whole += labelled(values, "value", cycle)
        if cycle in observed.state_cycles:
            whole += labelled(pairs, "pair", cycle)
    return circuit_of(whole, len(line))


def _saves(operators: Iterable[SparsePauliOp]) -> list[SaveExpectationValue]:
    """Return what saves each trajectory's value of each operator. Aer refuses an empty sum."""
    sums = (x if len(x.paulis) else SparsePauliOp("I" * x.num_qubits, 0) for x in operators)
    return [SaveExpectationValue(operator, pershot=True) for operator in sums]


def _instructions(steps: list[Step]) -> list[Placed]:
    """Return the steps with their gates multiplied together, and their channels as they were."""
    return [
        (block.channels[0].instruction if block.channels else block.noiseless, block.qubits)
        for block in fuse(steps, channels_too=False)
    ]
