"""An observable as a function of the covariance matrix, in a given frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qcool.errors import InputError
from qcool.matchgate.codes import PHASE, Floats, Integers, Letters, compiled
from qcool.matchgate.frame import Frame


@dataclass(frozen=True)
class Form:
    """<O> = constant + sum weights Gamma[rows, columns] + sum weight Pf(Gamma on majoranas)."""

    constant: float
    rows: Integers
    columns: Integers
    weights: Floats
    names: list[str]
    """The Pauli term behind each weight."""
    products: list[tuple[str, float, Integers]]
    """(name, weight, majoranas) of each term of more than two Majoranas."""
    constants: Floats
    """What each of the operator's terms adds to `constant`."""
    terms: Integers
    """The index of the operator's term behind each weight."""

    def value(self, covariance: Floats) -> float:
        """Return <O> from the upper triangle of Gamma, refusing a term that it does not fix."""
        entries = covariance[self.rows, self.columns]
        _require_known(entries, self.names)
        total = self.constant + float(self.weights @ entries)
        for name, weight, majoranas in self.products:
            block = covariance[np.ix_(majoranas, majoranas)]
            _require_known(np.array([block.sum()]), [name])
            total += weight * _pfaffian(block - block.T)
        return total

    def term_values(self, covariance: Floats) -> Floats:
        """Return the value of each term of an operator that has none of more than two Majoranas."""
        entries, values = covariance[self.rows, self.columns], self.constants.copy()
        _require_known(entries, self.names)
        values[self.terms] = self.weights * entries
        return values

    def slope(self, size: int) -> Floats:
        """Return d<O>/dGamma of the bilinear terms, as an upper triangle."""
        matrix = np.zeros((size, size))
        np.add.at(matrix, (self.rows, self.columns), self.weights)
        return matrix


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


def express(
    operator: SparsePauliOp, frame: Frame, line: Integers, groups: Integers, *, gaussian: bool
) -> Form:
    """Write an operator in a frame's Majoranas. Wick's theorem holds only if `gaussian`.

    The state is a product over the `groups` of the line's qubits.
    """
    letters = (operator.paulis.x ^ np.uint8(3) * operator.paulis.z)[:, line]
    axes = frame.axes[:-1]
    outside = (letters != 0) & (axes != 0)
    polarizations = np.where(letters == axes, frame.polarizations[:-1], 0)
    weights = operator.coeffs.real * np.where(outside, polarizations, 1).prod(axis=1)
    constants, pairs, products = np.zeros(len(weights)), [], []
    inside = np.where(outside, 0, letters)
    for index, (written, term, weight) in enumerate(zip(letters, inside, weights, strict=True)):
        majoranas, sign = _monomial(frame.letters, frame.signs, term)
        # The state commutes with the parity of its frame, so a term with an odd factor vanishes.
        touched = set(groups[term != 0].tolist())
        factors = [term * (groups == group) for group in touched] if len(touched) > 1 else []
        parts = [majoranas, *(_monomial(frame.letters, frame.signs, f)[0] for f in factors)]
        if not weight or any(len(part) % 2 for part in parts):
            continue
        name = " ".join(f"{'IXYZ'[written[q]]}{line[q]}" for q in np.flatnonzero(written))
        if len(majoranas) == 0:
            constants[index] = weight
        elif len(majoranas) == 2:
            pairs.append((*majoranas, sign * weight, name, index))
        elif gaussian:
            products.append((name, sign * weight, majoranas))
        else:
            raise InputError(
                f"The observable's term {name} is a product of {len(majoranas)} Majorana "
                "operators, and under noise or measurement only two are exact; drop it, or use Aer."
            )
    rows, columns, values, names, terms = ([pair[i] for pair in pairs] for i in range(5))
    return Form(
        float(constants.sum()),
        np.array(rows, int),
        np.array(columns, int),
        np.array(values),
        list(map(str, names)),
        products,
        constants,
        np.array(terms, int),
    )


@compiled
def _monomial(letters: Letters, signs: Integers, term: Letters) -> tuple[Integers, int]:
    """Return the Majoranas that anticommute with a term, and s in term = s (i c c) (i c c) ..."""
    odd = np.zeros(len(signs), dtype=np.uint8)
    for acting in np.flatnonzero(term):
        for p in range(len(odd)):
            odd[p] ^= PHASE[term[acting], letters[acting, p]] & 1
    majoranas = np.flatnonzero(odd)
    phase = len(majoranas) // 2
    for qubit in range(len(term)):
        letter = 0
        for factor in letters[qubit][majoranas]:
            phase += int(PHASE[letter, factor])
            letter ^= int(factor)
    return majoranas, int(signs[majoranas].prod() * (1 - phase % 4))


def _require_known(entries: Floats, names: list[str]) -> None:
    if len(unknown := np.flatnonzero(np.isnan(entries))):
        raise InputError(
            f"The observable's term {names[unknown[0]]} depends on correlations across a qubit "
            "that was reset inside the line, which the matchgate simulator cannot follow; carry "
            "that qubit's parity away before the reset, or use Aer."
        )


def _pfaffian(matrix: Floats) -> float:
    from scipy.linalg import hessenberg

    tridiagonal, basis = hessenberg(matrix, calc_q=True)
    return float(np.linalg.det(basis) * np.diag(tridiagonal, 1)[::2].prod())
