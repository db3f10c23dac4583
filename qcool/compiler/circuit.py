"""The whole experiment as one Qiskit circuit."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from qcool.compiler.checks import (
    check_compilable,
    compile_seconds,
    expected_operations,
    operations_per_cycle,
    size_keys,
)
from qcool.compiler.lowering import is_virtual, native_segments, segments
from qcool.compiler.operations import Jumps, Operations
from qcool.compiler.program import Compiled, Program, compile_experiment
from qcool.compiler.reading import on_line, share_of
from qcool.compiler.repeats import map_once
from qcool.compiler.two_qubit import count_cz
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import require_experiment
from qcool.model.fermions.ladder import modes_in, parse_product, to_coefficient
from qcool.model.fermions.majorana import Terms
from qcool.model.systems.operator_keys import to_operator
from qcool.model.systems.system import System
from qcool.support.memory import require_memory
from qcool.support.progress import announce

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class BuiltCircuit:
    """A compiled experiment, as `build_circuit` and `export_circuit` return it.

    The circuit has its own order of qubits, and its own phase for each mode. So measure
    `observable`, `observables` or what `qubit_operator` returns, and no operator from elsewhere.

    Attributes:
        circuit: The preparation and all cycles, with no final measurement.
        observable: H_S on the circuit's qubits, at its end.
        observables: Likewise "energy", "particle_number" and the experiment's own, by name.
        roles: What each qubit in use holds at the end, in Jordan-Wigner order.
        summary: How the cycles were synthesised.
        notes: What the circuit leaves out.

    Example:
        >>> import qcool
        >>> built = qcool.build_circuit(qcool.example("quickstart"))
        >>> filling = built.qubit_operator({"0^ 0": 1})
        >>> round(qcool.matchgate.expectation(built.circuit, filling), 2)
        0.39
    """

    circuit: QuantumCircuit = field(repr=False)
    observable: SparsePauliOp = field(repr=False)
    roles: dict[int, str]
    summary: str
    notes: tuple[str, ...]
    _compiled: Compiled = field(repr=False)
    _system: System = field(repr=False)

    @property
    def observables(self) -> dict[str, SparsePauliOp]:
        """The energy, the particle number and the experiment's own observables, on these qubits."""
        programs = self._compiled.programs
        return {
            name: _joined([program.observables[name] for program in programs], self._compiled)
            for name in programs[0].observables
        }

    def qubit_operator(self, operator: Any) -> SparsePauliOp:
        """Return a fermionic operator on this circuit's qubits, at its end.

        Args:
            operator: A FermionOperator or a table of terms, Hermitian or not, with the modes
                numbered as in `qcool.fermion_operators`.

        Returns:
            A SparsePauliOp with the operator's expectation value.

        Raises:
            InputError: If the circuit has no qubit for one of its modes, or keeps them in separate
                momentum blocks.
        """
        programs, terms = self._compiled.programs, _ladder_terms(operator, self._system)
        register, layout = programs[0].register, programs[0].layout
        known = register.embedding().shape[0] // 2
        if register.is_local and not (layout.has_qubit_bath or layout.name == "reused"):
            known = register.modes
        if modes_in(terms) > known:
            raise InputError(
                f"The operator acts on mode {modes_in(terms) - 1}, which has no qubit of its own "
                f"in this circuit; use modes 0 to {known - 1}."
            )
        if (shares := share_of(terms, [program.register for program in programs])) is None:
            raise InputError(
                "The operator has a term of other than two ladder operators, which joins momentum "
                'blocks; use circuit.basis = "site".'
            )
        pairs = zip(shares, programs, strict=True)
        return _joined([on_line(share, program.layout) for share, program in pairs], self._compiled)

    def resources(self) -> dict[str, int]:
        """Count the qubits in use, the whole circuit's gates, and the CZ of its costliest cycle."""
        per_cycle = sum(
            max(map_once(count_cz, program.cycles), default=0)
            for program in self._compiled.programs
        )
        counts = count_resources(self.circuit)
        return {"qubits": len(self.roles), **counts, "cz_per_cycle": per_cycle}

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the first cycle, coloured by layer; in the momentum basis, that of k = 1."""
        from qcool.compiler.drawing import draw_cycle

        first, *further = self._compiled.programs
        return draw_cycle(further[0] if further else first, self.summary, ax)


def _ladder_terms(operator: Any, system: System) -> Terms:
    if type(operator).__name__ == "FermionOperator" and hasattr(operator, "terms"):
        return {product: complex(value) for product, value in operator.terms.items()}
    try:
        if isinstance(operator, Mapping) and all(isinstance(key, str) for key in operator):
            return {parse_product(key): to_coefficient(value) for key, value in operator.items()}
        return dict(to_operator("operator", operator, system))
    except ValueError as error:
        raise InputError(f"The operator {error}.") from None


def _wires(compiled: Compiled) -> tuple[list[list[int]], int]:
    """Return the circuit's qubits for each program, and their number in all."""
    wires, used = [], 0
    for program in compiled.programs:
        wires.append(list(program.physical or range(used, used + program.qubits)))
        used += program.qubits
    return wires, used if compiled.backend is None else compiled.backend.num_qubits


def _joined(operators: list[SparsePauliOp], compiled: Compiled) -> SparsePauliOp:
    """Return the sum of an operator from each program, on the whole circuit."""
    wires, width = _wires(compiled)
    pairs = zip(operators, wires, strict=True)
    return SparsePauliOp.sum([operator.apply_layout(qubits, width) for operator, qubits in pairs])


def count_resources(circuit: QuantumCircuit) -> dict[str, int]:
    """Count a circuit's real instructions. Channels, and the gates that shape them, are none."""

    def is_real(step: CircuitInstruction) -> bool:
        return step.name not in ("barrier", "delay") and not is_virtual(step)

    real = QuantumCircuit.from_instructions(filter(is_real, circuit.data))

    def entangles(step: CircuitInstruction) -> bool:
        return len(step.qubits) == 2 and step.name != "if_else"

    counts = real.count_ops()
    return {
        "two_qubit_gates": sum(map(entangles, real.data)),
        "two_qubit_depth": real.depth(entangles),
        "gates": real.size(),
        "depth": real.depth(),
        "resets": counts.get("reset", 0),
        "measurements": counts.get("measure", 0),
    }


def build_circuit(experiment: Experiment, backend: BackendV2 | str | None = None) -> BuiltCircuit:
    """Compile an experiment into one circuit.

    With no backend the gates are rz, rxx, ryy and cx, and kappa and the environment's filling are
    channels that Aer runs. With a backend, or with noise.device, the circuit is native on a line
    of its best qubits, and cannot hold channels: a warning says if one is left out. Gate noise is
    never part of the circuit. Momentum blocks lie side by side.

    Args:
        experiment: What to compile.
        backend: A Qiskit backend, or the name of a stored one such as "fake_boston".

    Returns:
        The circuit, with the observables that fit it.

    Raises:
        InputError: If the experiment has no circuit, or does not fit the backend or the memory.

    Example:
        >>> import qcool
        >>> build_circuit(qcool.example("quickstart")).resources()["cz_per_cycle"]
        40
    """
    require_experiment(experiment)
    built = assemble(experiment, backend, channels=backend is None and not experiment.noise.device)
    for note in built.notes:
        if note.startswith(_LEFT_OUT):
            warnings.warn(note, stacklevel=2)
    return built


_SECONDS_PER_COPY = 1e-4
"""For each operation of each cycle, to join it to the circuit and export it."""
_LEFT_OUT = "The circuit holds only gates, so it leaves out"


def assemble(
    experiment: Experiment, backend: BackendV2 | str | None, *, channels: bool
) -> BuiltCircuit:
    """Compile and join the programs, with or without the channels of the model's noise."""
    check_compilable(experiment)
    _check_length(experiment, operations_per_cycle(experiment) * experiment.protocol.cycles)
    writing = _SECONDS_PER_COPY * expected_operations(experiment) * experiment.protocol.cycles
    announce(
        "Compiling", compile_seconds(experiment) + writing, "Fewer cycles or steps are quicker."
    )
    compiled = compile_experiment(experiment, backend)
    programs = compiled.programs
    if compiled.backend is not None and len(compiled.batches) > 1:
        raise InputError(
            f"system.sites = {experiment.system.sites} has {len(programs)} momentum blocks, and "
            f"{compiled.backend.name} holds {len(compiled.batches[0])} in one circuit; use fewer "
            "sites, or `qcool submit`, which sends them in batches."
        )
    _check_length(experiment, sum(len(cycle) for program in programs for cycle in program.cycles))
    all_wires, width = _wires(compiled)
    circuit = QuantumCircuit(width, name="cooling")
    roles: dict[int, str] = {}
    for program, wires in zip(programs, all_wires, strict=True):
        write = segments if program.backend is None else native_segments
        pieces = write(program if channels else _gates_only(program))
        bits = ClassicalRegister(pieces[0].num_clbits, f"outcomes{len(circuit.cregs) or ''}")
        if bits:
            circuit.add_register(bits)
        for piece in pieces:
            circuit.compose(piece, wires, list(bits), inplace=True, copy=False)
        roles |= zip(wires, program.roles, strict=True)

    notes = list(compiled.notes)
    if not channels and (keys := channel_keys(experiment)):
        notes.append(f"{_LEFT_OUT} {' and '.join(keys)}; `qcool run` applies all noise.")
    if keys := [key for key in experiment.noise.gate_keys if key != "noise.device"]:
        notes.append(f"Gate noise ({', '.join(keys)}) is added by the engines, not held here.")
    observable = _joined([program.observable for program in programs], compiled)
    return BuiltCircuit(
        circuit, observable, roles, compiled.summary, tuple(notes), compiled, experiment.system
    )


def _check_length(experiment: Experiment, operations: int) -> None:
    # An operation is up to eight gates, and exporting one of those takes about 600 bytes.
    require_memory(5000 * operations, f"{size_keys(experiment)} as one circuit", "use fewer")


def channel_keys(experiment: Experiment) -> list[str]:
    """Return the keys of the noise that compiles to random jumps."""
    noise = experiment.noise
    filled = noise.environment is not None and noise.environment.polarization != 1
    return ["noise.kappa"] * bool(noise.kappa) + ["noise.environment.polarization"] * filled


def _gates_only(program: Program) -> Program:
    def gates(cycle: Operations) -> Operations:
        return tuple(step for step in cycle if not isinstance(step, Jumps))

    return replace(program, cycles=tuple(map_once(gates, program.cycles)))
