"""What Aer saves after each cycle, and how energies are read from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.transpiler import Target
from qiskit_aer.library import SaveDensityMatrix, SaveExpectationValue, SaveProbabilities

from qcool.backends.aer import job as aer_job
from qcool.backends.gate_noise import NoisySegments, noisy_program
from qcool.compiler.measurement import Setting, measurement_settings, rotate_to_z
from qcool.compiler.program import Program
from qcool.compiler.repeats import map_once
from qcool.compiler.writers import LogicalWriter, UnitaryWriter
from qcool.model.experiment import Experiment
from qcool.results.result import Curve


@dataclass(frozen=True)
class ObservedProgram:
    """A program with its noise, and how it is read."""

    program: Program
    noisy: NoisySegments
    constant: float
    settings: list[Setting]
    measures: bool

    @classmethod
    def of(
        cls, program: Program, experiment: Experiment, target: Target | None, shots: int | None
    ) -> "ObservedProgram":
        noisy = noisy_program(program, experiment.noise, target, UnitaryWriter)
        constant, settings = measurement_settings(program.observable) if shots else (0.0, [])
        return cls(program, noisy, constant, settings, bool(shots))

    def stages(self, *, exact: bool) -> list[list[QuantumCircuit]]:
        """Return each segment followed by what is saved after it, labelled "<what> <cycle>"."""
        deferred = map_once(aer_job.defer_measurements, self.noisy.segments)
        return [[segment, self._saves(cycle, exact)] for cycle, segment in enumerate(deferred)]

    def _saves(self, cycle: int, exact: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(self.program.qubits)
        for index, setting in enumerate(self.settings):
            rotation = circuit.copy_empty_like()
            rotate_to_z(LogicalWriter(rotation), setting.qubits, setting.letters)
            circuit.compose(rotation, inplace=True)
            save = SaveProbabilities(len(setting.qubits), f"{index} {cycle}", pershot=not exact)
            circuit.append(save, setting.qubits)
            circuit.compose(rotation.inverse(), inplace=True)
        if exact and not self.measures:
            system = self.program.layout.system_qubits
            circuit.append(SaveDensityMatrix(len(system), f"system {cycle}"), system)
        elif not self.measures:
            energy = self.noisy.measured(self.program.observable)
            save = SaveExpectationValue(energy, f"energy {cycle}", pershot=True)
            circuit.append(save, circuit.qubits)
        return circuit

    def system_observables(self, degenerate: float) -> NDArray[np.complex128]:
        """Return each observable as read out, and the ground space's projector."""
        program, system = self.program, list(self.program.layout.system_qubits)

        def matrix(operator: SparsePauliOp) -> NDArray[np.complex128]:
            z, x = operator.paulis.z[:, system], operator.paulis.x[:, system]
            small = SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)
            return np.asarray(small.to_matrix(force_serial=True))

        levels, vectors = np.linalg.eigh(matrix(program.observable))
        ground = vectors[:, levels <= levels[0] + degenerate]
        read = [matrix(self.noisy.measured(o)) for o in program.observables.values()]
        return np.array([*read, ground @ ground.conj().T])

    def outcomes(self, setting: Setting) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Return the bits of each outcome of a setting, and its qubits' readout errors."""
        width = len(setting.qubits)
        bits = (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(bool)
        return bits, self.noisy.readout_error[list(setting.qubits)]

    def measure(
        self, data: dict[str, Any], cycle: int, shots: int, rng: np.random.Generator
    ) -> tuple[float, float]:
        """Return the energy and its variance, from shots drawn by Born's rule in each setting."""
        mean, variance = self.constant, 0.0
        for index, setting in enumerate(self.settings):
            bits, errors = self.outcomes(setting)
            chances = np.maximum(data[f"{index} {cycle}"], 0)
            for bit, error in enumerate(errors):
                chances = (1 - error) * chances + error * chances[np.arange(len(bits)) ^ 1 << bit]
            shares = rng.multinomial(shots, chances / chances.sum()) / shots
            values = setting.values(bits)
            average = float(shares @ values)
            mean += average
            variance += float(shares @ (values - average) ** 2) / (shots - 1)
        return mean, variance

    def sample(self, data: dict[str, Any], cycle: int, rng: np.random.Generator) -> Curve:
        """Return each trajectory's energy: its expectation, or one shot in each setting."""
        if not self.measures:
            return np.array(data[f"energy {cycle}"])
        total: Any = self.constant
        for index, setting in enumerate(self.settings):
            bits, errors = self.outcomes(setting)
            ramps = np.cumsum(data[f"{index} {cycle}"], axis=1)
            drawn = bits[(ramps < ramps[:, -1:] * rng.random((len(ramps), 1))).sum(axis=1)]
            total = total + setting.values(drawn ^ (rng.random(drawn.shape) < errors))
        return np.asarray(total)
