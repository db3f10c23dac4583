"""The Aer engine: the compiled circuit, simulated exactly or by trajectories."""

import functools
from typing import Any

import numpy as np

from qcool.backends.aer import job as aer_job
from qcool.backends.aer.observed import ObservedProgram
from qcool.compiler.checks import qubit_count
from qcool.compiler.program import compile_experiment
from qcool.compiler.reading import user_fock_state
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.majorana import ZERO_MODE
from qcool.model.observables import first_product
from qcool.model.state import state_of_fock
from qcool.model.target import target_of
from qcool.progress import Progress, silent
from qcool.results.recorder import Recorder
from qcool.results.result import Result

MOST_EXACT_QUBITS = 12
TRAJECTORIES = 200


def is_exact(experiment: Experiment) -> bool:
    """Whether the experiment's circuits are within the density matrix's reach."""
    return experiment.circuit.basis == "momentum" or _qubits(experiment) <= MOST_EXACT_QUBITS


def _qubits(experiment: Experiment) -> int:
    return qubit_count(experiment)


def obstacle(experiment: Experiment, **options: Any) -> str | None:
    """Return why Aer cannot give what the experiment asks for, if it cannot."""
    if experiment.circuit.basis == "momentum" and (name := first_product(experiment)):
        return (
            f"observables.{name} has products of more than two operators, which join momentum "
            'blocks; use circuit.basis = "site", or the matchgate engine.'
        )
    return None


def run(
    experiment: Experiment,
    *,
    shots: int | None = None,
    samples: int | None = None,
    state: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Result:
    """Return the circuit's cooling curve, read or measured after every cycle of a single run."""
    exact, count = is_exact(experiment), shots or samples or TRAJECTORIES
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
    runs = [ObservedProgram.of(p, experiment, compiled.target, shots) for p in compiled.programs]
    notes = compiled.run_notes(each.noisy.notes for each in runs)
    rng = np.random.default_rng(seed)
    if exact:
        curves = _density_matrix(runs, experiment, shots, state, rng, progress)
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
    return Result.of(
        experiment,
        curves.pop("values"),
        curves.pop("errors", None),
        engine="aer",
        method="density matrix" if exact else "trajectories",
        shots=shots,
        seed=seed if shots or not exact else None,
        notes=tuple(notes),
        **curves,
    )


def _density_matrix(
    runs: list[ObservedProgram],
    experiment: Experiment,
    shots: int | None,
    keep_state: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> dict[str, Any]:
    system = experiment.system
    scale = (
        system.band()[1] if system.is_quadratic else abs(runs[0].program.observable.coeffs).max()
    )
    observables = functools.lru_cache(1)(lambda i: runs[i].system_observables(ZERO_MODE * scale))
    names = list(runs[0].program.observables)
    values = np.zeros((len(runs), experiment.protocol.cycles + 1, 2 if shots else len(names) + 1))
    recorder = Recorder(experiment, keep_state=keep_state, observables=False)
    target, program = target_of(experiment), runs[0].program
    for index, cycles, data in aer_job.density_matrix_data([r.stages(exact=True) for r in runs]):
        for cycle in cycles:
            if shots:
                values[index, cycle] = runs[index].measure(data, cycle, shots, rng)
            else:
                state = np.asarray(data[f"system {cycle}"].data)
                values[index, cycle] = np.einsum("oij,ji->o", observables(index), state).real
                if len(runs) == 1 and (target.sector or recorder.wants(cycle)):
                    fock = user_fock_state(state, program.register, program.layout)
                    recorder.record(cycle, state_of_fock(fock, system))
                    if (ground := target.ground_space(fock.states)) is not None:
                        values[0, cycle, -1] = np.vdot(ground, fock.matrix @ ground).real
        progress(index * values.shape[1] + cycles.stop, values[..., 0].size)
    totals = dict(zip(names[:1] if shots else names, values.sum(axis=0).T, strict=False))
    curves: dict[str, Any] = {"values": totals}
    if experiment.circuit.basis == "momentum":
        curves["mode_energy"] = values[..., 0].T
    if shots:
        return curves | {"errors": {"energy": np.sqrt(values[..., 1].sum(axis=0))}}
    fidelity = values[..., -1].clip(0, 1).prod(axis=0)
    return curves | {"fidelity": fidelity} | recorder.fields()


def _trajectories(
    run: ObservedProgram, count: int, rng: np.random.Generator, progress: Progress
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
    return {"values": {"energy": energies.mean(axis=1)}, "errors": {"energy": stderr}}
