"""The matchgate engine: the compiled circuit under its Pauli noise, exactly and at any size."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from qiskit.transpiler import Target

from qcool.backends.gate_noise import SOURCES, noisy_program
from qcool.compiler.program import Compiled, Program, compile_experiment
from qcool.compiler.writers import LogicalWriter
from qcool.errors import InputError
from qcool.matchgate.fixed_point import fixed_point
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment import Experiment
from qcool.model.levels import ground_energy, mixed_energy
from qcool.model.requirements import require_experiment, require_quadratic
from qcool.progress import Progress, silent
from qcool.results.result import Curve, Result


def run(experiment: Experiment, *, progress: Progress = silent) -> Result:
    """Return the circuit's cooling curve as it would be read out, and its steady state."""
    return predict(experiment, compile_quadratic(experiment), steady=True, progress=progress)


def compile_quadratic(experiment: Experiment) -> Compiled:
    """Compile an experiment, refusing one whose circuit holds more than matchgates."""
    require_experiment(experiment)
    require_quadratic(experiment, "the matchgate engine")
    return compile_experiment(experiment)


def final_relative_energy(result: Result) -> float:
    """Return e after the last cycle, refusing a system that has none."""
    if (curve := result.relative_energy) is None:
        raise InputError(
            "system.hamiltonian is a constant, and so has no relative energy; add a term to cool."
        )
    return float(curve[-1])


def predict(
    experiment: Experiment,
    compiled: Compiled,
    *,
    sources: Collection[str] = SOURCES,
    steady: bool = False,
    progress: Progress = silent,
) -> Result:
    """Run a compiled experiment with these sources of gate noise."""
    cycles = experiment.protocol.cycles
    period = len(experiment.period().times) if steady and cycles else 0
    period = period if period <= cycles else 0
    blocks: list[_Block] = []

    def advance(done: int, total: int) -> None:
        progress(len(blocks) * total + done, len(compiled.programs) * total)

    for program in compiled.programs:
        blocks.append(_simulate(program, experiment, compiled.target, sources, period, advance))
    notes = compiled.run_notes(block.notes for block in blocks)
    steady_energy = sum(block.steady_energy for block in blocks)
    if steady and not period:
        notes.append("There is no steady state: protocol.cycles is less than one period.")
    elif steady and np.isnan(steady_energy):
        notes.append("There is no steady state: some mode relaxes too slowly, or not at all.")
    energies = np.array([block.energy for block in blocks])
    return Result(
        experiment=experiment,
        engine="matchgate",
        method="covariance matrix",
        energy=energies.sum(axis=0),
        ground_energy=ground_energy(experiment.system),
        mixed_energy=mixed_energy(experiment.system),
        particle_number=np.sum([block.particle_number for block in blocks], axis=0),
        mode_energy=energies.T if experiment.circuit.basis == "momentum" else None,
        steady_energy=None if np.isnan(steady_energy) else steady_energy,
        notes=tuple(notes),
    )


class _Block(NamedTuple):
    energy: Curve
    particle_number: Curve
    steady_energy: float
    """NaN if it was not found."""
    notes: tuple[str, ...]


def _simulate(
    program: Program,
    experiment: Experiment,
    target: Target | None,
    sources: Collection[str],
    period: int,
    progress: Progress,
) -> _Block:
    noisy = noisy_program(
        program, experiment.noise, target, LogicalWriter, sources=sources, period=period
    )
    pieces = noisy.segments
    # The recurring periods come twice, so that the second time starts in the frame it ends in.
    simulator = Simulator([*pieces, *noisy.recurring * 2])
    energy, number = (
        simulator.forms(noisy.measured(observable))
        for observable in (program.observable, program.particle_number)
    )
    covariance = simulator.start()
    values = np.empty((2, len(pieces)))
    for done in range(len(pieces)):
        simulator.programs[done].apply(covariance)
        values[:, done] = [form(done).value(covariance) for form in (energy, number)]
        progress(done + 1, len(pieces))

    steady_energy, count = np.nan, len(noisy.recurring)
    if count and simulator.programs[-1].frame is simulator.programs[-1 - count].frame:
        for step in simulator.programs[len(pieces) : -count]:
            step.apply(covariance)
        if (settled := fixed_point(simulator.programs[-count:], covariance)) is not None:
            steady_energy = energy(-1).value(settled)
    return _Block(values[0], values[1], steady_energy, noisy.notes)
