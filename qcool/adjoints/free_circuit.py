"""The compiled noisy circuit, with its gates' angles as functions of the controls.

The circuit is written once, with a numbered label on each angle that varies. It is the compiler's
own in the interleaved layout, but for the few one-qubit pulses that special angles would save.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcool.adjoints.controls import BONDS, GATE_ANGLES, Controls, Generators, sampled
from qcool.adjoints.propagators import dagger, divided_differences
from qcool.backends.gate_noise import add_noise
from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.lowering import native_writer, segments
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
        changes = {} if example.protocol.gates else {"layout": "interleaved", "basis": "site"}
        example = example.replace({f"circuit.{key}": value for key, value in changes.items()})
        compiled = compile_experiment(example)
        [self.program] = compiled.programs
        self.angles: Callable[[Controls], Angles] = _gate_angles
        period = [tuple(_freed(step, n) for n, step in enumerate(self.program.cycles[0]))]
        if not example.protocol.gates:
            self.angles = network = _Network(example, self.program, frozen)
            period = network.cycles
        cycles = tuple(period[n % len(period)] for n in range(example.protocol.cycles))
        freed = dataclasses.replace(self.program, cycles=cycles)
        self.noisy = add_noise(
            segments(freed, native_writer(freed, compiled.target)),
            example.noise,
            target=compiled.target,
            physical=freed.physical,
        )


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
    """Of the weights that it takes."""
    generators: Matrix
    """Each generator on the gate's four Majorana operators, times its share of the slice."""
    swap: Matrix
    """The rotation itself if it takes no weights, and otherwise the identity."""


class _Network:
    """The angles of Trotter cycles.

    The compiler builds each cycle once, with tags that say which factors of the Trotter product
    went into each gate. A factor takes a *row* of weights: the angles of its slice, as any pulse
    scales them at its moment. The factors can then be multiplied out for any weights.
    """

    def __init__(self, example: Experiment, program: Program, frozen: int) -> None:
        layout, register = Generators(example), program.register
        self._couplings, self._example = layout.couplings, layout.controls()
        self._rows: dict[tuple[int, int, float], int] = {}
        """By cycle, slice and moment."""
        self._matchgates: dict[bytes, tuple[int, list[_Piece]]] = {}
        """Their first label, and their pieces. Gates that are equal at all weights are one."""
        self._products: list[tuple[int, int, int, float]] = []
        """For each interaction: its label, row and generator, and its angle over that weight."""
        self._count = cycles = min(len(self._example.times), example.protocol.cycles)
        """Of labels. The first are the cycles' times, as multiples of the example's."""

        def hamiltonians(version: Experiment) -> list[list[Matrix]]:
            parts = CycleHamiltonian(version, register.gauge).parts
            return [
                [parts(1.0, part, stage.contact).total().toarray() for part in stage.slices]
                for stage in stages(version)
            ]

        matrices, [formula] = np.array(layout.matrices(hamiltonians)), program.formulas
        offsets = np.zeros(layout.count)
        offsets[layout.couplings] = layout.offsets * 2 or 0
        builder = CycleBuilder(register, program.layout, example.circuit, example.noise.kappa, True)
        self.cycles: list[Operations] = []
        for cycle, delta, time in zip(range(cycles), *example.period(), strict=False):
            self._cycle, self._duration = cycle, time / len(example.protocol.slices)
            rates = self._example.angles[cycle] / self._duration
            self._layers = {
                layer: (number, _held(layer, generators, rates[number], offsets))
                for stage, generators in zip(register.stages, matrices, strict=True)
                for number, layers in enumerate(register.layers(delta, stage))
                for layer in layers
                if number >= frozen
            }
            labelled = tuple(map(self._labelled, builder.build(delta, time, formula)))
            self.cycles.append(builder.fused(labelled))
        del self._layers

        idle = _Piece(0, np.zeros((layout.count, 4, 4)), np.eye(4))
        firsts, gates = zip(*self._matchgates.values(), strict=True)
        padded = [pieces + [idle] * (max(map(len, gates)) - len(pieces)) for pieces in gates]
        self._labels = np.add.outer(firsts, range(6))
        self._piece_rows, self._generators, self._swaps = (
            np.array([[piece[part] for piece in gate] for gate in padded]) for part in range(3)
        )

    def _row(self, factor: Factor) -> int:
        key = (
            self._cycle,
            self._layers[factor.layer][0],
            factor.pulse.elapsed if factor.pulse else 0,
        )
        return self._rows.setdefault(key, len(self._rows))

    def _labelled(self, step: Operation) -> Operation:
        """Return an operation with labels in place of the angles that vary."""
        if isinstance(step, Jumps) and all(x == y for x, y in step.probabilities):  # From kappa.
            return dataclasses.replace(step, label=self._cycle)
        if isinstance(step, Interaction) and (factor := step.factor).layer in self._layers:
            k = self._couplings.start if factor.layer.baths else BONDS
            weight = self._example.angles[self._cycle, self._layers[factor.layer][0], k]
            weight *= factor.pulse.envelope if factor.pulse and factor.layer.baths else 1
            self._products.append((self._count, self._row(factor), k, step.angle / weight))
            self._count += 1
            return dataclasses.replace(step, angle=FreeAngle(self._count - 1))
        if isinstance(step, Rotation):
            pieces = [self._piece(each, step.fused[0].qubit) for each in step.fused]
            if any(piece.generators.any() for piece in pieces):
                key = b"".join((np.asarray(x) + 0.0).tobytes() for piece in pieces for x in piece)
                label = self._matchgates.setdefault(key, (self._count, pieces))[0]
                self._count = max(self._count, label + 6)
                return dataclasses.replace(step, parameter=label)
        return step

    def _piece(self, rotation: Rotation, first_qubit: int) -> _Piece:
        generators, swap = np.zeros((self._example.angles.shape[-1], 4, 4)), np.eye(4)
        slots = 2 * rotation.qubit + np.arange(len(rotation.matrix))
        inside = slice(slots[0] - 2 * first_qubit, slots[-1] - 2 * first_qubit + 1)
        if not (tag := rotation.tag) or tag.factor.layer not in self._layers:
            swap[inside, inside] = rotation.matrix
            return _Piece(0, generators, swap)
        placed = np.equal.outer(slots, tag.slots) * np.array(tag.signs)
        own = self._layers[tag.factor.layer][1](tag.group)
        generators[:, inside, inside] = placed @ own @ placed.T * (tag.factor.time / self._duration)
        return _Piece(self._row(tag.factor), generators, swap)

    def __call__(self, controls: Controls) -> Angles:
        cycles, slices, moments = map(np.array, zip(*self._rows, strict=True))
        flat, count = controls.angles.reshape(-1, controls.angles.shape[2]), len(self.cycles)
        rows = cycles * controls.angles.shape[1] + slices
        weights, to_controls = sampled(flat, controls.pulse, self._couplings, rows, moments)
        exponents = np.einsum("gfk,gfkpq->gfpq", weights[self._piece_rows], self._generators)
        levels, basis = np.linalg.eigh(1j * exponents)
        later = _products(
            ((basis * np.exp(-1j * levels)[..., None, :]) @ dagger(basis)).real @ self._swaps
        )

        values, table = np.empty(self._count), np.reshape(self._products, (-1, 4)).T
        labels, *where = table[:3].astype(int)
        values[:count] = controls.times[:count] / self._example.times[:count]
        values[labels] = table[3] * weights[*where]
        values[self._labels] = [[*g.before, g.xx, g.yy, *g.after] for g in map(angles, later[:, 0])]

        def pull_back(slopes: Matrix) -> Controls:
            # The cost changes by <K, dM M^T> for a gate M. Carry K back to each of its pieces.
            by_gate = _by_rotation(values[self._labels], slopes[self._labels])[:, None]
            carried = dagger(basis) @ later[:, 1:].mT @ by_gate @ later[:, 1:] @ basis
            carried *= 1j * np.exp(1j * levels)[..., None] * divided_differences(levels)
            by_exponent = (basis @ carried @ dagger(basis)).real
            by_weights, by_times = np.zeros_like(weights), 0 * controls.times
            by_piece = np.einsum("gfkpq,gfpq->gfk", self._generators, by_exponent)
            np.add.at(by_weights, self._piece_rows, by_piece)
            np.add.at(by_weights, tuple(where), table[3] * slopes[labels])
            by_angles, by_pulse = to_controls(by_weights)
            by_times[:count] = slopes[:count] / self._example.times[:count]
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


def _held(
    layer: Layer, generators: Matrix, rates: Matrix, offsets: Matrix
) -> Callable[[tuple[int, ...]], Matrix]:
    """Return the function that gives what a layer holds of each generator, on one of its groups.

    A layer has one offset. On a small ring several join the same modes, so the rates decide.
    """
    whole = layer.generator.toarray()
    where = whole != 0
    misses = {
        j: np.abs((rates * (offsets == j)) @ generators[:, where] - whole[where]).sum()
        for j in offsets.tolist()
    }
    own = (offsets == min(misses, key=misses.__getitem__))[:, None, None]
    return lambda group: own * where[np.ix_(group, group)] * generators[:, group][:, :, group]
