"""Cycles of gates on Aer and the matchgate engine, against the whole circuit as it is compiled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit

import qcool
from qcool.backends import aer
from qcool.backends.aer import job
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.plan import Plan
from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import compile_experiment
from qcool.compiler.writers import LogicalWriter
from tests.backends.cycles import brick_cycle, hubbard, spinless

BOSTON = {"device": "fake_boston", "case": "cautious"}


def written_out(experiment):
    compiled = compile_experiment(experiment)
    (program,) = compiled.programs
    return program, noisy_program(program, experiment.noise, LogicalWriter)


def on_every_qubit(experiment):
    """Return the energies, with each instruction given to Aer as it stands."""
    program, noisy = written_out(experiment)
    circuit = QuantumCircuit(program.qubits)
    for cycle, segment in enumerate(noisy.segments):
        circuit.compose(segment, inplace=True)
        circuit.save_expectation_value(
            noisy.measured(program.observable), circuit.qubits, str(cycle)
        )
    (saved,) = job.simulate([circuit], "density_matrix")
    return [saved[str(cycle)] for cycle in range(len(noisy.segments))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hosts", "meetings", "noise", "qubits"),
    [
        ((0, 2), (0,), BOSTON, 4),
        ((2, 0, 0), (1,), BOSTON | {"relaxation": "thermal", "case": "optimistic"}, 4),
        ((0, 1, 2), (0, 1), {"two_qubit_error": 0.02, "reset_error": 0.1}, 5),
        ((0, 1, 2), (0, 3), {"reset_error": 0.1}, 6),
    ],
)
def test_shared_bath_qubits_keep_each_real_qubits_noise(hosts, meetings, noise, qubits):
    experiment = brick_cycle(spinless(3), hosts, 3, meetings, noise=noise)
    observed = ObservedProgram.of(*written_out(experiment), "density_matrix")
    assert observed.program.qubits == Plan.of(experiment).qubits == qubits
    assert_allclose(aer.run(experiment).energy, on_every_qubit(experiment), atol=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_gates_in_any_order_give_the_fock_engines_state(seed):
    experiment = brick_cycle(hubbard(2), (0, 1, 3, 3), 2, (0, 2), seed, protocol__cycles=2)
    gates = experiment.to_dict()["protocol"]["gates"]
    shuffled = [gates[n] for n in np.random.default_rng(seed).permutation(len(gates))]
    experiment = experiment.replace({"protocol.gates": [*shuffled, {"on": "b1", "z": 1}]})
    found, exact = aer.run(experiment, state=True), qcool.run(experiment, "fock", state=True)
    assert_allclose(found.state.density_matrix(), exact.state.density_matrix(), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["trajectories", "mps"])
@pytest.mark.parametrize("count", ["samples", "shots"])
def test_trajectories_agree_with_the_density_matrix(method, count):
    noise = BOSTON | {"reset_error": 0.05}
    experiment = brick_cycle(hubbard(2), (3, 0, 1), 2, (0, 2), noise=noise, protocol__cycles=2)
    exact = aer.run(experiment, state=True)
    found = aer.run(experiment, method=method, state=True, **{count: 100})
    for name in ("energy", "particle_number"):
        gaps = getattr(found, name) - getattr(exact, name)
        assert np.all(np.abs(gaps) <= 3.5 * getattr(found, f"{name}_stderr"))
    assert_allclose(found.state.correlation, exact.state.correlation, atol=0.17)


def test_one_cycle_from_a_pure_state_has_no_scatter_as_a_matrix_product_state():
    start = {"protocol__cycles": 1, "protocol__initial": "101001"}
    experiment = brick_cycle(hubbard(3), (4, 0, 2, 5, 2), 3, (0, 2), **start)
    found = aer.run(experiment, method="mps", samples=2, bond_dimension=512)
    assert_allclose(found.energy, qcool.run(experiment, "fock").energy, atol=1e-3)


@pytest.mark.parametrize(
    ("system", "method"),
    [(hubbard(4), "density_matrix"), (hubbard(16), "mps"), (spinless(50), "mps")],
)
def test_the_default_method(system, method):
    hosts = (*range(0, system.sites, 2), system.sites - 1)
    assert Plan.of(brick_cycle(system, hosts, 4, noise=BOSTON)).method == method


@pytest.mark.slow
def test_gates_with_no_bath_and_no_zz_run_on_the_matchgate_engine():
    experiment = brick_cycle(spinless(4, 0), (), 3, noise=BOSTON, protocol__initial="0110")
    assert_allclose(qcool.run(experiment, "matchgate").energy, aer.run(experiment).energy)
