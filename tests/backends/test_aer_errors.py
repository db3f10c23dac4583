"""Standard errors are true, and stay honest when jumps are rare."""

import numpy as np
import pytest

import qcool
from qcool.backends import aer
from qcool.backends.aer import state_vectors
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.sampling import sizes, standard_errors
from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import compile_experiment
from qcool.compiler.writers import UnitaryWriter
from qcool.model.resolved.observables import number_terms
from qcool.support.progress import silent
from tests.cases import chain


def scatter(experiment, seeds, **options):
    """Return the final energies and their stated errors, for neighbouring seeds."""
    results = [aer.run(experiment, seed=seed, **options) for seed in range(seeds)]
    return np.array([(r.energy[-1], r.energy_stderr[-1]) for r in results]).T


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"shots": 400},
        {"method": "trajectories", "shots": 100},
        {"method": "trajectories", "samples": 600},
    ],
    ids=str,
)
def test_standard_errors_are_true(options):
    experiment = chain(2, 0.9, protocol__cycles=1, protocol__initial="highest", noise__kappa=0.02)
    exact = aer.run(experiment).energy[-1]
    energies, errors = scatter(experiment, 60, **options)
    assert energies.std(ddof=1) == pytest.approx(errors.mean(), rel=0.25)
    assert energies.mean() == pytest.approx(exact, abs=3.5 * errors.mean() / np.sqrt(60))


@pytest.mark.slow
@pytest.mark.parametrize("g", [0.3, 0.05])
def test_errors_are_near_the_true_scatter_where_jumps_are_common(g):
    experiment = chain(3, coupling__g=g, protocol__cycles=8)
    exact = aer.run(experiment).energy[-1]
    energies, errors = scatter(experiment, 12, method="trajectories")
    (program,) = compile_experiment(experiment, layout="reused").programs
    noisy = noisy_program(program, experiment.noise, UnitaryWriter)
    observed, rng = ObservedProgram.of(program, noisy, "trajectories"), np.random.default_rng(0)
    true = state_vectors.sample(observed, 3000, rng, silent).values[0, -1].std() / np.sqrt(200)
    assert 0.8 < np.sqrt(np.mean(errors**2)) / true < 1.5
    assert np.mean(np.abs(energies - exact) < 2 * errors) >= 0.75


def test_rare_noise_keeps_its_allowance_among_common_resets():
    values = np.random.default_rng(0).normal(0, 1e-3, (1, 200))
    quiet, noisy = (standard_errors(values, [[50], [n]], number_terms(1)) for n in (0, 2))
    assert quiet == pytest.approx(1 / 400) and noisy == pytest.approx(np.sqrt(2) / 200, rel=1e-3)


def test_a_rare_jump_is_within_the_error():
    experiment = chain(7, "pi/8", coupling__g=0.003, protocol__cycles=1)
    assert aer.run(experiment).energy[-1] == pytest.approx(-1.2573948, abs=1e-7)
    energies, errors = scatter(experiment, 4, method="trajectories")
    assert np.all(np.abs(energies + 1.2573948) < 2 * errors) and errors.min() < 3e-3


@pytest.mark.parametrize("method", ["trajectories", "mps"])
@pytest.mark.parametrize("changes", [{"coupling__g": 0.003}, {"noise__two_qubit_error": 1e-5}])
def test_trajectories_that_all_agree_still_have_an_error(method, changes):
    experiment = chain(2, **{"coupling__g": 1e-9, "circuit__layout": "interleaved"} | changes)
    exact, found = aer.run(experiment), aer.run(experiment, method=method, samples=3)
    assert 1e-6 < abs(found.energy[-1] - exact.energy[-1]) < found.energy_stderr[-1] < 0.1


@pytest.mark.parametrize("method", ["trajectories", "mps"])
@pytest.mark.parametrize("reset", ["unitary", "measure"])
def test_the_last_reset_is_averaged_over_exactly(method, reset):
    circuit = {"layout": "interleaved", "reset": reset}
    experiment = chain(3, boundary="open", protocol__cycles=1, circuit=circuit)
    exact, found = aer.run(experiment), aer.run(experiment, method=method, samples=2)
    assert abs(found.energy[1] - exact.energy[1]) <= 2 * found.energy_stderr[1]
    assert found.energy_stderr[1] < (1e-4 if method == "mps" else 1e-11)


def test_shots_that_all_agree_still_have_an_error():
    result = qcool.run(chain(2, "pi/2", coupling__g=0.003, protocol__cycles=1), shots=10)
    assert result.energy[1] == pytest.approx(-1, abs=1e-12)
    assert 1e-6 < result.reference_energy[1] + 1 < result.energy_stderr[1]


@pytest.mark.parametrize("expected", [0.03, 0.15, 0.5, 1, 2.1, 2.9, 4.5, 6.5, 10, 30])
def test_two_errors_cover_a_count_of_rare_jumps(expected):
    jumped = np.random.default_rng(0).random((2000, 200)) < expected / 200
    jumps = np.r_[expected, np.zeros(1999)]  # Each row is a run of its own, after these jumps.
    errors = standard_errors(jumped.astype(float), jumps, number_terms(1))
    assert np.mean(np.abs(jumped.mean(axis=1) - expected / 200) <= 2 * errors) > 0.92


def test_a_jump_changes_the_chains_energy_by_the_top_of_its_band_at_most():
    system = chain(9).system
    assert sizes(system.terms())[0] == pytest.approx(system.band()[1])
