"""A noise channel as "nothing happens, or with a small chance something does".

That chance says how many rare events a few trajectories may have missed. It also lets a matrix
product state skip almost every channel, each of which would cost a sweep over the whole line.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Choi
from qiskit_aer.noise import PauliError

from qcool.model.fermions.fock_space import Complex
from qcool.support import qiskit_private


@dataclass(frozen=True, eq=False)
class Channel:
    """rho -> sum_k K_k rho K_k†."""

    kraus: Complex
    """The operators K_k, stacked."""
    instruction: Instruction
    """The channel as it stood in the circuit."""

    @functools.cached_property
    def superoperator(self) -> Complex:
        """The channel as a matrix that acts on density matrices."""
        return superoperator_of(self.kraus)

    @functools.cached_property
    def _events(self) -> Complex:
        """The Kraus operators of the "something", once as much as possible counts as "nothing".

        Kraus operators can be mixed by any unitary matrix. If sum_k c_k K_k = 1, one such mixing
        makes the identity over |c| one of them, and the others are returned. A pure decay has no
        such c: even when it does not jump, it changes the state.
        """
        count, size, _ = self.kraus.shape
        columns, identity = self.kraus.reshape(count, -1).T, np.eye(size).ravel()
        c = np.linalg.lstsq(columns, identity, rcond=1e-12)[0]
        if np.abs(columns @ c - identity).max() > 1e-13:
            return self.kraus
        c /= np.linalg.norm(c)
        rest = (columns - np.outer(columns @ c, c.conj())).T.reshape(self.kraus.shape)
        return np.asarray(rest[np.abs(rest).max(axis=(1, 2)) > 1e-14])

    @functools.cached_property
    def chance(self) -> float:
        """The probability that the channel does anything."""
        return float(np.linalg.norm(self._events) ** 2 / self.kraus.shape[1])

    def strike(
        self, qubits: tuple[int, ...], rng: np.random.Generator
    ) -> Iterator[tuple[Instruction, tuple[int, ...]]]:
        """Yield what the channel does to a trajectory, given that it does something."""
        events, size = self._events / np.sqrt(self.chance), self.kraus.shape[1]
        squares = events.conj().transpose(0, 2, 1) @ events
        weights = np.trace(squares, axis1=1, axis2=2).real / size
        if np.abs(squares - weights[:, None, None] * np.eye(size)).max() < 1e-12:
            drawn = rng.choice(len(events), p=weights / weights.sum())
            yield UnitaryGate(events[drawn] / np.sqrt(weights[drawn]), check_input=False), qubits
            return
        yield Instruction("kraus", len(qubits), 0, list(events)), qubits
        # After a channel, Aer updates a matrix product state outwards from its first qubit alone,
        # and stops at a bond with no entanglement. A trivial channel updates the other side.
        for qubit in qubits[1:]:
            yield Instruction("kraus", 1, 0, [np.eye(2, dtype=complex)]), (qubit,)


def superoperator_of(kraus: Complex) -> Complex:
    """Return the map of density matrices, stacked column by column, for a stack of operators."""
    size = kraus.shape[1] ** 2
    return np.asarray(np.einsum("kab,kcd->acbd", kraus.conj(), kraus).reshape(size, size))


class Channels:
    """Makes one `Channel` of each distinct noise instruction."""

    def __init__(self) -> None:
        self._known: dict[object, Channel] = {}

    def of(self, instruction: Instruction) -> Channel:
        """Return the channel of a "kraus" or "quantum_channel" instruction."""
        error = qiskit_private.quantum_error(instruction)
        key = np.array(instruction.params).tobytes() if error is None else error.id
        if key not in self._known:
            kraus = np.array(instruction.params, complex) if error is None else _kraus(error)
            self._known[key] = Channel(kraus, instruction)
        return self._known[key]


def _kraus(error: Any) -> Complex:
    """Return an Aer error's Kraus operators. Qiskit's own conversion drops those below 1e-8."""
    if isinstance(error, PauliError):
        paulis = error.paulis.to_matrix(array=True)
        return np.asarray(np.sqrt(error.probabilities)[:, None, None] * paulis)
    weights, vectors = np.linalg.eigh(Choi(error.to_quantumchannel()).data)
    kept, size = weights > 2e-15, 2**error.num_qubits
    stacked = (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, size, size)
    return np.asarray(stacked.transpose(0, 2, 1))
