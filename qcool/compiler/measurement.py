"""Measuring a sum of Pauli strings in few settings, with true standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcool.compiler.writers import LogicalWriter


@dataclass(frozen=True, eq=False)
class Setting:
    """Terms that one measurement of each qubit gives at once."""

    qubits: tuple[int, ...]
    letters: str
    """The Pauli measured on each of those qubits."""
    supports: NDArray[np.bool_]
    """By term and measured qubit, whether the term acts there."""
    weights: NDArray[np.float64]

    def values(self, bits: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return the sum of the terms in each shot, from bits indexed by shot and measured qubit.

        Terms that share a shot are correlated, so errors must come from the scatter of this sum.
        """
        parity = bits.astype(np.float32) @ self.supports.T.astype(np.float32) % 2
        return np.asarray((1 - 2 * parity) @ self.weights, dtype=float)


def rotate_to_z(writer: LogicalWriter, qubits: Sequence[int], letters: str) -> None:
    """Write the gates after which measuring Z on these qubits measures these Paulis."""
    for qubit, letter in zip(qubits, letters, strict=True):
        if letter != "Z":
            writer.rz(np.pi / 2 * (letter == "X"), qubit)
            writer.sx(qubit)
    writer.flush(qubits)


def measurement_settings(observable: SparsePauliOp) -> tuple[float, list[Setting]]:
    """Return the observable's constant, and its other terms grouped into settings.

    The paper's chain takes two settings when open and three as a ring.
    """
    codes = observable.paulis.x + 2 * observable.paulis.z.astype(int)
    weights = observable.coeffs.real
    acts = codes.any(axis=1)
    constant = float(weights[~acts].sum())
    codes, weights = codes[acts], weights[acts]

    x, z, y = ((codes == code).astype(float) for code in (1, 2, 3))
    clashes = x @ (y + z).T + y @ (z + x).T + z @ (x + y).T
    graph = rustworkx.PyGraph.from_adjacency_matrix(clashes)
    colourings = (
        rustworkx.graph_greedy_color(graph, strategy=strategy)
        for strategy in (rustworkx.ColoringStrategy.Saturation, rustworkx.ColoringStrategy.Degree)
    )
    colouring = min(colourings, key=lambda colours: len(set(colours.values())))
    colours = np.array([colouring[term] for term in range(len(codes))])

    settings = []
    for colour in np.unique(colours):
        members = codes[colours == colour]
        qubits = np.flatnonzero(members.any(axis=0))
        word = "".join("IXZY"[code] for code in members.max(axis=0)[qubits])
        supports = members[:, qubits] > 0
        settings.append(Setting(tuple(qubits.tolist()), word, supports, weights[colours == colour]))
    return constant, settings
