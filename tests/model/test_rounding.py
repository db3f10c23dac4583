"""Rounding is dropped with a note, and mistakes of the same size are still refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.errors import InputError
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.levels import ground_energy
from tests.model.systems import cooling, matrix_of, random_operator

MATRIX = np.array([[-1, 0.5], [0.5, 1]], np.float32)
ONE_BIT = np.array([[0, np.spacing(MATRIX[0, 1])], [0, 0]], np.float32)


@pytest.mark.parametrize(
    ("matrix", "dropped"),
    [(MATRIX + ONE_BIT, "3.0e-08"), (MATRIX + np.diag([1e-6j, 0]), r"1.0e-06, in the term [0^ 0]")],
)
def test_a_matrix_with_rounding_is_accepted(matrix, dropped):
    for system in (CustomSystem.from_matrices(matrix), CustomSystem(hamiltonian=matrix)):
        assert ground_energy(system) == pytest.approx(-1.1180340, abs=1e-7)
        assert dropped in system.notes[-1]
        assert cooling({"0^ 0": 1}).replace({"system": system}).replace({}).system == system


@pytest.mark.parametrize("seed", range(4))
def test_what_is_kept_is_the_hermitian_part(seed):
    operator = random_operator(seed, 4)
    rng = np.random.default_rng(seed)
    operator.terms = {
        p: x * (1 + 1e-7 * complex(*rng.normal(size=2))) for p, x in operator.terms.items()
    }
    matrix = matrix_of(operator)
    assert_allclose(
        matrix_of(CustomSystem(hamiltonian=operator)), (matrix + matrix.conj().T) / 2, atol=1e-13
    )


def test_rounding_in_a_pairing_matrix_a_zero_entry_and_a_pauli_word():
    system = CustomSystem.from_matrices(np.eye(2), [[1e-7, 1], [-1 - 2e-7, 0]])
    expected = CustomSystem.from_matrices(np.eye(2), [[0, 1 + 1e-7], [-1 - 1e-7, 0]])
    assert_allclose(matrix_of(system), matrix_of(expected), atol=1e-14)
    assert "symmetric part was dropped: at most 1.0e-07" in system.notes[0]
    assert "5.0e-09" in CustomSystem.from_matrices([[1, 1e-8], [0, 1]]).notes[0]
    assert "1.0e-07" in CustomSystem(hamiltonian={"Z0": 1, "X0": 1e-7j}).notes[0]


@pytest.mark.parametrize(
    "terms",
    [
        {"0^ 0": 1, "0^ 1": 1e-8},
        {"0^ 1": 1, "1^ 0": 1.001},
        {"0^ 0": 1e7, "0^ 1": 1, "1^ 0": 2},
        {"0^ 1": 1e-20j, "1^ 0": 1e-20j},
    ],
    ids=["no adjoint", "a typo", "beside a penalty", "in small units"],
)
def test_a_mistake_is_refused_by_name(terms):
    with pytest.raises(InputError, match=r"not Hermitian.*\[0\^ 1\]"):
        CustomSystem(hamiltonian=terms)
