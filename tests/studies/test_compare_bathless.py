"""What the core offers to experiments with no bath: a field for each mode, momenta, best qubits."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qcool
from qcool.compiler.device import find_backend, find_lines, gate_error
from qcool.compiler.program import compile_experiment
from qcool.studies.compare.assumptions import assumptions
from qcool.studies.compare.circuits import energies_while_waiting
from qcool.studies.compare.product import best_product
from qcool.studies.compare.setting import Setting
from tests.master_equation import lowering, matrix

FIELDS = [0.7, -0.4, 1.1]


def bathless(system, protocol, **others):
    protocol = {"delta": 0, "time": 1.3, "cycles": 1} | protocol
    return qcool.Experiment(system=system, coupling={"kind": "none"}, protocol=protocol, **others)


@pytest.mark.parametrize(
    ("engine", "interaction"), [("gaussian", 0), ("matchgate", 0), ("fock", 0.8), ("aer", 0.8)]
)
def test_a_field_for_each_mode_matches_brute_force(engine, interaction):
    chain = qcool.Chain(sites=3, theta=0.5, interaction=interaction)
    slices = [{}, {"onsite": 0, "bonds": 0, "field": FIELDS}, {"onsite": 0}]
    circuit = {"order": 4, "steps": 8}
    experiment = bathless(chain, {"initial": "010", "slices": slices}, circuit=circuit)
    a = lowering(3)
    whole, numbers = matrix(chain.terms(), a), [each.T @ each - np.eye(8) / 2 for each in a]
    state = np.eye(8)[0b010]
    for part in (whole, np.tensordot(FIELDS, numbers, 1), whole - np.sin(0.5) * sum(numbers)):
        state = expm(-1j * part * 1.3 / 3) @ state
    expected = np.vdot(state, whole @ state).real
    assert qcool.run(experiment, engine).energy[-1] == pytest.approx(expected, abs=1e-6)
    assert qcool.Experiment.from_dict(experiment.to_dict()) == experiment


@pytest.mark.parametrize(
    ("field", "message"),
    [([1, 2], "has 2 values for 3 modes"), ([], "field"), ([1, "x", 3], "field"), ("x", "field")],
)
def test_a_field_that_does_not_fit_is_refused(field, message):
    with pytest.raises(qcool.InputError, match=message):
        bathless(qcool.Chain(sites=3, theta=0.5), {"slices": [{"field": field}]})


@pytest.mark.parametrize(
    "environment", [None, {"coupling": 0.2, "delta": 0.5, "polarization": 0.4}]
)
@pytest.mark.parametrize("sites", [3, 4])
def test_a_ring_with_no_bath_splits_into_momenta(sites, environment):
    def ring(field, **others):
        slices = [{"onsite": 0.3, "field": field}, {"bonds": -0.5}]
        noise = {"kappa": 0.02, "environment": environment}
        return bathless(
            qcool.Chain(sites=sites, theta=0.4), {"slices": slices}, noise=noise, **others
        )

    by_site, by_momentum = (qcool.run(ring(f), "gaussian") for f in ([0.6] * sites, 0.6))
    assert by_site.method != by_momentum.method
    circuit = qcool.run(ring(0.6, circuit={"basis": "momentum", "synthesis": "exact"}), "matchgate")
    assert by_momentum.energy == pytest.approx(by_site.energy, abs=1e-12)
    assert circuit.energy == pytest.approx(by_site.energy, abs=1e-12)


def test_a_product_state_takes_the_best_qubits_whether_or_not_they_are_coupled():
    def qubits(sites):
        start = {"cycles": 0, "initial": {"qubits": [[1, 1]] * sites}}
        chain = qcool.Chain(sites=sites, theta=1, boundary="open")
        experiment = bathless(chain, start, noise={"device": "fake_boston"})
        return compile_experiment(experiment).programs[0].physical

    def readout(chosen):
        return sum(gate_error(boston.target, "measure", (qubit,)) for qubit in chosen)

    boston = find_backend("fake_boston")
    assert readout(qubits(12)) < 0.8 * readout(find_lines(boston, 12, 1)[0])
    with pytest.raises(qcool.InputError, match="needs 157 qubits"):
        qubits(157)


@pytest.mark.slow
@pytest.mark.parametrize("reset", ["unitary", "measure"])
def test_the_energy_before_any_wait_is_that_of_a_run(reset):
    experiment = qcool.Experiment(
        system={"sites": 3, "theta": 0.5, "boundary": "open", "interaction": 0.5},
        coupling={"g": 0.6},
        protocol={"delta": 1, "time": 1.3, "cycles": 2},
        circuit={"reset": reset, "steps": 1},
        noise={"two_qubit_error": 0.01},
    )
    expected = qcool.run(experiment, explain=False).energy[-1]
    assert energies_while_waiting(experiment)[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("bonds", [3, 4])
def test_the_product_rival_warns_just_where_its_qubits_are_not_the_spins(bonds):
    terms = [("ZZ", [n, (n + 1) % 4], -1) for n in range(bonds)]
    terms += [("X", [n], -0.2) for n in range(4)]
    system = {"hamiltonian": SparsePauliOp.from_sparse_list(terms, 4)}
    protocol = {"delta": 2, "time": 2.5, "cycles": 1}
    setting = Setting(qcool.Experiment(system=system, coupling={"g": 0.4}, protocol=protocol))
    # Spins along Z give -1 on each bond, but a ring's closing bond is multiplied by the parity.
    along_z = bathless(setting.system, {"cycles": 0, "initial": {"qubits": [[np.pi / 2, 0]] * 4}})
    assert qcool.run(along_z, "fock").energy[0] == pytest.approx(-3)
    for text in (best_product(setting, 1, 0).description, "".join(assumptions(setting, False))):
        assert ("your own spins may have a far lower e" in text) == (bonds == 4)
