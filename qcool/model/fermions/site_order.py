"""Laying modes along a line so that the terms of an operator stay short."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcool.model.fermions.majorana import Terms


def shortest_reach(terms: Terms, modes: int) -> tuple[list[int], int]:
    """Return an order of the modes, and its reach: the most places that a term then spans.

    The order is the modes' own, or that of Cuthill and McKee, which folds a ring.

    Example:
        >>> ring = {((n, 1), ((n + 1) % 6, 0)): 1.0 for n in range(6)}
        >>> shortest_reach(ring, 6)[1]
        2
    """
    groups = {frozenset(mode for mode, _ in product) for product, value in terms.items() if value}
    pairs = {pair for group in groups for pair in itertools.combinations(sorted(group), 2)}
    edges = np.array([(0, 0), *pairs]).T
    graph = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(modes, modes))

    def reach(order: list[int]) -> int:
        return int(np.ptp(np.argsort(order)[edges], axis=0).max())

    banded = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True).tolist()
    best = min(list(range(modes)), banded, key=reach)
    return best, reach(best)
