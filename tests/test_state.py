"""Observables, states and initial states on every engine, against brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j1

import qcool
from tests import master_equation as brute
from tests.cases import chain

ENGINES = ("gaussian", "fock", "matchgate", "aer")
LAYOUTS = ("interleaved", "blocked", "reused")


def close(actual, expected, atol=1e-9):
    assert_allclose(actual, expected, rtol=0, atol=atol)


def seeded(seed, sites=3, **changes):
    """Return an experiment with a complex H_S, or a chain for odd seeds, and two observables."""
    rng = np.random.default_rng(seed)
    boundary = ("periodic", "open")[seed // 2 % 2]
    own = {"hamiltonian": brute.random_operator(rng, sites), "boundary": boundary}
    keys = {
        "coupling": {"g": 0.4, "lambda": {0: 1, 1: 0.4}, "mu": {0: 0.5, -1: 0.3}},
        "protocol__cycles": 2,
        "protocol__time": 1.3,
        "circuit__synthesis": "exact",
        "observables": {
            "Pair": brute.random_operator(rng, sites),
            "four": brute.random_operator(rng, sites, quartic=True),
        },
    } | ({} if seed % 2 else {"system": own})
    return chain(sites, rng.uniform(0.2, 1.3), boundary, **keys | changes)


def assert_matches(result, states):
    a = brute.lowering(result.experiment.system.sites)
    operators = dict(result.experiment.observables) | {"energy": result.experiment.system.terms()}
    for name, terms in operators.items():
        expected = [np.trace(brute.matrix(terms, a) @ rho).real for rho in states]
        close(result.energy if name == "energy" else result.observables[name], expected)
    close([result.state.correlation, result.state.anomalous], brute.two_point(states[-1]))
    close(result.state.density_matrix(), states[-1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_observables_and_the_state_match_brute_force_everywhere(seed):
    experiment = seeded(seed, protocol__initial="010")
    states = brute.evolve(experiment, brute.occupations("010"))
    for engine in ENGINES:
        for layout in LAYOUTS if engine in ("matchgate", "aer") else LAYOUTS[:1]:
            result = qcool.run(experiment.replace({"circuit.layout": layout}), engine, state=True)
            assert_matches(result, states)
            close(result.reference_observables["four"], result.observables["four"])


@pytest.mark.slow
@pytest.mark.parametrize("sites", [3, 4])
def test_momentum_space_gives_the_state_on_sites(sites):
    experiment = seeded(1, sites, noise__kappa=0.02 * (sites == 3), circuit__basis="momentum")
    states = brute.evolve(experiment, brute.occupations("0" * sites))
    for engine in ("gaussian", "matchgate"):
        assert_matches(qcool.run(experiment, engine, state=True), states)
    assert qcool.run(experiment, "gaussian").method == "momentum space"


def test_a_folded_ring_comes_back_in_the_users_order():
    experiment = seeded(1, 4, circuit={"layout": "interleaved", "steps": 2}, protocol__cycles=1)
    assert list(qcool.build_circuit(experiment).roles.values())[3] == "system 3"
    one, other = (qcool.run(experiment, e, state=True).state for e in ("aer", "matchgate"))
    close(one.density_matrix(), other.density_matrix())
    blocked = qcool.run(experiment.replace({"circuit.layout": "blocked"}), state=True).state
    close(one.density_matrix(), blocked.density_matrix())


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_under_device_noise_both_circuit_engines_give_the_same_matrices(layout):
    changes = {"noise__device": "fake_boston", "observables__four": None, "protocol__cycles": 1}
    experiment = seeded(2, circuit__layout=layout, **changes)
    ours, aers = (qcool.run(experiment, engine, state=True) for engine in ("matchgate", "aer"))
    close(ours.observables["Pair"], aers.observables["Pair"])
    close(
        [ours.state.correlation, ours.state.anomalous], brute.two_point(aers.state.density_matrix())
    )
    assert np.abs(ours.state.correlation - ours.reference_state.correlation).max() > 1e-3
    with pytest.raises(qcool.InputError, match="non-Gaussian"):
        ours.state.density_matrix()
    with pytest.raises(qcool.InputError, match="non-Gaussian"):
        ours.state.entropy([0, 1])


@pytest.mark.parametrize(
    ("engine", "changes"),
    [
        ("matchgate", {"noise__two_qubit_error": 0.01}),
        ("gaussian", {"protocol__random_times": "average"}),
        (
            "gaussian",
            {"protocol__initial": {"density_matrix": np.diag([1, 0, 0, 1] + [0] * 4) / 2}},
        ),
    ],
)
def test_wicks_theorem_is_refused_where_it_fails(engine, changes):
    with pytest.raises(qcool.InputError, match=r"observables\.four.*non-Gaussian.*fock"):
        qcool.run(seeded(0, **changes), engine)


@pytest.mark.slow
def test_an_average_over_times_has_exact_pairs_and_error_bars_on_circuits():
    experiment = seeded(3, protocol__random_times="average", protocol__cycles=1)
    exact = qcool.run(experiment, "fock", state=True)
    pairs = qcool.run(experiment.replace({"observables.four": None}), "gaussian", state=True)
    close(pairs.state.anomalous, exact.state.anomalous)
    drawn = qcool.run(experiment, "matchgate", samples=12, state=True)
    for name, curve in exact.observables.items():
        close(drawn.reference_observables[name], curve)
        assert 0 < abs(drawn.observables[name] - curve)[1] < 4 * drawn.observables_stderr[name][1]
    assert not drawn.state.is_gaussian


def starts(experiment, rng):
    hamiltonian = brute.matrix(experiment.system.terms(), brute.lowering(3))
    mixed, pure = brute.random_gaussian(rng, 3), brute.random_gaussian(rng, 3, pure=True)
    return {
        "thermal": ({"temperature": 0.7}, brute.gibbs(hamiltonian, 0.7)),
        "mixed matrices": (qcool.State(*brute.two_point(mixed)), mixed),
        "pure matrices": (qcool.State(*brute.two_point(pure)), pure),
        "density matrix": ({"density_matrix": mixed}, mixed),
        "hartree-fock": ("hartree-fock", brute.gibbs(hamiltonian, 1e-4)),
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_engine_starts_from_every_gaussian_state(seed):
    experiment = seeded(seed, protocol__cycles=1, circuit__layout=LAYOUTS[seed % 3])
    for initial, rho in starts(experiment, np.random.default_rng(seed)).values():
        started = experiment.replace({"protocol.initial": initial})
        assert qcool.Experiment.from_dict(started.to_dict()) == started
        states = brute.evolve(started, rho)
        for engine in ENGINES:
            assert_matches(qcool.run(started, engine, state=True), states)


def test_a_product_of_qubits_is_mixed_with_its_mirror_image():
    angles = np.random.default_rng(0).uniform(0, 3, (3, 2))
    vector = np.ones(1)
    for polar, azimuth in angles:
        vector = np.kron([np.cos(polar / 2), np.exp(1j * azimuth) * np.sin(polar / 2)], vector)
    mirror = vector * (-1.0) ** np.bitwise_count(np.arange(8))
    rho = (np.outer(vector, vector.conj()) + np.outer(mirror, mirror.conj())) / 2
    experiment = seeded(1, protocol__initial={"qubits": angles.tolist()})
    states = brute.evolve(experiment, rho)
    for engine in ("fock", "aer"):
        assert_matches(qcool.run(experiment, engine, state=True), states)
    pairs = qcool.run(experiment.replace({"observables": None}), "gaussian", state=True)
    close([pairs.state.correlation, pairs.state.anomalous], brute.two_point(states[-1]))
    assert pairs.fidelity is None


def test_circuits_refuse_by_name_what_they_cannot_prepare():
    cat = {"density_matrix": np.diag([1, 0, 0, 1, 0, 0, 0, 0]) / 2}
    interacting = {"system__interaction": 1, "protocol__initial": {"temperature": 1}}
    for changes in ({"protocol__initial": cat}, interacting):
        with pytest.raises(qcool.InputError, match=r"protocol\.initial.*(not Gaussian|thermal)"):
            qcool.run(chain(**changes))
    with pytest.raises(qcool.InputError, match="different momenta"):
        qcool.run(chain(protocol__initial="010", circuit__basis="momentum"))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", [0, 1])
def test_five_cycles_continued_by_five_more_equal_ten(engine, seed):
    keys = {"protocol__delta": [0.7, 0.9, 1.2], "protocol__random_times": True}
    five = seeded(seed, protocol__cycles=5, noise__kappa=0.01, **keys)
    first = qcool.run(five, engine, state=True)
    second = qcool.run(five.replace({"protocol.initial": first}), engine)
    whole = qcool.run(five.replace({"protocol.cycles": 10}), engine)
    close(second.energy, whole.energy[5:])
    close(second.observables["four"], whole.observables["four"][5:])
    assert second.method == whole.method


def test_a_saved_result_is_continued_from_the_command_line_and_kept(cli):
    qcool.save(chain(system__interaction=0.7, protocol__delta=[0.7, 0.9]), "e.toml")
    fock = ("run", "e.toml", "--engine", "fock")
    assert cli(*fock, "--state", "--out", "first.json").status == 0
    more = (*fock, "--set", "protocol.initial={result='first.json'}")
    whole = cli(*fock, "--set", "protocol.cycles=6", "--json").json
    close(cli(*more, "--json").json["energy"], whole["energy"][3:])
    assert "an input" in cli(*more, "--out", "first.json").err
    cli(*fock, "--out", "first.json")
    assert "did not keep its state" in cli(*more).err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_steady_state_has_the_observables_of_many_cycles(seed):
    experiment = seeded(seed, noise__kappa=0.05, protocol__cycles=250, protocol__temperature=0.6)
    steady, run = (
        qcool.steady_state(experiment, state=True),
        qcool.run(experiment, "gaussian", state=True),
    )
    close(steady.state.density_matrix(), run.state.density_matrix())
    close(steady.observables["four"], run.observables["four"][-1])
    close(steady.thermal_distance, run.thermal_distance[-1])


def test_a_dark_mode_leaves_no_steady_observable():
    dark = chain(system={"hamiltonian": {"0^ 0": 1, "1^ 1": 2}}, coupling__modes=[0])
    steady = qcool.steady_state(dark.replace({"observables.n": {"1^ 1": 1}}), state=True)
    assert steady.state is None and steady.observables == {"n": None}


@pytest.mark.parametrize("seed", range(4))
def test_entropies_and_quasiparticles(seed):
    experiment = seeded(seed, 4, observables=None)
    ours, fock = (qcool.run(experiment, engine, state=True) for engine in ("gaussian", "fock"))
    rho = fock.state.density_matrix()
    for kept in (2, 4):
        reduced = np.einsum("kikj->ij", rho.reshape(2 ** (4 - kept), 2**kept, -1, 2**kept))
        levels = np.linalg.eigvalsh(reduced).clip(1e-300)
        close(ours.state.entropy(range(kept)), -levels @ np.log(levels))
    close(ours.state.entropy([3, 0, 2]), fock.state.entropy([3, 0, 2]))
    filled = ours.state.quasiparticle_occupations()
    close(filled, fock.state.quasiparticle_occupations())
    close(ours.ground_energy + filled @ experiment.system.spectrum(), ours.energy[-1])
    assert fock.state.is_gaussian


@pytest.mark.slow
def test_a_large_ring_keeps_its_correlations_by_distance():
    result = qcool.run(chain(200_000, protocol__cycles=1), "gaussian", state=True)
    small = qcool.run(
        chain(60, protocol__cycles=1, protocol__initial="0" * 60), "gaussian", state=True
    )
    assert result.state.correlation.shape == (200_000, 200_000)
    close(result.state.anomalous[100_000, 99_995:100_005], small.state.anomalous[30, 25:35])
    close(result.state.by_distance()[0][:9], small.state.correlation[0, :9])


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ("01", "state of 2 modes"),
        ("hartree", "did you mean hartree-fock"),
        ({"temperature": 0}, "not above 0"),
        ({"correlation": 2 * np.eye(3)}, "occupation -1"),
        ({"correlation": np.triu(np.ones((3, 3))) / 3}, "not Hermitian"),
        ({"correlation": np.eye(3) / 2, "anomalous": np.ones((3, 3)) / 9}, "antisymmetric"),
        ({"density_matrix": np.ones((8, 8)) / 8}, "even and odd"),
        ({"density_matrix": np.eye(8)}, "trace 8"),
        ({"density_matrix": np.eye(6) / 6}, "6 rows"),
        ({"corelation": np.eye(3)}, "did you mean correlation"),
    ],
)
def test_what_is_no_state_is_refused(initial, message):
    with pytest.raises(qcool.InputError, match=message):
        chain(protocol__initial=initial)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"hop": {"0^ 1": 1}}, r"observables\.hop.*not Hermitian"),
        ({"odd": {"0^": 1, "0": 1}}, r"observables\.odd.*parity"),
        ({"far": {"5^ 5": 1}}, r"observables\.far.*mode 5"),
        ({"energy": {"0^ 0": 1}}, "rename"),
    ],
)
def test_what_is_no_observable_is_refused(table, message):
    with pytest.raises(qcool.InputError, match=message):
        chain(observables=table)


@pytest.mark.parametrize(
    "circuit", [{"layout": layout} for layout in LAYOUTS] + [{"basis": "momentum"}], ids=str
)
def test_a_built_circuit_maps_any_operator_to_its_own_qubits(circuit):
    import openfermion

    experiment = chain(4, circuit=circuit)
    built, result = qcool.build_circuit(experiment), qcool.run(experiment, "matchgate", state=True)

    def value(operator):
        paulis = built.qubit_operator(operator)
        real, imaginary = (
            qcool.matchgate.expectation(built.circuit, type(paulis)(paulis.paulis, part))
            for part in (paulis.coeffs.real, paulis.coeffs.imag)
        )
        return real + 1j * imaginary

    close(value(qcool.fermion_operators(experiment).system), result.energy[-1])
    close(value(openfermion.FermionOperator("0 3")), result.state.anomalous[0, 3])
    close(value({"2^ 1": 1}), result.state.correlation[2, 1])
    with pytest.raises(qcool.InputError, match="mode 8"):
        built.qubit_operator({"8^ 8": 1})


def test_a_gaussian_density_matrix_is_told_from_one_that_nearly_is():
    experiment = seeded(0, 4, observables=None)
    gaussian = qcool.run(experiment, "gaussian", state=True).state.density_matrix()
    cat = np.zeros(16)
    cat[[0, 15]] = 0.5**0.5
    assert qcool.State(density_matrix=gaussian).is_gaussian
    assert not qcool.State(density_matrix=cat).is_gaussian
    nearly = (1 - 1e-7) * gaussian + 1e-7 * np.outer(cat, cat)
    assert not qcool.State(density_matrix=nearly).is_gaussian


def test_one_fermion_on_thirty_modes_is_continued_from_its_density_matrix():
    experiment = qcool.Experiment(
        system={"model": "spinless", "lattice": [30]},
        coupling={"kind": "none"},
        protocol={"delta": 1, "time": 1, "cycles": 1, "initial": "1" + "0" * 29},
        observables={"n": {"0^ 0": 1}},
    )
    first = qcool.run(experiment, "fock", state=True)
    assert first.state.is_gaussian
    second = qcool.run(experiment.replace({"protocol.initial": first}), "fock")
    close(second.observables["n"][-1], (j1(4) / 2) ** 2)  # The end of a half-infinite chain.


@pytest.mark.parametrize("kind", ["exchange", "none"])
def test_an_observable_with_a_parameter_has_a_target_in_a_free_system(kind):
    terms = {"0^ 0": "-u", "1^ 1": 1, "0^ 1": 1e-9, "1^ 0": 1e-9}
    experiment = qcool.Experiment(
        system={"hamiltonian": terms, "parameters": {"u": 2}},
        coupling={"g": 0.1, "kind": kind},
        protocol={"delta": 1, "time": 1, "cycles": 1, "initial": "01"},
        observables={"o": {"0^ 0": "3 * u"}},
    )
    close(qcool.run(experiment, "gaussian").target_observables["o"], 6)


def test_gaussian_written_as_text_means_what_it_says():
    assert not qcool.State([[0.5]], gaussian="False").is_gaussian
    assert qcool.State([[0.5]], gaussian="true").is_gaussian
    with pytest.raises(qcool.InputError, match="give true or false"):
        qcool.State([[0.5]], gaussian="no")


@pytest.mark.slow
def test_the_mean_state_over_drawn_times_has_the_mean_energy_with_interactions():
    keys = {"system__interaction": 0.7, "protocol__random_times": "average", "protocol__cycles": 1}
    experiment = chain(2, boundary="open", **keys)
    result = qcool.run(experiment, "aer", samples=4, state=True)
    assert result.energy_stderr[-1] > 1e-3
    close(result.state.expectation(experiment.system.terms()), result.energy[-1])
