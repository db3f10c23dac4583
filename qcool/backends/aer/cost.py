"""About how long each method takes, from the size of a cycle and without compiling the run.

The constants are seconds, between those on one core and on two. benchmarks/aer.py checks them.
"""

import contextlib
import functools
from typing import NamedTuple

from qcool.backends.aer.placement import fewest_qubits
from qcool.compiler.checks import compile_seconds, operations_per_cycle
from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.given_gates import gate_cycle
from qcool.compiler.layout import make_layout
from qcool.compiler.operations import Interaction, Jumps, Operations, Reset
from qcool.compiler.program import compile_experiment
from qcool.compiler.register import site_register
from qcool.compiler.splitting import Formula
from qcool.compiler.tolerance import DEFAULT, choose_formula
from qcool.compiler.two_qubit import count_cz
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts

_TRIAL_SITES = 12
"""A longer chain is sized from one of this length."""
_MOST_TRIAL_SITES = 64
_SEND = 3e-5
"""To hand one instruction to Aer."""
_JOB = 4e-3
_MOST_QUBITS = 400
"""Keeps the exponentials finite."""


class CycleSize(NamedTuple):
    """What one cycle holds. In the momentum basis, that of all blocks together."""

    qubits: int
    blocks: float
    """Passes over the state: rows of gates on one pair of qubits, and resets."""
    cz: float
    is_local: bool
    """Whether each bath qubit is beside its site, and the gates follow the Trotter steps."""


@functools.lru_cache(16)
def cycle_size(experiment: Experiment, layout: str | None) -> CycleSize:
    """Return the size of a cycle, by scaling up a trial with few sites or one Trotter step."""
    options, counts = experiment.circuit, mode_counts(experiment)
    sites, modes, name = counts[0], sum(counts), layout or options.layout
    is_sequential, is_quadratic = experiment.coupling.sequential, experiment.is_quadratic
    if experiment.protocol.gates:
        cycle = gate_cycle(experiment)
        return CycleSize(fewest_qubits(experiment), _blocks(cycle), count_cz(cycle), True)
    if options.basis == "momentum":
        width = 3 if name == "reused" else 2 * modes // sites
        return CycleSize(width, 2.0 * modes, 4.0 * modes, False)
    if is_quadratic and (name == "reused" or (name == "auto" and is_sequential)):
        gates = sites * (len(stages(experiment)) * (modes - sites) + sites / 2)
        return CycleSize(min(modes, sites + 1), gates + sites, 2 * gates, False)
    staircase = sites * (modes - sites / 2)
    blocked = CycleSize(modes, staircase, 2 * staircase, False)
    if is_quadratic and name == "blocked":
        return blocked

    trial = _trial(experiment)
    scale = sites / trial.system.sites * len(stages(experiment)) / len(stages(trial))
    if options.synthesis == "trotter" or not is_quadratic:
        order, steps = trotter_formula(experiment)
        trial = trial.replace({"circuit": {"order": order, "steps": 1}})
        scale *= steps
    if trial.system.sites > _MOST_TRIAL_SITES or compile_seconds(trial) > 2:
        blocks = 2.0 * operations_per_cycle(experiment)
        return CycleSize(modes, blocks, 2 * blocks, False)
    (program,) = compile_experiment(trial, layout="interleaved").programs
    blocks, cz = scale * _blocks(program.cycles[0]), scale * count_cz(program.cycles[0])
    if is_quadratic and name == "auto" and cz > blocked.cz:
        return blocked
    return CycleSize(modes, blocks, cz, options.synthesis == "trotter" and name != "blocked")


@functools.lru_cache(16)
def _trial(experiment: Experiment) -> Experiment:
    """Return one stage of the experiment from the vacuum, on few sites if it is a chain."""
    changes: dict[str, object] = {"protocol.cycles": 1, "protocol.initial": "vacuum"}
    changes |= {"protocol.random_times": False, "observables": None, "noise.device": None}
    trial = experiment.replace(changes)
    if (short := trial.system.smaller(_TRIAL_SITES)) != trial.system:
        with contextlib.suppress(InputError):  # Other keys may name sites that it would lack.
            trial = trial.replace({"system": short})
    if trial.coupling.sequential and isinstance(trial.coupling.kind, str):
        middle = [trial.system.sites // 2]
        with contextlib.suppress(InputError):  # A coupling with a range needs its other modes.
            trial = trial.replace({"coupling.modes": middle, "numbering": "system"})
    return trial


@functools.lru_cache(16)
def trotter_formula(experiment: Experiment) -> Formula:
    """Return the Trotter order and steps, or about those that circuit.tolerance will choose."""
    options = experiment.circuit
    given = Formula(options.order or DEFAULT.order, options.steps or DEFAULT.steps)
    if not (options.tolerance and experiment.is_quadratic):
        return given
    if (trial := _trial(experiment)).system.sites > _MOST_TRIAL_SITES:
        return given
    register, delta = site_register(trial), float(trial.frequencies()[0])
    builder = CycleBuilder(register, make_layout(register, "blocked", delta), options, 0.0)
    return choose_formula(builder, delta, max(trial.protocol.time)) or given


def _blocks(operations: Operations) -> int:
    """Count the passes over the state. One-qubit gates join their neighbours."""
    total = 0
    for operation in operations:
        width = len(operation.qubits)
        if isinstance(operation, Interaction | Jumps):
            total += max(0, 2 * width - 3)
        elif width > 1 or isinstance(operation, Reset):
            total += 1
    return total


def gates_seconds(blocks: float, qubits: int, repeats: float) -> float:
    """Return the time to apply blocks to a density matrix, again and again."""
    return blocks * repeats * (_SEND + 4.5e-8 * 4.0 ** min(qubits, _MOST_QUBITS))


def matrix_seconds(blocks: float, qubits: int, repeats: float) -> float:
    """Return the time to multiply a row of gates out once, and then apply that matrix."""
    size = 2.0 ** min(qubits, _MOST_QUBITS // 2)
    once = _JOB + blocks * (_SEND + 1.3e-8 * size**2)
    return once + repeats * (_JOB + 8e-8 * size**2 + 4.8e-10 * size**3)


def vector_seconds(blocks: float, qubits: int) -> float:
    """Return the time to apply blocks to one state vector."""
    return blocks * (2e-6 + 1.2e-8 * 2.0 ** min(qubits, _MOST_QUBITS))


def mps_seconds(blocks: float, qubits: int, bond_dimension: float) -> float:
    """Return the time to take one matrix product state through a cycle, and read it."""
    return 2e-3 + 3e-4 * qubits + blocks * (6e-5 + 1.2e-7 * bond_dimension**3)
