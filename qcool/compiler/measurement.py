"""Measuring a sum of Pauli strings in few settings, with true standard errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

Bits = NDArray[np.bool_]
_Codes = NDArray[np.int64]
"""Pauli strings by term and qubit, with I, X, Z and Y as 0, 1, 2 and 3."""


@dataclass(frozen=True, eq=False)
class Setting:
    """Terms that one measurement of each qubit gives at once."""

    qubits: tuple[int, ...]
    letters: str
    """The Pauli measured on each of those qubits."""
    supports: NDArray[np.bool_]
    """By term and measured qubit, whether the term acts there."""
    weights: NDArray[np.float64]

    def values(self, bits: Bits) -> NDArray[np.float64]:
        """Return the sum of the terms in each shot, from bits indexed by shot and measured qubit.

        Terms that share a shot are correlated, so errors must come from the scatter of this sum.
        """
        parity = bits.astype(np.float32) @ self.supports.T.astype(np.float32) % 2
        return np.asarray((1 - 2 * parity) @ self.weights, dtype=float)


def shared_settings(
    observables: Mapping[str, SparsePauliOp],
) -> tuple[dict[str, float], list[dict[str, Setting]]]:
    """Group the terms of several observables into settings that they share.

    The first observable has the settings that it would have alone. A term of another joins the
    first of those that it fits, and the terms that fit none get further settings. The energy of
    the paper's chain takes two settings when open, and three as a ring.

    Returns:
        The constant of each observable, and for each setting the terms of every observable that
        has some there. The entries of one setting have the same qubits and letters.

    Example:
        >>> hop = SparsePauliOp(["XX", "YY"])
        >>> _, settings = shared_settings({"energy": SparsePauliOp(["XX", "ZI"]), "hop": hop})
        >>> sorted((next(iter(each.values())).letters, list(each)) for each in settings)
        [('XX', ['energy', 'hop']), ('YY', ['hop']), ('Z', ['energy'])]
    """
    constants, terms = {}, {}
    for name, observable in observables.items():
        codes = observable.paulis.x + 2 * observable.paulis.z.astype(int)
        acts, weights = codes.any(axis=1), observable.coeffs.real
        constants[name] = float(weights[~acts].sum())
        terms[name] = codes[acts], weights[acts]

    first, *others = (codes for codes, _ in terms.values())
    places, words = _join(first, np.zeros((0, first.shape[1]), dtype=int))
    if others:
        further, words = _join(np.concatenate(others), words)
        places = np.concatenate([places, further])

    settings: list[dict[str, Setting]] = [{} for _ in words]
    ends = np.cumsum([len(codes) for codes, _ in terms.values()])
    for (name, (codes, weights)), own in zip(terms.items(), np.split(places, ends), strict=False):
        for place in np.unique(own):
            qubits, here = np.flatnonzero(words[place]), own == place
            letters = "".join("IXZY"[code] for code in words[place, qubits])
            supports = codes[here][:, qubits] > 0
            settings[place][name] = Setting(
                tuple(qubits.tolist()), letters, supports, weights[here]
            )
    return constants, settings


def _group(codes: _Codes) -> _Codes:
    """Return a setting for each term, numbered from 0, by colouring the graph of their clashes."""
    x, z, y = ((codes == code).astype(float) for code in (1, 2, 3))
    clashes = x @ (y + z).T + y @ (z + x).T + z @ (x + y).T
    graph = rustworkx.PyGraph.from_adjacency_matrix(clashes)
    colourings = (
        rustworkx.graph_greedy_color(graph, strategy=strategy)
        for strategy in (rustworkx.ColoringStrategy.Saturation, rustworkx.ColoringStrategy.Degree)
    )
    colouring = min(colourings, key=lambda colours: len(set(colours.values())))
    return np.array([colouring[term] for term in range(len(codes))], dtype=int)


def _join(codes: _Codes, words: _Codes) -> tuple[_Codes, _Codes]:
    """Return a setting for each term, and the settings' words: those given, and any new ones."""
    words, places = words.copy(), np.full(len(codes), -1)
    for term, code in enumerate(codes):
        asked = words[:, code > 0]
        holds = (asked == code[code > 0]).all(axis=1)
        # A setting that already holds the term comes before one that must measure more qubits.
        fits = holds if holds.any() else ((asked == code[code > 0]) | (asked == 0)).all(axis=1)
        if fits.any():
            places[term] = fits.argmax()
            words[places[term]] |= code
    left = codes[places < 0]
    groups = _group(left)
    places[places < 0] = len(words) + groups
    return places, np.vstack([words, *(left[groups == n].max(axis=0) for n in np.unique(groups))])
