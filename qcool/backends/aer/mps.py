"""Trajectories as matrix product states, which reach chains of a hundred qubits.

Aer applies a cycle's gates and hands the state back. `tensors` reads the observables from it and
carries out the resets that open the next cycle, which Aer then starts from the result.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.library import SaveMatrixProductState, SetMatrixProductState

from qcool.backends.aer import job
from qcool.backends.aer.blocks import (
    Block,
    Placed,
    Step,
    circuit_of,
    fuse,
    renumbered,
    split_closing_resets,
    unitary_gate,
)
from qcool.backends.aer.channels import Channel
from qcool.backends.aer.observed import Basis, ObservedProgram
from qcool.backends.aer.sampling import Samples, watching_resets
from qcool.backends.aer.tensors import MatrixProductState, Strings
from qcool.compiler.measurement import Bits
from qcool.compiler.repeats import map_once
from qcool.results.result import Curve
from qcool.support.progress import Progress

_BLOCKS_PER_JOB = 4000
"""A few seconds of work."""
_FEWEST_RESETS = 3
"""Fewer resets than this in the middle of a cycle are left to Aer."""
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


class Truncation(NamedTuple):
    """What Aer may drop from a bond after each gate."""

    weight: float
    """The smallest Schmidt coefficients are dropped, as long as their squares sum to less."""
    bond_dimension: int
    """The most Schmidt coefficients that are kept."""

    def finer(self) -> "Truncation":
        """Return the truncation that this one is checked against."""
        return Truncation(self.weight / 16, 2 * self.bond_dimension)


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


def sample(
    observed: ObservedProgram,
    count: int,
    truncation: Truncation,
    rng: np.random.Generator,
    progress: Progress,
) -> Samples:
    """Run `count` trajectories, reading each after every cycle.

    To measure what truncation costs, trajectory 0 has a twin with the same random events and a
    finer truncation. It lasts all cycles, as what is dropped in one may only show in a later one.
    """
    samples, width = Samples(observed, count), observed.program.qubits
    cycles = map_once(lambda steps: _parts(steps, width), observed.steps)
    operators = Strings(observed.operators)
    pairs = Strings(list(observed.pairs)) if observed.state_cycles else None
    longest = max(len(part.blocks) for parts in cycles for part in parts)
    batch = max(2, min(_BLOCKS_PER_JOB // (longest + 1), 64) // 2 * 2)
    # The check of the first trajectory takes about as long as four more.
    done, total = 0, (count + 4) * len(cycles)
    for start in range(0, count, batch):
        states = [MatrixProductState.vacuum(width)] * min(batch, count - start)
        finer, apart = states[0], np.zeros(len(observed.operators))
        for cycle, parts in enumerate(cycles):
            for part in parts:
                seed = job.fresh_seed(rng)
                events = [_draw_events(part, state, cycle, samples, rng) for state in states]
                if start == 0:
                    circuit = _for_twin(events[0], finer, states[0])
                    (saved,) = evolve([circuit], truncation.finer(), seed)
                    finer = MatrixProductState(saved["state"])
                circuits = [each(state) for each, state in zip(events, states, strict=True)]
                results = evolve(circuits, truncation, seed)
                for saved in results:
                    samples.add_resets(saved)
                states = [MatrixProductState(saved["state"]) for saved in results]

            for number, state in enumerate(states, start):
                samples.bond_dimension = max(samples.bond_dimension, state.bond_dimension)
                if observed.shots:
                    samples.values[:, cycle, number] = _one_shot(observed, state, rng)
                else:
                    samples.values[:, cycle, number] = state.expectations(operators)
                if pairs and cycle in observed.state_cycles:
                    samples.add_pairs(cycle, state.expectations(pairs)[None])
            if start == 0:
                now = finer.expectations(operators) - states[0].expectations(operators)
                samples.truncation[:, cycle], apart = np.abs(now - apart), now
            done += len(states) + (0 if start else 4)
            progress(done, total)
    return samples


def _for_twin(
    circuit_from: Callable[[MatrixProductState], QuantumCircuit],
    twin: MatrixProductState,
    original: MatrixProductState,
) -> QuantumCircuit:
    """Return the circuit that goes on from the twin, the more finely truncated copy of a state.

    The outcomes of the resets were drawn for the original. If they have no chance in the twin, its
    norm becomes 0, and it starts again from the original.
    """
    try:
        with np.errstate(invalid="raise"):
            return circuit_from(twin)
    except FloatingPointError:
        return circuit_from(original)


class _Part(NamedTuple):
    """A round of resets, which `tensors` carries out, and the blocks that Aer then runs."""

    resets: list[int]
    blocks: list[Block]

    @classmethod
    def of(cls, steps: list[Step]) -> "_Part":
        resets = list(itertools.takewhile(lambda step: step.action is None, steps))
        blocks = fuse(between_neighbours(steps[len(resets) :]))
        return cls(sorted({step.qubits[0] for step in resets}), blocks)


def _parts(steps: list[Step], width: int) -> list[_Part]:
    """Return a cycle as one part, or as two if it has a round of resets in its middle."""
    cut = max((index + 1 for index, step in enumerate(steps) if step.action is None), default=0)
    body, end = split_closing_resets(steps[:cut], range(width))
    if not body or sum(step.action is None for step in end) < _FEWEST_RESETS:
        return [_Part.of(steps)]
    return [_Part.of(body), _Part.of(end + steps[cut:])]


def between_neighbours(steps: Iterable[Step]) -> list[Step]:
    """Return the steps with each distant pair swapped together, and then back.

    Left to itself, Aer would leave distant qubits where it had swapped them to, and the
    entanglement across the line would grow with each.
    """
    routed: list[Step] = []

    def swap(left: int) -> None:
        if routed and routed[-1].action is _SWAP and routed[-1].qubits[0] == left:
            routed.pop()
        else:
            routed.append(Step((left, left + 1), _SWAP))

    for block in fuse(steps):
        first, last = block.qubits[0], block.qubits[-1]
        if abs(first - last) <= 1:
            routed += block.steps
            continue
        if first == last + 2:  # Past a bath qubit, the swap then fuses with its mode's gates.
            first, last = last, first
        path = range(first, last - 1) if first < last else range(first - 1, last, -1)
        for left in path:
            swap(left)
        places = {first: last - 1 if first < last else last + 1, last: last}
        routed += renumbered(block.steps, places)
        for left in reversed(path):
            swap(left)
    return routed


def _draw_events(
    part: _Part, state: MatrixProductState, cycle: int, samples: Samples, rng: np.random.Generator
) -> Callable[[MatrixProductState], QuantumCircuit]:
    """Draw a part's resets and noise, and return what writes them as a circuit from any state."""
    drawn, chances = state.draw(dict.fromkeys(part.resets, "Z"), rng)
    samples.reset_jumps[cycle] += np.minimum(chances, 1 - chances).sum()
    outcomes, line = dict(zip(part.resets, drawn.tolist(), strict=True)), range(len(state.tensors))
    instructions = list(watching_resets(_with_drawn_noise(part.blocks, rng), cycle))
    instructions.append((SaveMatrixProductState(len(line), "state"), line))

    def circuit_from(start: MatrixProductState) -> QuantumCircuit:
        setting = SetMatrixProductState(start.after_resets(outcomes)), line
        return circuit_of([setting, *instructions], len(line))

    return circuit_from


def _with_drawn_noise(blocks: Iterable[Block], rng: np.random.Generator) -> Iterator[Placed]:
    """Yield the instructions of one trajectory. A block in which no noise strikes stays whole."""
    for block in blocks:
        strikes = (rng.random(len(block.chances)) < block.chances).tolist()
        if not any(strikes):
            yield block.noiseless, block.qubits
            continue
        for qubits, action, _ in block.steps:
            if not isinstance(action, Channel):
                yield unitary_gate(action), qubits
            elif strikes.pop(0):
                yield from action.strike(qubits, rng)


def _one_shot(
    observed: ObservedProgram, state: MatrixProductState, rng: np.random.Generator
) -> Curve:
    """Return each observable's value in one shot of each basis."""

    def draw(basis: Basis) -> Bits:
        return state.draw(dict(zip(basis.qubits, basis.letters, strict=True)), rng)[0][None] > 0

    return observed.values_of_shots(draw, rng)[:, 0]
