"""A matrix product state that Aer has saved: its expectation values, shots and resets.

Aer's own reset sweeps the whole line, so that those of a cycle take longer than its gates. Here
one sweep does them all. Nothing assumes the canonical form, which truncation spoils.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcool.model.fermions.covariance import Indices
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
"""I, X, Z and Y."""
_EIGENSTATES = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
}
"""As bras, for the outcomes 0 and 1."""
_NEGLIGIBLE = 1e-8
"""Schmidt coefficients below this are dropped, as Aer drops them."""


class _Site(NamedTuple):
    """One qubit's level in the tree of prefixes of some Pauli strings."""

    parents: Indices
    """For each prefix that ends on this qubit, the prefix that it extends."""
    letters: Indices
    """The Pauli that each adds."""
    ending: Indices
    """The strings that end here."""
    ends: Indices
    """Which of the prefixes each of those is."""


class Strings:
    """The Pauli strings of some operators, arranged so that those which begin alike share work."""

    def __init__(self, operators: Sequence[SparsePauliOp]) -> None:
        self.count = len(operators)
        self.owners = np.repeat(np.arange(self.count), [len(each) for each in operators])
        """The operator that each string belongs to."""
        self.weights = np.concatenate([each.coeffs.real for each in operators])
        codes = np.vstack([each.paulis.x + 2 * each.paulis.z.astype(int) for each in operators])
        last = ((codes > 0) * np.arange(codes.shape[1])).max(axis=1)
        beginning = np.zeros(len(codes), dtype=np.int64)
        self.sites: list[_Site] = []
        for qubit in range(last.max(initial=-1) + 1):
            live = np.flatnonzero(last >= qubit)
            grown = 4 * beginning[live] + codes[live, qubit]
            distinct, beginning[live] = np.unique(grown, return_inverse=True)
            ending = np.flatnonzero(last == qubit)
            self.sites.append(_Site(distinct // 4, distinct % 4, ending, beginning[ending]))


class MatrixProductState:
    """One tensor for each qubit, indexed by left bond, the qubit's value and right bond."""

    def __init__(self, saved: Any) -> None:
        gammas, lambdas = saved
        self.tensors: list[Complex] = [
            np.stack(gamma, axis=1) * np.asarray(weights)
            for gamma, weights in zip(gammas, [*lambdas, [1.0]], strict=True)
        ]

    @classmethod
    def vacuum(cls, qubits: int) -> "MatrixProductState":
        """Return the state in which every qubit is 0."""
        return cls(([(np.ones((1, 1)), np.zeros((1, 1)))] * qubits, [[1.0]] * (qubits - 1)))

    @property
    def bond_dimension(self) -> int:
        """The largest bond."""
        return max(len(tensor) for tensor in self.tensors)

    @functools.cached_property
    def _right(self) -> list[Complex]:
        """For each bond, the overlaps of all that lies to its right, by bra and ket."""
        right = [np.ones((1, 1), dtype=complex)]
        for tensor in reversed(self.tensors):
            ket = (tensor @ right[-1].T).reshape(len(tensor), -1)
            right.append(tensor.reshape(len(tensor), -1).conj() @ ket.T)
        return right[::-1]

    def expectations(self, strings: Strings) -> Matrix:
        """Return the expectation value of each operator."""
        values, left = np.zeros(len(strings.weights)), np.ones((1, 1, 1)) / self._right[0]
        for site, tensor, right in zip(strings.sites, self.tensors, self._right[1:], strict=False):
            size, _, onward = tensor.shape
            turned = (_PAULIS[site.letters, None] @ tensor).reshape(-1, size, 2 * onward)
            kets = (left[site.parents] @ turned).reshape(-1, 2 * size, onward)
            left = tensor.reshape(-1, onward).conj().T @ kets
            values[site.ending] = (left[site.ends].reshape(-1, onward**2) @ right.ravel()).real
        return np.bincount(strings.owners, values * strings.weights, strings.count).astype(float)

    def draw(self, letters: Mapping[int, str], rng: np.random.Generator) -> tuple[Indices, Matrix]:
        """Measure a Pauli on each of some qubits, by Born's rule, leaving the state as it is.

        Returns:
            The outcomes from left to right, and the chance of a 1 that each had.
        """
        outcomes, chances = [], []
        left = np.ones((1, 1), dtype=complex)
        for qubit, tensor in enumerate(self.tensors[: max(letters, default=-1) + 1]):
            halves = (_EIGENSTATES[letters.get(qubit, "Z")] @ tensor).transpose(1, 0, 2)
            grown = halves.conj().transpose(0, 2, 1) @ left @ halves
            if qubit not in letters:
                left = grown[0] + grown[1]
                continue
            weights = np.maximum((grown.reshape(2, -1) @ self._right[qubit + 1].ravel()).real, 0)
            chances.append(weights[1] / weights.sum())
            outcomes.append(int(rng.random() < chances[-1]))
            left = grown[outcomes[-1]] / weights[outcomes[-1]]
        return np.array(outcomes, dtype=np.int64), np.array(chances)

    def after_resets(self, outcomes: Mapping[int, int]) -> Any:
        """Return the state once resets have found these outcomes, by qubit, as Aer takes it."""
        tensors = list(self.tensors)
        if self.bond_dimension == 1 and not outcomes:  # A product state needs no sweep.
            return [(each[:, 0], each[:, 1]) for each in tensors], [np.ones(1)] * (len(tensors) - 1)
        for qubit, outcome in outcomes.items():
            tensors[qubit] = np.zeros_like(tensors[qubit])
            tensors[qubit][:, 0] = self.tensors[qubit][:, outcome]

        # A sweep of QR to the right, and one of SVD back, restore the form that Aer needs.
        carried = np.ones((1, 1), dtype=complex)
        for qubit, tensor in enumerate(tensors):
            joined = (carried @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
            isometry, carried = np.linalg.qr(joined)
            carried /= np.linalg.norm(carried)
            tensors[qubit] = isometry.reshape(-1, 2, isometry.shape[1])

        gammas, lambdas = [], [np.ones(1)]
        for tensor in reversed(tensors):
            joined = (tensor @ carried).reshape(len(tensor), -1)
            u, schmidt, v = np.linalg.svd(joined, full_matrices=False)
            kept = np.count_nonzero(schmidt > _NEGLIGIBLE)
            gamma = v[:kept].reshape(kept, 2, -1) / lambdas[-1]
            gammas.append((gamma[:, 0].copy(), gamma[:, 1].copy()))
            lambdas.append(schmidt[:kept])
            carried = u[:, :kept] * schmidt[:kept]
        return gammas[::-1], lambdas[-2:0:-1]
