import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import expm_multiply

from qcool.errors import InputError
from qcool.fock.engine import obstacle, run
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from tests.brute_force import annihilators, level, liouvillian, with_adjoint
from tests.cases import REFERENCE, chain, random_experiment
from tests.model.systems import cooling, dense, interacting

pytestmark = pytest.mark.slow

ENVIRONMENT = {"coupling": 0.2, "delta": 0.6, "polarization": -0.4}
SLICES = [{"onsite": 0.3, "mu": 2}, {"bonds": -1, "bath": 0.5, "lambda": 0}]


def curves(result):
    return np.array([result.energy, result.fidelity, result.particle_number])


def master_equation(experiment):
    """Integrate the Lindblad equation with SciPy, for a local coupling to the listed modes."""
    system, coupling, protocol = experiment.system, experiment.coupling, experiment.protocol
    own = annihilators(system.sites)
    energy = dense(system.terms(), own)
    levels, vectors = np.linalg.eigh(energy)
    low, high = (vectors[:, np.abs(levels - levels[n]) < 1e-9] for n in (0, -1))
    one = np.eye(len(energy), dtype=complex)
    start = {"vacuum": one[:, :1], "mixed": one, "ground": low, "highest": high}[protocol.initial]
    states = [start @ start.conj().T / start.shape[1]]

    modes = annihilators(system.sites + len(coupling.modes))
    a, b = modes[: system.sites], modes[system.sites :]
    fixed = dense(system.terms(), a) * (protocol.mode == "cooling")
    for n, bath in zip(coupling.modes, b, strict=True):
        system_part = coupling.lambda_[0] * a[n].conj().T + 1j * coupling.mu[0] * a[n]
        fixed += coupling.g * with_adjoint(system_part @ bath)
    empty = np.diag(np.eye(2 ** len(b))[0])
    jumps = modes + [mode.conj().T for mode in modes]
    for delta, time in zip(*experiment.schedule(), strict=True):
        generator = liouvillian(fixed + delta * sum(map(level, b)), jumps, experiment.noise.kappa)
        joint = expm_multiply(generator * time, np.kron(states[-1], empty).ravel())
        states.append(np.einsum("ikjk->ij", joint.reshape([len(one), len(empty)] * 2)))
    observables = (energy, low @ low.conj().T, sum(x.conj().T @ x for x in own))
    return [[np.trace(o @ state).real for state in states] for o in observables]


@pytest.mark.parametrize("seed", range(12))
def test_interacting_systems_follow_the_master_equation(seed):
    experiment = cooling(
        interacting(seed, 3 + seed % 2),
        coupling={"g": 0.4, "mu": {0: -0.6}, "modes": [[2, 0], [1], [0, 2]][seed % 3]},
        protocol__initial=["vacuum", "highest", "ground", "mixed"][seed % 4],
        protocol__mode="dsp" if seed == 7 else "cooling",
        protocol__delta=[0.7, 1.9],
        protocol__time=1.4,
        protocol__random_times=seed % 5 == 0,
        noise__kappa=0.05 * (seed >= 6),
    )
    assert not experiment.system.is_quadratic
    assert_allclose(curves(run(experiment)), master_equation(experiment), rtol=0, atol=1e-11)


@pytest.mark.parametrize("initial", ["ground", "highest"])
def test_a_degenerate_space_starts_as_its_equal_mixture(initial):
    repulsion = {"0^ 0 1^ 1": 2, "0^ 0": -1, "1^ 1": -1}
    experiment = cooling(repulsion, system__sites=3, coupling__modes=[0], protocol__initial=initial)
    result = run(experiment)
    assert result.particle_number[0] == pytest.approx(1.5)
    assert result.fidelity[0] == pytest.approx(float(initial == "ground"))
    assert_allclose(curves(result), master_equation(experiment), rtol=0, atol=1e-11)


@pytest.mark.parametrize("case", [c for c in REFERENCE if "fidelity" in c], ids=lambda c: c["name"])
def test_reference_values(case):
    result = run(Experiment.from_dict(case["experiment"]))
    assert_allclose(curves(result)[:2], [case["energy"], case["fidelity"]], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "experiment",
    [
        *map(random_experiment, range(12)),
        chain(3, 0, "open", protocol__initial="highest"),
        chain(2, noise__environment=ENVIRONMENT),
        chain(2, noise__environment=ENVIRONMENT, noise__kappa=0.02),
        chain(3, protocol__slices=SLICES),
        chain(3, protocol__slices=SLICES, noise__kappa=0.02),
        chain(4, coupling={"g": 0.3, "range": 1, "modes": [3, 0, 2]}),
        chain(6, protocol__slices=SLICES),
        chain(2, noise__kappa=4),
        chain(2, protocol__time=0, noise__kappa=0.1),
        chain(2, "pi/2", coupling__g=1e-3, protocol__time=3000, noise__kappa=8e-5),
    ],
)
def test_quadratic_systems_equal_the_gaussian_engine(experiment):
    ours, theirs = run(experiment), gaussian.run(experiment)
    assert_allclose(curves(ours), curves(theirs), rtol=0, atol=1e-10)
    assert ours.ground_energy == pytest.approx(theirs.ground_energy)


@pytest.mark.parametrize(
    "changes",
    [{"protocol.time": 9}, {"noise.kappa": 0.03}, {"noise.kappa": 0.03, "protocol.slices": SLICES}],
)
def test_the_average_over_times_is_the_integral(changes):
    experiment = cooling(interacting(1, 2), protocol__cycles=1, protocol__time=1).replace(changes)
    longest = 2 * experiment.protocol.time[0]

    def at(time):
        return curves(run(experiment.replace({"protocol.time": time})))

    nodes, weights = np.polynomial.legendre.leggauss(int(20 + 2.5 * longest))
    mean = sum(w * at(longest * (1 + x) / 2) for x, w in zip(nodes, weights, strict=True)) / 2
    averaged = run(experiment.replace({"protocol.random_times": "average"}))
    assert_allclose(curves(averaged), mean, rtol=0, atol=1e-10)


def test_averaged_cycles_have_the_closed_form_of_a_rabi_oscillation():
    changes = {"protocol__initial": "highest", "protocol__random_times": "average"}
    experiment = cooling({"0^ 0": 0.744}, coupling__mu={}, protocol__time=200, **changes)
    stays = 1 / 2 + np.sinc(4 * 0.3 * 200 / np.pi) / 2
    assert_allclose(run(experiment).particle_number, stays ** np.arange(4), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("inside", "outside", "cause"),
    [
        (chain(7), chain(8), "system.sites = 8"),
        (chain(10, coupling__modes=[0, 1]), chain(10, coupling__modes=[0, 1, 2]), "up to 22"),
        (chain(5, noise__kappa=0.1), chain(6, noise__kappa=0.1), "10 modes in all"),
        (*(chain(n, noise__environment=ENVIRONMENT) for n in (3, 4)), "8 environment"),
        (chain(protocol__time=1e9), chain(protocol__time=1e9, noise__kappa=1e-9), "too long"),
        (chain(2), chain(10**7), "too large"),
    ],
)
def test_the_stated_reach(inside, outside, cause):
    assert obstacle(inside) is None
    with pytest.raises(InputError, match=cause):
        run(outside)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("kind", ["exchange", "density"])
def test_a_pulse_keeps_its_tolerance_and_says_so(kind, tolerance):
    pulse = {"width": 0.14, "ramp": 1.5}
    exact = cooling(
        interacting(3, 4),
        coupling={"g": 0.25, "kind": kind, "modes": [0, 2], "sequential": True},
        protocol={"delta": 1.5, "time": 40, "cycles": 1, "initial": "highest", "pulse": pulse},
    )
    rough, known = run(exact.replace({"protocol.pulse.tolerance": tolerance})), run(exact)
    assert abs(known.relative_energy[1] - known.relative_energy[0]) > 0.1
    assert 0 < np.abs(rough.relative_energy - known.relative_energy).max() < 2 * tolerance
    assert "tolerance" in rough.notes[0]


def test_a_tolerance_holds_where_the_fast_transitions_only_shift_levels():
    exact = Experiment(
        system={"model": "hubbard", "lattice": [3], "interaction": 8},
        coupling={
            "g": 0.2,
            "kind": [{"0^ 0": 1, "3^ 3": -1, "0^ 2": 1, "2^ 0": 1, "1^ 5": 1, "5^ 1": 1}],
        },
        protocol={
            "delta": 0.6,
            "time": 80,
            "cycles": 6,
            "initial": "011010",
            "pulse": {"width": 0.14, "ramp": 2},
        },
    )
    rough, known = run(exact.replace({"protocol.pulse.tolerance": 1e-3})), run(exact)
    assert_allclose(rough.fidelity, known.fidelity, rtol=0, atol=2e-3)
    assert np.ptp(known.fidelity) > 0.1


def test_without_its_interactions_a_constrained_hopping_is_free_to_move():
    # Mode 0 hops only while mode 2 is filled. Half of that term is quadratic.
    constrained, free = {"2^ 2 0^ 1": 1, "2^ 2 1^ 0": 1}, {"0^ 1": 0.5, "1^ 0": 0.5, "2^ 2": 0}
    changes = {"coupling": {"kind": "none"}, "protocol__initial": "100"}
    one, other = (
        run(cooling(terms, protocol__slices=[{"interaction": 0}], **changes), state=True).state
        for terms in (constrained, free)
    )
    assert_allclose(one.correlation, other.correlation, atol=1e-12)
    assert one.correlation[1, 1].real > 0.1
