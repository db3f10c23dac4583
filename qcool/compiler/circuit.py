"""The whole experiment as one Qiskit circuit."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from qcool.compiler.checks import check_compilable, operations_per_cycle, size_keys
from qcool.compiler.lowering import is_virtual, native_writer, segments
from qcool.compiler.operations import Jumps, Operations
from qcool.compiler.program import Compiled, Program, compile_experiment
from qcool.compiler.repeats import map_once
from qcool.compiler.two_qubit import count_cz
from qcool.compiler.writers import LogicalWriter
from qcool.errors import InputError
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.requirements import require_experiment

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class BuiltCircuit:
    """A compiled experiment."""

    circuit: QuantumCircuit = field(repr=False)
    """The preparation and all cycles, with no final measurement."""
    observable: SparsePauliOp = field(repr=False)
    """H_S on the circuit's qubits, at its end."""
    roles: dict[int, str]
    """What each qubit in use holds at the end, in Jordan-Wigner order."""
    summary: str
    notes: tuple[str, ...]
    _compiled: Compiled = field(repr=False)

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

        return draw_cycle(self._compiled.programs[:2][-1], self.summary, ax)


def count_resources(circuit: QuantumCircuit) -> dict[str, int]:
    """Count a circuit's real instructions. Channels, and the gates that shape them, are none."""

    def is_real(step: CircuitInstruction) -> bool:
        return step.name != "barrier" and not is_virtual(step)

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
    """
    require_experiment(experiment)
    built = assemble(experiment, backend, channels=backend is None and not experiment.noise.device)
    for note in built.notes:
        if note.startswith(_LEFT_OUT):
            warnings.warn(note, stacklevel=2)
    return built


_LEFT_OUT = "The circuit holds only gates, so it leaves out"


def assemble(
    experiment: Experiment, backend: BackendV2 | str | None, *, channels: bool
) -> BuiltCircuit:
    """Compile and join the programs, with or without the channels of the model's noise."""
    check_compilable(experiment)
    _check_length(experiment, operations_per_cycle(experiment) * experiment.protocol.cycles)
    compiled = compile_experiment(experiment, backend)
    programs, target = compiled.programs, compiled.target
    if compiled.backend is not None and len(compiled.batches) > 1:
        raise InputError(
            f"system.sites = {experiment.system.sites} has {len(programs)} momentum blocks, and "
            f"{compiled.backend.name} holds {len(compiled.batches[0])} in one circuit; use fewer "
            "sites, or `qcool submit`, which sends them in batches."
        )
    _check_length(experiment, sum(len(cycle) for program in programs for cycle in program.cycles))
    width = sum(program.qubits for program in programs) if target is None else target.num_qubits
    circuit = QuantumCircuit(width, name="cooling")
    observables = []
    roles: dict[int, str] = {}
    for program in programs:
        wires = list(program.physical or range(len(roles), len(roles) + program.qubits))
        writer = LogicalWriter if target is None else native_writer(program, target)
        pieces = segments(program if channels else _gates_only(program), writer)
        bits = ClassicalRegister(pieces[0].num_clbits, f"outcomes{len(circuit.cregs) or ''}")
        if bits:
            circuit.add_register(bits)
        for piece in pieces:
            circuit.compose(piece, wires, list(bits), inplace=True, copy=False)
        observables.append(program.observable.apply_layout(wires, width))
        roles |= zip(wires, program.roles, strict=True)

    notes = list(compiled.notes)
    if not channels and (keys := channel_keys(experiment)):
        notes.append(f"{_LEFT_OUT} {' and '.join(keys)}; `qcool run` applies all noise.")
    if keys := [key for key in experiment.noise.gate_keys if key != "noise.device"]:
        notes.append(f"Gate noise ({', '.join(keys)}) is added by the engines, not held here.")
    observable = SparsePauliOp.sum(observables)
    return BuiltCircuit(circuit, observable, roles, compiled.summary, tuple(notes), compiled)


def _check_length(experiment: Experiment, operations: int) -> None:
    require_memory(1000 * operations, f"{size_keys(experiment)} as one circuit", "use fewer")


def channel_keys(experiment: Experiment) -> list[str]:
    """Return the keys of the noise that compiles to random jumps."""
    noise = experiment.noise
    filled = noise.environment is not None and noise.environment.polarization != 1
    return ["noise.kappa"] * bool(noise.kappa) + ["noise.environment.polarization"] * filled


def _gates_only(program: Program) -> Program:
    def gates(cycle: Operations) -> Operations:
        return tuple(step for step in cycle if not isinstance(step, Jumps))

    return replace(program, cycles=tuple(map_once(gates, program.cycles)))
