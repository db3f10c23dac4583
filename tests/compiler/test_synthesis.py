"""The compiler's building blocks, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm
from scipy.stats import special_ortho_group

from qcool.compiler.compression import staircase
from qcool.compiler.line import Line
from qcool.compiler.lowering import lower
from qcool.compiler.native import NativeWriter
from qcool.compiler.operations import Rotation
from qcool.compiler.two_qubit import count_cz
from qcool.compiler.writers import LogicalWriter, UnitaryWriter
from tests import brute_force


def turn(p, q, angle):
    generator = np.zeros((4, 4))
    generator[p, q] = angle
    return expm(generator - generator.T)


def rotation_of(circuit):
    """Return M with U† c_p U = sum_q M_pq c_q."""
    unitary = Operator(circuit).reverse_qargs().data
    modes = brute_force.annihilators(circuit.num_qubits)
    c = [m for a in modes for m in (a + a.T, 1j * (a.T - a))]
    turned = [unitary.conj().T @ m @ unitary for m in c]
    return np.array([[np.trace(m @ n).real for n in c] for m in turned]) / len(unitary)


GATES = [
    *((special_ortho_group.rvs(4, random_state=seed), 2) for seed in range(8)),
    *((turn(p, q, np.pi / 2), 1) for p, q in [(1, 2), (0, 3), (2, 0)]),
    (turn(1, 2, 1e-11), 2),
    (turn(0, 2, -2.5), 2),
    (turn(0, 2, np.pi / 2) @ turn(1, 3, np.pi / 2), 2),
    (turn(1, 2, np.pi), 0),
    (turn(0, 1, 0.3) @ turn(2, 3, -1), 0),
    (-np.eye(4), 0),
]


@pytest.mark.parametrize("writer", [LogicalWriter, UnitaryWriter, NativeWriter])
@pytest.mark.parametrize(("matrix", "cz"), GATES)
def test_every_writer_makes_the_rotation(writer, matrix, cz):
    circuit = lower((Rotation(0, matrix),), writer(QuantumCircuit(2)))
    assert_allclose(rotation_of(circuit), matrix, rtol=0, atol=1e-14)
    assert count_cz((Rotation(0, matrix),)) == cz
    assert circuit.count_ops().get("cz", 0) == cz * (writer is NativeWriter)


def product(rotations, size):
    total = np.eye(size)
    for rotation in rotations:
        rows = slice(2 * rotation.qubit, 2 * rotation.qubit + len(rotation.matrix))
        total[rows] = rotation.matrix @ total[rows]
    return total


def banded(size, time):
    hops = np.diag(np.ones(size - 1), 1)
    return expm(time * (hops - hops.T))


@pytest.mark.parametrize(
    "matrix",
    [
        special_ortho_group.rvs(24, random_state=1),
        banded(48, 0.3),
        banded(16, 1e-9),
        block_diag(*special_ortho_group.rvs(6, size=3, random_state=2)),
        np.diag([1.0, -1, 1, 1, 1, 1, -1, 1]),
        np.eye(8)[::-1].copy(),
    ],
    ids=["dense", "banded", "weak", "blocks", "reflections", "reversal"],
)
def test_the_staircase_stays_accurate(matrix):
    assert_allclose(product(staircase(matrix, "")[0], len(matrix)), matrix, rtol=0, atol=1e-14)


@pytest.mark.parametrize("seed", range(5))
def test_the_line_knows_where_each_operator_is(seed):
    rng = np.random.default_rng(seed)
    line = Line(range(5))
    for _ in range(3):
        line.arrange([(m,) for m in rng.permutation(10).tolist()])
    expected = np.diag(line.signs)[line.slots]
    assert_allclose(product(line.operations(), 10), expected)
    line.arrange([(m,) for m in range(10)])
    assert_allclose(product(line.operations(), 10), np.eye(10))
