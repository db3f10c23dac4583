"""Trajectories as matrix product states, which reach chains of a hundred qubits.

Aer applies a cycle's gates and hands the state back. `tensors` reads the observables from it and
carries out the resets that end the cycle. Aer then starts the next cycle from the result.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveMatrixProductState, SetMatrixProductState

from qcool.backends.aer import job
from qcool.backends.aer.blocks import (
    Block,
    Placed,
    Step,
    between_neighbours,
    circuit_of,
    fuse,
    reset_jumps,
    split_closing_resets,
    watching_resets,
    with_drawn_noise,
)
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.sampling import NOISE, RESETS, Samples
from qcool.backends.aer.tensors import MatrixProductState, Strings
from qcool.compiler.repeats import map_once
from qcool.results.result import Curve
from qcool.support.progress import Progress

_BLOCKS_PER_JOB = 4000
"""A few seconds of work."""
_FEWEST_RESETS = 3
"""Fewer resets than this in the middle of a cycle are left to Aer."""


class Truncation(NamedTuple):
    """What Aer may drop from a bond after each gate."""

    weight: float
    """The smallest Schmidt coefficients are dropped, as long as their squares sum to less."""
    bond_dimension: int
    """The most Schmidt coefficients that are kept."""

    def finer(self) -> "Truncation":
        """Return the truncation that this one is checked against."""
        return Truncation(self.weight / 16, 2 * self.bond_dimension)


class _Part(NamedTuple):
    """What Aer runs in one go: a cycle, or the part of one before or after a round of resets."""

    blocks: list[Block]
    resets: list[int]
    """The qubits whose resets end it."""
    after: list[Block]
    """The steps on those qubits alone that follow their reset."""


def _parts(steps: list[Step], observed: ObservedProgram) -> list[_Part]:
    """Cut a cycle at its closing resets, and at an earlier round of resets if it has one."""

    def part(before: list[Step], resets: list[int], after: list[Step]) -> _Part:
        # Left to itself, Aer would leave distant qubits where it had swapped them to, and the
        # entanglement across the line would grow with each.
        blocks = fuse(between_neighbours(before), channels_too=True)
        return _Part(blocks, resets, fuse(after, channels_too=True))

    body, closing, after = split_closing_resets(steps, observed.ancillas)
    cut = max((index + 1 for index, step in enumerate(body) if step.action is None), default=0)
    opening = split_closing_resets(body[:cut], range(observed.program.qubits))
    if len(opening[1]) < _FEWEST_RESETS:
        return [part(body, closing, after)]
    return [part(*opening), part(body[cut:], closing, after)]


def evolve(
    circuits: Sequence[QuantumCircuit], truncation: Truncation, seed: int
) -> list[dict[str, Any]]:
    """Run one trajectory of each circuit.

    Aer's own estimate of the memory ignores the truncation, and would refuse 40 qubits. Its option
    mps_lapack is faster, but can crash the process.
    """
    return job.simulate(
        circuits,
        "matrix_product_state",
        seed=seed,
        max_memory_mb=-1,
        matrix_product_state_truncation_threshold=truncation.weight,
        matrix_product_state_max_bond_dimension=truncation.bond_dimension,
    )


def _draw_resets(
    state: MatrixProductState | None, qubits: list[int], rng: np.random.Generator
) -> tuple[dict[int, int], float]:
    """Return the outcome of each reset, and the expected count of the rarer outcomes."""
    if state is None:
        return {}, 0.0
    outcomes, chances = state.draw(dict.fromkeys(qubits, "Z"), rng)
    return dict(zip(qubits, outcomes.tolist(), strict=True)), float(
        np.minimum(chances, 1 - chances).sum()
    )


class Sampler:
    """Runs the trajectories of one program."""

    def __init__(self, observed: ObservedProgram, truncation: Truncation) -> None:
        self._observed, self._truncation = observed, truncation
        self._cycles = map_once(lambda steps: _parts(steps, observed), observed.steps)
        operators = observed.operators
        self._terms = Strings(SparsePauliOp.sum(operators).paulis)
        self._owners = np.repeat(np.arange(len(operators)), [len(each) for each in operators])
        self._weights = np.concatenate([each.coeffs.real for each in operators])
        self._pairs = Strings(observed.pairs.paulis) if observed.state_cycles else None

    def sample(self, count: int, rng: np.random.Generator, progress: Progress) -> Samples:
        """Run `count` trajectories, reading each after every cycle."""
        samples = Samples.empty(self._observed, count)
        longest = max(len(part.blocks) for parts in self._cycles for part in parts)
        batch = max(2, min(_BLOCKS_PER_JOB // (longest + 1), 64) // 2 * 2)
        # The check of the first trajectory takes about as long as four more.
        done, total = 0, (count + 4) * len(self._cycles)
        for start in range(0, count, batch):
            numbers = range(start, min(start + batch, count))
            for _ in self._follow(numbers, samples, rng):
                done += len(numbers) + (0 if start else 4)
                progress(done, total)
        return samples

    def _follow(self, numbers: range, samples: Samples, rng: np.random.Generator) -> Iterator[None]:
        """Fill in the samples of some trajectories, and pause after each cycle.

        To measure what truncation costs, each cycle of trajectory 0 is run a second time, from the
        same state and with the same random events, but with a finer truncation.
        """
        states: Sequence[MatrixProductState | None] = [None] * len(numbers)
        last = _Part([], [], [])
        for cycle, parts in enumerate(self._cycles):
            finer_copy = states[0]
            for part in parts:
                blocks = [*last.after, *part.blocks]
                strikes = sum(block.chances.sum() for block in blocks)
                circuits, seed = [], job.fresh_seed(rng)
                for number, state in zip(numbers, states, strict=True):
                    outcomes, chances = _draw_resets(state, last.resets, rng)
                    samples.jumps[[RESETS, NOISE], cycle] += chances, strikes
                    gates = list(watching_resets(with_drawn_noise(blocks, rng), cycle))
                    circuits.append(self._circuit(state, outcomes, gates))
                    if number == 0:
                        again = [self._circuit(finer_copy, outcomes, gates)]
                        (saved_finer,) = evolve(again, self._truncation.finer(), seed)
                        finer_copy = MatrixProductState(saved_finer["state"])
                saved = evolve(circuits, self._truncation, seed)
                watched = (count for data in saved for _, count in reset_jumps(data))
                samples.jumps[RESETS, cycle] += sum(watched)
                states = reached = [MatrixProductState(data["state"]) for data in saved]
                last = part
            for number, state in zip(numbers, reached, strict=True):
                self._record(state, cycle, number, samples, rng)
            if finer_copy and 0 in numbers:
                cost = self._expectations(finer_copy) - self._expectations(reached[0])
                samples.truncation[:, cycle] = np.abs(cost)
            yield

    def _circuit(
        self, state: MatrixProductState | None, outcomes: dict[int, int], gates: list[Placed]
    ) -> QuantumCircuit:
        """Return the gates, from a state whose resets had these outcomes, or else from all 0."""
        line = range(self._observed.program.qubits)
        start = [(SetMatrixProductState(state.after_resets(outcomes)), line)] if state else []
        end = SaveMatrixProductState(len(line), "state"), line
        return circuit_of([*start, *gates, end], len(line))

    def _record(
        self,
        state: MatrixProductState,
        cycle: int,
        number: int,
        samples: Samples,
        rng: np.random.Generator,
    ) -> None:
        samples.bond_dimension = max(samples.bond_dimension, state.bond_dimension)
        samples.values[:, cycle, number] = self._read(state, rng)
        if self._pairs and cycle in samples.pairs:
            pairs = state.expectations(self._pairs) * self._observed.pairs.coeffs.real
            samples.add_pairs(cycle, pairs[None])

    def _expectations(self, state: MatrixProductState) -> Curve:
        terms = state.expectations(self._terms) * self._weights
        return np.asarray(np.bincount(self._owners, terms, len(self._observed.names)), dtype=float)

    def _read(self, state: MatrixProductState, rng: np.random.Generator) -> Curve:
        """Return each observable's expectation value, or its value in one shot of each basis."""
        observed = self._observed
        if not observed.shots:
            return self._expectations(state)
        values = observed.constants
        for basis in observed.bases:
            bits = state.draw(dict(zip(basis.qubits, basis.letters, strict=True)), rng)[0]
            values = values + observed.values_of_shots(basis, bits[None] > 0, rng)[:, 0]
        return values
