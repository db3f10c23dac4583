from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SuperOp

import qcool
from qcool.compiler.lowering import lower, segments
from qcool.compiler.operations import Jumps, Reset
from qcool.compiler.program import compile_experiment
from qcool.compiler.writers import LogicalWriter
from tests import brute_force
from tests.cases import chain
from tests.compiler.circuits import final_energy, sampled_energy

pytestmark = pytest.mark.slow

MEASURED = {"synthesis": "exact", "layout": "interleaved", "reset": "measure"}


def test_a_plain_reset_of_an_interleaved_bath_would_fail():
    experiment = chain(4, "pi/8", protocol__cycles=6, circuit=MEASURED)
    (program,) = compile_experiment(experiment).programs
    plain = tuple(Reset(s.qubit) if isinstance(s, Reset) else s for s in program.cycles[0])
    circuit = QuantumCircuit(8)
    for segment in segments(replace(program, cycles=(plain,) * 6)):
        circuit.compose(segment, inplace=True)
    result = qcool.run(experiment)
    assert result.relative_energy[-1] == pytest.approx(0.0503, abs=1e-4)
    assert result.relative(final_energy(circuit, program.observable)) > 0.3


def test_feed_forward_works_with_real_measurements():
    experiment = chain(4, "pi/8", protocol__cycles=2, circuit=MEASURED)
    built = qcool.build_circuit(experiment)
    assert built.resources()["measurements"] == 4
    mean, stderr = sampled_energy(built.circuit, built.observable, 1000)
    assert stderr < 0.02
    assert mean == pytest.approx(qcool.run(experiment, "gaussian").energy[-1], abs=4 * stderr)


JUMPS = Jumps((0, 1, 2), ((0.1, 0.2), (0.0, 0.3), (0.7, 0.15)))


def majorana_channel():
    channel = SuperOp(np.eye(64))
    for a, chances in zip(brute_force.annihilators(3), JUMPS.probabilities, strict=True):
        for majorana, p in zip((a + a.T, 1j * (a.T - a)), chances, strict=True):
            jump = SuperOp(Operator(majorana).reverse_qargs())
            channel = (1 - p) * channel + p * channel.compose(jump)
    return channel.data


def test_the_ladder_is_the_channel_of_majorana_strings():
    channel = SuperOp(np.eye(64))
    circuit = lower((JUMPS,), LogicalWriter(QuantumCircuit(3)))
    for step in circuit.data:
        part = getattr(step.operation, "_quantum_error", step.operation)
        channel = channel.compose(SuperOp(part), [circuit.find_bit(q).index for q in step.qubits])
    assert_allclose(channel.data, majorana_channel(), atol=1e-12)
