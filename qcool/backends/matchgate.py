"""The matchgate engine: the compiled circuit under its Pauli noise, exactly and at any size."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from qcool.backends.gate_noise import SOURCES, NoisySegments, noisy_program
from qcool.compiler.checks import compile_seconds, expected_operations, qubit_count
from qcool.compiler.program import Compiled, Program, compile_experiment
from qcool.compiler.reading import covariance_terms, user_covariance
from qcool.errors import InputError
from qcool.matchgate.fixed_point import fixed_point
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.experiment.requirements import quadratic_obstacle, require_experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.observables import wick_obstacle
from qcool.model.systems.operator_keys import BUILT_IN
from qcool.model.systems.state import state_of_covariance
from qcool.results.recorder import Recorder
from qcool.results.result import Curve, Result
from qcool.support.progress import Progress, silent


def obstacle(experiment: Experiment) -> str | None:
    """Return why the covariance matrix cannot follow the circuit, if it cannot."""
    noise = experiment.noise
    if cause := quadratic_obstacle(experiment, "the matchgate engine"):
        return cause
    if noise.device and noise.relaxation == "thermal":
        return (
            'noise.relaxation = "thermal" is not a Pauli channel, and the matchgate engine is '
            'exact only for those; use "twirled", or the aer engine.'
        )
    if isinstance(experiment.protocol.initial, QubitProduct):
        return (
            "protocol.initial is a product of tilted qubits, which no matchgate prepares; use the "
            "aer engine, or the gaussian engine for the model."
        )
    return wick_obstacle(experiment, noise.gate_keys[0]) if noise.gate_keys else None


def run(experiment: Experiment, *, state: bool = False, progress: Progress = silent) -> Result:
    """Return the circuit's cooling curve as it would be read out, and its steady state."""
    compiled = compile_quadratic(experiment)
    return predict(experiment, compiled, steady=True, state=state, progress=progress)


def seconds(experiment: Experiment) -> float:
    """Return about how long `run` takes."""
    momentum = experiment.circuit.basis == "momentum"
    gates = expected_operations(experiment) * (12 if experiment.noise.gate_keys else 4)
    each = 2e-8 + 2e-9 * (4 if momentum else qubit_count(experiment))
    cycle = gates * each + 1e-4 * (experiment.system.sites / 2 if momentum else 1)
    # On a device each cycle is timed gate by gate, as its waits may differ from the last one's.
    cycle += 2e-6 * gates * bool(experiment.noise.device)
    return 2 * compile_seconds(experiment) + experiment.protocol.cycles * cycle


def faster_route(experiment: Experiment) -> str | None:
    """Return a sentence that names a quicker way, if there is one."""
    if experiment.noise.gate_keys:
        return "A few cycles are enough to find the circuit's steady state."
    return "The gaussian engine gives the same curve without the Trotter error, and much sooner."


def compile_quadratic(experiment: Experiment) -> Compiled:
    """Compile an experiment, refusing one whose circuit holds more than matchgates."""
    require_experiment(experiment)
    if cause := obstacle(experiment.replace({"observables": None})):
        raise InputError(cause)
    return compile_experiment(experiment)


def predict(
    experiment: Experiment,
    compiled: Compiled,
    *,
    sources: Collection[str] = SOURCES,
    steady: bool = False,
    state: bool = False,
    progress: Progress = silent,
) -> Result:
    """Run a compiled experiment with these sources of gate noise."""
    cycles, programs = experiment.protocol.cycles, compiled.programs
    period = len(experiment.period().times) if steady and cycles else 0
    period = period if period <= cycles else 0
    # Without noise on gates the state is Gaussian, and gives every observable by Wick's theorem.
    gaussian = not experiment.noise.gate_keys
    recorder = Recorder(experiment, keep_state=state, observables=gaussian)
    # With it, the quadratic ones are read from their Pauli terms, so that readout errors enter.
    own = [n for n, each in experiment.observables.items() if each.is_quadratic and not gaussian]
    read = [name for name in programs[0].observables if name in BUILT_IN or name in own]
    wanted = [cycle for cycle in range(cycles + 1) if recorder.wants(cycle)]
    blocks: list[_Block] = []

    def advance(done: int, total: int) -> None:
        progress(len(blocks) * total + done, len(programs) * total)

    for program in programs:
        noisy = noisy_program(program, experiment.noise, sources=sources, period=period)
        blocks.append(_simulate(program, noisy, read, set(wanted), advance))
    for cycle in wanted:
        entries = [block.covariances.pop(cycle) for block in blocks]
        covariance = user_covariance([program.register for program in programs], entries)
        recorder.record(
            cycle, state_of_covariance(covariance, experiment.system, is_gaussian=gaussian)
        )

    notes = compiled.run_notes(block.notes for block in blocks)
    steady_energy = sum(block.steady_energy for block in blocks)
    if steady and not period:
        notes.append("There is no steady state: protocol.cycles is less than one period.")
    elif steady and np.isnan(steady_energy):
        notes.append("There is no steady state: some mode relaxes too slowly, or not at all.")
    if state and compiled.backend is not None:
        notes.append("The state is that on the device, before the errors of reading it out.")
    values = np.array([block.values for block in blocks])
    return Result.of(
        experiment,
        dict(zip(read, values.sum(axis=0), strict=True)) | recorder.values,
        engine="matchgate",
        method="covariance matrix",
        mode_energy=values[:, 0].T if experiment.circuit.basis == "momentum" else None,
        steady_energy=None if np.isnan(steady_energy) else steady_energy,
        notes=tuple(notes),
        **recorder.fields(),
    )


class _Block(NamedTuple):
    """What one program gives."""

    values: Curve
    """By observable, the energy first, and by cycle."""
    covariances: dict[int, Curve]
    """The value of each of `covariance_terms`, after the cycles that were asked for."""
    steady_energy: float
    """NaN if it was not found."""
    notes: tuple[str, ...]


def covariances_after(simulator: Simulator, segments: int) -> Iterator[Matrix]:
    """Yield the covariance after each of the first segments. It is one array, changed in place."""
    covariance = simulator.start()
    for program in simulator.programs[:segments]:
        program.apply(covariance)
        yield covariance


def _simulate(
    program: Program, noisy: NoisySegments, names: list[str], wanted: set[int], progress: Progress
) -> _Block:
    pieces = noisy.segments
    # The recurring periods come twice, so that the second time starts in the frame it ends in.
    simulator = Simulator([*pieces, *noisy.recurring * 2])
    forms = [simulator.forms(noisy.measured(program.observables[name])) for name in names]
    pairs = simulator.forms(covariance_terms(program.layout)) if wanted else None
    values, covariances = np.empty((len(forms), len(pieces))), {}
    for done, covariance in enumerate(covariances_after(simulator, len(pieces))):
        values[:, done] = [form(done).value(covariance) for form in forms]
        if pairs and done in wanted:
            covariances[done] = pairs(done).term_values(covariance)
        progress(done + 1, len(pieces))

    steady_energy, count = np.nan, len(noisy.recurring)
    if count and simulator.programs[-1].frame is simulator.programs[-1 - count].frame:
        for step in simulator.programs[len(pieces) : -count]:
            step.apply(covariance)
        if (settled := fixed_point(simulator.programs[-count:], covariance)) is not None:
            steady_energy = forms[0](-1).value(settled)
    return _Block(values, covariances, steady_energy, noisy.notes)
