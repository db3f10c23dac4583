"""From an Experiment to programs: its preparation and cycles as operations on a line."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import Target

from qcool.compiler import given_gates
from qcool.compiler.checks import check_compilable, qubit_count
from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.device import check_device, find_backend, find_lines, find_qubits
from qcool.compiler.device_extras import device_notes
from qcool.compiler.layout import Layout, make_layout
from qcool.compiler.operations import Operations
from qcool.compiler.preparation import prepare
from qcool.compiler.reading import Monomials, on_line, share_of
from qcool.compiler.register import Register, momentum_registers, site_register
from qcool.compiler.splitting import Formula
from qcool.compiler.tolerance import choose_formula
from qcool.compiler.two_qubit import count_cz
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.resolved.hamiltonian import bath_hosts, mode_counts
from qcool.model.resolved.initial import Occupations, initial_state
from qcool.model.resolved.observables import observables

_TRIAL_STEPS = (16, 128, 1024)


@dataclass(frozen=True, eq=False)
class Program:
    """One independent circuit, on qubits 0 to n - 1 of a line. Equal cycles are one object.

    Its observables hold after the preparation and after every cycle.
    """

    register: Register
    layout: Layout
    roles: tuple[str, ...]
    """Such as "system 2" or "bath 0", for each qubit."""
    preparation: Operations
    cycles: tuple[Operations, ...]
    observables: Mapping[str, SparsePauliOp]
    """This program's share of each of `model.observables`. Momentum blocks lack those with
    products of more than two operators."""
    formulas: frozenset[Formula | None]
    backend: BackendV2 | None = None
    physical: tuple[int, ...] = ()
    """On a backend, its qubit for each of the line's."""

    @property
    def target(self) -> Target | None:
        """The backend's gates and calibration."""
        return None if self.backend is None else self.backend.target

    @property
    def qubits(self) -> int:
        """The length of the line."""
        return len(self.roles)

    @property
    def observable(self) -> SparsePauliOp:
        """H_S."""
        return self.observables["energy"]


@dataclass(frozen=True, eq=False)
class Compiled:
    """An experiment's programs: one in the site basis, or one for each k = 0..N/2."""

    batches: tuple[tuple[Program, ...], ...]
    """The programs, in groups that fit on the device side by side. Without a device, one group."""
    backend: BackendV2 | None
    summary: str
    """How the cycles were synthesised, in a few words."""
    notes: tuple[str, ...]

    @property
    def programs(self) -> list[Program]:
        """All programs, in order."""
        return [program for batch in self.batches for program in batch]

    def run_notes(self, of_programs: Iterable[Iterable[str]] = ()) -> list[str]:
        """Return what a result says of its circuit, and then each of its programs' notes once."""
        further = dict.fromkeys(note for notes in of_programs for note in notes)
        return [f"Circuit: {self.summary}.", *self.notes, *further]


def compile_experiment(
    experiment: Experiment, backend: BackendV2 | str | None = None, *, layout: str | None = None
) -> Compiled:
    """Compile for this backend, or else for noise.device, or else for an ideal line.

    `layout` is for a simulator, and replaces circuit.layout. The Trotter formula stays the one
    that circuit.tolerance picks for the experiment's own layout, so the numbers stay too.
    """
    check_compilable(experiment)
    options, sites = experiment.circuit, experiment.system.sites
    momentum = options.basis == "momentum"
    chosen = experiment.noise.device if backend is None else backend
    device = find_backend(chosen) if isinstance(chosen, str) else chosen
    lines: list[tuple[int, ...]] = []
    if device is not None:
        check_device(device, feed_forward=options.reset == "measure")
        if momentum:
            width = sum(mode_counts(experiment)) // sites * min(2, sites - 1)
            lines = find_lines(device, width, sites // 2 + 1)
        elif experiment.protocol.gates:
            lines = find_lines(device, sites, 1, beside=bath_hosts(experiment))
        elif _joins_no_qubits(experiment):
            lines = [find_qubits(device, qubit_count(experiment))]
        else:
            lines = find_lines(device, qubit_count(experiment), 1)

    registers = momentum_registers(experiment) if momentum else [site_register(experiment)]
    shares = {
        # The order of H_S's terms decides the settings of stored jobs, so it is the register's own.
        name: [r.system.monomials() for r in registers]
        if name == "energy"
        else share_of(terms, registers)
        for name, terms in observables(experiment).items()
    }
    programs = [
        _compile(register, experiment, {n: each[k] for n, each in shares.items() if each}, layout)
        for k, register in enumerate(registers)
    ]
    batches = [tuple(programs)]
    if lines:
        batches = [
            tuple(
                replace(program, backend=device, physical=line[: program.qubits])
                for program, line in zip(programs[start:], lines, strict=False)
            )
            for start in range(0, len(programs), len(lines))
        ]
    notes = _notes(experiment, programs, None if backend is None else device)
    notes += device_notes(device.name) if device is not None else []
    return Compiled(tuple(batches), device, _summary(experiment, programs), tuple(notes))


def _joins_no_qubits(experiment: Experiment) -> bool:
    """Whether the circuit only prepares a product state, so that its qubits need no couplers."""
    if experiment.coupling.kind != "none" or experiment.protocol.cycles:
        return False
    return isinstance(initial_state(experiment), QubitProduct | Occupations)


def _notes(experiment: Experiment, programs: list[Program], backend: BackendV2 | None) -> list[str]:
    """Name the keys that do less than they say."""
    options, noise, notes = experiment.circuit, experiment.noise, []
    if options.synthesis == "exact" and (options.order or options.steps):
        notes.append('circuit.order and circuit.steps are not used: synthesis is "exact".')
    if options.reset == "measure" and not any(map(_has_inner_modes, programs)):
        notes.append(
            'circuit.reset = "measure" measures nothing here: only a fermionic bath between system '
            'qubits, as in circuit.layout = "interleaved", needs the measurements.'
        )
    if options.reset == "deferred":
        notes.append(
            "The system is read out before the bath is reset. Until that reset, its modes and the "
            "bath's may share qubits."
            if programs[0].layout.unreset
            else 'circuit.reset = "deferred" defers nothing here: it is for a fermionic bath in '
            'circuit.layout = "interleaved", on sites.'
        )
    if options.order == 4 and noise.kappa and not experiment.is_quadratic:
        notes.append(
            "circuit.order = 4 does not extend to noise.kappa, which acts between the steps: with "
            "interactions, that leaves an error of order 2."
        )
    if backend is not None and noise.device not in (None, backend.name):
        notes.append(
            f'noise.device = "{noise.device}" is not used: the circuit is compiled for backend '
            f"{backend.name}."
        )
    return notes


def _has_inner_modes(program: Program) -> bool:
    layout, held = program.layout, program.layout.system_qubits
    return held[-1] - held[0] >= layout.sites and not layout.has_qubit_bath


def _compile(
    register: Register, experiment: Experiment, measured: Mapping[str, Monomials], laid: str | None
) -> Program:
    formulas: Iterable[Formula | None] = ()
    if experiment.protocol.gates:
        layout = given_gates.gate_layout(register)
        cycles = [given_gates.gate_cycle(experiment)] * experiment.protocol.cycles
    else:
        layout, cycles, formulas = _synthesise(register, experiment, laid)
    start = prepare(register, layout, initial_state(experiment), experiment.circuit.reset)
    suffix = f" of k = {register.momentum[0]}" if register.momentum else ""
    return Program(
        register=register,
        layout=layout,
        roles=tuple(_role(register, mode) + suffix for mode in layout.modes),
        preparation=start + layout.between_cycles().operations(),
        cycles=tuple(cycles),
        observables={
            name: on_line(
                {term: weight.real for term, weight in terms.items() if weight.real}, layout
            )
            for name, terms in measured.items()
        },
        formulas=frozenset(formulas),
    )


def _synthesise(
    register: Register, experiment: Experiment, laid: str | None
) -> tuple[Layout, list[Operations], list[Formula | None]]:
    """Choose a layout, and return it with each cycle's operations and Trotter formula."""
    start, options = initial_state(experiment), experiment.circuit
    cycles = list(zip(*(values.tolist() for values in experiment.schedule()), strict=True))
    longest = max(cycles, key=lambda cycle: cycle[1], default=(1.0, 1.0))

    @functools.cache
    def builder(name: str) -> CycleBuilder:
        layout = make_layout(register, name, longest[0], in_order=isinstance(start, QubitProduct))
        plain = CycleBuilder(register, layout, options, experiment.noise.kappa)
        return plain.deferring(*longest) if options.reset == "deferred" else plain

    formula_for, build = functools.cache(choose_formula), functools.cache(CycleBuilder.build)

    def beats(network: CycleBuilder, compressed: CycleBuilder) -> bool:
        """Build a few steps of the network, then more, and stop once they use too many CZ."""
        budget, formula = compressed.compressed_cz(), formula_for(compressed, *longest)
        if formula and formula.steps > budget:
            return False
        fewer = [formula._replace(steps=n) for n in _TRIAL_STEPS if formula and n < formula.steps]
        return all(count_cz(build(network, *longest, f)) <= budget for f in [*fewer, formula])

    name: str = laid if laid and not options.tolerance else options.layout
    if name == "auto":
        name = "reused" if experiment.coupling.sequential else "blocked"
        # Exact synthesis is local only if a tolerance cuts it to the light cone.
        local = register.is_local and (options.synthesis == "trotter" or options.tolerance)
        if not register.is_quadratic or (local and beats(builder("interleaved"), builder(name))):
            name = "interleaved"

    final = builder(laid or name)
    formulas = [formula_for(builder(name), *cycle) for cycle in cycles]
    built = [build(final, *cycle, f) for cycle, f in zip(cycles, formulas, strict=True)]
    return final.layout, built, formulas


def _role(register: Register, mode: int) -> str:
    if mode < register.sites:
        return f"system {mode}"
    ancilla = mode - register.sites
    if ancilla < register.baths:
        return f"bath {ancilla}"
    return f"environment {ancilla - register.baths}"


def _summary(experiment: Experiment, programs: list[Program]) -> str:
    if experiment.protocol.gates:
        return f"the given gates, {count_cz(given_gates.gate_cycle(experiment))} CZ a cycle"
    formulas = sorted({f for program in programs for f in program.formulas if f is not None})
    words = ["exact synthesis" if experiment.circuit.synthesis == "exact" else "Trotter"]
    for order in sorted({formula.order for formula in formulas}):
        steps = [formula.steps for formula in formulas if formula.order == order]
        span = str(steps[0]) if len(steps) == 1 else f"{steps[0]} to {steps[-1]}"
        words.append(f"order {order} in {span} step{'s' * (steps[-1] > 1)}")
    if experiment.circuit.tolerance:
        words.append(f"tolerance {experiment.circuit.tolerance:g}")
    if experiment.circuit.basis == "momentum":
        words.append(f"{len(programs)} momentum blocks")
    return ", ".join([*words, f"{programs[0].layout.name} layout"])
