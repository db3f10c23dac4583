"""The predicted relative energy of a family of cycles, and its gradient by the adjoint method."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from qcool.backends.gate_noise import add_noise
from qcool.compiler.lowering import lower, native_writer, segments
from qcool.compiler.native import NativeWriter
from qcool.compiler.operations import Jumps, Operation, Rotation
from qcool.compiler.program import compile_experiment
from qcool.compiler.two_qubit import angles
from qcool.matchgate.simulator import Simulator
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.majorana import Matrix
from qcool.studies.tuning.ansatz import Ansatz
from qcool.studies.tuning.network import Network

_FIRST_MARK, _MARK_STEP = 0.25, 2.0**-24


class Objective:
    """e(x) after the experiment's cycles, for the native circuit in the interleaved layout.

    The circuit is written and traced once, with a mark for each angle that varies. It is the
    compiler's own, except that it keeps the few one-qubit pulses that special angles would save.
    """

    def __init__(self, ansatz: Ansatz, experiment: Experiment) -> None:
        self.ansatz, self._kappa = ansatz, experiment.noise.kappa
        point = np.random.default_rng(0).uniform(0.3, 1, np.count_nonzero(ansatz.free))
        changes = {"circuit.layout": "interleaved", "circuit.basis": "site", "noise.kappa": 0}
        generic = ansatz.experiment(point, experiment).replace(changes)
        compiled = compile_experiment(generic)
        [program], target = compiled.programs, compiled.target
        self._network = network = Network(generic, ansatz.weights(point)[0], program.layout)

        operations, marked = _mark(network)
        filling = [step for step in program.cycles[0] if isinstance(step, Jumps)]
        preparation = segments(program, native_writer(program, target))[0]
        writer = _MarkingWriter(preparation.copy_empty_like(), target, program.physical, marked)
        cycle = lower((*filling, *operations), writer)
        noisy = add_noise(
            [preparation] + [cycle] * len(program.cycles),
            experiment.noise,
            target=target,
            physical=program.physical,
        )
        simulator = Simulator(noisy.segments)
        self._cycles = simulator.programs[1:]
        self._start = simulator.start()
        simulator.programs[0].apply_known(self._start)

        self._angles = self._cycles[0].angles.copy()
        slots = np.array([writer.slot_of.get(angle, -1) for angle in self._angles.tolist()])
        self._varying = np.flatnonzero(slots >= 0)
        self._slots = slots[self._varying]
        shape = (len(self._cycles), len(self._angles), 2, simulator.size)
        require_memory(
            8.0 * math.prod(shape),
            f"Tuning system.sites = {experiment.system.sites} for {len(self._cycles)} cycles",
            "use fewer sites or cycles",
        )
        self._tape = np.zeros(shape)

        form = simulator.forms(noisy.measured(program.observable))(-1)
        depth = float(experiment.system.spectrum().sum()) / 2
        identity = ~(program.observable.paulis.x | program.observable.paulis.z).any(axis=1)
        self._offset = 1 + (form.constant - program.observable.coeffs[identity].real.sum()) / depth
        self._slope = form.slope(simulator.size) / depth

    def __call__(self, x: Matrix) -> tuple[float, Matrix]:
        """Return e and de/dx."""
        weights, time = self.ansatz.weights(x)
        values = self._network.angles(weights)
        self._angles[self._varying] = values.ravel()[self._slots]
        # kappa shrinks the whole covariance alike, and so commutes with all else in a cycle.
        kept = math.exp(-2 * self._kappa * time)
        covariance, states = self._start.copy(), []
        for cycle, tape in zip(self._cycles, self._tape, strict=True):
            cycle.apply_known(covariance, self._angles, tape)
            covariance *= kept
            states.append(covariance.copy())

        slope, by_angles, by_time = self._slope.copy(), np.zeros_like(self._angles), 0.0
        for cycle, tape, state in reversed(
            list(zip(self._cycles, self._tape, states, strict=True))
        ):
            by_time -= 2 * self._kappa * float(np.vdot(slope, state))
            slope *= kept
            by_angles += cycle.pull_back(slope, self._angles, tape)
        by_values = np.zeros_like(values)
        np.add.at(by_values.ravel(), self._slots, by_angles[self._varying])
        by_weights = self._network.pull_back(weights, values, by_values)
        energy = self._offset + float(np.vdot(self._slope, covariance))
        return energy, self.ansatz.pull_back(x, by_weights, by_time)


def _mark(network: Network) -> tuple[list[Operation], dict[int, tuple[int, int]]]:
    """Return the operations, and each varying matrix's row of angles and qubit count, by its id.

    A varying phase on one qubit is widened to a 4 x 4 matrix, so that it reaches `rotation`.
    """
    operations, marked = list(network.operations), {}
    for index, row in network.gate_of.items():
        if isinstance(gate := operations[index], Rotation):
            matrix = np.eye(4)
            matrix[: len(gate.matrix), : len(gate.matrix)] = gate.matrix
            operations[index] = dataclasses.replace(gate, matrix=matrix)
            marked[id(matrix)] = row, len(gate.qubits)
    return operations, marked


class _MarkingWriter(NativeWriter):
    """Writes each angle that varies as an rz of its own, at a value that identifies it."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        target: Target | None,
        physical: Sequence[int] | None,
        marked: Mapping[int, tuple[int, int]],
    ) -> None:
        super().__init__(circuit, target, physical)
        self._marked = marked
        self.slot_of: dict[float, int] = {}

    def rotation(self, matrix: Matrix, qubit: int) -> None:
        if id(matrix) not in self._marked:
            return super().rotation(matrix, qubit)
        row, width = self._marked[id(matrix)]
        marks = [_FIRST_MARK + _MARK_STEP * slot for slot in range(6 * row, 6 * row + 6)]
        self.slot_of.update(zip(marks, range(6 * row, 6 * row + 6), strict=True))
        generic = angles(matrix)
        for offset in range(width):
            self.rz(marks[offset], qubit + offset)
        if generic.cz == 2:
            self.exchange(marks[2], marks[3] if generic.yy else 0, qubit)
        elif generic.xx:
            self.exchange(generic.xx, 0, qubit)
        for offset in range(width):
            self.rz(marks[4 + offset], qubit + offset)
        return None

    def rz(self, angle: float, qubit: int) -> None:
        if angle in self.slot_of:
            self.flush([qubit])
            self.circuit.rz(angle, qubit)
        else:
            super().rz(angle, qubit)
