"""One pass through an experiment's cycles, as a linear map on the system's whole state."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qcool.fock import engine as fock
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes
from qcool.model.fermions.fock_space import FockState, parity, traceless_matrix
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.results.result import Result
from qcool.support.krylov import Vector

if TYPE_CHECKING:
    from qcool.compiler.program import Compiled

MOST_CIRCUIT_MODES, MOST_CIRCUIT_QUBITS = 10, 12


class Period(NamedTuple):
    """The map, on real vectors that hold a density matrix."""

    apply: Callable[[Vector], Vector]
    cycles: int
    start: Vector
    generic: Vector
    """A start with a part in every mode of the map. It has trace 1, and need not be positive."""
    energy: Vector
    """The product of a vector with this is <H_S>, less a constant."""
    state: Callable[[Vector], FockState]
    method: str
    notes: tuple[str, ...]
    measured: Mapping[str, Vector] = {}
    """For a circuit, the vector that gives each observable as it is read out."""
    cycles_before: int = 0
    """How many cycles lead to `start`."""


def model_period(experiment: Experiment) -> Period:
    """Return the exact model's period. A vector is Re rho + Im rho, where the parities agree."""
    system, states, schedule = experiment.system, fock.states_of(experiment), experiment.period()
    held, cycles = np.equal.outer(parity(states), parity(states)), fock.cycles_of(experiment)

    def vector(matrix: Any) -> Vector:
        return np.asarray((matrix.real + matrix.imag)[held])

    def state(values: Vector) -> FockState:
        both = np.zeros(held.shape, complex)
        both[held] = values
        return FockState(system.sites, states, (both + both.T + 1j * (both - both.T)) / 2)

    def apply(values: Vector) -> Vector:
        matrix = state(values).matrix
        for delta, time in zip(*schedule, strict=True):
            matrix = cycles.apply(matrix, delta, time)
        return vector(matrix)

    amplitudes = np.random.default_rng(0).normal(size=2 * len(states)).view(complex)
    return Period(
        apply,
        len(schedule.times),
        vector(fock_state_of(initial_state(experiment), system).on(states)),
        vector(np.outer(amplitudes, amplitudes.conj()) / np.linalg.norm(amplitudes) ** 2),
        vector(traceless_matrix(system.terms(), system.sites, states)[0].toarray()),
        state,
        "density matrix",
        (*exact_model_notes(experiment), *fock.accuracy_notes(experiment)),
    )


def circuit_obstacle(experiment: Experiment) -> str | None:
    """Return why the circuit's whole state cannot be followed, if it cannot."""
    from qcool.compiler.checks import qubit_count

    options, sites, qubits = experiment.circuit, experiment.system.sites, qubit_count(experiment)
    if sites > MOST_CIRCUIT_MODES or qubits > MOST_CIRCUIT_QUBITS:
        cause = (
            f"system.sites = {sites}, on {qubits} qubits, is too large for the density matrix of "
            f"the circuit: the most is {MOST_CIRCUIT_MODES} modes on {MOST_CIRCUIT_QUBITS} qubits"
        )
    elif options.basis == "momentum" or options.reset == "deferred":
        key = 'basis = "momentum"' if options.basis == "momentum" else 'reset = "deferred"'
        cause = f"circuit.{key} leaves the system without a density matrix of its own"
    else:
        return None
    if experiment.is_quadratic:
        return f"{cause}. `qcool run --engine matchgate` gives its steady energy."
    return f"{cause}. Follow its cooling with `qcool run`."


def circuit_seconds(experiment: Experiment, cycles: int) -> float:
    """Return about how long it takes to compile the circuit, and to apply this many cycles."""
    from qcool.compiler.checks import compile_seconds, expected_operations, qubit_count

    each = 3e-3 * len(experiment.period().times) + cycles * (
        5e-6 + 2e-9 * 4 ** qubit_count(experiment)
    )
    return float(compile_seconds(experiment) + expected_operations(experiment) * each)


def _noisy_segments(
    experiment: Experiment, compiled: "Compiled", sources: Collection[str], period: int = 0
) -> Any:
    """Return the circuit with these sources of noise written in."""
    from qcool.backends.gate_noise import noisy_program
    from qcool.compiler.writers import LogicalWriter

    [program], noise = compiled.programs, experiment.noise
    return noisy_program(
        program, noise, compiled.target, LogicalWriter, sources=sources, period=period
    )


def circuit_run(
    experiment: Experiment, compiled: "Compiled", *, sources: Collection[str]
) -> Result:
    """Return the circuit's energy after each cycle, with these sources of gate noise alone."""
    from qcool.backends.pauli_transfer import TransferSimulator

    noisy = _noisy_segments(experiment, compiled, sources)
    simulator = TransferSimulator(noisy.segments)
    measured = noisy.measured(compiled.programs[0].observable)
    energy = [simulator.coefficients(measured, n) @ x for n, x in enumerate(simulator.states())]
    notes = tuple(compiled.run_notes([noisy.notes]))
    return Result.of(
        experiment, {"energy": np.array(energy)}, engine="aer", method="circuit", notes=notes
    )
