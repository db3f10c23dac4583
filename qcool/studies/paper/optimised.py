"""The figures and the table for optimised couplings, without noise."""

import math

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.result import Curve
from qcool.studies.paper import optima
from qcool.studies.paper.claims import about, above, below, of_order, within
from qcool.studies.paper.figure import Panel, Parts, Series, lines
from qcool.studies.paper.optima import MODE_NAMES, NEAREST_NOTE, PHASES, across_phases, phases_panel
from qcool.studies.paper.setting import ANGLE, TOTAL, Size, over_angles, snapshots

_THETAS = np.arange(1, 12) * math.pi / 24
"""Without 0 and pi/2, where every range cools exactly and e is only rounding."""
_DEEPER = (
    "Nothing in the minimisation values speed, so its deepest optima cool far more slowly than "
    "the rows of the paper's table."
)


def optimal_modes(size: Size) -> Parts:
    """Show the approach to the steady state with optimised local coupling."""
    yield f"optimised local coupling, N = {size.sites}, g = 0.1"
    best = optima.specific(size, math.pi / 3, 0, "cooling", 1).experiment
    yield from snapshots(best.replace({"system.sites": size.sites}), (5, 10, 40))
    pairing = abs(best.coupling.mu[0] / best.coupling.lambda_[0])
    yield below("|mu_0 / lambda_0|", 0.01, pairing).worded("0")
    yield NEAREST_NOTE


def _phase_mean(size: Size, experiment: Experiment, phase: str) -> float:
    return float(over_angles(experiment, optima.averaged_angles(size, phase)).mean())


def _negated(experiment: Experiment) -> Experiment:
    return experiment.replace({"coupling.mu": {j: -x for j, x in experiment.coupling.mu.items()}})


def table(size: Size) -> Parts:
    """Show how the table's rows cool, beside the optimum that is reached from each."""
    yield f"the phase-averaged parameters, N = {size.optimised_sites}, g = 0.1"
    for reach in (0, 0.5, 1):
        rows = {p: optima.table_row(size.optimised_sites, x, reach) for p, x in PHASES.items()}
        printed = rows | ({"topological": _negated(rows["topological"])} if reach else {})
        best = optima.phase_averaged(size, reach, "cooling", 1)
        for phase in PHASES:
            name = f"{phase}, nn = {reach:g}"
            mean, least = (_phase_mean(size, each[phase], phase) for each in (printed, best))
            claim = about(f"{name}: least mean e", float(f"{mean:.2g}"), least)
            yield claim._replace(minimised=True).worded("its row")
            if reach:
                ratio = mean / _phase_mean(size, _negated(printed[phase]), phase)
                yield below(f"{name}: e(mu) / e(-mu)", 1, ratio).worded("optimal")
        series = [
            Series("as printed", across_phases(size, printed), 1, "--"),
            Series("preset", across_phases(size, rows), 0),
            Series("nearest optimum", across_phases(size, best), 2, "."),
        ]
        yield phases_panel(size, series, f"nn = {reach:g}")
    yield (
        "The table gives parameters alone. In brackets is the mean e that a row gives as printed; "
        "ours is the local optimum reached from its preset."
    )


def specific(size: Size, mode: str = "cooling") -> Parts:
    """Show the least energy at each angle and range, with a protocol optimised for each."""
    yield f"theta-specific {MODE_NAMES[mode]}, N = {size.optimised_sites}, g = 0.1"

    def least(theta: float, reach: int) -> float:
        return optima.specific(size, theta, reach, mode, size.starts).relative_energy

    thetas = size.spread(_THETAS)
    curves = {reach: np.array([least(theta, reach) for theta in thetas]) for reach in (0, 1, 2)}
    yield Panel(ANGLE, TOTAL, thetas / math.pi, lines("nn = {}", curves, "o-"), log="y")
    if mode == "cooling":
        yield of_order("e at nn = 1, theta = pi/3", 1e-6, least(math.pi / 3, 1), minimised=True)
        hottest = thetas[curves[2].argmax()] / math.pi
        yield within("theta/pi of the highest e at nn = 2", 0.2, 0.3, hottest).worded("near 1/4")
        yield _DEEPER
    else:
        yield of_order("least e at nn = 1", 1e-6, curves[1].min(), minimised=True)
        yield of_order("least e at nn = 2", 1e-9, curves[2].min(), minimised=True)


def averaged(size: Size, mode: str = "cooling") -> Parts:
    """Show the energy at each range, with one protocol for each phase."""
    yield f"phase-averaged {MODE_NAMES[mode]}, N = {size.optimised_sites}, g = 0.1"

    def energies(reach: float, mode: str) -> Curve:
        return across_phases(size, optima.phase_averaged(size, reach, mode, size.starts))

    curves = {reach: energies(reach, mode) for reach in (0, 0.5, 1, 1.5, 2)}
    yield phases_panel(size, lines("nn = {:g}", curves))
    if mode == "cooling":
        yield of_order("least e at nn = 0.5", 1e-4, curves[0.5].min(), minimised=True)
        ratios = [curves[reach].mean() / energies(reach, "dsp").mean() for reach in curves]
        yield below("mean e of cooling / that of DSP, at the worst nn", 1, np.max(ratios))
        yield _DEEPER
    else:
        yield of_order("least e at nn = 0.5", 1e-2, curves[0.5].min(), minimised=True)
        yield above("e at nn = 0.5, theta = 0", 0.1, curves[0.5][0])
        yield above("e at nn = 0.5, theta = pi/2", 0.1, curves[0.5][-1])
        yield of_order("least e at nn = 2", 1e-6, curves[2].min(), minimised=True)


def scalability(size: Size) -> Parts:
    """Show the energy of the protocols found for a small ring, on larger rings."""
    yield "the phase-averaged optimum for nn = 2 on larger rings"
    best = optima.phase_averaged(size, 2, "cooling", 1)
    curves = {}
    for sites in [size.optimised_sites, 100, 500, 2000][: size.points]:
        resized = {phase: one.replace({"system.sites": sites}) for phase, one in best.items()}
        curves[sites] = across_phases(size, resized)
    yield phases_panel(size, lines("N = {}", curves))
    least, most = min(curves), max(curves)
    yield below(f"median e over theta at N = {most}", 1e-3, np.median(curves[most]))
    growth = np.median(curves[most] / curves[least])
    yield within(f"median of e(N = {most}) / e(N = {least})", 0.8, 1.25, growth).worded("no change")
    yield NEAREST_NOTE
