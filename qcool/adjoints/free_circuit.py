"""The compiled noisy circuit, with its gates' angles as functions of the controls.

The circuit is written once, with a numbered *label* on each angle that varies. It is the compiler's
own in the interleaved layout, but for the few one-qubit pulses that special angles would save.

A cycle of given gates has the controls themselves as its angles. A Trotter cycle is a product of
*factors*, each of which evolves under one layer of the Hamiltonian. A factor's *weights* are the
controls' angles in its slice, as any pulse scales them at its moment. The compiler fuses the
rotations of several factors into one *matchgate*: a rotation of the four Majorana operators of two
qubits, with six angles. `_Labeller` records what went into each gate, and `_TrotterAngles` then
multiplies that out for any weights.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcool.adjoints.controls import BONDS, GATE_ANGLES, Controls, Generators, sampled
from qcool.adjoints.propagators import dagger, divided_differences
from qcool.backends.calibration import calibration_of
from qcool.backends.gate_noise import add_noise
from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.lowering import native_segments
from qcool.compiler.native import FreeAngle
from qcool.compiler.operations import Interaction, Jumps, Operation, Operations, QubitGate, Rotation
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.splitting import Factor, Layer
from qcool.compiler.two_qubit import angles, snap
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.fermions.series import Array
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian

Angles = tuple[Matrix, Callable[[Matrix], Controls]]
"""The value of each label, and the way from a derivative by those back to the controls."""

_PLANES = np.zeros((6, 4, 4))
"""The generators of a matchgate's angles: two rz, rxx, ryy and two more rz."""
_PLANES[range(6), [1, 3, 2, 0, 1, 3], [0, 2, 1, 3, 0, 2]] = 1
_PLANES -= _PLANES.mT.copy()


class FreeCircuit:
    """An example's circuit. Its first `frozen` slices keep their angles.

    Attributes:
        program: The example as it is compiled.
        noisy: The preparation and each cycle, with their noise.
        angles: From the controls to the `Angles`.
    """

    def __init__(self, example: Experiment, frozen: int) -> None:
        if not example.protocol.gates:
            example = example.replace({"circuit.layout": "interleaved", "circuit.basis": "site"})
        [self.program] = compile_experiment(example).programs
        self.angles: Callable[[Controls], Angles]
        if example.protocol.gates:
            period = [tuple(_freed(step, n) for n, step in enumerate(self.program.cycles[0]))]
            self.angles = _gate_angles
        else:
            labeller = _Labeller(example, self.program, frozen)
            period, self.angles = labeller.cycles, _TrotterAngles(labeller)
        cycles = tuple(period[n % len(period)] for n in range(example.protocol.cycles))
        freed = dataclasses.replace(self.program, cycles=cycles)
        calibration = calibration_of(freed, example.noise)
        self.noisy = add_noise(native_segments(freed), example.noise, calibration)


def _freed(step: Operation, number: int) -> Operation:
    """Label a given gate's angles. Right angles stay as they are, since they take fewer CZ."""
    if not isinstance(step, QubitGate):
        return step
    given = [*(*step.z, 0, 0)[:2], step.xx, step.yy, step.zz]
    free = [
        FreeAngle(GATE_ANGLES * number + n) if snap(math.remainder(angle, math.pi / 2)) else angle
        for n, angle in enumerate(given)
    ]
    return QubitGate(step.qubits, tuple(free[:2]), *free[2:])


def _gate_angles(controls: Controls) -> Angles:
    shape, times = controls.angles.shape, 0 * controls.times
    return controls.angles.ravel(), lambda slopes: Controls(slopes.reshape(shape), times)


class _Piece(NamedTuple):
    """One of the rotations that the compiler fused into a matchgate."""

    row: int
    """Which row of the table of weights it takes."""
    generators: Matrix
    """Each generator on the gate's four Majorana operators, times its share of the slice."""
    fixed: Matrix
    """The rotation itself if it takes no weights, as a swap does, and otherwise the identity."""


class _Varying(NamedTuple):
    """A layer of the Hamiltonian whose weights vary."""

    slice: int
    generators_on: Callable[[tuple[int, ...]], Matrix]
    """From a group of Majorana operators to what the layer holds of each generator on them."""


class _Labeller:
    """Compiles a period of Trotter cycles with labels, and records what each label stands for.

    Attributes:
        generators: The example's generators.
        controls: The example's controls.
        cycles: The labelled operations of each cycle.
        count: Of labels. The first stand for the cycles' times, as multiples of the example's.
        rows: Numbers each (cycle, slice, moment) that a factor takes its weights from.
        matchgates: The first of each one's six labels, and its pieces. Gates that are equal at
            all weights share an entry.
        interactions: For each one its label, row and generator, and its angle over that weight.
    """

    def __init__(self, example: Experiment, program: Program, frozen: int) -> None:
        self.generators = Generators(example)
        self.controls = self.generators.controls()
        cycles = min(len(self.controls.times), example.protocol.cycles)
        self.count = cycles
        self.cycles: list[Operations] = []
        self.rows: dict[tuple[int, int, float], int] = {}
        self.matchgates: dict[bytes, tuple[int, list[_Piece]]] = {}
        self.interactions: list[tuple[int, int, int, float]] = []
        register, [formula] = program.register, program.formulas

        def hamiltonians(version: Experiment) -> list[list[Matrix]]:
            parts = CycleHamiltonian(version, register.gauge).parts
            return [
                [parts(1.0, part, stage.contact).total().toarray() for part in stage.slices]
                for stage in stages(version)
            ]

        by_stage = np.array(self.generators.matrices(hamiltonians))
        offsets = np.zeros(self.generators.count)
        offsets[self.generators.couplings] = self.generators.offsets * 2 or 0  # lambda, and mu.
        builder = CycleBuilder(register, program.layout, example.circuit, example.noise.kappa, True)
        for cycle, delta, time in zip(range(cycles), *example.period(), strict=False):
            self._cycle, self._slice_time = cycle, time / len(example.protocol.slices)
            rates = self.controls.angles[cycle] / self._slice_time
            self._varying = {
                layer: _Varying(number, _share_of(layer, matrices, rates[number], offsets))
                for stage, matrices in zip(register.stages, by_stage, strict=True)
                for number, layers in enumerate(register.layers(delta, stage))
                for layer in layers
                if number >= frozen
            }
            labelled = tuple(map(self._labelled, builder.build(delta, time, formula)))
            self.cycles.append(builder.fused(labelled))

    def _row(self, factor: Factor) -> int:
        moment = factor.pulse.elapsed if factor.pulse else 0
        key = self._cycle, self._varying[factor.layer].slice, moment
        return self.rows.setdefault(key, len(self.rows))

    def _labelled(self, step: Operation) -> Operation:
        """Return an operation with labels in place of the angles that vary."""
        if isinstance(step, Jumps) and all(x == y for x, y in step.probabilities):  # From kappa.
            return dataclasses.replace(step, label=self._cycle)
        if isinstance(step, Interaction) and step.factor.layer in self._varying:
            return self._labelled_interaction(step)
        if isinstance(step, Rotation):
            return self._labelled_matchgate(step)
        return step

    def _labelled_interaction(self, step: Interaction) -> Interaction:
        """Its angle is in proportion to one weight: that of a bath of qubits, or of the bonds."""
        factor, label = step.factor, self.count
        generator = self.generators.couplings.start if factor.layer.baths else BONDS
        weight = self.controls.angles[self._cycle, self._varying[factor.layer].slice, generator]
        if factor.pulse and factor.layer.baths:
            weight *= factor.pulse.envelope
        self.interactions.append((label, self._row(factor), generator, step.angle / weight))
        self.count += 1
        return dataclasses.replace(step, angle=FreeAngle(label))

    def _labelled_matchgate(self, step: Rotation) -> Rotation:
        pieces = [self._piece(each, step.fused[0].qubit) for each in step.fused]
        if not any(piece.generators.any() for piece in pieces):
            return step
        # Adding 0.0 turns -0.0 into 0.0, so that equal pieces have equal bytes.
        key = b"".join((np.asarray(part) + 0.0).tobytes() for piece in pieces for part in piece)
        if key not in self.matchgates:
            self.matchgates[key] = self.count, pieces
            self.count += len(_PLANES)
        return dataclasses.replace(step, parameter=self.matchgates[key][0])

    def _piece(self, rotation: Rotation, first_qubit: int) -> _Piece:
        generators, fixed = np.zeros((self.generators.count, 4, 4)), np.eye(4)
        slots = 2 * rotation.qubit + np.arange(len(rotation.matrix))
        inside = slice(slots[0] - 2 * first_qubit, slots[-1] - 2 * first_qubit + 1)
        if not (tag := rotation.tag) or tag.factor.layer not in self._varying:
            fixed[inside, inside] = rotation.matrix
            return _Piece(0, generators, fixed)
        to_slots = np.equal.outer(slots, tag.slots) * np.array(tag.signs)
        own = self._varying[tag.factor.layer].generators_on(tag.group)
        share = tag.factor.time / self._slice_time
        generators[:, inside, inside] = to_slots @ own @ to_slots.T * share
        return _Piece(self._row(tag.factor), generators, fixed)


class _TrotterAngles:
    """The map from the controls to the `Angles` of a labelled period."""

    def __init__(self, labeller: _Labeller) -> None:
        self._count, self._couplings = labeller.count, labeller.generators.couplings
        self._example_times = labeller.controls.times[: len(labeller.cycles)]
        cycles, slices, self._moments = map(np.array, zip(*labeller.rows, strict=True))
        self._slices = cycles * labeller.controls.angles.shape[1] + slices
        """Of each row of weights, counted through all cycles."""
        table = np.reshape(labeller.interactions, (-1, 4)).T
        self._interaction_labels, rows, generators = table[:3].astype(int)
        self._interaction_weights, self._interaction_ratios = (rows, generators), table[3]

        # From here on, arrays are indexed by (gate, piece). Idle pieces make all gates as long.
        firsts, gates = zip(*labeller.matchgates.values(), strict=True)
        idle = _Piece(0, np.zeros((labeller.generators.count, 4, 4)), np.eye(4))
        longest = max(map(len, gates))
        padded = [pieces + [idle] * (longest - len(pieces)) for pieces in gates]
        self._gate_labels = np.add.outer(firsts, range(len(_PLANES)))
        self._rows = np.array([[piece.row for piece in gate] for gate in padded])
        self._generators = np.array([[piece.generators for piece in gate] for gate in padded])
        self._fixed = np.array([[piece.fixed for piece in gate] for gate in padded])

    def __call__(self, controls: Controls) -> Angles:
        by_slice = controls.angles.reshape(-1, controls.angles.shape[2])
        weights, to_controls = sampled(
            by_slice, controls.pulse, self._couplings, self._slices, self._moments
        )
        exponents = np.einsum("gfk,gfkpq->gfpq", weights[self._rows], self._generators)
        levels, basis = np.linalg.eigh(1j * exponents)
        pieces = ((basis * np.exp(-1j * levels)[..., None, :]) @ dagger(basis)).real @ self._fixed
        products = _products(pieces)
        gates, later = products[:, 0], products[:, 1:]

        values, cycles = np.empty(self._count), len(self._example_times)
        ratios, labels = self._interaction_ratios, self._gate_labels
        values[:cycles] = controls.times[:cycles] / self._example_times
        values[self._interaction_labels] = ratios * weights[self._interaction_weights]
        values[labels] = [[*g.before, g.xx, g.yy, *g.after] for g in map(angles, gates)]

        def pull_back(slopes: Matrix) -> Controls:
            # The cost changes by <K, dM M^T> for a gate M. Carry K back to each of its pieces.
            by_gate = _by_rotation(values[labels], slopes[labels])[:, None]
            carried = dagger(basis) @ later.mT @ by_gate @ later @ basis
            carried *= 1j * np.exp(1j * levels)[..., None] * divided_differences(levels)
            by_exponent = (basis @ carried @ dagger(basis)).real
            by_piece = np.einsum("gfkpq,gfpq->gfk", self._generators, by_exponent)
            by_interaction = ratios * slopes[self._interaction_labels]
            by_weights, by_times = np.zeros_like(weights), np.zeros_like(controls.times)
            np.add.at(by_weights, self._rows, by_piece)
            np.add.at(by_weights, self._interaction_weights, by_interaction)
            by_angles, by_pulse = to_controls(by_weights)
            by_times[:cycles] = slopes[:cycles] / self._example_times
            return Controls(by_angles.reshape(controls.angles.shape), by_times, by_pulse)

        return values, pull_back


def _by_rotation(values: Matrix, slopes: Matrix) -> Array:
    """Return the derivative by each matchgate's rotation, from those by its six angles."""
    turns = values[..., None, None]
    turned = np.eye(4) + np.sin(turns) * _PLANES + (1 - np.cos(turns)) * (_PLANES @ _PLANES)
    after = _products(turned)[:, 1:]
    tangents = (after @ _PLANES @ after.mT).reshape(-1, 6, 16)
    return np.asarray(np.linalg.pinv(tangents, rtol=1e-9) @ slopes[..., None]).reshape(-1, 4, 4)


def _products(factors: Matrix) -> Matrix:
    """Return F_last ... F_n for each n along the second axis, and then the identity."""
    products = np.tile(np.eye(4), (len(factors), factors.shape[1] + 1, 1, 1))
    for n in reversed(range(factors.shape[1])):
        products[:, n] = products[:, n + 1] @ factors[:, n]
    return products


def _share_of(
    layer: Layer, generators: Matrix, rates: Matrix, offsets: Matrix
) -> Callable[[tuple[int, ...]], Matrix]:
    """Return a layer's `generators_on`, given each generator's rate in the example and its offset.

    A layer holds the generators of one offset. On a small ring several offsets join the same
    modes, so it is the one whose generators, at their rates, add up to the layer.
    """
    whole = layer.generator.toarray()
    where = whole != 0
    misses = {
        j: np.abs((rates * (offsets == j)) @ generators[:, where] - whole[where]).sum()
        for j in offsets.tolist()
    }
    own = (offsets == min(misses, key=misses.__getitem__))[:, None, None]
    return lambda group: own * where[np.ix_(group, group)] * generators[:, group][:, :, group]
