"""A user's own Aer NoiseModel, written into the circuit as every other gate noise is.

Aer would look its errors up by name and qubit, and say nothing when none matches. Here the circuit
is written in the model's own two-qubit gate, and whatever the model leaves out is named.
"""

import itertools
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qcool.backends.calibration import bit_flip
from qcool.backends.gate_noise import ChannelWriter, Errors, NoisySegments, pauli_channel
from qcool.compiler.device import ENTANGLERS
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import Program
from qcool.errors import InputError
from qcool.support import qiskit_private

_ONE_QUBIT = ("rz", "sx", "x", "reset", "measure")


def model_obstacle(model: Any) -> str | None:
    """Return why a noise model cannot be used, if it cannot."""
    if not qiskit_private.is_noise_model(model):
        return f"noise_model is a {type(model).__name__}; give a qiskit_aer.noise.NoiseModel."
    if qiskit_private.has_joint_readout_errors(model):
        return "noise_model has a readout error on several qubits at once; give one for each qubit."
    if (named := model.noise_instructions) and set(named).isdisjoint([*_ONE_QUBIT, *ENTANGLERS]):
        return (
            f"noise_model has errors only on {', '.join(sorted(named))}, which the circuit does "
            f"not use; put them on {', '.join(_ONE_QUBIT)} or one of {', '.join(ENTANGLERS)}."
        )
    return None


def with_noise_model(program: Program, model: Any) -> NoisySegments:
    """Return a program in native gates, with a NoiseModel's errors.

    The model's qubits are the device's if there is one, and otherwise those of the line.

    Raises:
        InputError: If the model has errors, and none of them acts on the circuit.
    """
    physical = program.physical or tuple(range(program.qubits))
    native = native_segments(program, program.target or _gates_of(model, physical))
    readout = np.array([_misreading(model, qubit) for qubit in physical])
    with_error: set[str] = set()
    spared: set[tuple[int, ...]] = set()

    def errors(name: str, qubits: tuple[int, ...], _: int) -> Errors:
        if name == "measure":
            return pauli_channel(bit_flip(readout[qubits[0]]), qubits)
        where = tuple(physical[qubit] for qubit in qubits)
        if (error := qiskit_private.gate_error_in(model, name, where)) is None:
            if len(where) == 2:
                spared.add(tuple(sorted(where)))
            return []
        if error.num_qubits != len(qubits):
            raise InputError(f"noise_model gives {name} an error of another width; match them.")
        with_error.add(name)
        return [(error.to_instruction(), qubits)]

    segments = tuple(map(ChannelWriter(errors).write, native))
    if program.cycles and model.noise_instructions and not (with_error or readout.any()):
        raise InputError(
            f"noise_model has no error on any gate of this circuit, which is on qubits "
            f"{list(physical)}; put its errors there, or pass its device as backend."
        )
    return NoisySegments(segments, readout, _notes(model, with_error, spared, bool(readout.any())))


def _misreading(model: Any, qubit: int) -> float:
    """Return the chance of a wrong bit, averaged over 0 and 1."""
    read = np.eye(2)
    if (before := qiskit_private.gate_error_in(model, "measure", (qubit,))) is not None:
        read = before.to_quantumchannel().data[::3, ::3].real.T
    if (error := qiskit_private.readout_error_in(model, qubit)) is not None:
        read = read @ error.probabilities
    return float(read[0, 1] + read[1, 0]) / 2


def _gates_of(model: Any, line: tuple[int, ...]) -> Target:
    """Return a device that has, between neighbours, the gates to which the model gives an error."""
    gates, target = get_standard_gate_name_mapping(), Target(num_qubits=len(line))
    target.add_instruction(gates["x"])
    couplers = [way for pair in itertools.pairwise(line) for way in (pair, pair[::-1])]
    for name in ENTANGLERS:
        noisy = [p for p in couplers if qiskit_private.gate_error_in(model, name, p) is not None]
        if noisy:
            target.add_instruction(gates[name], dict.fromkeys(noisy))
    return target


def _notes(
    model: Any, with_error: set[str], spared: set[tuple[int, ...]], misreads: bool
) -> tuple[str, ...]:
    acting = sorted(with_error) + (["the readout"] if misreads else [])
    notes = [f"noise_model acts on {', '.join(acting) or 'nothing'}, and not on qubits that wait."]
    if misreads:
        notes.append("Each readout error is averaged over 0 and 1, as in a twirled measurement.")
    if unused := sorted(set(model.noise_instructions) - with_error - {"measure"}):
        notes.append(f"The errors of noise_model on {', '.join(unused)} meet no such instruction.")
    if spared:
        notes.append(f"noise_model has no error for the two-qubit gates on {sorted(spared)}.")
    return tuple(notes)
