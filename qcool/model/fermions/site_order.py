"""The graph of an operator, in which two modes are neighbours if a term acts on both."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import laplacian, reverse_cuthill_mckee, shortest_path

from qcool.model.fermions.majorana import Terms

_MOST_SPECTRAL_MODES = 400


def _graph(terms: Terms, modes: int) -> sparse.csr_array:
    groups = {frozenset(mode for mode, _ in product) for product, value in terms.items() if value}
    pairs = {pair for group in groups for pair in itertools.permutations(group, 2)}
    edges = np.array(sorted(pairs), dtype=np.int32).reshape(-1, 2).T
    return sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(modes, modes))


def shortest_reach(terms: Terms, modes: int) -> tuple[list[int], int]:
    """Return an order of the modes along a line, and the most places that a term then spans.

    The order is the best of three: the modes' own; that of the graph's longest standing wave
    (Fiedler's), which runs along a rectangle rung by rung and keeps a site's two spins together;
    and that of Cuthill and McKee, which folds a ring.

    Example:
        >>> ring = {((n, 1), ((n + 1) % 6, 0)): 1.0 for n in range(6)}
        >>> shortest_reach(ring, 6)[1]
        2
    """
    graph, orders = _graph(terms, modes), [np.arange(modes)]
    if 1 < modes <= _MOST_SPECTRAL_MODES:
        wave = np.linalg.eigh(laplacian(graph).toarray())[1][:, 1]
        orders.append(np.argsort((wave * np.copysign(1, -wave[0])).round(8), kind="stable"))
    orders.append(reverse_cuthill_mckee(graph, symmetric_mode=True))

    def reach(order: NDArray[np.int64]) -> int:
        return int(np.ptp(np.argsort(order)[np.array(graph.nonzero())], axis=0).max(initial=0))

    best = min(orders, key=reach)
    return best.tolist(), reach(best)


def sublattice_signs(terms: Terms, modes: int) -> NDArray[np.float64]:
    """Return +1 or -1 for each mode, so that neighbours differ wherever the graph allows it."""
    steps = shortest_path(_graph(terms, modes), unweighted=True, indices=0)
    return np.asarray((-1.0) ** np.where(np.isfinite(steps), steps, np.arange(modes)))
