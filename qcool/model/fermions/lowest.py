"""The lowest level of a large sparse Hamiltonian, and its states."""

import functools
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
        self._blocks: list[tuple[NDArray[np.int64], Iterator[Any], float, NDArray[Any]]] = []
        for label in np.argsort(floors):
            if floors[label] > self.energy + self._resolution:
                break
            at = members[label]
            levels = self._levels(matrix[at][:, at] if len(at) > 1 else diagonal[at, None])
            energy, vector = next(levels)
            self.energy = min(self.energy, energy)
            self._blocks.append((at, levels, energy, vector))
        self._blocks = [b for b in self._blocks if b[2] <= self.energy + self._resolution]

    @functools.cached_property
    def states(self) -> list[tuple[NDArray[np.int64], NDArray[Any]]] | None:
        """The states of the level, each as its rows and its amplitudes, unless they are many."""
        found = []
        for at, levels, energy, vector in self._blocks:
            while energy <= self.energy + self._resolution:
                found.append((at, vector))
                if len(found) > MOST_GROUND_STATES:
                    return None
                energy, vector = next(levels, (np.inf, vector))
        return found

    def _levels(self, block: Any) -> Iterator[tuple[float, NDArray[Any]]]:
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
