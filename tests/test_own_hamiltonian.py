"""The user's own Hamiltonian through every engine, and the mistakes that each could make."""

from pathlib import Path

import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose
from openfermion import FermionOperator

import qcool
from qcool.errors import InputError
from qcool.gaussian.engine import steady_state
from tests.cases import chain
from tests.model.systems import H2_FILE, cooling, interacting, matrix_of, random_operator

GALLERY = Path(__file__).parents[1] / "circuits"
EXACT = {"circuit__synthesis": "exact"}
every_engine = pytest.mark.parametrize("engine", ["gaussian", "fock", "aer", "matchgate"])


def assert_same(ours, theirs, tolerance=1e-10):
    for name in ("energy", "particle_number", "relative_energy", "ground_energy"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), 0, tolerance, err_msg=name)
    if ours.fidelity is not None and theirs.fidelity is not None:
        assert_allclose(ours.fidelity, theirs.fidelity, 0, tolerance)


def papers_chain(sites, theta, boundary):
    operator = FermionOperator()
    for n in range(sites):
        operator += np.sin(theta) * (FermionOperator(f"{n}^ {n}") - FermionOperator((), 0.5))
        if (m := (n + 1) % sites) or boundary == "periodic":
            bond = FermionOperator(f"{n}^ {m}") + FermionOperator(f"{n}^ {m}^", 1j)
            operator += np.cos(theta) / 2 * (bond + openfermion.hermitian_conjugated(bond))
    return operator


@pytest.mark.slow
@every_engine
@pytest.mark.parametrize("synthesis", ["trotter", "exact"])
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_the_papers_chain_gives_the_built_in_results(engine, synthesis, boundary):
    built_in = chain(
        *(3 if engine in ("aer", "fock") else 8, 0.4, boundary),
        coupling={"g": 0.3, "lambda": {0: 1, 1: 0.4}, "mu": {0: 0.3, -1: -0.5}},
        noise__kappa=0.01,
        circuit__synthesis=synthesis,
    )
    operator = papers_chain(built_in.system.sites, 0.4, boundary)
    own = built_in.replace({"system": qcool.CustomSystem(hamiltonian=operator, boundary=boundary)})
    assert_same(qcool.run(own, engine), qcool.run(built_in, engine))


def test_the_papers_chain_gives_the_built_in_steady_state():
    ours, theirs = steady_state(cooling(papers_chain(12, 0.4, "periodic"))), steady_state(chain(12))
    for name in ("energy", "relative_energy", "fidelity", "cooling_rate"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-10)


@pytest.mark.parametrize(
    ("engine", "operator"),
    [
        *((engine, interacting(0)) for engine in ("fock", "aer")),
        *((engine, random_operator(0, 3, (2,) * 4)) for engine in ("gaussian", "aer", "matchgate")),
    ],
)
def test_a_constant_shifts_energies_and_nothing_else(engine, operator):
    plain, shifted = (qcool.run(cooling(operator + c), engine) for c in (0, 5))
    for name in ("energy", "reference_energy", "ground_energy", "mixed_energy"):
        assert_allclose(getattr(shifted, name), getattr(plain, name) + 5, rtol=0, atol=1e-10)
    assert_allclose(shifted.relative_energy, plain.relative_energy, rtol=0, atol=1e-10)


@every_engine
@pytest.mark.parametrize(("mode", "left"), [(0, 2), (1, 1)])
def test_bit_order(engine, mode, left):
    # A resonant half Rabi oscillation empties the one mode that the bath is attached to.
    experiment = cooling(
        {"0^ 0": 1, "1^ 1": 2},
        coupling={"g": 0.25, "mu": {}, "modes": [mode]},
        protocol={"delta": mode + 1, "time": "2pi", "cycles": 1, "initial": "highest"},
        **EXACT,
    )
    result = qcool.run(experiment, engine)
    assert_allclose([result.energy, result.particle_number], [[3, left], [2, 1]], atol=1e-10)


def test_bit_order_of_the_qubit_operator():
    operators = qcool.qubit_operators(cooling({"0^ 0": 1, "1^ 1": 2}))
    assert_allclose(operators.system.to_matrix().diagonal()[:4], [0, 1, 2, 3])


@pytest.mark.parametrize("engine", ["fock", "aer"])
@pytest.mark.parametrize(("modes", "repulsion"), [([0, 1], 4), ([0, 2], 0)])
def test_spin_order(engine, modes, repulsion):
    # Pairing fills the two modes: both spins of one site, or spin up on both sites.
    experiment = cooling(
        openfermion.fermi_hubbard(2, 1, 0, 4),
        coupling={"g": 0.25, "lambda": {}, "modes": modes},
        protocol={"delta": 0, "time": "2pi", "cycles": 1, "mode": "dsp"},
    )
    result = qcool.run(experiment, engine)
    assert_allclose([result.energy[1], result.particle_number[1]], [repulsion, 2], atol=1e-10)


FLUX = {f"{n}^ {(n + 1) % 3}": np.exp(0.7j) for n in range(3)}
FLUX |= {f"{(n + 1) % 3}^ {n}": np.exp(-0.7j) for n in range(3)}
KINDS = {
    "complex hoppings": cooling(FLUX, coupling__lambda={0: 1, 1: 0.5}, coupling__mu={0: 1, 1: 0.7}),
    "no normal order": cooling(random_operator(1, 3, (2,) * 5)),
    "zero modes": cooling({"0^ 1": 1, "1^ 0": 1, "1^ 2": 0.5, "2^ 1": 0.5}),
    "untouched middle mode": cooling({"0^ 2^": 1, "2 0": 1, "0^ 0": 0.3}),
    "untouched last mode": cooling({"0^ 1": 1, "1^ 0": 1}, system__sites=3),
    "smaller bath": cooling(random_operator(2, 4, (2,) * 8), coupling__modes=[3, 1]),
    "one mode": cooling({"0^ 0": -0.7}),
}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["gaussian", "aer", "matchgate"])
@pytest.mark.parametrize("initial", ["vacuum", "highest"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:system.sites = ")
def test_quadratic_systems_agree_with_fock_space(kind, initial, engine):
    changes = {"protocol.initial": initial, "circuit.synthesis": "exact", "noise.kappa": 0.01}
    experiment = KINDS[kind].replace(changes)
    assert_same(qcool.run(experiment, engine), qcool.run(experiment, "fock"), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["aer", "matchgate"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:system.sites = ")
def test_trotter_circuits_of_quadratic_systems_converge(kind, engine):
    changes = {"protocol.time": 1, "protocol.cycles": 2, "circuit": {"order": 4, "steps": 4}}
    experiment = KINDS[kind].replace(changes)
    assert_same(qcool.run(experiment, engine), qcool.run(experiment, "fock"), 1e-4)


def test_the_sign_of_a_flux_matters_in_that_check():
    experiment = KINDS["complex hoppings"]
    mirrored = experiment.replace({"system.hamiltonian": {k: np.conj(v) for k, v in FLUX.items()}})
    energies = [qcool.run(each, "fock").energy[-1] for each in (experiment, mirrored)]
    assert abs(energies[0] - energies[1]) > 0.01


@every_engine
def test_normal_ordering_changes_nothing(engine):
    operator = interacting(4) if engine in ("fock", "aer") else random_operator(4, 3, (2,) * 5)
    ordered = openfermion.normal_ordered(operator)
    assert ordered.terms.keys() != operator.terms.keys()
    assert_same(qcool.run(cooling(ordered), engine), qcool.run(cooling(operator), engine))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"noise.kappa": 0.05},
        {"system.sites": 4, "coupling.modes": [3, 0], "protocol.initial": "mixed"},
        {"protocol.slices": [{"bonds": 0.5}, {"onsite": -1, "mu": 0}]},
    ],
)
@pytest.mark.filterwarnings("ignore:system.sites = ")
def test_interacting_circuits_converge_to_fock_space_at_second_order(changes):
    experiment = cooling(interacting(5), protocol__time=1, protocol__cycles=2).replace(changes)
    results = [qcool.run(experiment.replace({"circuit.steps": n}), "aer") for n in (6, 12)]
    coarse, fine = (np.abs(result.energy - result.reference_energy).max() for result in results)
    assert fine < 1e-3 and 3.5 < coarse / fine < 4.5


@pytest.mark.parametrize("engine", ["gaussian", "matchgate"])
def test_engines_that_need_a_quadratic_system_say_so(engine):
    with pytest.raises(InputError, match="interactions"):
        qcool.run(cooling(interacting(0)), engine)


@pytest.mark.slow
def test_past_the_reference_the_run_goes_on_and_says_so():
    large = cooling(
        {"0^ 0 10^ 10": 1, "0^ 0": -1},
        coupling__modes=[0],
        protocol__cycles=1,
        circuit__steps=1,
    )
    result = qcool.run(large, "aer", shots=10, samples=2)
    assert result.reference_energy is None and np.isfinite(result.energy).all()
    assert result.ground_energy == pytest.approx(-1)
    assert any("no exact reference" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "source", "ground"),
    [
        (
            "h2",
            openfermion.MolecularData(filename=str(H2_FILE)).get_molecular_hamiltonian(),
            -1.13727,
        ),
        ("hubbard", openfermion.fermi_hubbard(2, 1, 1, 4, chemical_potential=2), -2 - 8**0.5),
    ],
    ids=["h2", "hubbard"],
)
def test_the_interacting_gallery_cools_on_aer(name, source, ground):
    experiment = qcool.load(GALLERY / f"{name}.toml")
    assert_allclose(matrix_of(experiment.system), matrix_of(source), atol=1e-14)
    result = qcool.run(experiment, "aer")
    assert result.ground_energy == pytest.approx(ground, abs=1e-5)
    assert_allclose(result.particle_number[[0, -1]], [0, 2], atol=0.1)
    assert result.relative_energy[-1] < 0.05
    # The gap to the reference is Trotter error: twice the steps leave a quarter of it.
    finer = experiment.replace(
        {"circuit.steps": 2 * experiment.circuit.steps, "protocol.cycles": 1}
    )
    gaps = [r.energy[1] - r.reference_energy[1] for r in (result, qcool.run(finer, "aer"))]
    assert gaps[0] / gaps[1] == pytest.approx(4, abs=0.5)
    assert abs(result.relative_energy[-1] - result.reference_relative_energy[-1]) < 0.015


def test_the_disordered_gallery_cools_on_the_matchgate_engine():
    experiment = qcool.load(GALLERY / "disordered.toml")
    result = qcool.run(experiment, "matchgate")
    assert experiment.system.sites >= 20 and result.relative_energy[-1] < 0.07
    assert_allclose(result.relative_energy, result.reference_relative_energy, atol=0.02)


def test_a_single_mode_can_be_submitted():
    experiment = chain(system={"hamiltonian": {"0^ 0": -1}})
    plan = qcool.submit(experiment, backend="fake_boston", shots=100, dry_run=True)
    exact = qcool.run(experiment, "fock").energy
    assert plan.predicted_energy[-1] == pytest.approx(exact[-1], abs=0.05)
