"""Refusing what cannot be compiled, or will not fit, before any gate is laid out."""

from qcool.compiler.splitting import STAGES
from qcool.compiler.tolerance import DEFAULT
from qcool.errors import InputError
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import mode_counts
from qcool.model.requirements import require_experiment


def check_compilable(experiment: Experiment) -> None:
    """Refuse an experiment that has no circuit, or whose distinct cycles are too large to hold."""
    require_experiment(experiment)
    if experiment.protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" is no single circuit; set it to true for one draw.'
        )
    if not experiment.system.is_quadratic:
        _check_interacting(experiment)
    modes, cycles = sum(mode_counts(experiment)), experiment.protocol.cycles
    momentum = experiment.circuit.basis == "momentum"
    require_memory(
        modes * (30_000 if momentum else 400 * modes),
        f"system.sites = {experiment.system.sites} as a circuit",
        "use fewer sites, or the gaussian engine",
    )
    distinct = min(cycles, len(experiment.period().times)) if cycles else 0
    programs = experiment.system.sites // 2 + 1 if momentum else 1
    require_memory(
        2000 * operations_per_cycle(experiment) * distinct + 100 * programs * cycles,
        f"{size_keys(experiment)} as a circuit",
        "use fewer, or the gaussian engine",
    )


def operations_per_cycle(experiment: Experiment) -> int:
    """Return a low estimate of the operations in one cycle."""
    options, modes = experiment.circuit, sum(mode_counts(experiment))
    if options.basis == "momentum":
        return modes
    staircase = experiment.system.sites * modes // 2
    if options.synthesis == "exact":
        banded = options.layout == "interleaved" or (options.layout == "auto" and options.tolerance)
        return modes if banded else staircase
    steps = options.steps or (1 if options.tolerance else DEFAULT.steps)
    stages = STAGES[options.order or DEFAULT.order]
    network = modes * len(experiment.protocol.slices) * steps * stages
    if options.layout == "interleaved" or not experiment.system.is_quadratic:
        return network
    return staircase if options.layout == "blocked" else min(network, staircase)


def size_keys(experiment: Experiment) -> str:
    """Name the keys that make a circuit large, with their values."""
    steps = experiment.circuit.steps
    return (
        f"protocol.cycles = {experiment.protocol.cycles} with system.sites = "
        f"{experiment.system.sites}" + f" and circuit.steps = {steps}" * bool(steps)
    )


def _check_interacting(experiment: Experiment) -> None:
    options, initial = experiment.circuit, experiment.protocol.initial
    if options.synthesis == "exact":
        given, fix = "circuit.synthesis = 'exact'", 'use "trotter"'
    elif options.tolerance:
        given, fix = f"circuit.tolerance = {options.tolerance!r}", "give circuit.steps"
    elif initial in ("ground", "highest"):
        given, fix = f"protocol.initial = {initial!r}", 'start from "vacuum" or "mixed"'
    else:
        return
    raise InputError(
        f"{given} can be compiled only for a quadratic H_S, and this one has interactions; {fix}."
    )
