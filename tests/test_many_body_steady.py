"""Steady states of the whole density matrix, against the cycle's matrix and other engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.engines.steady import steady_state
from qcool.errors import InputError
from qcool.support.krylov import relax
from tests import master_equation as brute
from tests.cases import chain
from tests.fock.test_gates import gate_cycle, random_gates
from tests.model.systems import cooling, interacting

pytestmark = pytest.mark.slow

DIMER = {"model": "hubbard", "lattice": [2], "interaction": 4}
ON_ONE_SITE = {"0^ 0": 1, "1^ 1": 1}


def by_brute_force(experiment, word):
    """Return the limit of these occupations, and the moduli of the period's eigenvalues."""
    size, length = 2**experiment.system.sites, len(experiment.period().times)
    once, odd = experiment.replace({"protocol.cycles": length}), np.bitwise_count(range(size)) % 2
    even = np.flatnonzero(np.equal.outer(odd, odd))
    units = np.eye(size**2)[even].reshape(-1, size, size)
    matrix = np.array([brute.evolve(once, unit)[-1].ravel()[even] for unit in units]).T
    limit = np.zeros(size**2, complex)
    limit[even] = np.linalg.matrix_power(matrix, 2**22) @ brute.occupations(word).ravel()[even]
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix))) ** (1 / length)
    return limit.reshape(size, size) / limit[:: size + 1].sum(), moduli


@pytest.mark.parametrize(
    ("modes", "changes"),
    [
        (3, {"coupling.modes": [1]}),
        (3, {"coupling.sequential": True, "protocol.delta": [0.7, 1.9], "coupling.g": 0.05}),
        (2, {"coupling.modes": [0], "protocol.pulse": {"width": 0.2, "ramp": 1}}),
        (2, {"coupling.modes": [0], "noise.kappa": 0.02}),
    ],
)
def test_a_unique_steady_state_is_that_of_the_cycles_matrix(modes, changes):
    experiment = cooling(interacting(modes + len(changes), modes)).replace(changes)
    steady = steady_state(experiment, state=True)
    limit, moduli = by_brute_force(experiment, "0" * modes)
    assert_allclose(steady.state.density_matrix(), limit, rtol=0, atol=1e-9)
    assert steady.cooling_rate == pytest.approx(-np.log(moduli[-2]), rel=2e-3)
    assert not any("several" in note for note in steady.notes)


@pytest.mark.parametrize(
    ("kind", "word", "cause"),
    [
        ([ON_ONE_SITE], "1001", "conserves the total spin"),
        ([{"0^ 2": 1, "2^ 0": 1, "1^ 3": 1, "3^ 1": 1}], "1100", "reflection of the sites"),
    ],
)
def test_of_several_steady_states_the_start_decides_and_the_cause_is_named(kind, word, cause):
    experiment = chain(system=DIMER, coupling={"g": 0.4, "kind": kind}, protocol__initial=word)
    steady = steady_state(experiment, state=True)
    limit, moduli = by_brute_force(experiment, word)
    assert_allclose(steady.state.density_matrix(), limit, rtol=0, atol=1e-9)
    # The run keeps to its sector, so its slowest rate is one of those over all fillings.
    assert np.isclose(-np.log(moduli[moduli < 1 - 1e-9]), steady.cooling_rate, rtol=1e-3).any()
    assert any("several steady states" in note and cause in note for note in steady.notes)


@pytest.mark.parametrize(("g", "mode"), [(0.05, 0), (0.5, 0), (0.5, 2)])
def test_the_rate_of_a_symmetric_ring_is_the_slowest_of_what_decays(g, mode):
    ring = {"model": "spinless", "lattice": [3], "boundary": "periodic", "interaction": 1}
    experiment = chain(system=ring, coupling={"g": g, "modes": [mode]}, protocol__initial="110")
    steady, (limit, moduli) = (
        steady_state(experiment, state=True),
        by_brute_force(experiment, "110"),
    )
    assert "several steady states" in steady.notes[0] and moduli[-2] > 1 - 1e-12
    assert steady.cooling_rate == pytest.approx(-np.log(moduli[moduli < 1 - 1e-10][-1]), rel=2e-3)
    assert_allclose(steady.state.density_matrix(), limit, rtol=0, atol=1e-8)


def test_a_mode_that_nothing_touches_is_named():
    terms = {"0^ 0": 1, "1^ 1": 0.5, "0^ 0 1^ 1": 0.7}
    steady = steady_state(cooling(terms, coupling__modes=[0], protocol__initial="11"), state=True)
    assert steady.state.correlation[1, 1] == pytest.approx(1)
    assert "the occupation of mode 1" in steady.notes[0]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"coupling.g": 0.01},
        {"system.boundary": "open", "protocol.pulse": {"width": 0.2}, "protocol.temperature": 1},
        {"protocol.random_times": "average", "observables": {"hop": {"0^ 1": 1, "1^ 0": 1}}},
    ],
)
def test_free_fermions_equal_the_gaussian_engine(changes):
    ours, theirs = (steady_state(chain(3).replace(changes), name) for name in ("fock", "gaussian"))
    for name in ("energy", "relative_energy", "particle_number", "thermal_distance", "observables"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-9)
    assert ours.cooling_rate == pytest.approx(theirs.cooling_rate, rel=2e-3)


def test_the_cycles_to_settle_are_those_of_the_run():
    experiment = cooling(interacting(2, 3), coupling__g=0.15, protocol__cycles=1000)
    steady, curve = steady_state(experiment), qcool.run(experiment, "fock").relative_energy
    last_outside = np.flatnonzero(np.abs(curve - steady.relative_energy) > 1e-3).max()
    assert steady.many_body.cycles_to_settle == pytest.approx(last_outside + 1, rel=0.04)


GATES = random_gates(3, ["0 b0", "0 1", "2 b1", "1 2"] * 2)
PAIR = {"pair": {"0^ 0 2^ 2": 1}}


@pytest.mark.parametrize(
    "experiment",
    [
        gate_cycle({"hamiltonian": interacting(1, 3)}, GATES, [0, 2]).replace(
            {"noise.device": "fake_boston"}
        ),
        cooling(interacting(1, 3), coupling__g=0.5, noise__two_qubit_error=0.004),
        chain(3, noise__reset_error=0.05, circuit__reset="measure", protocol__delta=[0.7, 1.1]),
    ],
)
def test_a_noisy_circuit_ends_where_aer_does(experiment):
    steady = steady_state(experiment.replace({"observables": PAIR}), state=True)
    cycles = 2 * int(11 / steady.cooling_rate)
    long = experiment.replace({"protocol.cycles": cycles, "observables": PAIR})
    result = qcool.run(long, method="density_matrix", state=True)
    assert steady.relative_energy == pytest.approx(result.relative_energy[-1], abs=1e-8)
    assert steady.observables["pair"] == pytest.approx(result.observables["pair"][-1], abs=1e-8)
    assert_allclose(steady.state.density_matrix(), result.state.density_matrix(), atol=1e-8)


def test_a_quiet_circuit_has_the_rate_of_its_gates():
    experiment = gate_cycle({"hamiltonian": interacting(1, 3)}, GATES, [0, 2])
    circuit, model = (steady_state(experiment, name) for name in ("aer", "fock"))
    assert circuit.energy == pytest.approx(model.energy, abs=1e-9)
    assert circuit.cooling_rate == pytest.approx(model.cooling_rate, rel=2e-3)


def test_it_is_saved_whole(tmp_path):
    steady = steady_state(qcool.load("circuits/h2.toml"), state=True)
    steady.save(tmp_path / "s.json")
    assert qcool.load_steady_state(tmp_path / "s.json").to_dict() == steady.to_dict()
    assert steady.many_body.level_weight[0] == pytest.approx(steady.fidelity)
    assert len(steady.plot().lines[0].get_xdata()) == len(steady.to_dataframe())


def test_no_bath_and_no_noise_is_refused():
    with pytest.raises(InputError, match="Nothing relaxes"):
        steady_state(cooling(interacting(1, 3), coupling__g=0))


def test_a_part_that_turns_for_ever_is_averaged():
    matrix = np.diag([1, 0.5, 0, 0])
    matrix[2:, 2:] = [[0.6, 0.8], [-0.8, 0.6]]
    found = relax(matrix.dot, np.ones(4), np.ones(4))
    assert_allclose(found.limit, [1, 0, 0, 0], atol=1e-12)
    assert found.oscillates and found.rate == pytest.approx(np.log(2))


def test_a_fermion_that_hops_beyond_the_baths_reach_spends_half_its_time_on_each_site():
    experiment = qcool.Experiment(
        system={"hamiltonian": {"0^ 0": 1, "1^ 2": -1, "2^ 1": -1, "1^ 1 2^ 2": 1}},
        coupling={"g": 0.3, "modes": [0]},
        protocol={"delta": 1, "time": 3, "cycles": 1, "initial": "010"},
        observables={"n": {"1^ 1": 1}},
    )
    steady = qcool.steady_state(experiment)
    assert steady.observables["n"] == pytest.approx(0.5)
    assert any("oscillates for ever" in note for note in steady.notes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.1, -0.1, 0.7, -0.7])
def test_a_flat_band_has_no_relative_energy_whichever_way_it_rounds(level):
    # Three fermions have the energy 0 wherever they are, but for rounding of either sign.
    terms = {f"{n}^ {n}": level for n in range(5)} | {"constant": round(-3 * level, 1)}
    hops = [{f"{n}^ {n + 1}": 1, f"{n + 1}^ {n}": 1} for n in range(4)]
    flat = qcool.Experiment(
        system={"hamiltonian": terms},
        coupling={"g": 0.3, "kind": hops, "sequential": True},
        protocol={"delta": 1, "time": 1, "cycles": 2, "initial": "11100"},
    )
    assert qcool.run(flat, "fock").relative_energy is None
    assert qcool.steady_state(flat).relative_energy is None
    with pytest.raises(qcool.InputError, match="nothing to cool"):
        qcool.compare(flat)
