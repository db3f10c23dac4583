"""The rivals' costs against the engines, and tuned rivals against closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest

import qcool
from qcool.studies.compare.families import Layers, Ramp
from qcool.studies.compare.product import best_product
from qcool.studies.compare.rivals import Rivals, _bench, frozen_energy
from qcool.studies.compare.setting import Setting
from qcool.studies.compare.starts import starts
from tests.master_equation import lowering, matrix


def setting(system, **noise):
    protocol = {"delta": 1, "time": 3, "cycles": 4}
    return Setting(
        qcool.Experiment(system=system, coupling={"g": 0.3}, protocol=protocol, noise=noise)
    )


def random_system(seed, modes=4, interaction=0.0):
    rng, terms = np.random.default_rng(seed), {}
    for p in range(modes):
        terms[f"{p}^ {p}"] = rng.normal()
    for p, q in itertools.combinations(range(modes), 2):
        hop, pair = rng.normal(size=(2, 2)) @ [1, 1j]
        terms |= {f"{p}^ {q}": hop, f"{q}^ {p}": np.conj(hop)}
        terms |= {f"{p}^ {q}^": pair, f"{q} {p}": np.conj(pair)}
    if interaction:
        terms["0^ 0 2^ 2"] = interaction
    return qcool.CustomSystem(hamiltonian=terms)


SILENT_GATES = {"reset_error": 0.1}
"""Gate noise that a circuit with no reset never meets."""
ENVIRONMENT = {"environment": {"coupling": 0.05, "delta": 0.5}}
SETTINGS = {
    "momenta": (qcool.Chain(sites=18, theta=0.5), {"kappa": 0.01}),
    "momenta, filled": (qcool.Chain(sites=17, theta=-1.0), {}),
    "orbitals": (random_system(0), {"kappa": 0.01}),
    "orbitals as a circuit": (random_system(1), SILENT_GATES),
    "orbitals and an environment": (random_system(4, 3), ENVIRONMENT),
    "many fermions": (random_system(2, interaction=1.5), {}),
    "many fermions as a circuit": (random_system(3, 3, interaction=1.5), SILENT_GATES),
    "a Hubbard chain as a circuit": (
        qcool.Lattice(model="hubbard", lattice=[3], interaction=4, disorder=1),
        SILENT_GATES,
    ),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_rivals_cost_agrees_with_the_engine_and_has_the_right_gradient(name):
    own = setting(SETTINGS[name][0], **SETTINGS[name][1])
    bench, words = _bench(own)
    for kind in (Layers, Ramp):
        cost = (family := kind(own, words[-1], 2)).cost(bench)
        x = np.random.default_rng(0).uniform(0.2, 0.6, len(family.bounds))
        value, gradient = cost(x)
        exact = own.final(family.experiment(x, own.cooling))[0]
        # In the model, terms that act together are followed in split steps.
        is_exact = own.on_gates or (kind is Layers and not own.noise.environment)
        assert value == pytest.approx(exact, abs=1e-9 if is_exact else 1e-4)
        slopes = [(cost(x + move)[0] - cost(x - move)[0]) / 2e-5 for move in 1e-5 * np.eye(len(x))]
        assert gradient == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_one_start_has_the_ground_states_parity_and_one_the_least_energy(seed):
    system = random_system(seed, 5, interaction=seed % 2)
    whole = matrix(system.terms(), lowering(5))
    ground = np.linalg.eigh(whole)[1][:, 0]
    indices = [int(word[::-1], 2) for word in starts(setting(system))]
    assert indices[0] == whole.diagonal().real.argmin()
    assert abs(ground[indices[-1]]) ** 2 >= 2**-4


@pytest.mark.parametrize("quick", [math.inf, -1], ids=["scored by the engine", "by the trainer"])
def test_layers_reach_the_known_bound_of_the_ising_ring(quick, monkeypatch):
    monkeypatch.setattr("qcool.studies.compare.rivals._QUICK_SECONDS", quick)
    # With no field, p layers leave at best e = 1 / (p + 1) on a long ring.
    own = setting(qcool.Chain(sites=40, theta=0), kappa=1e-12)

    class Three(Layers):
        @staticmethod
        def sizes(setting):
            return (1, 2, 3)

    entry = Rivals(own, starts=2).evolving(Three)
    assert own.final(entry.experiment)[0] == pytest.approx(1 / 4, abs=1e-4)
    assert "A larger one might be better still" in entry.description


def linear_ramp(theta, kappa, time, sites=100, steps=200):
    """Return e of the ramp from sum (n - 1/2) to H_S, as one spin for each momentum."""
    k = 2 * np.pi * np.arange(sites) / sites
    target = np.c_[
        math.cos(theta) * np.sin(k), 0 * k, math.sin(theta) + math.cos(theta) * np.cos(k)
    ]
    spins = np.tile([0, 0, -1.0], (sites, 1))
    from scipy.spatial.transform import Rotation

    for s in (np.arange(steps) + 0.5) / steps:
        axes = s * target + [0, 0, 1 - s]
        spins = Rotation.from_rotvec(2 * axes * time / steps).apply(spins)
    depth = np.linalg.norm(target, axis=1).sum()
    return 1 + math.exp(-2 * kappa * time) * np.vdot(spins, target) / depth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("eighths", "time", "linear", "cooling", "cooling_wins"),
    [(1, 22, 0.119, 0.040, True), (3, 2.8, 0.0077, 0.0129, False)],
)
def test_the_ramp_beats_the_best_linear_one_and_the_winner_follows_the_phase(
    eighths, time, linear, cooling, cooling_wins
):
    theta = eighths * math.pi / 8
    assert linear_ramp(theta, 1e-3, time) == pytest.approx(linear, rel=0.02)
    own = setting(qcool.Chain(sites=100, theta=theta), kappa=1e-3)
    experiment = Rivals(own, starts=1).evolving(Ramp).experiment
    energy = own.final(experiment)[0]
    assert energy < linear
    assert (cooling < energy) == cooling_wins
    for part in experiment.protocol.slices:
        assert 0 <= part.bonds == part.onsite <= 1 and 0 <= part.field <= 1 - part.bonds + 1e-5
    rising = [part.bonds for part in experiment.protocol.slices]
    assert rising == sorted(rising)


@pytest.mark.parametrize(("theta", "frozen"), [(0.3, math.cos(0.3) - math.sin(0.3)), (1.2, 0)])
def test_the_energy_that_a_rings_parity_freezes(theta, frozen):
    assert frozen_energy(setting(qcool.Chain(sites=20, theta=theta))) == pytest.approx(frozen)


def test_the_product_state_of_a_long_chain_has_no_domain_wall():
    theta, sites = math.pi / 8, 60
    own = setting(qcool.Chain(sites=sites, theta=theta, boundary="open"))
    energy = qcool.run(best_product(own, 1, 0).experiment, "gaussian").energy[0]
    tilt = math.tan(theta) / 2  # The mean-field value of Z, far from the ends.
    uniform = -(sites * math.sin(theta) * tilt + (sites - 1) * math.cos(theta) * (1 - tilt**2)) / 2
    assert own.ground_energy < energy < uniform


def test_no_sampled_product_state_beats_the_tuned_one():
    system = random_system(5, 3, interaction=1.0)
    own = setting(system)
    experiment = best_product(own, 2, 0).experiment
    tuned = own.final(experiment)[0]
    assert qcool.run(experiment, "fock").relative_energy[0] == pytest.approx(tuned, abs=1e-9)
    spinors = np.random.default_rng(0).normal(size=(3, 100_000, 2, 2)) @ [1, 1j]
    spinors /= np.linalg.norm(spinors, axis=2, keepdims=True)
    states = np.einsum("sa,sb,sc->sabc", *spinors).reshape(-1, 8)
    sampled = ((states.conj() @ matrix(system.terms(), lowering(3))) * states).sum(axis=1).real
    assert tuned <= own.relative(sampled.min()) < tuned + 0.05


@pytest.mark.slow
def test_the_product_state_on_boston_is_little_more_than_its_readout_error():
    own = setting(qcool.Chain(sites=50, theta="pi/8", boundary="open"), device="fake_boston")
    experiment = best_product(own, 1, 0).experiment
    noiseless = qcool.run(experiment.replace({"noise": None}), "gaussian").relative_energy[0]
    assert noiseless < 0.001 and 0.01 < own.final(experiment)[0] < 0.015


@pytest.mark.slow
def test_a_ladder_prepares_the_ising_chain_that_no_shallow_brick_wall_can():
    own = setting(qcool.Chain(sites=8, theta=0, boundary="open"), reset_error=0.1)
    ladder = Rivals(own).gates(sequential=True).experiment
    assert qcool.run(ladder, "matchgate").relative_energy[-1] < 1e-4
