"""The predicted relative energy of a family of cycles, and its gradient by the adjoint method."""

import math

import numpy as np

from qcool.backends.gate_noise import add_noise
from qcool.compiler.lowering import lower, native_writer, segments
from qcool.compiler.program import compile_experiment
from qcool.matchgate.simulator import Simulator, angle_labels
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.tuning.ansatz import Ansatz
from qcool.studies.tuning.network import Network
from qcool.support.memory import require_memory


class Objective:
    """e(x) after the experiment's cycles, for the native circuit in the interleaved layout.

    The circuit is written and traced once, with the angles that vary left free. It is the
    compiler's own, except that it keeps the few one-qubit pulses that special angles would save.
    """

    def __init__(self, ansatz: Ansatz, experiment: Experiment) -> None:
        self.ansatz, self._kappa = ansatz, experiment.noise.kappa
        point = np.random.default_rng(0).uniform(0.3, 1, np.count_nonzero(ansatz.free))
        changes = {"circuit.layout": "interleaved", "circuit.basis": "site", "noise.kappa": 0}
        generic = ansatz.experiment(point, experiment).replace(changes)
        compiled = compile_experiment(generic)
        [program], target = compiled.programs, compiled.target
        self._network = Network(generic, program, ansatz.weights(point)[0], ansatz.varying_slices())

        writer = native_writer(program, target)
        preparation = segments(program, writer)[0]
        cycle = lower(tuple(self._network.operations), writer(preparation.copy_empty_like()))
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
        labels = angle_labels(noisy.segments[1])
        self._varying = np.flatnonzero([label is not None for label in labels])
        self._slots = np.array([int(label) for label in labels if label is not None])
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
