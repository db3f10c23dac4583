"""What a method's circuit costs, and what becomes of its state while the qubits wait."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcool.backends.aer import MOST_EXACT_QUBITS
from qcool.backends.aer.curves import operator_values
from qcool.backends.aer.plan import Plan
from qcool.backends.calibration import calibration_of
from qcool.backends.gate_noise import NoisySegments, add_noise
from qcool.backends.matchgate import covariances_after
from qcool.backends.product import keeps_qubits_apart, product_values
from qcool.backends.schedule import Clock
from qcool.compiler.checks import operations_per_cycle
from qcool.compiler.lowering import is_virtual, native_segments
from qcool.compiler.operations import Operations
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.repeats import map_once
from qcool.compiler.two_qubit import count_cz, gates_of
from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.support.progress import silent

_Pairs = list[tuple[int, ...]]
_MOST_OPERATIONS = 50_000
_MOST_GATES_FOR_DEPTH = 5_000_000


class Resources(NamedTuple):
    """The size of a circuit in a device's own gates, or in CZ on a line if there is no device."""

    qubits: int
    two_qubit_gates: int
    two_qubit_depth: int | None


def resources(experiment: Experiment) -> Resources:
    """Count the whole circuit, without joining its cycles. Random times count as their mean."""
    experiment = experiment.replace({"observables": None, "protocol.random_times": None})
    cycles = experiment.protocol.cycles
    distinct = min(cycles, len(experiment.period().times))
    if operations_per_cycle(experiment) * distinct > _MOST_OPERATIONS:
        raise InputError("The circuit is too large to count quickly; `qcool export` counts it.")
    compiled = compile_experiment(experiment)
    lines = [
        map_once(_cz_pairs, (program.preparation, *program.cycles))
        if program.backend is None
        else map_once(_native_pairs, native_segments(program))
        for program in compiled.programs
    ]
    gates = sum(len(pairs) for line in lines for pairs in line)
    depth = max(map(_depth, lines)) if gates <= _MOST_GATES_FOR_DEPTH else None
    return Resources(sum(program.qubits for program in compiled.programs), gates, depth)


def _cz_pairs(operations: Operations) -> _Pairs:
    """Return the qubits of each CZ, which is quicker than writing the gates out."""
    gates = (gate for operation in operations for gate in gates_of(operation))
    return [gate.qubits for gate in gates for _ in range(count_cz((gate,)))]


def _native_pairs(segment: QuantumCircuit) -> _Pairs:
    """Return the qubits of each two-qubit gate."""
    return [
        tuple(segment.find_bit(qubit).index for qubit in step.qubits)
        for step in segment.data
        if len(step.qubits) == 2 and step.name != "if_else" and not is_virtual(step)
    ]


def _depth(line: Sequence[_Pairs]) -> int:
    reached: dict[int, int] = {}
    for a, b in itertools.chain.from_iterable(line):
        reached[a] = reached[b] = 1 + max(reached.get(a, 0), reached.get(b, 0))
    return max(reached.values(), default=0)


def seconds_by_cycle(experiment: Experiment) -> Matrix:
    """Return when the preparation and each cycle end on the device, in the noise's own case."""
    experiment = experiment.replace({"observables": None, "protocol.random_times": None})
    noise, ends = experiment.noise, []
    for program in compile_experiment(experiment).programs:
        if (calibration := calibration_of(program, noise)) is None:
            raise TypeError("only a device has durations")
        clock = Clock(calibration, aligned=noise.case == "cautious")
        pieces = native_segments(program)
        ends.append([clock.advance(piece).ends.max() * calibration.tick for piece in pieces])
    return np.asarray(np.max(ends, axis=0))


def energies_while_waiting(experiment: Experiment, seconds: Sequence[float] = (0.0,)) -> Matrix:
    """Return the energy that is read out if the qubits first wait, for each of some rising times.

    The first time must be 0. Any others need a device.
    """
    compiled = compile_experiment(experiment.replace({"observables": None}))
    total = np.zeros(len(seconds))
    for program in compiled.programs:
        pieces = native_segments(program)
        for pause in np.diff(seconds):
            pieces.append(pieces[0].copy_empty_like())
            pieces[-1].delay(float(pause), unit="s")
        noisy = add_noise(pieces, experiment.noise, calibration_of(program, experiment.noise))
        total += _energies(experiment, program, noisy)[-len(seconds) :]
    return total


def _energies(experiment: Experiment, program: Program, noisy: NoisySegments) -> Matrix:
    """Return the energy that is read after each segment, from the cheapest exact simulator."""
    pieces, observable = noisy.segments, noisy.measured(program.observable)
    if keeps_qubits_apart(pieces):
        return np.asarray(product_values(pieces, [observable])[0])
    if experiment.is_quadratic and experiment.noise.relaxation != "thermal":
        form = (simulator := Simulator(pieces)).forms(observable)
        states = covariances_after(simulator, len(pieces))
        return np.array([form(done).value(state) for done, state in enumerate(states)])
    if (qubits := pieces[0].num_qubits) > MOST_EXACT_QUBITS:
        raise InputError(f"{qubits} qubits are past the density matrix's {MOST_EXACT_QUBITS}.")
    plan, unused = Plan.of(experiment, method="density_matrix"), np.random.default_rng(0)
    values, _ = operator_values(plan, program, noisy, [("energy", observable)], unused, silent)
    return np.asarray(values[0])
