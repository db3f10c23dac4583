"""The figures for the finite environment."""

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.result import Curve
from qcool.studies.optimize import optimize
from qcool.studies.paper import optima
from qcool.studies.paper.claims import Claim, above, below, of_order, within
from qcool.studies.paper.figure import Contours, Figure, Panel, Series
from qcool.studies.paper.optima import NEAREST_NOTE, PHASES, across_phases, phases_axis
from qcool.studies.paper.setting import ANGLE, TOTAL, total
from qcool.studies.paper.size import Size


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


def _map(size: Size, mode: str) -> tuple[Contours, Curve, list[Claim]]:
    """Return the panel of e over delta_E and p_E, its values, and the claims of both modes."""
    detunings = size.spread(np.linspace(0, 5, 51))
    polarizations = size.spread(np.linspace(-1, 1, 9))
    best = optima.specific(size, 1.0, 2, mode, 1)
    energies = np.array(
        [[total(_exposed(best.experiment, 0.04, x, p)) for x in detunings] for p in polarizations]
    )
    worst = polarizations[energies.max(axis=1).argmax()]
    rises = [
        total(_exposed(best.experiment, r, 1, -1)) - best.relative_energy for r in (1e-3, 2e-3)
    ]
    power = float(np.log2(rises[1] / rises[0]))
    claims = [
        Claim("p_E of the highest e", "-1", float(worst), -1, -1),
        within("power of kappa' in the rise of e", 1.9, 2.1, power).worded("2"),
    ]
    labels = (r"$\Delta_E / \Delta$", "polarization $p_E$", TOTAL)
    return Contours(*labels, detunings, polarizations, energies), energies, claims


def environment_cooling(size: Size) -> Figure:
    """Return the energy of optimised cooling over the environment's parameters."""
    panel, energies, claims = _map(size, "cooling")
    claims.append(of_order("highest e", 1e-2, energies.max()))
    return Figure("cooling with an environment, nn = 2, theta = 1", [panel], claims, [NEAREST_NOTE])


def environment_dsp(size: Size) -> Figure:
    """Return the energy of optimised DSP over the environment's parameters."""
    panel, energies, claims = _map(size, "dsp")
    claims.append(above("highest e", 1.5, energies.max()).worded("close to 2"))
    note = "Without noise, DSP's energy hardly depends on delta and t, but its sensitivity does."
    return Figure(
        "DSP with an environment, nn = 2, theta = 1", [panel], claims, [NEAREST_NOTE, note]
    )


def _reoptimised(size: Size, mode: str) -> tuple[Panel, Curve, Claim]:
    """Return the panel, the re-optimised energies under the strongest noise, and their gain."""
    series, starts = [], min(2, size.starts)
    for colour, ratio in enumerate((0.01, 0.04, 0.1)):
        ideal = {
            phase: _exposed(
                optima.phase_averaged(size, phase, 1, mode, 1).experiment, ratio, 1e-5, 1
            )
            for phase in PHASES
        }
        tuned = {
            p: optimize(one, thetas=optima.averaged_angles(size, p), starts=starts).experiment
            for p, one in ideal.items()
        }
        before, after = across_phases(size, ideal), across_phases(size, tuned)
        label = rf"$\kappa'/g$ = {ratio:g}"
        series += [
            Series(label, before, colour),
            Series(f"{label}, re-optimised", after, colour, "--"),
        ]
    gain = below("mean e re-optimised / before, kappa'/g = 0.1", 1, after.mean() / before.mean())
    return Panel(ANGLE, TOTAL, phases_axis(size), series, log="y"), after, gain


def reoptimised_dsp(size: Size) -> Figure:
    """Return phase-averaged DSP with an environment, before and after optimising for it."""
    panel, _, gain = _reoptimised(size, "dsp")
    return Figure("DSP re-optimised for an environment, nn = 1", [panel], [gain], [NEAREST_NOTE])


def reoptimised_cooling(size: Size) -> Figure:
    """Return phase-averaged cooling with an environment, before and after optimising for it."""
    panel, after, gain = _reoptimised(size, "cooling")
    claims = [gain, below("highest e re-optimised, kappa'/g = 0.1", 1e-3, after.max())]
    return Figure(
        "cooling re-optimised for an environment, nn = 1", [panel], claims, [NEAREST_NOTE]
    )
