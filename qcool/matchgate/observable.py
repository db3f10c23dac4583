"""An observable as a function of the covariance matrix, in a given frame."""

from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy.linalg import hessenberg

from qcool.errors import InputError
from qcool.matchgate.codes import PHASE, Floats, Integers, Letters, compiled
from qcool.matchgate.frame import Frame, product_sign


class Form:
    """An operator whose terms are each a weight times a product (i c c) (i c c) ... of Majoranas.

    The state is a product over the `groups` of the line's qubits. A term of more than two Majoranas
    is a Pfaffian by Wick's theorem, which holds only if `gaussian`.
    """

    def __init__(
        self,
        operator: SparsePauliOp,
        frame: Frame,
        line: Integers,
        groups: Integers,
        gaussian: bool,
    ) -> None:
        letters = (operator.paulis.x ^ np.uint8(3) * operator.paulis.z)[:, line]
        axes = frame.axes[:-1]
        outside = (letters != 0) & (axes != 0)
        polarizations = np.where(letters == axes, frame.polarizations[:-1], 0)
        weights = operator.coeffs.real * np.where(outside, polarizations, 1).prod(axis=1)
        self._operator = operator
        self._weights: Floats = weights
        self._products: dict[int, Integers] = {}
        pairs = []
        for index, term in enumerate(np.where(outside, 0, letters)):
            majoranas = _anticommuting(frame.letters, term)
            weights[index] *= product_sign(frame.letters, frame.signs, majoranas)
            # The state commutes with the parity of its frame, so a term with an odd factor is 0.
            touched = set(groups[term != 0].tolist())
            factors = [term * (groups == group) for group in touched] if len(touched) > 1 else []
            parts = [majoranas, *(_anticommuting(frame.letters, factor) for factor in factors)]
            if not weights[index] or any(len(part) % 2 for part in parts):
                weights[index] = 0
            elif len(majoranas) == 2:
                pairs.append((index, *majoranas))
            elif len(majoranas) and gaussian:
                self._products[index] = majoranas
            elif len(majoranas):
                raise InputError(
                    f"{self._name(index)} is a product of {len(majoranas)} Majorana operators, and "
                    "under noise or measurement only two are exact; drop it, or use Aer."
                )
        self._bilinears, self._rows, self._columns = np.array(pairs, dtype=int).reshape(-1, 3).T
        self.constant = float(np.delete(weights, [*self._bilinears, *self._products]).sum())
        """The part that does not depend on Gamma."""

    def term_values(self, covariance: Floats) -> Floats:
        """Return each term from the upper triangle of Gamma, refusing one that it does not fix."""
        values = self._weights.copy()
        values[self._bilinears] *= covariance[self._rows, self._columns]
        for index, majoranas in self._products.items():
            block = covariance[np.ix_(majoranas, majoranas)]
            values[index] *= np.nan if np.isnan(block).any() else _pfaffian(block - block.T)
        if len(unknown := np.isnan(values).nonzero()[0]):
            raise InputError(
                f"{self._name(int(unknown[0]))} depends on correlations across a qubit that "
                "was reset inside the line, which the matchgate simulator cannot follow; carry "
                "that qubit's parity away before the reset, or use Aer."
            )
        return values

    def value(self, covariance: Floats) -> float:
        """Return the sum of the terms."""
        return float(self.term_values(covariance).sum())

    def slope(self, size: int) -> Floats:
        """Return d<O>/dGamma of the bilinear terms, as an upper triangle."""
        matrix = np.zeros((size, size))
        np.add.at(matrix, (self._rows, self._columns), self._weights[self._bilinears])
        return matrix

    def _name(self, index: int) -> str:
        letters = enumerate(reversed(self._operator.paulis[index].to_label()))
        return "The observable's term " + " ".join(f"{x}{q}" for q, x in letters if x != "I")


def as_operator(observable: Any, qubits: int) -> SparsePauliOp:
    """Return a Hermitian sum of distinct Pauli terms on this many qubits."""
    try:
        if isinstance(observable, SparseObservable):
            observable = SparsePauliOp.from_sparse_observable(observable)
        operator = SparsePauliOp(observable).simplify(atol=0, rtol=0)
        weights = operator.coeffs.astype(complex)
    except (QiskitError, TypeError, ValueError):
        raise InputError(
            f"observable is a {type(observable).__name__} that is no sum of Paulis with numbers "
            "for weights; give a SparsePauliOp."
        ) from None
    if operator.num_qubits != qubits:
        raise InputError(
            f"observable has {operator.num_qubits} qubits and the circuit has {qubits}; widen it "
            "with apply_layout."
        )
    if not np.abs(weights.imag).max() <= 1e-12 * np.abs(weights).max() < np.inf:
        raise InputError("observable is not Hermitian; give every term a real, finite weight.")
    return operator


@compiled
def _anticommuting(letters: Letters, term: Letters) -> Integers:
    """Return the Majoranas that anticommute with a Pauli string. If even, it is their product."""
    odd = np.zeros(letters.shape[1], dtype=np.uint8)
    for acting in np.flatnonzero(term):
        for p in range(len(odd)):
            odd[p] ^= PHASE[term[acting], letters[acting, p]] & 1
    return np.flatnonzero(odd)


def _pfaffian(matrix: Floats) -> float:
    tridiagonal, basis = hessenberg(matrix, calc_q=True)
    return float(np.linalg.det(basis) * np.diag(tridiagonal, 1)[::2].prod())
