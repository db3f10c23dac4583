"""One pass over a QuantumCircuit, into arrays of rotations, channels and resets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.quantum_info import Kraus, Operator

from qcool.errors import InputError
from qcool.matchgate.channels import DEPHASING, ModelErrors, fidelities
from qcool.matchgate.codes import CHANNEL, NO_QUBIT, RESET, ROTATION, TURN, Floats, Integers
from qcool.matchgate.feed_forward import find_controls
from qcool.matchgate.gates import EULER, FACTORS, FREE, Factor, controlled, factor_matchgate
from qcool.matchgate.tracer import quarter_turns
from qcool.support.qiskit_private import quantum_error

_Qubits = tuple[int, ...]


@dataclass(frozen=True)
class Reading:
    """A circuit as steps on its own qubits, in the codes of `codes`."""

    circuit: QuantumCircuit
    steps: Integers
    angles: Floats
    fidelities: Floats
    sources: Integers
    """The instruction that each step came from."""
    links: frozenset[_Qubits]
    """The pairs of qubits that gates join, apart from those labelled "noise"."""

    def describe(self, step: int) -> str:
        """Name the instruction that a step came from."""
        index = int(self.sources[step])
        item = self.circuit.data[index]
        qubits = [self.circuit.find_bit(qubit).index for qubit in item.qubits]
        return f"{item.name} on qubits {qubits} (instruction {index})"


def read(circuit: QuantumCircuit, noise_model: Any = None) -> Reading:
    """Return the steps of a circuit, with the errors of an Aer NoiseModel among them."""
    if circuit.num_parameters:
        raise InputError(
            f"The circuit has the unbound parameter {circuit.parameters[0].name}; give it a value "
            "with assign_parameters."
        )
    reader = _Reader(ModelErrors(noise_model))
    order, ends = reader.add_circuit(circuit, range(circuit.num_qubits))
    angles = np.array(reader.angles, dtype=float)
    if not np.abs(angles).max(initial=0) < 1e15:
        raise InputError("The circuit has an angle that is huge or not a number; correct it.")
    return Reading(
        circuit=circuit,
        steps=np.array(list(reader.distinct), dtype=np.int64).reshape(-1, 5)[reader.steps],
        angles=angles,
        fidelities=np.array(reader.fidelities).reshape(-1, 16),
        sources=np.repeat(order, np.diff(ends, prepend=0).astype(int)),
        links=frozenset(reader.links),
    )


class _Reader:
    def __init__(self, errors: ModelErrors) -> None:
        self.errors = errors
        self.distinct: dict[tuple[int, ...], int] = {}
        self.steps: list[int] = []
        self.angles: list[float] = []
        self.fidelities: list[Floats] = []
        self.links: set[_Qubits] = set()
        # Each error is kept beside its row, so that its id is never reused.
        self._rows: dict[int, tuple[Any, int]] = {}

    def add_circuit(
        self, circuit: QuantumCircuit, wires: Sequence[int], *, noisy: bool = True
    ) -> tuple[Sequence[int], list[int]]:
        """Return the order in which instructions were read, and the step count after each."""
        where = dict(zip(circuit.qubits, wires, strict=True))
        order: Sequence[int] = range(len(circuit.data))
        items, controls = circuit.data, dict[int, tuple[Qubit, bool]]()
        if circuit.num_clbits and "if_else" in circuit.count_ops():
            order, controls = find_controls(circuit)
            items = [items[index] for index in order]
        steps, angles, ends = self.steps, self.angles, list[int]()
        # A gate that comes again on the same qubits differs only in its angle.
        seen: dict[object, list[int]] = {}
        for item in items:
            key = (item.name, item.label, item.qubits) if item.is_standard_gate() else None
            if (known := seen.get(key)) is not None:
                steps += known
                angles += item.params
            elif item.name == "if_else":
                control, value = controls[order[len(ends)]]
                self._add_conditional(item, where, where[control], value)
            else:
                start = len(steps)
                self._add(item, tuple([where[qubit] for qubit in item.qubits]), noisy)
                if key and item.name in FACTORS:
                    seen[key] = steps[start:]
            ends.append(len(steps))
        return order, ends

    def _add(self, item: CircuitInstruction, qubits: _Qubits, noisy: bool) -> None:
        name, what = item.name, f"{item.name} on qubits {list(qubits)}"
        if name == "barrier":
            return None
        if name == "quantum_channel":
            return self._add_channel(quantum_error(item.operation), qubits, what)
        error = self.errors.find(item.label or name, qubits) if noisy else None
        if name == "measure":
            self._add_channel(error, qubits, f"The error of {what}")
            return self._add_channel(DEPHASING, qubits, what)
        if name == "reset":
            self._append(RESET, qubits, 0)
        elif name == "kraus":
            self._add_channel(Kraus(item.params), qubits, item.label or what)
        elif name not in ("delay", "global_phase"):
            self._add_gate(item, qubits, what, noisy)
        return self._add_channel(error, qubits, f"The error of {what}")

    def _add_gate(self, item: CircuitInstruction, qubits: _Qubits, what: str, noisy: bool) -> None:
        name, standard = item.name, item.is_standard_gate()
        found: tuple[list[Factor], list[float]] | None = None
        if standard and name in FACTORS:
            found = FACTORS[name], item.params
        elif standard and name == "u":
            found = EULER, [item.params[index] for index in (2, 0, 1)]
        elif len(qubits) == 2 and (standard or name in ("unitary", "PauliEvolution")):
            found = factor_matchgate(Operator(item.operation).data)
        if found:
            self._add_factors(found[0], qubits)
            self.angles += found[1]
            if len(qubits) == 2 and item.label != "noise":
                self.links.add(qubits)
            return
        # The definition of a PauliEvolutionGate is only a product formula.
        inner = None if name == "PauliEvolution" else getattr(item.operation, "definition", None)
        if name == "clifford":
            inner = item.operation.to_circuit()
        if inner is None or (name == "unitary" and len(qubits) > 1):
            raise InputError(
                f"{what} is out of the matchgate simulator's reach; write it in matchgates on "
                "neighbours, Clifford gates, resets and Pauli channels, or use Aer."
            )
        self.add_circuit(inner, qubits, noisy=noisy and not standard and name not in _WHOLE)

    def _add_conditional(
        self, item: CircuitInstruction, where: Mapping[Qubit, int], control: int, value: bool
    ) -> None:
        body, *otherwise = item.operation.blocks
        inner = _Reader(self.errors)
        inner.add_circuit(body, [where[qubit] for qubit in item.qubits])
        if self.errors.misreads(control):
            raise InputError(
                f"noise_model has a readout error on qubit {control}, which an if_test reads; give "
                "it as an X error on measure."
            )
        angles, distinct = iter(inner.angles), list(inner.distinct)
        # A fresh qubit finds its place in the line from the strings around it, which controlled
        # gates distort. So all of them join first, through gates that multiply to the identity.
        for qubit in dict.fromkeys(step[1] for step in distinct):
            self._add_factors([("ZZ", 2)] * 2, (control, qubit))
        for step in inner.steps:
            kind, qubit, second, word, turns = distinct[step]
            turns = quarter_turns(float(next(angles))) if kind == ROTATION else turns
            if kind > ROTATION or second != NO_QUBIT or turns not in (0, 2):
                break
            if turns:
                letter = "IXYZ"[word]
                flip = [] if value else [("I" + letter, 2)]
                self._add_factors(controlled("Z", letter) + flip, (control, qubit))
        else:
            if not any(block.data for block in otherwise):
                return
        raise InputError(
            f"An if_test on qubit {control}'s outcome holds more than noiseless Pauli gates, or "
            "has an else branch; keep only x, y, z and rz(pi) in it."
        )

    def _add_factors(self, factors: Sequence[Factor], qubits: _Qubits) -> None:
        for letters, turns in factors:
            acting = [(qubits[i], "IXYZ".index(x)) for i, x in enumerate(letters) if x != "I"]
            word = sum(letter * 4**i for i, (_, letter) in enumerate(acting))
            kind = ROTATION if turns == FREE else TURN
            self._append(kind, tuple(qubit for qubit, _ in acting), word, turns)

    def _add_channel(self, error: Any, qubits: _Qubits, what: str) -> None:
        if error is None:
            return
        if id(error) not in self._rows:
            self._rows[id(error)] = error, len(self.fidelities)
            self.fidelities.append(error if error is DEPHASING else fidelities(error, what))
        self._append(CHANNEL, qubits, self._rows[id(error)][1])

    def _append(self, kind: int, qubits: _Qubits, word: int, turns: int = 0) -> None:
        step = (kind, qubits[0], qubits[1] if len(qubits) > 1 else NO_QUBIT, word, turns)
        self.steps.append(self.distinct.setdefault(step, len(self.distinct)))


_WHOLE = ("unitary", "pauli")
"""Instructions that Aer runs whole, so that the gates of their definitions have no errors."""
