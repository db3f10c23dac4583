"""The figures for the finite environment."""

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.result import Curve
from qcool.studies.optimize import optimize
from qcool.studies.paper import optima
from qcool.studies.paper.claims import Claim, above, below, of_order, within
from qcool.studies.paper.figure import Contours, Figure, Panel, Series
from qcool.studies.paper.optima import NEAREST_NOTE, PHASES, X, across_phases
from qcool.studies.paper.setting import ANGLE, TOTAL, total

_DETUNINGS, _POLARIZATIONS = np.linspace(0, 5, 51), np.linspace(-1, 1, 9)


def _exposed(
    experiment: Experiment, ratio: float, detuning: float, polarization: float
) -> Experiment:
    """Add an environment, with kappa' in units of g and delta_E in units of delta."""
    environment = {
        "coupling": ratio * experiment.coupling.g,
        "delta": detuning * experiment.frequencies()[0],
        "polarization": polarization,
    }
    return experiment.replace({"noise.environment": environment})


def _map(mode: str) -> tuple[Contours, Curve, list[Claim]]:
    best = optima.specific(1.0, 2, mode, 1)
    energies = np.array(
        [[total(_exposed(best.experiment, 0.04, x, p)) for x in _DETUNINGS] for p in _POLARIZATIONS]
    )
    worst = _POLARIZATIONS[energies.max(axis=1).argmax()]
    rises = [
        total(_exposed(best.experiment, r, 1, -1)) - best.relative_energy for r in (1e-3, 2e-3)
    ]
    power = float(np.log2(rises[1] / rises[0]))
    claims = [
        Claim("p_E of the highest e", "-1", float(worst), -1, -1),
        within("power of kappa' in the rise of e", 1.9, 2.1, power).worded("2"),
    ]
    labels = (r"$\Delta_E / \Delta$", "polarization $p_E$", TOTAL)
    return Contours(*labels, _DETUNINGS, _POLARIZATIONS, energies), energies, claims


def environment_cooling() -> Figure:
    """Return the energy of optimised cooling over the environment's parameters."""
    panel, energies, claims = _map("cooling")
    claims.append(of_order("highest e", 1e-2, energies.max()))
    return Figure("cooling with an environment, nn = 2, theta = 1", [panel], claims, [NEAREST_NOTE])


def environment_dsp() -> Figure:
    """Return the energy of optimised DSP over the environment's parameters."""
    panel, energies, claims = _map("dsp")
    claims.append(above("highest e", 1.5, energies.max()).worded("close to 2"))
    note = "Without noise, DSP's energy hardly depends on delta and t, but its sensitivity does."
    return Figure(
        "DSP with an environment, nn = 2, theta = 1", [panel], claims, [NEAREST_NOTE, note]
    )


def _reoptimised(mode: str) -> tuple[Panel, Curve, Claim]:
    """Return the panel, the re-optimised energies under the strongest noise, and their gain."""
    series = []
    for colour, ratio in enumerate((0.01, 0.04, 0.1)):
        ideal = {
            phase: _exposed(optima.phase_averaged(phase, 1, mode, 1).experiment, ratio, 1e-5, 1)
            for phase in PHASES
        }
        tuned = {p: optimize(one, thetas="phase", starts=2).experiment for p, one in ideal.items()}
        before, after = across_phases(ideal), across_phases(tuned)
        label = rf"$\kappa'/g$ = {ratio:g}"
        series += [
            Series(label, before, colour),
            Series(f"{label}, re-optimised", after, colour, "--"),
        ]
    gain = below("mean e re-optimised / before, kappa'/g = 0.1", 1, after.mean() / before.mean())
    return Panel(ANGLE, TOTAL, X, series, log="y"), after, gain


def reoptimised_dsp() -> Figure:
    """Return phase-averaged DSP with an environment, before and after optimising for it."""
    panel, _, gain = _reoptimised("dsp")
    return Figure("DSP re-optimised for an environment, nn = 1", [panel], [gain], [NEAREST_NOTE])


def reoptimised_cooling() -> Figure:
    """Return phase-averaged cooling with an environment, before and after optimising for it."""
    panel, after, gain = _reoptimised("cooling")
    claims = [gain, below("highest e re-optimised, kappa'/g = 0.1", 1e-3, after.max())]
    return Figure(
        "cooling re-optimised for an environment, nn = 1", [panel], claims, [NEAREST_NOTE]
    )
