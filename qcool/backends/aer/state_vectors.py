"""Trajectories as state vectors: Aer draws the outcome of each reset and each noise channel."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveExpectationValue

from qcool.backends.aer import blocks, job
from qcool.backends.aer.blocks import Placed, Step
from qcool.backends.aer.channels import Channel
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.sampling import NOISE, RESETS, Samples
from qcool.compiler.repeats import map_once
from qcool.results.result import Curve
from qcool.support.progress import Progress

_WORK_PER_JOB = 2**29
"""Amplitudes touched in one job: a few seconds."""
_MOST_SAVED = 2**24
"""The most probabilities that one job may save."""


class _Part(NamedTuple):
    """Instructions, and how often a trajectory can expect the noise among them to strike."""

    instructions: list[Placed]
    strikes: float


def sample(
    observed: ObservedProgram, count: int, rng: np.random.Generator, progress: Progress
) -> Samples:
    """Run `count` trajectories, reading each after every cycle."""
    samples, cycles = Samples.empty(observed, count), len(observed.steps)
    circuit, strikes = _circuit(observed)
    samples.jumps[NOISE] = count * np.array(strikes)
    saved = cycles * sum(2 ** len(basis.qubits) for basis in observed.bases)
    work = len(circuit) * max(2**circuit.num_qubits, 2**10)
    batch = max(2, min(_WORK_PER_JOB // work, _MOST_SAVED // (saved + 1)))
    for start in range(0, count, batch):
        size = min(batch, count - start)
        data = job.trajectory_data(circuit, size, job.fresh_seed(rng))
        for cycle in range(cycles):
            samples.values[:, cycle, start : start + size] = _read(observed, data, cycle, rng)
        for cycle, expected in blocks.reset_jumps(data):
            samples.jumps[RESETS, cycle] += expected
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
    total = observed.constants[:, None]
    for number, basis in enumerate(observed.bases):
        ramps = np.cumsum(data[f"basis {number} {cycle}"], axis=1)
        drawn = (ramps < ramps[:, -1:] * rng.random((len(ramps), 1))).sum(axis=1)
        total = total + observed.values_of_shots(basis, basis.outcomes()[drawn], rng)
    return total


def _circuit(observed: ObservedProgram) -> tuple[QuantumCircuit, list[float]]:
    """Return the whole run, and for each reading the expected strikes of noise since the last.

    Each reading comes before its cycle's closing resets, and so averages over their outcomes.
    """
    line = range(observed.program.qubits)
    values = [] if observed.shots else _saves(observed.operators)
    pairs = _saves(observed.pairs) if observed.state_cycles else []

    def split(steps: list[Step]) -> tuple[_Part, _Part]:
        before, closing, after = blocks.split_closing_resets(steps, observed.ancillas)
        return _part(before), _part([*(Step((qubit,), None) for qubit in closing), *after])

    def labelled(saves: list[SaveExpectationValue], name: str, cycle: int) -> Iterator[Placed]:
        for number, save in enumerate(map(copy.copy, saves)):
            save.label = f"{name} {number} {cycle}"
            yield save, line

    whole: list[Placed] = []
    # The end of each cycle, from its closing resets on, waits until that cycle has been read.
    strikes, owed = [], _Part([], 0.0)
    for cycle, (body, end) in enumerate(map_once(split, observed.steps)):
        whole += blocks.watching_resets([*owed.instructions, *body.instructions], cycle)
        whole += observed.probability_saves(cycle, pershot=True)
        whole += labelled(values, "value", cycle)
        if cycle in observed.state_cycles:
            whole += labelled(pairs, "pair", cycle)
        strikes.append(owed.strikes + body.strikes)
        owed = end
    return blocks.circuit_of(whole, len(line)), strikes


def _saves(operators: Iterable[SparsePauliOp]) -> list[SaveExpectationValue]:
    """Return what saves each trajectory's value of each operator. Aer refuses an empty sum."""
    sums = (x if len(x.paulis) else SparsePauliOp("I" * x.num_qubits, 0) for x in operators)
    return [SaveExpectationValue(operator, pershot=True) for operator in sums]


def _part(steps: list[Step]) -> _Part:
    placed: list[Placed] = []
    for block in blocks.fuse(steps, channels_too=False):
        if block.is_reset:
            placed.append((blocks.RESET, block.qubits))
        else:
            operation = block.channels[0].instruction if block.channels else block.gate
            placed.append((operation, block.qubits))
    return _Part(placed, sum(s.action.chance for s in steps if isinstance(s.action, Channel)))
