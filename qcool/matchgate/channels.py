"""Aer's errors as Pauli fidelities: the factors f_P by which a channel shrinks each Pauli."""

from typing import Any

import numpy as np
from qiskit.quantum_info import PTM

from qcool.errors import InputError
from qcool.matchgate.codes import PHASE, Floats
from qcool.support.qiskit_private import gate_error_in, relaxes_in_delays

DEPHASING = np.tile([1.0, 0.0, 0.0, 1.0], 4)
"""A measurement whose outcome is averaged over."""
_SIGNS = np.kron(1 - 2 * (PHASE % 2.0), 1 - 2 * (PHASE % 2.0))
_WORDS = {"id": "I", "x": "X", "y": "Y", "z": "Z"}


def fidelities(error: Any, what: str) -> Floats:
    """Return f_P = sum_Q +-p_Q for the 16 words on two qubits; `what` names the channel."""
    if error.num_qubits > 2:
        raise InputError(
            f"{what} acts on {error.num_qubits} qubits, and the matchgate simulator takes channels "
            "on one or two; write it as a narrower channel between cx gates."
        )
    if (words := _pauli_words(error)) is not None:
        chances = np.asarray(error.probabilities)
        if not (chances.min() >= 0 and abs(chances.sum() - 1) < 1e-8):
            raise InputError(f"{what} has probabilities that are no distribution; correct them.")
        return np.asarray(_SIGNS[:, words] @ chances / chances.sum())
    transfer = PTM(error.to_quantumchannel() if hasattr(error, "to_quantumchannel") else error).data
    diagonal = np.diag(transfer).real
    if np.abs(transfer - np.diag(diagonal)).max() > 1e-13 or abs(diagonal[0] - 1) > 1e-13:
        raise InputError(
            f"{what} is not a Pauli channel, and the matchgate simulator is exact only for those; "
            'use its Pauli twirl (for a device, noise.relaxation = "twirled"), or the aer engine.'
        )
    return np.resize(diagonal / diagonal[0], 16)


def _pauli_words(error: Any) -> list[int] | None:
    """Return the word of each term of a mixture of Paulis, without building any matrix."""
    if hasattr(error, "paulis"):
        letters = error.paulis.x ^ 3 * error.paulis.z
        return list(letters @ 4 ** np.arange(error.num_qubits))
    if not hasattr(error, "circuits"):
        return None
    words = []
    for circuit in error.circuits:
        word = 0
        for item in circuit.data:
            label = item.params[0] if item.name == "pauli" else _WORDS.get(item.name)
            if label is None:
                return None
            for letter, qubit in zip(reversed(label), item.qubits, strict=True):
                word ^= "IXYZ".index(letter) << 2 * circuit.find_bit(qubit).index
        words.append(word)
    return words


def model_error(noise_model: Any, name: str, qubits: tuple[int, ...]) -> Any:
    """Return the error that an Aer NoiseModel gives an instruction's label or name, or None."""
    if name == "delay" and relaxes_in_delays(noise_model):
        raise InputError(
            "noise_model relaxes qubits during a delay, which is not a Pauli channel; twirl it, as "
            "noise.device does, or use Aer."
        )
    error = gate_error_in(noise_model, name, qubits)
    if error is not None and error.num_qubits != len(qubits):
        raise InputError(
            f"noise_model has an error on {error.num_qubits} qubits for {name}, which acts on "
            f"{len(qubits)}; make them agree."
        )
    return error
