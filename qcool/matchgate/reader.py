"""One pass over a QuantumCircuit, into arrays of rotations, channels and resets."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.quantum_info import Kraus, Operator

from qcool.errors import InputError
from qcool.matchgate.channels import DEPHASING, fidelities, model_error
from qcool.matchgate.codes import CHANNEL, NO_QUBIT, RESET, ROTATION, TURN, Floats
from qcool.matchgate.feed_forward import find_controls
from qcool.matchgate.gates import EULER, FACTORS, FREE, Factor, controlled, factor_matchgate
from qcool.support.qiskit_private import has_readout_error, quantum_error

_Qubits = tuple[int, ...]
_WHOLE = ("unitary", "pauli")
"""Instructions that Aer runs whole, so that the gates of their definitions have no errors."""


class Reading:
    """A circuit on some `wires`, with the errors of an Aer NoiseModel among its instructions.

    Attributes:
        steps: A row for each, in the codes of `codes`.
        sources: The instruction that each step came from.
        links: The pairs of qubits that gates join, apart from those labelled "noise".
    """

    def __init__(self, circuit: QuantumCircuit, wires: Sequence[int], noise_model: Any) -> None:
        if circuit.num_parameters:
            raise InputError(
                f"The circuit has the unbound parameter {circuit.parameters[0].name}; give it a "
                "value with assign_parameters."
            )
        self._circuit = circuit
        self._steps = array("q")
        self._angles: list[float] = []
        self.fidelities: list[Floats] = []
        self.links: set[_Qubits] = set()
        # Each error is kept beside its row of fidelities, so that its id is never reused.
        self._rows: dict[int, tuple[Any, int]] = {}
        order, ends = self._add_circuit(circuit, wires, noise_model)
        self.steps = np.frombuffer(self._steps, dtype=np.int64).reshape(-1, 5)
        self.sources = np.repeat(order, np.diff(ends, prepend=0).astype(int) // 5)
        self.angles = np.array(self._angles, dtype=float)
        if not np.abs(self.angles).max(initial=0) < 1e15:
            raise InputError("The circuit has an angle that is huge or not a number; correct it.")
        self.steps[self.steps[:, 0] == ROTATION, 4] = _quarter_turns(self.angles)

    def describe(self, step: int) -> str:
        """Name the instruction that a step came from."""
        index = int(self.sources[step])
        item = self._circuit.data[index]
        qubits = [self._circuit.find_bit(qubit).index for qubit in item.qubits]
        return f"{item.name} on qubits {qubits} (instruction {index})"

    def _add_circuit(
        self, circuit: QuantumCircuit, wires: Sequence[int], model: Any
    ) -> tuple[Sequence[int], list[int]]:
        """Return the order in which instructions were read, and where each ends in `_steps`."""
        where = dict(zip(circuit.qubits, wires, strict=True))
        order: Sequence[int] = range(len(circuit.data))
        items, controls = circuit.data, dict[int, tuple[Qubit, bool]]()
        if "if_else" in circuit.count_ops():
            order, controls = find_controls(circuit)
            items = [items[index] for index in order]
        steps, angles, ends = self._steps, self._angles, list[int]()
        # A gate that comes again on the same qubits differs only in its angle.
        seen: dict[object, array[int]] = {}
        for item in items:
            key = (item.name, item.label, item.qubits) if item.is_standard_gate() else None
            if (known := seen.get(key)) is not None:
                steps += known
                angles += item.params
            else:
                start, qubits = len(steps), tuple([where[qubit] for qubit in item.qubits])
                if item.name == "if_else":
                    control, value = controls[order[len(ends)]]
                    self._add_conditional(item, qubits, where[control], value, model)
                elif item.name != "barrier":
                    self._add(item, qubits, model)
                if key and item.name in FACTORS:
                    seen[key] = steps[start:]
            ends.append(len(steps))
        return order, ends

    def _add(self, item: CircuitInstruction, qubits: _Qubits, model: Any) -> None:
        name, what = item.name, f"{item.name} on qubits {list(qubits)}"
        if name == "quantum_channel":
            return self._add_channel(quantum_error(item.operation), qubits, what)
        error = None if model is None else model_error(model, item.label or name, qubits)
        if name == "measure":
            self._add_channel(error, qubits, f"The error of {what}")
            return self._add_channel(DEPHASING, qubits, what)
        if name == "reset":
            self._append(RESET, qubits, 0)
        elif name == "kraus":
            self._add_channel(Kraus(item.params), qubits, item.label or what)
        elif name not in ("delay", "global_phase"):
            self._add_gate(item, qubits, what, model)
        return self._add_channel(error, qubits, f"The error of {what}")

    def _add_gate(self, item: CircuitInstruction, qubits: _Qubits, what: str, model: Any) -> None:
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
            self._angles += found[1]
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
        self._add_circuit(inner, qubits, None if standard or name in _WHOLE else model)

    def _add_conditional(
        self, item: CircuitInstruction, qubits: _Qubits, control: int, value: bool, model: Any
    ) -> None:
        body = Reading(item.operation.blocks[0], qubits, model)
        if model is not None and has_readout_error(model, control):
            raise InputError(
                f"noise_model has a readout error on qubit {control}, which an if_test reads; give "
                "it as an X error on measure."
            )
        kinds, targets, seconds, words, turns = body.steps.T
        is_pauli = (kinds <= ROTATION) & (seconds == NO_QUBIT) & (turns % 2 == 0)
        if not is_pauli.all() or any(block.data for block in item.operation.blocks[1:]):
            raise InputError(
                f"An if_test on qubit {control}'s outcome holds more than noiseless Pauli gates, "
                "or has an else branch; keep only x, y, z and rz(pi) in it."
            )
        # A fresh qubit finds its place in the line from the strings around it, which controlled
        # gates distort. So all of them join first, through gates that multiply to the identity.
        for qubit in dict.fromkeys(targets):
            self._add_factors([("ZZ", 2)] * 2, (control, qubit))
        for qubit, word in zip(targets[turns == 2], words[turns == 2], strict=True):
            flip = [] if value else [("I" + "IXYZ"[word], 2)]
            self._add_factors(controlled("Z", "IXYZ"[word]) + flip, (control, qubit))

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
        second = qubits[1] if len(qubits) > 1 else NO_QUBIT
        self._steps.extend((kind, qubits[0], second, word, turns))


def _quarter_turns(angles: Floats) -> Floats:
    """Return angle / (pi/2) modulo 4 where that is whole to rounding, and elsewhere FREE."""
    turns = np.rint(angles / (np.pi / 2))
    errors = np.abs(angles - turns * (np.pi / 2))
    return np.where(errors <= np.minimum(2e-15 * np.abs(turns), 1e-13), turns % 4, FREE)
