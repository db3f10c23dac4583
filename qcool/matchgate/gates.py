"""Gates as products of Pauli rotations, up to a global phase."""

import math

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli

FREE = -1
Factor = tuple[str, int]
"""exp(-i angle P / 2): the letters of P on the gate's qubits in order, and the angle in quarter
turns. FREE stands for the gate's next angle."""


def controlled(control: str, target: str) -> list[Factor]:
    """Return exp(i pi (1 - P) (1 - Q) / 4), which applies Q where P = -1."""
    return [(control + "I", 1), ("I" + target, 1), (control + target, 3)]


FACTORS: dict[str, list[Factor]] = {
    "id": [],
    "x": [("X", 2)],
    "y": [("Y", 2)],
    "z": [("Z", 2)],
    "s": [("Z", 1)],
    "sdg": [("Z", 3)],
    "sx": [("X", 1)],
    "sxdg": [("X", 3)],
    "h": [("Z", 2), ("Y", 1)],
    "cx": controlled("Z", "X"),
    "cy": controlled("Z", "Y"),
    "cz": controlled("Z", "Z"),
    "ecr": [("ZX", 1), ("XI", 2)],
    "iswap": [("XX", 3), ("YY", 3)],
    "p": [("Z", FREE)],
    **{f"r{word.lower()}": [(word, FREE)] for word in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
}
"""Qiskit's standard gates that need no matrix. Others go through a matrix or their definition."""
EULER: list[Factor] = [("Z", FREE), ("Y", FREE), ("Z", FREE)]
"""The gate u(theta, phi, lambda), with angles lambda, theta and phi."""

_MAJORANAS = np.array([Pauli(label).to_matrix() for label in ("IX", "IY", "XZ", "YZ")])
_PLANES = ("ZI", "XX", "IZ")
"""-i c_p c_p+1 for the Majoranas X, Y, Z X and Z Y of two neighbouring qubits."""


def factor_matchgate(unitary: NDArray[np.complex128]) -> tuple[list[Factor], list[float]] | None:
    """Return the factors and angles of a 4 x 4 unitary, or None if it is not a matchgate.

    A matchgate has U† c_p U = sum_q R_pq c_q, and R is a product of six Givens rotations.
    """
    images = unitary.conj().T @ _MAJORANAS @ unitary
    rotation = np.einsum("pij,qji->pq", images, _MAJORANAS).real / 4
    if np.abs(np.einsum("pq,qij->pij", rotation, _MAJORANAS) - images).max() > 1e-13:
        return None
    rotation[np.abs(rotation) < 4e-16] = 0
    factors: list[Factor] = []
    if np.linalg.det(rotation) < 0:
        rotation[:, 3] *= -1
        factors.append(("IX", 2))
    angles = []
    for row in (3, 2, 1):
        for p in range(row):
            angle = math.atan2(rotation[row, p], rotation[row, p + 1])
            cos, sin = math.cos(angle), math.sin(angle)
            rotation[:, p : p + 2] = rotation[:, p : p + 2] @ [[cos, sin], [-sin, cos]]
            rotation[np.abs(rotation) < 4e-16] = 0
            factors.append((_PLANES[p], FREE))
            angles.append(angle)
    return factors, angles
