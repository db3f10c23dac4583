"""The adjoints of the compiled circuit under gate noise, as it would be read out."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qcool.adjoints.controls import Adjoint, Controls, Goal
from qcool.adjoints.free_circuit import FreeCircuit
from qcool.adjoints.propagators import dagger
from qcool.backends.aer.cost import cycle_size
from qcool.backends.pauli_transfer import TransferSimulator, from_matrix, to_matrix
from qcool.compiler.checks import qubit_count
from qcool.compiler.repeats import map_once
from qcool.matchgate.simulator import Simulator, angle_labels
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.fermions.series import Array
from qcool.model.resolved.cycle import stages
from qcool.support.memory import require_memory

MOST_QUBITS = 12
"""That the state of any gates may have at once."""


def _relative_energy(circuit: FreeCircuit, goal: Goal) -> SparsePauliOp:
    """Return the operator whose value is e, with the errors of reading it out."""
    energy = circuit.program.observable
    one, weights = SparsePauliOp("I" * energy.num_qubits), energy.coeffs / goal.scale
    offset = -goal.ground / goal.scale
    sites, whole = circuit.program.register.sites, goal.target.system.sites
    if sites < whole:  # It stands for the bulk of a longer chain.
        support = (energy.paulis.x | energy.paulis.z)[:, :sites]
        middles = (support.argmax(axis=1) + sites - support[:, ::-1].argmax(axis=1)) / 2
        weights *= 2 * whole / sites * np.sin(np.pi * middles / sites) ** 2
        weights, offset = weights * support.any(axis=1), 1
    return circuit.noisy.measured(SparsePauliOp(energy.paulis, weights) + offset * one)


def _labels_of(segment: QuantumCircuit) -> NDArray[np.int64]:
    return np.array([int(label or -1) for label in angle_labels(segment)])


class NoisyMatchgates(Adjoint):
    """e after the last cycle of free fermions, from their covariance, at any size.

    Kappa shrinks the whole covariance alike, and is applied at the end of each cycle. That is exact
    unless the bath is reused within a cycle.
    """

    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None:
        self._decay = 2 * example.noise.kappa * len(stages(example))
        circuit = FreeCircuit(example.replace({"noise.kappa": 0}), frozen)
        self._angles, pieces = circuit.angles, circuit.noisy.segments
        simulator = Simulator(pieces)
        self._cycles, self._start = simulator.programs[1:], simulator.start()
        simulator.programs[0].apply_known(self._start)
        self._labels = map_once(_labels_of, pieces[1:])
        """Of each rotation in each cycle, or -1 where it is fixed."""
        require_memory(
            16.0 * simulator.size * sum(map(len, self._labels)),
            f"Tuning system.sites = {example.system.sites} for {len(self._cycles)} cycles",
            "use fewer sites or cycles",
        )
        form = simulator.forms(_relative_energy(circuit, goal))(-1)
        self._offset, self._slope = form.constant, form.slope(simulator.size)

    @functools.cached_property
    def _tapes(self) -> list[Matrix]:
        """Room for the two rows that each rotation turns. Fresh memory would slow every call."""
        return [np.empty((len(labels), 2, len(self._start))) for labels in self._labels]

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        blocks = cycle_size(example, "interleaved").blocks
        return 1e-3 + blocks * example.protocol.cycles * (2e-6 + 8e-8 * qubit_count(example))

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return e and its gradient."""
        values, pull_back = self._angles(controls)
        kept, period = np.exp(-self._decay * controls.times), len(controls.times)
        covariance, history = self._start.copy(), []
        for n, cycle in enumerate(self._cycles):
            labels, tape = self._labels[n], self._tapes[n]
            angles = np.where(labels < 0, cycle.angles, values[labels])
            cycle.apply_known(covariance, angles, tape)
            covariance *= kept[n % period]
            history.append((n % period, cycle, labels, angles, tape, covariance.copy()))

        slope, by_values, by_times = self._slope.copy(), np.zeros(len(values) + 1), np.zeros(period)
        for n, cycle, labels, angles, tape, state in reversed(history):
            by_times[n] -= self._decay * np.vdot(slope, state)
            slope *= kept[n]
            by_values += np.bincount(
                labels + 1, cycle.pull_back(slope, angles, tape), len(by_values)
            )
        energy = self._offset + float(np.vdot(self._slope, covariance))
        return energy, pull_back(by_values[1:])._replace(times=by_times)


class NoisyGates(Adjoint):
    """e after the last cycle of any circuit, or with a temperature a distance to the Gibbs state.

    That distance is sqrt(1 - fidelity), a smooth upper bound on the trace distance. It is the mean
    over the last cycle and that halfway, or else a hot start that has not yet cooled too far would
    pass for a Gibbs state.

    If the goal is that of a longer chain, the example stands for its bulk. Each term of H_S then
    counts by sin^2 of its place along the chain. That hides the ends, and unlike a sharp window it
    does not reward pushing energy out of the middle.
    """

    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None:
        circuit, cycles = FreeCircuit(example, frozen), example.protocol.cycles
        self._angles, energy = circuit.angles, circuit.program.observable
        temperature = goal.target.temperature
        scored = {cycles, (cycles + 1) // 2} if temperature else {cycles}
        self._runs = []
        for simulator in (TransferSimulator(circuit.noisy.segments[: n + 1]) for n in scored):
            if temperature:
                levels, vectors = np.linalg.eigh(to_matrix(simulator.coefficients(energy)))
                chances = np.exp((levels[0] - levels) / temperature)
                score = functools.partial(_infidelity, vectors * np.sqrt(chances / chances.sum()))
            else:
                operator = _relative_energy(circuit, goal)
                score = functools.partial(_expectation, simulator.coefficients(operator))
            self._runs.append((simulator, score))

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        qubits = example.system.sites if example.protocol.gates else qubit_count(example)
        if qubits > MOST_QUBITS:
            return math.inf
        blocks = cycle_size(example, "interleaved").blocks
        cycles = example.protocol.cycles * (1.5 if example.protocol.temperature else 1)
        return 3e-5 * blocks + blocks * cycles * (1e-5 + 4e-9 * 4.0**qubits)

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient."""
        values, pull_back = self._angles(controls)
        costs, slopes = zip(
            *(run.gradient(values, score) for run, score in self._runs), strict=True
        )
        return sum(costs) / len(costs), pull_back(np.mean(slopes, axis=0))


def _expectation(weights: Matrix, state: Matrix) -> tuple[float, Matrix]:
    return float(weights @ state), weights


def _infidelity(root: Array, state: Matrix) -> tuple[float, Matrix]:
    """Return sqrt(1 - fidelity) to the state root @ root†, and its derivative by the state."""
    overlaps, vectors = np.linalg.eigh(dagger(root) @ to_matrix(state) @ root / len(root))
    roots, turned = np.sqrt(overlaps.clip(1e-20)), root @ vectors
    distance = math.sqrt(max(1 - roots.sum() ** 2, 1e-20))
    return distance, -roots.sum() / (2 * distance) * from_matrix(turned / roots @ dagger(turned))
