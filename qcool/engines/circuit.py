"""The noisy circuit on its whole density matrix, held as the values of all Pauli strings."""

import functools
from collections.abc import Collection

import numpy as np

from qcool.backends.gate_noise import noisy_program
from qcool.backends.pauli_transfer import TransferSimulator, to_matrix
from qcool.compiler.checks import compile_seconds, expected_operations, qubit_count
from qcool.compiler.program import Compiled, compile_experiment
from qcool.compiler.reading import user_fock_state
from qcool.engines.periods import Period
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import FockState
from qcool.results.result import Result
from qcool.support.krylov import Vector

MOST_MODES, MOST_QUBITS = 10, 12


def circuit_obstacle(experiment: Experiment) -> str | None:
    """Return why the circuit's whole state cannot be followed, if it cannot."""
    options, sites, qubits = experiment.circuit, experiment.system.sites, qubit_count(experiment)
    if sites > MOST_MODES or qubits > MOST_QUBITS:
        cause = (
            f"system.sites = {sites}, on {qubits} qubits, is too large for the density matrix of "
            f"the circuit: the most is {MOST_MODES} modes on {MOST_QUBITS} qubits"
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
    planning = 3e-3 * len(experiment.period().times)
    applying = cycles * (5e-6 + 2e-9 * 4 ** qubit_count(experiment))
    operations = expected_operations(experiment)
    return float(compile_seconds(experiment) + operations * (planning + applying))


def circuit_run(experiment: Experiment, compiled: Compiled, *, sources: Collection[str]) -> Result:
    """Return the circuit's energy after each cycle, with these sources of gate noise alone."""
    [program] = compiled.programs
    noisy = noisy_program(program, experiment.noise, sources=sources)
    simulator, measured = TransferSimulator(noisy.segments), noisy.measured(program.observable)
    energy = [simulator.coefficients(measured, n) @ x for n, x in enumerate(simulator.states())]
    notes = compiled.run_notes([noisy.notes])
    return Result.of(
        experiment, {"energy": np.array(energy)}, engine="aer", method="circuit", notes=notes
    )


def circuit_period(experiment: Experiment) -> Period:
    """Return the period of the noisy circuit."""
    length = len(experiment.period().times)
    compiled = compile_experiment(experiment.replace({"protocol.cycles": length}))
    [program] = compiled.programs
    noisy = noisy_program(program, experiment.noise, period=length)
    if not (count := len(noisy.recurring)):
        raise InputError(
            "The circuit's timing on noise.device never repeats, so it has no steady state; "
            "follow its cooling with `qcool run`."
        )
    # The first period puts the state's axes in the order to which each later one returns.
    simulator, before = TransferSimulator([*noisy.segments, *noisy.recurring * 2]), -1 - count
    order, start = simulator.orders[before], simulator.states()[before]
    actions = [simulator.action(n) for n in range(-count, 0)]
    shape, back = (4,) * len(order), [simulator.orders[-1].index(qubit) for qubit in order]

    def apply(values: Vector) -> Vector:
        for action in actions:
            values = action(values)
        return values.reshape(shape).transpose(back).ravel()

    def state(values: Vector) -> FockState:
        axes = [order.index(qubit) for qubit in reversed(program.layout.system_qubits)]
        strings = np.moveaxis(values.reshape(shape), axes, range(len(axes)))
        own = strings.reshape(4 ** len(axes), -1)[:, 0]  # The other qubits have I.
        return user_fock_state(to_matrix(own) / 2 ** len(axes), program.register, program.layout)

    flips = functools.reduce(np.add.outer, [np.array([0, 1, 1, 0])] * len(order)).ravel()
    generic = np.random.default_rng(0).normal(size=len(start)) / len(start) ** 0.5
    generic[flips % 2 == 1] = 0  # No state has a part that changes the parity.
    generic[0] = 1
    measured = {
        name: simulator.coefficients(noisy.measured(operator), before)
        for name, operator in program.observables.items()
    }
    notes = compiled.run_notes([noisy.notes])
    if compiled.backend is not None:
        notes.append("The state is that on the device, before the errors of reading it out.")
    return Period(
        apply=apply,
        cycles=count,
        start=start,
        generic=generic,
        energy=measured["energy"],
        state=state,
        method="circuit",
        notes=tuple(notes),
        measured=measured,
        cycles_before=length + count,
    )
