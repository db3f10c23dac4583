"""Pulses, a reused bath, baths of qubits, sectors and temperatures, against brute force."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from tests import master_equation as brute
from tests.cases import chain
from tests.test_state import assert_matches, close, seeded

pytestmark = pytest.mark.slow

PULSE = {"protocol__pulse": {"width": 0.2, "ramp": 0.8}}
SEQUENTIAL = {"coupling__sequential": True}
KAPPA = {"noise__kappa": 0.03}
ENVIRONMENT = {"noise__environment": {"coupling": 0.2, "delta": 0.6, "polarization": 0.4}}
DENSITY = {"coupling": {"g": 0.5, "kind": "density"}}
OWN = {
    "coupling": {
        "g": 0.5,
        "kind": [{"0^ 1": "1j", "1^ 0": "-1j", "constant": 0.3}, {"0^ 0 2^ 2": 1, "1^ 1": 0.5}],
    }
}
QUADRATIC = {
    "pulse": PULSE,
    "pulse, dsp": PULSE | {"protocol__mode": "dsp"},
    "sequential": SEQUENTIAL,
    "sequential, pulse, kappa": SEQUENTIAL | PULSE | KAPPA,
    "sequential, some modes": SEQUENTIAL | {"coupling__modes": [2, 0]},
    "no bath": {"coupling": {"kind": "none"}},
}
INTERACTING = {
    "density": DENSITY,
    "density, pulse, kappa": DENSITY | PULSE | KAPPA | {"coupling__modes": [0, 2]},
    "density, sequential, pulse": DENSITY | SEQUENTIAL | PULSE,
    "own operators": OWN | PULSE,
    "own operators, sequential, kappa": OWN | SEQUENTIAL | KAPPA,
    "exchange, sequential, pulse": SEQUENTIAL | PULSE,
}


def interacting(seed, **changes):
    table = brute.random_operator(np.random.default_rng(seed), 3, quartic=True, pairing=seed % 2)
    keys = {"system": {"hamiltonian": table}, "circuit": {}, "protocol__initial": "110"}
    return seeded(seed, **keys | changes).replace({"circuit": None})


def quietly(experiment, engine="aer", **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "protocol.initial cannot cool")
        return qcool.run(experiment, engine, **options)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", QUADRATIC)
def test_quadratic_stages_match_brute_force_on_every_engine(name, seed):
    start = "000" if seed else "100"
    experiment = seeded(seed, protocol__initial=start, **QUADRATIC[name])
    states = brute.evolve(experiment, brute.occupations(start))
    for engine, layout in [
        *[("gaussian", "auto"), ("fock", "auto"), ("aer", "auto")],
        *[("matchgate", layout) for layout in ("interleaved", "blocked", "reused")],
    ]:
        result = qcool.run(experiment.replace({"circuit.layout": layout}), engine, state=True)
        assert_matches(result, states)


@pytest.mark.parametrize("changes", [SEQUENTIAL | KAPPA, {"coupling__modes": [1]} | PULSE], ids=str)
def test_the_environment_goes_with_every_stage(changes):
    experiment = seeded(0, 2, protocol__cycles=1, **ENVIRONMENT | changes)
    states = brute.evolve(experiment, brute.occupations("00"))
    assert_matches(qcool.run(experiment, "gaussian", state=True), states)
    assert_matches(qcool.run(experiment, "fock", state=True), states)
    for layout in ("interleaved", "blocked", "reused"):
        placed = experiment.replace({"circuit.layout": layout})
        assert_matches(qcool.run(placed, "matchgate", state=True), states)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", INTERACTING)
def test_interacting_stages_match_brute_force(name, seed):
    experiment = interacting(seed, **INTERACTING[name])
    states = brute.evolve(experiment, brute.occupations("110"))
    assert_matches(quietly(experiment, "fock", state=True), states)


def test_a_long_strong_pulse_is_followed_to_rounding():
    keys = {"protocol__pulse": {"width": 0.06, "ramp": 2.6}, "protocol__time": 40, "coupling__g": 2}
    experiment = seeded(1, 2, protocol__cycles=1, **keys)
    states = brute.evolve(experiment, brute.occupations("00"))
    for engine in ("gaussian", "fock"):
        assert_matches(qcool.run(experiment, engine, state=True), states)


@pytest.mark.parametrize(
    "changes", [PULSE, SEQUENTIAL | PULSE, DENSITY | SEQUENTIAL | KAPPA], ids=str
)
def test_averages_over_times_agree(changes):
    experiment = seeded(1, 2, observables=None, protocol__cycles=1, **changes)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    runs = [quietly(experiment.replace({"protocol.time": 1.3 * (1 + x)}), "fock") for x in nodes]
    averaged = experiment.replace({"protocol.random_times": "average"})
    for engine in ("fock", "gaussian")[: 1 + experiment.is_quadratic]:
        close(quietly(averaged, engine).energy, weights @ [run.energy for run in runs] / 2)


@pytest.mark.parametrize("changes", [PULSE, PULSE | ENVIRONMENT, SEQUENTIAL | PULSE], ids=str)
def test_steady_states_follow_the_stages(changes):
    experiment = chain(5, protocol__cycles=300, noise__kappa=0.02, **changes)
    curve = qcool.run(experiment.replace({"protocol.initial": "01001"}), "gaussian")
    assert curve.method == "real space"
    close(qcool.steady_state(experiment).energy, curve.energy[-1])


def test_a_pulse_keeps_the_digits_of_a_weak_coupling():
    energies = [
        qcool.steady_state(chain(4, 1.0, coupling={"g": g} | modes, **PULSE)).relative_energy
        for g in (1e-6, 1e-8)
        for modes in ({}, {"modes": [0, 1, 2, 3]})
    ]
    assert_allclose(energies, energies[0], rtol=1e-8)


def trotter_error(experiment, engine, steps):
    result = quietly(experiment.replace({"circuit.steps": steps}), engine, state=True)
    return np.abs(result.state.density_matrix() - result.reference_state.density_matrix()).max()


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    "changes",
    [
        PULSE | {"circuit__layout": "interleaved"},
        PULSE | {"circuit__basis": "momentum"},
        SEQUENTIAL | PULSE | {"circuit__layout": "interleaved"},
        SEQUENTIAL | PULSE | KAPPA | {"circuit__layout": "reused"},
    ],
    ids=["network", "momentum", "sequential", "reused"],
)
def test_quadratic_circuits_converge_at_their_order(changes, order):
    keys = {"circuit__synthesis": "trotter", "circuit__order": order, "protocol__cycles": 1}
    experiment = seeded(1, observables=None, **keys | changes)
    coarse, fine = (trotter_error(experiment, "matchgate", steps) for steps in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    ("name", "order"), [*((name, 2) for name in INTERACTING), ("own operators", 4), ("density", 1)]
)
def test_interacting_circuits_converge_at_their_order(name, order):
    experiment = interacting(0, observables=None, protocol__cycles=1, **INTERACTING[name])
    experiment = experiment.replace({"circuit.order": order})
    coarse, fine = (trotter_error(experiment, "aer", steps) for steps in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("initial", ["mixed", "hartree-fock", "011"])
@pytest.mark.parametrize("sequential", [False, True])
def test_a_qubit_bath_is_routed_in_every_layout_and_on_native_gates(initial, sequential):
    keys = DENSITY | {"coupling__sequential": sequential, "protocol__initial": initial}
    experiment = interacting(1, protocol__cycles=1, **keys).replace({"circuit.steps": 2})
    changes = [{}, {"circuit.layout": "blocked"}, {"noise.two_qubit_error": 1e-14}]
    first, *others = (quietly(experiment.replace(change), state=True) for change in changes)
    close(first.energy[0], first.reference_energy[0])
    for other in others:
        close(other.state.density_matrix(), first.state.density_matrix())
    circuit = qcool.build_circuit(experiment).circuit
    assert circuit.num_qubits == (4 if sequential else 6)
    pairs = [[circuit.find_bit(q).index for q in step.qubits] for step in circuit.data]
    assert all(max(pair) - min(pair) <= 1 for pair in pairs)


@pytest.mark.parametrize("g", [0.3, 1e-6, np.pi / 2 / 3.33])
def test_one_bath_qubit_stands_for_all(g):
    coupling = {"g": g, "mu": {}}  # The last g swaps the whole state with the bath.
    experiment = chain(8, coupling=coupling, protocol__mode="dsp", protocol__delta=0)
    experiment = experiment.replace(
        {"circuit": {"synthesis": "exact", "layout": "reused"}, "protocol.initial": "highest"}
    )
    result = qcool.run(experiment, "matchgate", state=True)
    close(result.state.covariance(), result.reference_state.covariance(), 1e-13)
    assert qcool.build_circuit(experiment).circuit.num_qubits == 9


def test_commuting_bonds_run_side_by_side():
    experiment = chain(100, boundary="open", coupling__modes=[0], protocol__cycles=1)
    assert qcool.build_circuit(experiment).resources()["two_qubit_depth"] < 30


def test_the_chains_interaction_is_on_its_bonds():
    a, half = brute.lowering(4), np.eye(16) / 2
    for boundary, bonds in (("open", 3), ("periodic", 4)):
        free, full = (
            qcool.Chain(sites=4, theta=1, boundary=boundary, interaction=v) for v in (0, 0.5)
        )
        n = [x.T @ x - half for x in a]
        added = sum(0.5 * n[p] @ n[(p + 1) % 4] for p in range(bonds))
        close(brute.matrix(full.terms(), a), brute.matrix(free.terms(), a) + added)
    with pytest.raises(qcool.InputError, match=r"system\.interaction"):
        qcool.run(chain(system__interaction=0.5), "gaussian")


def hubbard(sites, **keys):
    import openfermion

    return {"hamiltonian": openfermion.fermi_hubbard(sites, 1, 1, 4, periodic=False), **keys}


def test_the_hubbard_chain_cools_within_its_sector():
    experiment = chain(
        system=hubbard(4),
        coupling={"g": 0.82, "kind": "density", "sequential": True},
        protocol={"delta": 1.91, "time": 8, "cycles": 20, "initial": "10011001"},
        protocol__pulse={"width": 0.202, "ramp": 1.11},
    )
    result = qcool.run(experiment, "fock")
    assert result.ground_energy == pytest.approx(-1.95314531, abs=1e-8)
    assert result.mixed_energy == pytest.approx(4)
    assert result.fidelity[-1] > 0.99 and "2 on even modes" in result.notes[0]
    close(result.particle_number, 4)


@pytest.mark.parametrize("quartic", [False, True])
@pytest.mark.parametrize("engine", ["fock", "aer"])
def test_targets_belong_to_the_sector(engine, quartic):
    table = brute.random_operator(np.random.default_rng(3), 4, quartic=quartic, pairing=False)
    keys = DENSITY | SEQUENTIAL | {"protocol__initial": "0110", "protocol__temperature": 0.8}
    experiment = chain(system={"hamiltonian": table}, protocol__cycles=1, **keys)
    result = qcool.run(experiment, engine, state=True)
    inside = np.ix_(*[np.flatnonzero(np.bitwise_count(np.arange(16)) == 2)] * 2)
    hamiltonian = brute.matrix(experiment.system.terms(), brute.lowering(4))[inside]
    levels, vectors = np.linalg.eigh(hamiltonian)
    rho, sigma = result.state.density_matrix()[inside], brute.gibbs(hamiltonian, 0.8)
    close([result.ground_energy, result.mixed_energy], [levels[0], levels.mean()])
    close(result.thermal_energy, np.trace(hamiltonian @ sigma).real)
    close(result.fidelity[-1], np.vdot(vectors[:, 0], rho @ vectors[:, 0]).real)
    close(result.thermal_distance[-1], np.abs(np.linalg.eigvalsh(rho - sigma)).sum() / 2)
    everywhere = quietly(experiment.replace({"noise.kappa": 1e-3}), "fock")
    assert abs(everywhere.mixed_energy - result.mixed_energy) > 1e-3 or not quartic


@pytest.mark.parametrize("seed", range(4))
def test_the_distance_to_the_gibbs_state(seed):
    from scipy.linalg import logm

    experiment = seeded(seed, protocol__temperature=0.5, protocol__initial="mixed")
    hamiltonian = brute.matrix(experiment.system.terms(), brute.lowering(3))
    sigma, rho = brute.gibbs(hamiltonian, 0.5), brute.evolve(experiment, np.eye(8) / 8)[-1]
    for engine in ("gaussian", "fock", "matchgate", "aer"):
        result = qcool.run(experiment, engine)
        close(result.thermal_energy, np.trace(hamiltonian @ sigma).real)
        close(result.thermal_distance[-1], np.abs(np.linalg.eigvalsh(rho - sigma)).sum() / 2)
        close(result.thermal_relative_entropy[-1], np.trace(rho @ (logm(rho) - logm(sigma))).real)


def test_a_cation_is_warned_of_and_then_kept_in_its_sector():
    system = {"hamiltonian": Path(__file__).parent / "model" / "data" / "heh_cation.hdf5"}
    with pytest.warns(UserWarning, match=r"has 2 electrons.*with 3.*density"):
        result = qcool.run(chain(system=system), "fock")
    assert result.ground_energy == pytest.approx(-3.016324, abs=1e-6)
    assert any("2 electrons" in note for note in result.notes)
    kept = chain(system=system, protocol__initial="hartree-fock", **DENSITY)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert qcool.run(kept, "fock").ground_energy == pytest.approx(-2.851601, abs=1e-6)


def test_a_start_that_cannot_reach_the_target_is_warned_of():
    pairing = chain(3, 1.2, "open", protocol__initial="100", **DENSITY)
    with pytest.warns(UserWarning, match="cannot cool to the target"):
        qcool.run(pairing, "fock")
    charge = [{"0^ 0": 1, "1^ 1": 1}]  # It cannot turn a triplet into the singlet.
    with pytest.warns(UserWarning, match="cannot cool to the target"):
        keys = {"coupling": {"g": 0.3, "kind": charge}, "protocol__initial": "1001"}
        qcool.run(chain(system=hubbard(2), **keys), "fock")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qcool.run(pairing.replace({"protocol.initial": "110"}), "fock")


def test_hartree_fock_is_the_textbook_state():
    import openfermion

    path = Path(openfermion.config.DATA_DIRECTORY) / "H1-Li1_sto-3g_singlet_1.45.hdf5"
    keys = {"protocol__initial": "hartree-fock", "protocol__cycles": 0} | DENSITY | SEQUENTIAL
    result = qcool.run(chain(system={"hamiltonian": path}, **keys), "fock")
    molecule = openfermion.MolecularData(filename=str(path))
    close([result.energy[0], result.ground_energy], [molecule.hf_energy, molecule.fci_energy], 1e-7)
    # Two Hubbard sites break their spin symmetry past U = 2t, and then have E = -2 t^2 / U.
    dimer = chain(system=hubbard(2, electrons=2, spin=0), **keys)
    close(qcool.run(dimer, "fock").energy, [-0.5])
    close(qcool.run(dimer, "aer").energy, [-0.5])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (PULSE | {"protocol__slices": [{"mu": 0}]}, "keep one"),
        (DENSITY | ENVIRONMENT, "bath is of qubits"),
        ({"coupling": {"g": 1, "kind": "density", "mu": {0: 0.5}}}, "no lambda, mu or range"),
        ({"coupling__kind": "densty"}, "did you mean density"),
        ({"coupling__kind": [{"0^ 1": 1}]}, "not Hermitian"),
        ({"coupling__kind": [{"7^ 7": 1}]}, "mode 7"),
        ({"coupling__sequential": "yes"}, "choose from true, false"),
        ({"protocol__temperature": -1}, "not above 0"),
    ],
)
def test_keys_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(qcool.InputError, match=message):
        chain(**changes)


@pytest.mark.parametrize("engine", ["fock", "aer"])
def test_a_slice_can_switch_the_interactions_off(engine):
    slices = [{"interaction": 0, "bonds": 0.7}, {"interaction": 0, "mu": 0.2}]
    changes = {"protocol.slices": slices, "protocol.cycles": 2, "circuit.layout": "interleaved"}
    free, interacting = (
        qcool.run(chain(3, system__interaction=v).replace(changes), engine, state=True).state
        for v in (0, 0.8)
    )
    np.testing.assert_allclose(interacting.density_matrix(), free.density_matrix(), atol=1e-10)
