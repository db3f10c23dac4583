"""The figures for the paper's two kinds of noise: Lindblad noise, and a finite environment."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.model.experiment import Experiment
from qcool.studies.optimize import optimize
from qcool.studies.paper import optima, setting
from qcool.studies.paper.claims import Claim, about, above, below, of_order, within
from qcool.studies.paper.figure import Contours, Parts, Series, lines
from qcool.studies.paper.optima import MODE_NAMES, NEAREST_NOTE, across_phases
from qcool.studies.paper.setting import TOTAL, Size, both, drawn, energy_panel, known, total

_STRENGTH = r"$\kappa/g^2$ = {:g}"
_FOURFOLD = (
    "The paper's correlation-matrix appendix runs a cycle for T = 2t, and damps each side of the "
    "covariance by exp(-4 kappa t): 4 times the rate that its master equation gives."
)


def noise(size: Size) -> Parts:
    """Show the steady state for random times under growing noise."""
    yield "random times under noise, g = 1e-4, t = 20"
    pairs = {x: both(drawn(size, 1e-4, 20, kappa=x * 1e-8)) for x in (0, 0.03, 0.1, 0.3, 1)}
    cases = {_STRENGTH.format(x): pair for x, pair in pairs.items()}
    yield from setting.against_theory(cases, "dots: exact, lines: formula")
    quoted = [(0, 0.052), (0.03, 0.292), (0.1, 0.479), (0.3, 0.673)]
    for ratio, value in quoted:
        yield about(f"e at kappa/g^2 = {ratio:g}", value, known(pairs[ratio][0].relative_energy))
    for ratio, value in quoted[1:]:
        louder = total(drawn(size, 1e-4, 40, kappa=4 * ratio * 1e-8))
        yield about(f"e at kappa/g^2 = {ratio:g}, with T = 2t, 4 kappa", value, louder)
    resonant = pairs[0.03][0].mode_relative_energy[size.sites // 4]
    yield below("e_k at k = N/4, kappa/g^2 = 0.03", 0.05, resonant)
    yield "The caption lists five noise strengths and four energies, paired here in order."
    yield _FOURFOLD


def noise_frequencies(size: Size) -> Parts:
    """Show E_k for three couplings, three noise strengths and three numbers of frequencies."""
    yield "many frequencies under noise"
    rows = ((1e-3, 50, (0, 3e-7, 1e-6)), (1e-2, 50, (0, 3e-5, 1e-4)), (1e-1, 10, (0, 1e-3, 3e-3)))
    for g, time, kappas in rows:
        gains = []
        for kappa in kappas:
            states = {r: steady_state(drawn(size, g, time, r, kappa=kappa)) for r in (1, 11, 21)}
            curves = {r: state.mode_relative_energy for r, state in states.items()}
            title = rf"g = {g:g}, t = {time}, $\kappa$ = {kappa:g}"
            yield energy_panel(states[1].experiment, lines("R = {}", curves), title)
            one, *many = (known(state.relative_energy) for state in states.values())
            gains.append(max(many) / one)
        yield below(f"worst e(R = 11 or 21) / e(R = 1) at g = {g:g}", 1, np.max(gains))


def reoptimised(size: Size) -> Parts:
    """Show E_k with local coupling, optimised anew for each noise strength."""
    yield "re-optimised under noise, g = 0.1"
    base = optima.table_row(size.sites, np.pi / 3, 0)
    curves = {}
    for factor, label in ((1, ""), (4, ", with 4 kappa")):
        for ratio, quoted in ((0.01, 0.025), (0.03, 0.066), (0.1, 0.187), (0.3, 0.413)):
            noisy = base.replace({"noise.kappa": factor * ratio * 0.01})
            best = optimize(noisy, starts=min(4, size.starts))
            yield about(f"e at kappa/g^2 = {ratio:g}{label}", quoted, best.relative_energy)
            if factor == 1:
                curves[ratio] = steady_state(best.experiment).mode_relative_energy
    yield energy_panel(base, lines(_STRENGTH, curves), "", ground_first=True)
    yield _FOURFOLD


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


def environment(size: Size, mode: str = "cooling") -> Parts:
    """Show the energy of an optimised protocol over the environment's delta_E and p_E."""
    yield f"{MODE_NAMES[mode]} with an environment, nn = 2, theta = 1"
    detunings = size.spread(np.linspace(0, 5, 51))
    polarizations = size.spread(np.linspace(-1, 1, 9))
    best = optima.specific(size, 1.0, 2, mode, 1)
    energies = np.array(
        [[total(_exposed(best.experiment, 0.04, x, p)) for x in detunings] for p in polarizations]
    )
    labels = (r"$\Delta_E / \Delta$", "polarization $p_E$", TOTAL)
    yield Contours(*labels, detunings, polarizations, energies)
    worst = polarizations[energies.max(axis=1).argmax()]
    yield Claim("p_E of the highest e", "-1", float(worst), -1, -1)
    weak, doubled = (total(_exposed(best.experiment, ratio, 1, -1)) for ratio in (1e-3, 2e-3))
    power = np.log2((doubled - best.relative_energy) / (weak - best.relative_energy))
    yield within("power of kappa' in the rise of e", 1.9, 2.1, power).worded("2")
    yield NEAREST_NOTE
    if mode == "cooling":
        yield of_order("highest e", 1e-2, energies.max())
    else:
        yield above("highest e", 1.5, energies.max()).worded("close to 2")
        yield "Without noise, DSP's energy hardly depends on delta and t, but its sensitivity does."


def adapted(size: Size, mode: str = "cooling") -> Parts:
    """Show phase-averaged protocols with an environment, before and after optimising for it."""
    yield f"{MODE_NAMES[mode]} re-optimised for an environment, nn = 1"
    best = optima.phase_averaged(size, 1, mode, 1)
    series = []
    for colour, ratio in enumerate((0.01, 0.04, 0.1)):
        ideal = {phase: _exposed(one, ratio, 1e-5, 1) for phase, one in best.items()}
        before = across_phases(size, ideal)
        after = across_phases(size, optima.for_phases(size, ideal, min(2, size.starts)))
        label = rf"$\kappa'/g$ = {ratio:g}"
        series.append(Series(label, before, colour))
        series.append(Series(f"{label}, re-optimised", after, colour, "--"))
    yield optima.phases_panel(size, series)
    yield below("mean e re-optimised / before, kappa'/g = 0.1", 1, after.mean() / before.mean())
    if mode == "cooling":
        yield below("highest e re-optimised, kappa'/g = 0.1", 1e-3, after.max())
    yield NEAREST_NOTE
