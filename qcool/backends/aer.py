"""The Aer engine: the compiled circuit, simulated exactly or by trajectories."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.transpiler import Target
from qiskit_aer.library import SaveDensityMatrix, SaveExpectationValue, SaveProbabilities

from qcool.backends import aer_job
from qcool.backends.gate_noise import NoisySegments, add_noise
from qcool.compiler.lowering import native_writer, segments
from qcool.compiler.measurement import Setting, measurement_settings
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.writers import LogicalWriter, UnitaryWriter
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import mode_counts
from qcool.model.levels import ground_energy, mixed_energy
from qcool.model.majorana import ZERO_MODE
from qcool.progress import Progress, silent
from qcool.results.result import Curve, Result

MOST_EXACT_QUBITS = 12
TRAJECTORIES = 200


def is_exact(experiment: Experiment) -> bool:
    """Whether the experiment's circuits are within the density matrix's reach."""
    return experiment.circuit.basis == "momentum" or _qubits(experiment) <= MOST_EXACT_QUBITS


def _qubits(experiment: Experiment) -> int:
    return sum(mode_counts(experiment))


def run(
    experiment: Experiment,
    *,
    shots: int | None = None,
    trajectories: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Result:
    """Return the circuit's cooling curve, read or measured after every cycle of a single run."""
    exact = is_exact(experiment)
    if not exact:
        require_memory(
            48 * 2.0 ** min(_qubits(experiment), 1000),
            f"system.sites = {experiment.system.sites} on Aer ({_qubits(experiment)} qubits)",
            'use fewer sites, circuit.basis = "momentum" for a ring, or the matchgate engine',
        )
    compiled = compile_experiment(experiment)
    runs = [_Run.of(p, experiment, compiled.target, shots) for p in compiled.programs]
    notes = [f"Circuit: {compiled.summary}.", *compiled.notes]
    notes += dict.fromkeys(note for each in runs for note in each.noisy.notes)
    rng = np.random.default_rng(seed)
    if exact:
        curves = _density_matrix(runs, experiment, shots, rng, progress)
    else:
        count = shots or trajectories or TRAJECTORIES
        curves = _trajectories(runs[0], count, rng, progress)
        notes.append(
            f"{_qubits(experiment)} qubits are past the density matrix's {MOST_EXACT_QUBITS}, so "
            f"this is the mean of {count} trajectories. All cycles share them, so the errors of "
            "neighbouring cycles are correlated."
        )
    if shots:
        settings = max(len(each.settings) for each in runs)
        notes.append(f"Each energy is measured in {settings} settings of {shots:,} shots.")
    return Result(
        experiment=experiment,
        engine="aer",
        method="density matrix" if exact else "trajectories",
        ground_energy=ground_energy(experiment.system),
        mixed_energy=mixed_energy(experiment.system),
        shots=shots,
        seed=seed if shots or not exact else None,
        notes=tuple(notes),
        **curves,
    )


@dataclass(frozen=True)
class _Run:
    """A program with its noise, and how it is read."""

    program: Program
    noisy: NoisySegments
    constant: float
    settings: list[Setting]
    measures: bool

    @classmethod
    def of(
        cls, program: Program, experiment: Experiment, target: Target | None, shots: int | None
    ) -> "_Run":
        counts_gates = target is not None or experiment.noise.two_qubit_error
        writer = native_writer(program, target) if counts_gates else UnitaryWriter
        noisy = add_noise(
            segments(program, writer), experiment.noise, target=target, physical=program.physical
        )
        constant, settings = measurement_settings(program.observable) if shots else (0.0, [])
        return cls(program, noisy, constant, settings, bool(shots))

    def stages(self, *, exact: bool) -> list[list[QuantumCircuit]]:
        """Return each segment followed by what is saved after it, labelled "<what> <cycle>"."""
        distinct = {id(segment): segment for segment in self.noisy.segments}
        deferred = {key: aer_job.defer_measurements(value) for key, value in distinct.items()}
        return [
            [deferred[id(segment)], self._saves(cycle, exact)]
            for cycle, segment in enumerate(self.noisy.segments)
        ]

    def _saves(self, cycle: int, exact: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(self.program.qubits)
        for index, setting in enumerate(self.settings):
            rotation = circuit.copy_empty_like()
            setting.rotate(LogicalWriter(rotation))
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
        """Return H_S and the particle number as read out, and the ground space's projector."""
        program, system = self.program, list(self.program.layout.system_qubits)

        def matrix(operator: SparsePauliOp) -> NDArray[np.complex128]:
            z, x = operator.paulis.z[:, system], operator.paulis.x[:, system]
            small = SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)
            return np.asarray(small.to_matrix(force_serial=True))

        levels, vectors = np.linalg.eigh(matrix(program.observable))
        ground = vectors[:, levels <= levels[0] + degenerate]
        read = [
            matrix(self.noisy.measured(o)) for o in (program.observable, program.particle_number)
        ]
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
            mean += shares @ values
            variance += shares @ (values - shares @ values) ** 2 / (shots - 1)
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


def _density_matrix(
    runs: list[_Run],
    experiment: Experiment,
    shots: int | None,
    rng: np.random.Generator,
    progress: Progress,
) -> dict[str, Any]:
    system = experiment.system
    scale = (
        system.band()[1] if system.is_quadratic else abs(runs[0].program.observable.coeffs).max()
    )
    observables = functools.lru_cache(1)(lambda i: runs[i].system_observables(ZERO_MODE * scale))
    values = np.zeros((len(runs), experiment.protocol.cycles + 1, 2 if shots else 3))
    for index, cycles, data in aer_job.density_matrix_data([r.stages(exact=True) for r in runs]):
        for cycle in cycles:
            if shots:
                values[index, cycle] = runs[index].measure(data, cycle, shots, rng)
            else:
                state = np.asarray(data[f"system {cycle}"].data)
                values[index, cycle] = np.einsum("oij,ji->o", observables(index), state).real
        progress(index * values.shape[1] + cycles.stop, values[..., 0].size)
    curves = {"energy": values[..., 0].sum(axis=0)}
    if experiment.circuit.basis == "momentum":
        curves["mode_energy"] = values[..., 0].T
    if shots:
        return curves | {"energy_stderr": np.sqrt(values[..., 1].sum(axis=0))}
    fidelity = values[..., 2].clip(0, 1).prod(axis=0)
    return curves | {"particle_number": values[..., 1].sum(axis=0), "fidelity": fidelity}


def _trajectories(
    run: _Run, count: int, rng: np.random.Generator, progress: Progress
) -> dict[str, Any]:
    stages = run.stages(exact=False)
    circuit = aer_job.join(stages, None)
    batch = max(2, min(2**31 // (len(circuit) << circuit.num_qubits), 250))
    energies = np.empty((len(stages), count))
    for start in range(0, count, batch):
        stop = min(start + batch, count)
        seed = aer_job.fresh_seed(rng)
        (data,) = aer_job.simulate([circuit], "statevector", shots=stop - start, seed=seed)
        for cycle in range(len(stages)):
            energies[cycle, start:stop] = run.sample(data, cycle, rng)
        progress(stop, count)
    stderr = energies.std(axis=1, ddof=1) / np.sqrt(count)
    return {"energy": energies.mean(axis=1), "energy_stderr": stderr}
