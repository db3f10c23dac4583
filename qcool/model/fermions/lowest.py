"""The lowest level of a large sparse Hamiltonian, and its states."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh

from qcool.model.fermions.majorana import ZERO_MODE

MOST_GROUND_STATES = 64
_MOST_DENSE = 256
_Level = tuple[float, NDArray[Any]]
"""An energy and its state."""


class LowestLevel:
    """The least eigenvalue of a Hermitian matrix, found block by block.

    The blocks are the sets of states that the matrix links, so each has definite values of all
    that it conserves. A block is skipped if Gershgorin's bound puts it above a level that is known.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        matrix = matrix if matrix.data.imag.any() else matrix.real
        sizes, diagonal = abs(matrix), matrix.diagonal().real
        count, labels = connected_components(sizes, connection="strong")
        row_sums, floors = sizes.sum(axis=1), np.full(count, np.inf)
        np.minimum.at(floors, labels, diagonal + np.abs(diagonal) - row_sums)
        self._width = 2 * float(row_sums.max())
        self._resolution = ZERO_MODE * self._width / max(1, len(labels).bit_length())
        members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels)))
        self.energy = np.inf
        blocks = []
        for label in np.argsort(floors):
            if floors[label] > self.energy + self._resolution:
                break
            at = members[label]
            levels = self._levels(matrix[at][:, at] if len(at) > 1 else diagonal[at, None])
            first = next(levels)
            self.energy = min(self.energy, first[0])
            blocks.append((first, at, itertools.chain([first], levels)))
        self._blocks = [(at, levels) for first, at, levels in blocks if self._is_lowest(first)]

    def _is_lowest(self, level: _Level) -> bool:
        return level[0] <= self.energy + self._resolution

    @functools.cached_property
    def states(self) -> tuple[NDArray[np.int64], NDArray[np.complex128]] | None:
        """Some rows of the matrix, and the level's states as columns on them, unless too many."""
        each = (
            (at, vector)
            for at, levels in self._blocks
            for _, vector in itertools.takewhile(self._is_lowest, levels)
        )
        found = list(itertools.islice(each, MOST_GROUND_STATES + 1))
        if len(found) > MOST_GROUND_STATES:
            return None
        rows = np.unique(np.concatenate([at for at, _ in found]))
        columns = np.zeros((len(rows), len(found)), complex)
        for column, (at, vector) in zip(columns.T, found, strict=True):
            column[np.searchsorted(rows, at)] = vector
        return rows, columns

    def _levels(self, block: Any) -> Iterator[_Level]:
        """Yield a block's levels from below. Lanczos finds each with the earlier ones lifted."""
        if (size := block.shape[0]) <= _MOST_DENSE:
            energies, vectors = np.linalg.eigh(block.toarray() if size > 1 else block)
            yield from zip(energies.tolist(), vectors.T, strict=True)
            return
        found: list[NDArray[Any]] = []

        def apply(x: NDArray[Any]) -> Any:
            # All levels are moved below 0, as Lanczos would miss one that is exactly 0.
            return block @ x - self._width * (x - sum(v * np.vdot(v, x) for v in found))

        operator = LinearOperator(block.shape, apply, dtype=block.dtype)
        rng = np.random.default_rng(0)
        while len(found) < size:
            energy, vector = eigsh(operator, 1, which="SA", v0=rng.normal(size=size), tol=1e-11)
            found.append(vector[:, 0])
            yield float(energy[0]) + self._width, found[-1]
