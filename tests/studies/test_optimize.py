import math

import numpy as np
import pytest

import qcool
from qcool.errors import InputError
from qcool.gaussian.engine import steady_state
from qcool.gaussian.theory import local_dsp_bound
from qcool.studies.optimize import optimize, phase_angles
from tests.cases import chain


def ring(reach=0, g=0.1, **changes):
    return chain(20, "pi/3", coupling={"g": g, "range": reach}, **changes)


@pytest.mark.slow
@pytest.mark.parametrize(("reach", "target"), [(0, 1.4e-3), (1, 1e-6)])
@pytest.mark.parametrize("g", [0.1, 1e-8])
def test_reaches_the_papers_energies(reach, target, g):
    best = optimize(ring(reach, g))
    coupling = best.experiment.coupling
    assert steady_state(best.experiment).relative_energy == best.relative_energy <= target
    assert coupling.g == g
    assert max(map(abs, [*coupling.lambda_.values(), *coupling.mu.values()])) == pytest.approx(1)


def test_is_seeded():
    first, again, other = (optimize(ring(0.5), starts=3, seed=seed) for seed in (1, 1, 2))
    assert first.experiment == again.experiment != other.experiment


def test_local_dsp_meets_its_bound():
    best = optimize(ring(protocol__mode="dsp"), starts=2)
    assert best.relative_energy == pytest.approx(local_dsp_bound(math.pi / 3), abs=1e-6)


@pytest.mark.slow
def test_phase_averaging_trades_one_angle_for_all():
    """Each search starts from the other's optimum, and so can only gain on it."""
    specific = optimize(ring(), starts=2)
    averaged = optimize(specific.experiment, thetas="phase", starts=1)
    again = optimize(averaged.experiment, starts=1)

    def mean(experiment):
        family = [experiment.replace({"system.theta": theta}) for theta in averaged.thetas]
        return np.mean([steady_state(one).relative_energy for one in family])

    assert mean(averaged.experiment) == pytest.approx(averaged.relative_energy)
    assert averaged.relative_energy < mean(specific.experiment)
    assert again.relative_energy < steady_state(averaged.experiment).relative_energy


@pytest.mark.parametrize(
    ("theta", "start"), [(0, 0), (0.3, 0), (1, 1), (math.pi / 2, 1), (-0.1, -1), (math.pi, 4)]
)
def test_the_phase_of_an_angle(theta, start):
    assert np.mean(phase_angles(theta)) == pytest.approx((start + 0.5) * math.pi / 4)


@pytest.mark.parametrize("mode", ["cooling", "dsp"])
@pytest.mark.parametrize(
    "noise", [{"kappa": 1e-3}, {"environment": {"coupling": 0.02, "delta": 1, "polarization": -1}}]
)
def test_optimising_for_the_noise_beats_ignoring_it(mode, noise):
    ideal = optimize(ring(0.5, protocol__mode=mode), starts=1).experiment
    best = optimize(ideal.replace({"noise": noise}), starts=1)
    assert best.relative_energy < 0.9 * best.initial_relative_energy


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary": "open", "noise__kappa": 1e-3},
        {"system": {"hamiltonian": {"0^ 0": 1, "1^ 1": -0.7, "0^ 1": 0.2, "1^ 0": 0.2}}},
        {"protocol__delta": {"count": 2}, "protocol__random_times": True, "noise__kappa": 1e-3},
    ],
)
def test_ends_in_a_minimum_of_the_exact_energy(changes):
    best = optimize(chain(**{"sites": 4, "theta": 1.0} | changes), starts=2)
    assert best.relative_energy < best.initial_relative_energy
    for key in ("delta", "time"):
        for factor in (0.99, 1.01):
            values = factor * np.array(getattr(best.experiment.protocol, key))
            moved = steady_state(best.experiment.replace({f"protocol.{key}": values}))
            assert moved.relative_energy > best.relative_energy


def test_leaves_a_dark_start():
    best = optimize(ring(0.5), starts=2)
    assert best.initial_relative_energy is None and best.relative_energy < 1e-2


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"noise__two_qubit_error": 0.01}, {}, "noise.two_qubit_error = 0.01"),
        ({"coupling": {"kind": "none"}}, {}, "no bath"),
        ({"coupling__sequential": True, "protocol__cycles": 0}, {}, "protocol.cycles = 0"),
        ({"system": {"hamiltonian": {"0^ 0 20^ 20": 1}}}, {}, "too large for the fock engine"),
        ({"system": {"hamiltonian": {"": 1}, "sites": 2}}, {}, "constant"),
        (
            {"system": {"hamiltonian": {"": 1}, "sites": 2}, "protocol__temperature": 1},
            {},
            "constant",
        ),
        ({"system": {"hamiltonian": {"0^ 0": 1}}}, {"thetas": "phase"}, "no theta"),
        ({"system": {"hamiltonian": {"0^ 0": 1, "1^ 1": 2}}, "coupling__modes": 0}, {}, "never"),
        ({"protocol__random_times": "average"}, {}, "random_times"),
        ({"coupling__g": 0}, {}, "coupling.g = 0"),
        ({"theta": "pi/4"}, {"thetas": "phase"}, "critical"),
        ({}, {"thetas": []}, "thetas = "),
        ({}, {"starts": 0}, "starts = 0"),
        ({}, {"seed": -1}, "seed = -1"),
    ],
)
def test_refusals(changes, options, words):
    with pytest.raises(InputError, match=words):
        optimize(chain(**changes), **options)


def test_a_weak_coupling_is_not_scaled_up_past_the_environment():
    """The environment alone cools here, so the search must see it at its own strength."""
    environment = {"coupling": 0.1, "delta": 1.0}
    best = optimize(chain(4, 1.0, coupling__g=1e-8, noise__environment=environment), starts=3)
    for factor in (0.999, 1.001):  # Whichever minimum it found is one of the true steady state.
        moved = best.experiment.replace(
            {"protocol.time": factor * best.experiment.protocol.time[0]}
        )
        assert steady_state(moved).relative_energy > best.relative_energy
    assert optimize(chain(coupling__g=1e-8, noise__kappa=1e7), starts=1).cooling_rate > 6e7


def test_a_steady_state_that_is_fitted_to_its_drawn_times_gives_the_mean_over_others():
    given = chain(4, np.pi / 3, protocol__random_times=True, protocol__cycles=2)
    found = qcool.optimize(given, starts=1)
    (note,) = (note for note in found.notes if "drawn times" in note)
    mean = qcool.steady_state(found.experiment.replace({"protocol.random_times": "average"}))
    assert note.endswith(f"a mean e of {mean.relative_energy:.3g}.")
    assert not any("Coming close" in note for note in found.notes)


def test_a_zero_mode_does_not_hide_that_a_steady_state_takes_many_cycles():
    found = qcool.optimize(chain(3, 0, "open", coupling__modes=[1]), starts=1)
    assert any("far more than protocol.cycles = 3" in note for note in found.notes)
