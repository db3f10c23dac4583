"""Refusing what cannot be compiled, or will not fit, before any gate is laid out."""

from qcool.compiler.splitting import PASSES
from qcool.compiler.tolerance import DEFAULT
from qcool.errors import InputError
from qcool.model.experiment import Experiment, cycles_until_repeat
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.experiment.requirements import interaction_key, require_experiment
from qcool.model.fermions.majorana import expand
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.initial import Gibbs, initial_state, is_gaussian
from qcool.support.memory import require_memory

_SECONDS_PER_OPERATION, _SECONDS_PER_SLICE = 3e-4, 5e-3


def check_compilable(experiment: Experiment) -> None:
    """Refuse an experiment that has no circuit, or whose distinct cycles are too large to hold."""
    require_experiment(experiment)
    if experiment.protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" is no single circuit; set it to true for one draw.'
        )
    if not experiment.is_quadratic:
        _check_interacting(experiment)
    _check_start(experiment)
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


def qubit_count(experiment: Experiment) -> int:
    """Return the most qubits that the circuit takes in the site basis."""
    modes = sum(mode_counts(experiment))
    if experiment.circuit.layout == "reused" and experiment.is_quadratic:
        return min(modes, experiment.system.sites + 1)
    return modes


def operations_per_cycle(experiment: Experiment) -> int:
    """Return a low estimate of the operations in one cycle."""
    options, modes = experiment.circuit, sum(mode_counts(experiment))
    if gates := experiment.protocol.gates:
        return len(gates)
    if options.basis == "momentum":
        return modes
    staircase = experiment.system.sites * modes // 2
    if options.synthesis == "exact":
        banded = options.layout == "interleaved" or (options.layout == "auto" and options.tolerance)
        return modes if banded else staircase
    steps = options.steps or (1 if options.tolerance else DEFAULT.steps)
    passes = PASSES[options.order or DEFAULT.order]
    network = modes * sum(len(stage.slices) for stage in stages(experiment)) * steps * passes
    if options.layout == "interleaved" or not experiment.is_quadratic:
        return network
    return min(network, staircase) if options.layout == "auto" else staircase


def compile_seconds(experiment: Experiment) -> float:
    """Return about how long it takes to lay out the distinct cycles, and write their gates."""
    protocol = experiment.protocol
    lists = cycles_until_repeat(experiment)
    distinct = min(protocol.cycles, protocol.cycles if protocol.random_times else lists)
    searches = 4 if experiment.circuit.basis == "momentum" else 1
    slices = sum(len(stage.slices) for stage in stages(experiment))
    operations = searches * expected_operations(experiment)
    return distinct * (_SECONDS_PER_OPERATION * operations + _SECONDS_PER_SLICE * slices)


def expected_operations(experiment: Experiment) -> float:
    """Return about how many operations a cycle has. Each term of H_S takes a few in each step."""
    operations = 2.0 * operations_per_cycle(experiment)
    if not (experiment.is_quadratic or experiment.protocol.gates):
        system = experiment.system.smaller(16)
        operations *= max(1, len(expand(system.terms(), system.sites).monomials()) / system.sites)
    return operations


def size_keys(experiment: Experiment) -> str:
    """Name the keys that make a circuit large, with their values."""
    steps, sites = experiment.circuit.steps, experiment.system.sites
    keys = f"protocol.cycles = {experiment.protocol.cycles} with system.sites = {sites}"
    return f"{keys} and circuit.steps = {steps}" if steps else keys


def _check_interacting(experiment: Experiment) -> None:
    options = experiment.circuit
    if options.synthesis == "exact":
        given, fix = "circuit.synthesis = 'exact'", 'use "trotter"'
    elif options.tolerance:
        given, fix = f"circuit.tolerance = {options.tolerance!r}", "give circuit.steps"
    elif options.layout == "reused" and not experiment.coupling.sequential:
        given, fix = "circuit.layout = 'reused'", "coupling.sequential = true reuses one bath qubit"
    else:
        return
    raise InputError(
        f"{given} can be compiled only for a quadratic H_S and a fermionic bath, and "
        f"{interaction_key(experiment)}; {fix}."
    )


def _check_start(experiment: Experiment) -> None:
    """Refuse an initial state that the gates of free fermions cannot prepare."""
    start, initial = initial_state(experiment), experiment.protocol.initial
    fix = 'start from occupations, "hartree-fock" or "mixed", or use the fock engine'
    if isinstance(start, QubitProduct):
        if experiment.circuit.basis == "momentum":
            raise InputError('protocol.initial is a product of qubits; use circuit.basis = "site".')
    elif isinstance(start, Gibbs) and not experiment.system.is_quadratic:
        given = f"= {initial!r}" if isinstance(initial, str) else "is a thermal state, which"
        raise InputError(
            f"protocol.initial {given} can be compiled only for a quadratic H_S, and this one has "
            f"interactions; {fix}."
        )
    elif not is_gaussian(start, experiment.system):
        raise InputError(
            f"protocol.initial is not Gaussian, and no circuit is known for such a state; {fix}."
        )
