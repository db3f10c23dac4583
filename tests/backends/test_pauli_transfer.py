"""The simulator on Pauli coefficients, against Qiskit's density matrices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate, RZZGate
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, random_quantum_channel, random_unitary
from qiskit_aer.noise import PauliError

from qcool.backends import pauli_transfer
from qcool.backends.pauli_transfer import TransferSimulator

WIDTH, READ = 5, [0, 1, 3]


def random_segments(seed, angles=None):
    """Return a preparation and repeated cycles. Without `angles`, those are left free."""
    rng, segments = np.random.default_rng(seed), []

    def free(kind, label):
        return kind(1.0, label=str(label)) if angles is None else kind(angles[label])

    for _ in range(2):
        segments.append(circuit := QuantumCircuit(WIDTH))
        for _ in range(12):
            pair, draw = rng.permutation(WIDTH)[:2].tolist(), int(rng.integers(1000))
            circuit.unitary(random_unitary(4, seed=draw), pair)
            circuit.append(free(RZGate, rng.integers(3)), pair[:1])
            circuit.append(free(RZZGate, 3), pair)
            circuit.append(random_quantum_channel(2, rank=2, seed=draw).to_instruction(), pair[1:])
            flip = (1 - 0.8 ** (1 if angles is None else angles[4])) / 2
            decay = PauliError(["II", "XZ"], [1 - flip, flip]).to_instruction().copy()
            decay.label = "4" if angles is None else None
            circuit.append(decay, pair)
            if pair[0] not in READ and rng.random() < 0.6:
                circuit.reset(pair[0])
                circuit.rx(0.3, pair[0])
    return [segments[0], *segments[1:] * 3]


def by_qiskit(segments, operator):
    state = DensityMatrix.from_label("0" * WIDTH)
    for segment in segments:
        state = state.evolve(segment)
    return state.expectation_value(operator).real


@pytest.mark.parametrize("seed", range(4))
def test_the_value_and_its_derivatives_are_qiskits(seed, monkeypatch):
    monkeypatch.setattr(pauli_transfer, "_MOST_STORED", 2**25 * (seed % 2))
    rng = np.random.default_rng(seed)
    angles, direction = rng.uniform(0.2, 2, (2, 5))
    terms = [("".join(rng.choice(list("IXYZ"), 3)), READ, rng.normal()) for _ in range(20)]
    operator = SparsePauliOp.from_sparse_list(terms, WIDTH)
    simulator = TransferSimulator(random_segments(seed))
    weights = simulator.coefficients(operator)
    value, gradient = simulator.gradient(angles, lambda state: (weights @ state, weights))

    here, up, down = (
        by_qiskit(random_segments(seed, angles + step * direction), operator)
        for step in (0, 1e-5, -1e-5)
    )
    assert value == pytest.approx(here, abs=1e-12)
    assert weights @ simulator.states(angles)[-1] == pytest.approx(here, abs=1e-12)
    assert gradient @ direction == pytest.approx((up - down) / 2e-5, abs=1e-7)


def test_a_qubit_that_has_had_no_gate_is_read_as_zero():
    first, second = QuantumCircuit(3), QuantumCircuit(3)
    first.ry(1.0, 0)
    second.h(1)
    simulator = TransferSimulator([first, second])
    operator = SparsePauliOp(["ZZZ", "IXX", "XII"], [1, 2, 4])
    values = [simulator.coefficients(operator, n) @ x for n, x in enumerate(simulator.states())]
    assert values == pytest.approx([np.cos(1.0), 2 * np.sin(1.0)])
    assert sorted(simulator.orders[-1]) == [0, 1, 2]
