"""A quick stand-in for the engines while a rival is tuned, with the exact gradient.

Every rival that evolves is a sequence of layers, and layer k has three angles (b, o, f):

    exp(-i (o H_onsite + f F)) exp(-i b H_bonds)

F is the field whose ground state is the start. The stand-in knows kappa and no other noise. It only
proposes angles: each figure in a comparison comes from an engine.

Free and interacting fermions share the algebra. The state is an array (block, row, column) whose
columns evolve under a Hermitian matrix: one many-fermion vector, or the occupied orbitals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.fermions.majorana import Matrix

Complex = NDArray[np.complex128]
_MOST_DENSE_ROWS = 256


class Generator:
    """A Hermitian matrix, sparse or with a block for each momentum, that states evolve under."""

    def __init__(self, matrix: Any) -> None:
        self.is_sparse = sparse.issparse(matrix) and matrix.shape[0] > _MOST_DENSE_ROWS
        if self.is_sparse:
            self._matrix = sparse.csr_array(matrix, dtype=complex)
            self._norm = float(abs(self._matrix).sum(axis=1).max())
            return
        self._matrix = matrix.toarray()[None] if sparse.issparse(matrix) else matrix
        levels, self._basis = np.linalg.eigh(self._matrix)
        self._rates, self._inverse = -1j * levels[..., None], self._basis.conj().mT.copy()

    def times(self, state: Complex) -> Complex:
        """Return the matrix times the state."""
        if self.is_sparse:
            return np.asarray(self._matrix @ state[0])[None]
        return np.asarray(self._matrix @ state)

    def evolve(self, state: Complex, angle: float) -> Complex:
        """Return exp(-i angle matrix) times the state."""
        if not self.is_sparse:
            return np.asarray(self._basis @ (np.exp(angle * self._rates) * (self._inverse @ state)))
        # SciPy's expm_multiply spends more on estimating norms than this series does in all.
        steps = max(1, math.ceil(abs(angle) * self._norm / 4))
        for _ in range(steps):
            term, order = state, 0
            while np.abs(term).max() > 1e-11:
                order += 1
                term = -1j * angle / steps / order * self.times(term)
                state = state + term
        return state


@dataclass(frozen=True, eq=False)
class Trainer:
    """e after some layers, from one start.

    Attributes:
        start: The occupations, as `protocol.initial` has them.
        state: That start, as an array.
        onsite: The diagonal of H_onsite, in the shape (block, row, 1).
        field: The same for F.
        bonds: The parts of H_bonds, which a layer applies in this order.
        offset: e of a state whose energy is the mean over all states.
        weight: What a unit of energy above that mean adds to e.
        kappa: As in `Noise`.
    """

    start: str
    state: Complex
    onsite: Matrix
    field: Matrix
    bonds: Sequence[Generator]
    offset: float
    weight: float
    kappa: float

    @property
    def onsite_is_field(self) -> bool:
        """Whether H_onsite is a multiple of F, as on the chain, so that it needs no angle."""
        along = np.vdot(self.field, self.onsite) / (np.vdot(self.field, self.field) or 1)
        return bool(
            np.abs(self.onsite - along * self.field).max() <= 1e-9 * np.abs(self.onsite).max()
        )

    @property
    def work(self) -> float:
        """About how many seconds one layer takes, forwards and back."""
        blocks, rows, columns = map(int, self.state.shape)
        dense = 5e-5 + blocks * (1.5e-6 + 3e-9 * rows**2 * (columns + 2))
        return sum(5e-4 + 2e-6 * rows if part.is_sparse else dense for part in self.bonds) or dense

    def __call__(self, angles: Matrix, time: float) -> tuple[float, Matrix, float]:
        """Return e, and its derivatives by the angles (layer, 3) and by the time."""
        state, columns = self.state, self.state.shape[-1]
        diagonals = np.array([self.onsite, self.field])
        phases = np.exp(-1j * np.tensordot(angles[:, 1:], diagonals, 1))
        for angle, phase in zip(angles[:, 0], phases, strict=True):
            for part in self.bonds:
                state = part.evolve(state, angle)
            state = phase * state
        image = sum((part.times(state) for part in self.bonds), self.onsite * state)
        # Without interactions this is all that kappa does. With them it is a first guess.
        weight = self.weight * math.exp(-2 * self.kappa * time)
        excess = weight * float(np.vdot(state, image).real)

        # The state and H times it go back together. An angle's slope is 2 Im <image|G|state>.
        both, slopes = np.concatenate([state, image], axis=-1), np.zeros_like(angles)
        flat = diagonals.reshape(2, -1)
        for layer in reversed(range(len(angles))):
            overlap = (both[..., columns:].conj() * both[..., :columns]).imag
            slopes[layer, 1:] = flat @ overlap.sum(axis=-1).ravel()
            both = phases[layer].conj() * both
            for part in reversed(self.bonds):
                slopes[layer, 0] += np.vdot(
                    both[..., columns:], part.times(both[..., :columns])
                ).imag
                both = part.evolve(both, -angles[layer, 0])
        return self.offset + excess, 2 * weight * slopes, -2 * self.kappa * excess
