"""Reading the arrays of a user's state, and refusing those that describe no state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qcool.errors import InputError
from qcool.model.fermions.covariance import ring_occupations
from qcool.model.fermions.fock_space import Complex, FockState, States, parity
from qcool.model.fermions.ladder import to_coefficient
from qcool.model.schema.section import fold

_SLACK = 1e-8
"""How far a state may be from a physical one, by rounding."""


def to_array(name: str, value: Any) -> Complex:
    """Return a complex vector or square matrix: from numbers, text, or `to_parts`."""
    try:
        if isinstance(value, Mapping):
            array = np.array(value["real"], float) + 1j * np.array(value.get("imag", 0), float)
        else:
            array = np.array(value.toarray() if hasattr(value, "toarray") else value)
            if array.dtype.kind in "UO":
                array = np.vectorize(to_coefficient)(array.astype(object))
            array = array.astype(complex)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The state's {name} is not an array of numbers; give one.") from None
    if not array.size or array.ndim not in (1, 2) or len(set(array.shape)) > 1:
        raise InputError(f"The state's {name} has shape {array.shape}; give a square matrix.")
    if not np.isfinite(array).all():
        raise InputError(f"The state's {name} has an entry that is not finite; correct it.")
    return np.asarray(array)


def to_parts(array: Complex) -> dict[str, Any]:
    """Return a complex array as plain lists."""
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def checked_switch(gaussian: object) -> bool:
    """Return whether a state is said to be Gaussian. Text must be "true" or "false"."""
    if isinstance(gaussian, str) and fold(gaussian) not in ("true", "false"):
        raise InputError("The state's gaussian is not a switch; give true or false.")
    return fold(gaussian) == "true" if isinstance(gaussian, str) else bool(gaussian)


def checked_two_point(correlation: Any, anomalous: Any) -> tuple[Complex, Complex]:
    """Return the matrices <a† a> and <a a>, or vectors of them by distance, if a state has them."""
    correlation = to_array("correlation", correlation)
    anomalous = 0 * correlation if anomalous is None else to_array("anomalous", anomalous)
    if correlation.shape != anomalous.shape:
        raise InputError("The state's correlation and anomalous differ in shape; make them agree.")

    def transposed(array: Complex) -> Complex:
        return array.T if array.ndim == 2 else np.roll(array[::-1], 1)

    if np.abs(correlation - transposed(correlation).conj()).max() > _SLACK:
        raise InputError("The state's correlation is not Hermitian; give <a_p† a_q>.")
    if np.abs(anomalous + transposed(anomalous)).max() > _SLACK:
        raise InputError("The state's anomalous is not antisymmetric; give <a_p a_q>.")
    if correlation.ndim == 1:
        chances = ring_occupations(correlation, anomalous)
    else:
        holes = np.eye(len(correlation)) - correlation.T
        both = np.block([[correlation, anomalous.conj().T], [anomalous, holes]])
        chances = np.linalg.eigvalsh(both)
    if chances.min() < -_SLACK:
        raise InputError(
            f"The state's matrices give a mode the occupation {chances.min():.6g}, and fermions "
            "have 0 to 1; correct them."
        )
    return correlation, anomalous


def checked_density_matrix(value: Any) -> FockState:
    """Return the state of a whole density matrix, or of a state vector."""
    matrix = to_array("density_matrix", value)
    modes = len(matrix).bit_length() - 1
    if len(matrix) != 2**modes or not modes:
        raise InputError(
            f"The density matrix has {len(matrix)} rows; give 2^N of them, for N modes."
        )
    used = np.flatnonzero(np.abs(matrix).reshape(len(matrix), -1).max(axis=1))
    if matrix.ndim == 1:
        return checked_fock(modes, used, np.outer(matrix[used], matrix[used].conj()))
    used = np.union1d(used, np.flatnonzero(np.abs(matrix).max(axis=0)))
    return checked_fock(modes, used, matrix[np.ix_(used, used)])


def checked_fock(modes: int, states: States, matrix: Complex) -> FockState:
    """Return the state of a density matrix on these occupation states."""
    ordered = (np.diff(states, prepend=-1, append=2 ** min(modes, 62)) > 0).all()
    if matrix.shape != (len(states),) * 2 or not ordered:
        raise InputError("The density matrix does not fit its list of states; correct the list.")
    if abs((trace := matrix.trace()) - 1) > _SLACK:
        raise InputError(f"The density matrix has trace {trace.real:.10g}; divide it by that.")
    if np.abs(matrix - matrix.conj().T).max() > _SLACK:
        raise InputError("The density matrix is not Hermitian; correct it.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_SLACK:
        raise InputError(f"The density matrix has the negative eigenvalue {least:.3g}; correct it.")
    mixes = np.not_equal.outer(parity(states), parity(states))
    if np.abs(matrix * mixes).max() > _SLACK:
        raise InputError(
            "The density matrix has coherences between even and odd numbers of fermions, which no "
            "fermionic state has; set those entries to 0."
        )
    return FockState(modes, states, matrix * ~mixes)
