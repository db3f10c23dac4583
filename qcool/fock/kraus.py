"""A channel in the form rho -> sum_f K_f rho K_f†."""

import numpy as np

from qcool.model.fermions.fock_space import Complex, States, parity_sectors

_SMALL = 32
"""Up to this many states, one product of whole matrices is quicker than several of blocks."""


class Kraus:
    """The operators [f, row, column] on some occupation states, held as their non-zero blocks.

    Each keeps the parity or reverses it, and the density matrix joins no two parities.
    """

    def __init__(self, operators: Complex, states: States) -> None:
        sectors = parity_sectors(states) if len(states) > _SMALL else [np.arange(len(states))]
        self._blocks = []
        for rows in sectors:
            for columns in sectors:
                block = operators[:, rows[:, None], columns]
                block = block[block.any(axis=(1, 2))].swapaxes(0, 1).copy()
                if block.size:
                    self._blocks.append((np.ix_(rows, rows), np.ix_(columns, columns), block))

    def apply(self, state: Complex) -> Complex:
        """Return the density matrix after the channel, in the precision that it is given in."""
        total = np.zeros_like(state)
        for rows, columns, block in self._blocks:
            size, _, width = block.shape
            flat = block.reshape(size, -1).astype(state.dtype, copy=False)
            half = flat.reshape(-1, width) @ state[columns]
            total[rows] += half.reshape(size, -1) @ flat.conj().T
        return total
