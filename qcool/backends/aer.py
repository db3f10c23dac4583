"""The Aer engine: the compiled circuit, simulated exactly or by trajectories."""

import functools
from typing import Any

import numpy as np

from qcool.backends import aer_job
from qcool.backends.aer_reading import Reading
from qcool.compiler.program import compile_experiment
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import mode_counts
from qcool.model.levels import ground_energy, mixed_energy
from qcool.model.majorana import ZERO_MODE
from qcool.progress import Progress, silent
from qcool.results.result import Result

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
    exact, count = is_exact(experiment), shots or trajectories or TRAJECTORIES
    if not exact:
        require_memory(
            48 * 2.0 ** min(_qubits(experiment), 1000),
            f"system.sites = {experiment.system.sites} on Aer ({_qubits(experiment)} qubits)",
            'use fewer sites, circuit.basis = "momentum" for a ring, or the matchgate engine',
        )
        require_memory(
            16 * count * (experiment.protocol.cycles + 1),
            f"{'shots' if shots else 'samples'} = {count}, each a trajectory of its own,",
            "use fewer",
        )
    require_memory(
        5000 * _qubits(experiment) * experiment.protocol.cycles,
        f"protocol.cycles = {experiment.protocol.cycles} with system.sites = "
        f"{experiment.system.sites} on Aer",
        "use fewer, or the gaussian engine",
    )
    compiled = compile_experiment(experiment)
    runs = [Reading.of(p, experiment, compiled.target, shots) for p in compiled.programs]
    notes = compiled.run_notes(each.noisy.notes for each in runs)
    rng = np.random.default_rng(seed)
    if exact:
        curves = _density_matrix(runs, experiment, shots, rng, progress)
    else:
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


def _density_matrix(
    runs: list[Reading],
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
    run: Reading, count: int, rng: np.random.Generator, progress: Progress
) -> dict[str, Any]:
    stages = run.stages(exact=False)
    circuit = aer_job.join(stages, None)
    batch = max(2, min(2**31 // (len(circuit) << circuit.num_qubits), 250))
    energies = np.empty((len(stages), count))
    for start in range(0, count, batch):
        stop = min(start + batch, count)
        data = aer_job.trajectory_data(circuit, stop - start, aer_job.fresh_seed(rng))
        for cycle in range(len(stages)):
            energies[cycle, start:stop] = run.sample(data, cycle, rng)
        progress(stop, count)
    stderr = energies.std(axis=1, ddof=1) / np.sqrt(count)
    return {"energy": energies.mean(axis=1), "energy_stderr": stderr}
