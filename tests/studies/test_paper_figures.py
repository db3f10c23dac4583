"""Every figure of the paper at a small size: it draws, it saves, and its physics is right.

The experiments to compare with are written out here from the paper's captions, so that a recipe
with a wrong parameter fails too.

Where a search stops differs between processors. So a protocol that was found is evaluated anew, and
is only compared with what needs no search: its start, a closed form, or a protocol given here.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy.integrate import quad

import qcool
from qcool.studies.paper import FIGURES, compute_figure, optima
from qcool.studies.paper.setting import Size
from tests.cases import chain
from tests.studies.real_space import real_space

pytestmark = pytest.mark.slow

N, FEW_SITES, DRAWS = 40, 6, 40
SMALL = Size(sites=N, optimised_sites=FEW_SITES, draws=DRAWS, starts=2, points=3)
PHASES = ("topological", "trivial")


def ring(g, time, frequencies=None, sites=N, theta=np.pi / 3, **changes):
    """Return the ring with local coupling: at delta = 1, or with random times at R frequencies."""
    protocol = {"delta": 1, "time": time, "cycles": 1}
    if frequencies:
        momenta = np.pi * np.arange(1, frequencies + 1) / (frequencies + 1)
        protocol |= {"delta": dispersion(momenta, theta), "cycles": DRAWS * frequencies}
        protocol |= {"random_times": True}
    return chain(sites, theta, coupling__g=g, protocol=protocol, **changes)


def dispersion(momenta, theta=np.pi / 3):
    return np.sqrt(1 + np.sin(2 * theta) * np.cos(momenta))


EPSILON = dispersion(np.linspace(0, np.pi, N // 2 + 1))


def total(mode_energies):
    """Return e from E_k as the paper plots it. The blocks k = 0 and N/2 count half."""
    return 1 + np.trapezoid(mode_energies) / np.trapezoid(EPSILON)


def through_phases(protocols):
    """Return e at the start, middle and end of each phase, under that phase's protocol."""
    eighths = zip(protocols, ((0, 1, 2), (2, 3, 4)), strict=True)
    return [real_space(one, n * np.pi / 8) for one, part in eighths for n in part]


def averaged_optima(reach, mode, starts):
    return [optima.phase_averaged(SMALL, reach, mode, starts)[phase] for phase in PHASES]


def trained_mean(experiment, phase):
    """Return the mean e at the angles that a phase-averaged search is judged on."""
    return np.mean([real_space(experiment, x) for x in optima.averaged_angles(SMALL, phase)])


def table_row(phase, reach, mode="cooling"):
    """Return the protocol that a search starts from."""
    protocol = {"preset": f"{phase}-{min(reach, 1)}", "cycles": 1}
    row = {"system": {"sites": FEW_SITES, "theta": 1}, "protocol": protocol}
    return qcool.Experiment.from_dict(row).replace({"protocol.mode": mode})


def local_dsp(experiment, theta):
    """Return e of local DSP, and its filling. Hopping empties each site, and pairing fills it."""
    (delta,), (time,) = experiment.frequencies(), experiment.protocol.time
    coupling = experiment.coupling
    amplitudes = coupling.g * np.array([coupling.lambda_[0], coupling.mu[0]])
    rabi = np.hypot(delta / 2, amplitudes)
    emptying, filling = (amplitudes / rabi * np.sin(rabi * time)) ** 2
    filled = filling / (emptying + filling)
    depth = dispersion(2 * np.pi * np.arange(FEW_SITES) / FEW_SITES, theta).mean()
    return 1 - (1 - 2 * filled) * np.sin(theta) / depth, filled


def exposed(experiment, coupling, detuning, polarization):
    delta = detuning * experiment.frequencies()[0]
    environment = {"coupling": coupling, "delta": delta, "polarization": polarization}
    return experiment.replace({"noise.environment": environment})


def curves(panel):
    return {series.label: np.asarray(series.y) for series in panel.series}


def ours(figure):
    return [claim.ours for claim in figure.claims]


def assert_weak_coupling(energies, rates, experiment, label="exact"):
    formula = qcool.weak_coupling(experiment)
    assert_allclose(curves(energies)[label], formula.mode_relative_energy, rtol=0.02)
    assert_allclose(curves(rates)[label], formula.mode_cooling_rate / 1e-8, rtol=0.02)


def check_dsp_bound(figure):
    thetas, momenta = np.pi * figure.panels[0].x, 2 * np.pi * np.arange(N) / N
    ground = [-quad(dispersion, 0, np.pi, (theta,))[0] / (2 * np.pi) for theta in thetas]
    assert_allclose(curves(figure.panels[0])["ground state"], ground)
    # Hopping into an empty bath leaves the vacuum, whose energy is -N sin(theta) / 2.
    vacuum = [1 - np.sin(theta) / dispersion(momenta, theta).mean() for theta in thetas]
    assert_allclose(curves(figure.panels[1])[f"exact, N = {N}"], vacuum, atol=1e-7)
    assert_allclose(curves(figure.panels[1])["bound"], vacuum, atol=1e-3)


def check_fixed_time(figure):
    for time, (snapshots, steady) in ((10, figure.panels[:2]), (20, figure.panels[2:])):
        modes = EPSILON * (curves(steady)["steady state"] - 1)
        assert total(modes) == pytest.approx(real_space(ring(0.01, time)))
        assert_allclose(curves(snapshots)["n = 0"], EPSILON)
        # On resonance a cycle empties a share (g t)^2 of what is left, since |A_k| = 1.
        left = (1 + curves(snapshots)["n = 10"][N // 4]) / 2
        assert left == pytest.approx(np.cos(0.01 * time) ** 20, rel=1e-3)


def check_random_times(figure):
    assert_weak_coupling(*figure.panels[1:], ring(1e-4, 20, 1))
    assert curves(figure.panels[1])["formula"][N // 4] == pytest.approx(3 / 4 / 20**2, rel=0.01)


def check_angles(figure):
    formulas = [qcool.weak_coupling(ring(1e-4, 20, 1, theta=n * np.pi / 4)) for n in range(3)]
    energies, rates = (curves(panel)["exact"] for panel in figure.panels)
    assert_allclose(energies, [one.relative_energy for one in formulas], rtol=0.02)
    assert_allclose(rates, [one.cooling_rate / 1e-8 for one in formulas], rtol=0.02)
    assert energies.argmax() == rates.argmin() == 1  # The critical point is hottest and slowest.


def check_couplings(figure):
    limit = [qcool.weak_coupling(ring(1e-3, 20, 1, theta=n * np.pi / 4)) for n in range(3)]
    limit = np.array([one.relative_energy for one in limit])
    errors = [np.abs(curves(panel)["exact"] / limit - 1).max() for panel in figure.panels[:3]]
    assert errors[0] < 0.01 and errors[0] < errors[1] < 1 < errors[2]


def check_three_frequencies(figure):
    assert_weak_coupling(*figure.panels[1:], ring(1e-4, 50, 3))
    assert max(ours(figure)) < np.median(curves(figure.panels[1])["exact"])  # Resonant is coldest.


def check_nine_frequencies(figure):
    assert_weak_coupling(*figure.panels[:2], ring(1e-4, 50, 9))
    assert_weak_coupling(*figure.panels[2:], ring(1e-4, 200, 9))


def check_frequency_count(figure):
    weak, _, strong = curves(figure.panels[0]).values()
    formula = [qcool.weak_coupling(ring(1e-3, 50, r, 5 * N)).relative_energy for r in (1, 2, 3)]
    assert_allclose(weak, formula, rtol=0.02)
    assert weak[0] > weak[1] > weak[2] and all(strong > weak)


def check_sizes(figure):
    rings = [ring(1e-3, 20, sites // 5, sites) for sites in (50, 100, 200)]
    formula = [qcool.weak_coupling(one).relative_energy for one in rings]
    assert_allclose(curves(figure.panels[0])["g = 0.001, t = 20"], formula, rtol=0.02)
    # The recipe takes these two modes from a ring of 8, in place of the ring of 200.
    whole = qcool.steady_state(ring(1e-3, 25, 40, 200)).mode_relative_energy
    shown = [curves(figure.panels[1])[f"g = 0.001, k = N/{part}"][0] for part in (8, 4)]
    assert_allclose(shown, whole[[25, 50]])


def check_ground_state(figure):
    times, fidelities = (curves(panel)["exact"] for panel in figure.panels)
    frequencies = {"protocol.delta": {"count": 16, "spacing": "energy"}, "protocol.cycles": 320}
    formula = qcool.weak_coupling(ring(0.1 / 16**2, 16, 16, sites=16).replace(frequencies))
    assert times[0] == pytest.approx(16 / formula.cooling_rate, rel=0.01)
    assert_allclose(times[1:] / times[:-1], 2**4, rtol=0.1)
    assert ours(figure)[0] == pytest.approx(4, abs=0.1)
    assert 0.8 < fidelities[0] <= fidelities[-1] < 1


def check_noise(figure):
    for ratio in (0, 0.03, 0.1, 0.3, 1):
        noisy = ring(1e-4, 20, 1, noise__kappa=ratio * 1e-8)
        assert_weak_coupling(*figure.panels[1:], noisy, rf"$\kappa/g^2$ = {ratio}")
    assert ours(figure)[4:7] == pytest.approx([0.292, 0.479, 0.673], rel=0.1)


def check_noise_frequencies(figure):
    energies = [[total(curves(p)[f"R = {r}"]) for r in (1, 11, 21)] for p in figure.panels]
    formula = [qcool.weak_coupling(ring(1e-3, 50, r, noise__kappa=3e-7)) for r in (1, 11, 21)]
    assert_allclose(energies[1], [one.relative_energy for one in formula], rtol=0.02)
    by_g_kappa_and_r = np.reshape(energies, (3, 3, 3))
    assert (np.diff(by_g_kappa_and_r, axis=1) > 0).all()


def check_optimal_modes(figure):
    best = optima.specific(SMALL, np.pi / 3, 0, "cooling", 1).experiment
    large = best.replace({"system.sites": N, "protocol.cycles": 40})
    steady = total(EPSILON * (curves(figure.panels[1])["steady state"] - 1))
    assert steady == pytest.approx(real_space(large))
    approach = [total(curves(figure.panels[0])[f"n = {n}"]) for n in (0, 5, 10, 40)]
    assert approach[0] == pytest.approx(2)
    assert_allclose(approach, qcool.run(large, "gaussian").relative_energy[[0, 5, 10, 40]])
    # The best local coupling here has no pairing: either sign of it heats.
    hopping = best.coupling.lambda_[0]
    assert ours(figure)[1] == abs(best.coupling.mu[0] / hopping)
    paired = [real_space(best.replace({"coupling.mu": {0: x * hopping}})) for x in (-0.02, 0.02)]
    assert real_space(best) < min(paired)


def check_table(figure):
    for reach, panel in zip((0, 0.5, 1), figure.panels, strict=True):
        rows = [table_row(phase, reach) for phase in PHASES]
        shown = curves(panel)
        assert_allclose(shown["preset"], through_phases(rows), atol=1e-9)
        best = averaged_optima(reach, "cooling", 1)
        assert_allclose(shown["nearest optimum"], through_phases(best), atol=1e-8)
        assert_array_less(*(list(map(trained_mean, each, PHASES)) for each in (best, rows)))
        if reach:
            assert shown["as printed"][1] > 100 * shown["preset"][1]


def assert_specific(figure, mode):
    """Return e and the protocol of each angle with local coupling, after checking all ranges."""
    (panel,) = figure.panels
    thetas = np.array([1, 6, 11]) * np.pi / 24
    assert_allclose(np.pi * panel.x, thetas)
    energies = np.array(list(curves(panel).values()))
    for reach in (2, 1, 0):
        best = [optima.specific(SMALL, x, reach, mode, SMALL.starts).experiment for x in thetas]
        assert {(one.protocol.mode, max(one.coupling.offsets)) for one in best} == {(mode, reach)}
        assert_allclose(energies[reach], list(map(real_space, best)), atol=1e-8)
        phases = [PHASES[int(x >= np.pi / 4)] for x in thetas]
        rows = np.array(list(map(real_space, [table_row(p, reach, mode) for p in phases], thetas)))
        # A row of local DSP may be the optimum already. Longer couplings can cool far better.
        assert_array_less(energies[reach], rows / 100 if reach else rows + 1e-12)
    return energies[0], best


def check_cooling_specific(figure):
    local, _ = assert_specific(figure, "cooling")
    assert local[0] < qcool.local_dsp_bound(np.pi / 24) / 10


def check_dsp_specific(figure):
    # Local DSP makes product states, and the best of them is the vacuum.
    local, best = assert_specific(figure, "dsp")
    energies, filled = np.transpose([local_dsp(one, one.system.theta) for one in best])
    assert_allclose(local, energies, atol=1e-9)
    assert_array_less(filled, 0.01)


def assert_averaged(figure, mode):
    shown = curves(figure.panels[0])
    assert_allclose(figure.panels[0].x, np.array([0, 1, 2, 2, 3, 4]) / 8)
    local = np.mean([trained_mean(table_row(phase, 0, mode), phase) for phase in PHASES])
    for reach in (0, 0.5, 1, 1.5, 2):
        best = averaged_optima(reach, mode, SMALL.starts)
        assert_allclose(shown[f"nn = {reach}"], through_phases(best), atol=1e-8)
        assert np.mean(list(map(trained_mean, best, PHASES))) < (local / 5 if reach else local)
    return shown


def check_cooling_averaged(figure):
    ratios = [
        curve.mean() / np.mean(through_phases(averaged_optima(reach / 2, "dsp", SMALL.starts)))
        for reach, curve in enumerate(assert_averaged(figure, "cooling").values())
    ]
    assert ours(figure)[1] == pytest.approx(max(ratios))
    assert max(ratios) < 1  # Over a whole phase, cooling beats DSP at every range.


def check_dsp_averaged(figure):
    best = [one for one in averaged_optima(0, "dsp", SMALL.starts) for _ in range(3)]
    energies, filled = np.transpose(list(map(local_dsp, best, np.pi * figure.panels[0].x)))
    assert_allclose(assert_averaged(figure, "dsp")["nn = 0"], energies, atol=1e-9)
    assert_array_less(filled, 0.01)


def check_reoptimised(figure):
    ratios, shown = (0.01, 0.03, 0.1, 0.3), curves(figure.panels[0])
    energies = [total(shown[rf"$\kappa/g^2$ = {ratio}"]) for ratio in ratios]
    assert_allclose(energies, ours(figure)[:4])
    row = table_row("trivial", 0).replace({"system.sites": N, "system.theta": np.pi / 3})
    rows = [row.replace({"noise.kappa": times * x / 100}) for times in (1, 4) for x in ratios]
    best = [qcool.optimize(one, starts=SMALL.starts).experiment for one in rows]
    assert_allclose(ours(figure), list(map(real_space, best)))
    assert_array_less(ours(figure), list(map(real_space, rows)))
    # The paper's energies need 4 kappa, and about this protocol. A search may end at another.
    slower = [one.replace({"protocol.delta": 1, "protocol.time": 5.8}) for one in rows[4:]]
    reached = [qcool.steady_state(one).relative_energy for one in slower]
    assert reached == pytest.approx([0.025, 0.066, 0.187, 0.413], rel=0.03)


def power_of_heating(experiment):
    """Return the power of kappa' with which e rises in a full environment, from 1e-4 to 2e-4."""
    rises = [
        real_space(exposed(experiment, x, 1, -1)) - real_space(experiment) for x in (1e-4, 2e-4)
    ]
    return np.log2(rises[1] / rises[0])


def assert_environment(figure, mode):
    best = optima.specific(SMALL, 1.0, 2, mode, 1).experiment
    expected = [[real_space(exposed(best, 0.004, x, p)) for x in (0, 2.5, 5)] for p in (-1, 0, 1)]
    assert_allclose(figure.panels[0].z, expected, atol=1e-9)
    assert ours(figure)[0] == -1  # A full environment heats most.
    assert ours(figure)[1] == pytest.approx(power_of_heating(best), abs=0.01)
    # It heats as kappa'^2 only while the bath is faster, which an optimum need not be.
    assert power_of_heating(table_row("trivial", 1, mode)) == pytest.approx(2, abs=0.01)


def check_environment_cooling(figure):
    assert_environment(figure, "cooling")


def check_environment_dsp(figure):
    assert_environment(figure, "dsp")


def assert_reoptimised(figure, mode):
    shown, ideal = curves(figure.panels[0]), averaged_optima(1, mode, 1)
    for ratio in (0.01, 0.04, 0.1):
        label = rf"$\kappa'/g$ = {ratio}"
        before = [exposed(one, 0.1 * ratio, 1e-5, 1) for one in ideal]
        assert_allclose(shown[label], through_phases(before), atol=1e-9)
    after = [
        qcool.optimize(one, thetas=optima.averaged_angles(SMALL, p), starts=SMALL.starts).experiment
        for one, p in zip(before, PHASES, strict=True)
    ]
    tuned = shown[f"{label}, re-optimised"]
    assert_allclose(tuned, through_phases(after), atol=1e-9)
    assert_array_less(*(list(map(trained_mean, each, PHASES)) for each in (after, before)))
    assert ours(figure)[0] == pytest.approx(tuned.mean() / shown[label].mean())


def check_reoptimised_dsp(figure):
    assert_reoptimised(figure, "dsp")


def check_reoptimised_cooling(figure):
    assert_reoptimised(figure, "cooling")


def check_scalability(figure):
    shown, best = curves(figure.panels[0]), averaged_optima(2, "cooling", 1)
    assert_allclose(shown[f"N = {FEW_SITES}"], through_phases(best), atol=1e-9)
    large = real_space(best[1].replace({"system.sites": 100}), 3 * np.pi / 8)
    assert shown["N = 100"][4] == pytest.approx(large)
    # Every fifth mode of the ring of 500 is one of the ring of 100.
    largest = best[1].replace({"system.sites": 500, "system.theta": 3 * np.pi / 8})
    epsilon = dispersion(np.linspace(0, np.pi, 251), 3 * np.pi / 8)
    excess = epsilon * qcool.steady_state(largest).mode_relative_energy
    for step, energy in ((5, large), (1, shown["N = 500"][4])):
        assert np.trapezoid(excess[::step]) / np.trapezoid(epsilon[::step]) == pytest.approx(energy)


def assert_saved_whole(figure, folder):
    figure.save(folder)
    document = json.loads((folder / f"{figure.name}.json").read_text())
    assert (document["format"], document["version"]) == ("qcool-figure", 1)
    assert [claim["ours"] for claim in document["claims"]] == ours(figure)
    assert np.isfinite(ours(figure)).all()
    for panel, saved in zip(figure.panels, document["panels"], strict=True):
        values = np.array(saved.get("z") or [series["y"] for series in saved["series"]], float)
        assert values.shape[1] == len(saved["x"]) > 1 and np.isfinite(values).all()
        assert_allclose(values, panel.z if "z" in saved else [item.y for item in panel.series])
    assert (folder / f"{figure.name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_right_and_is_saved(name, tmp_path):
    figure = compute_figure(name, SMALL)
    globals()[f"check_{name.replace('-', '_')}"](figure)
    assert_saved_whole(figure, tmp_path)
