"""The figures for the paper's Lindblad noise."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.studies.optimize import optimize
from qcool.studies.paper.claims import Claim, about, below
from qcool.studies.paper.figure import Figure, Series
from qcool.studies.paper.optima import table_row
from qcool.studies.paper.setting import (
    ENERGY,
    against_theory,
    both,
    dispersion,
    drawn,
    known,
    mode_panel,
    pair_energy,
    total,
)
from qcool.studies.paper.size import Size

_FOURFOLD = (
    "The paper's correlation-matrix appendix runs a cycle for T = 2t, and damps each side of the "
    "covariance by exp(-4 kappa t): 4 times the rate that its master equation gives."
)


def noise(size: Size) -> Figure:
    """Return the steady state for random times under growing noise."""
    ratios = (0, 0.03, 0.1, 0.3, 1)
    cases = {ratio: both(drawn(size, 1e-4, 20, noise__kappa=ratio * 1e-8)) for ratio in ratios}
    quoted = list(zip(ratios, (0.052, 0.292, 0.479, 0.673), strict=False))
    claims = [
        about(f"e at kappa/g^2 = {ratio:g}", value, known(cases[ratio][0].relative_energy))
        for ratio, value in quoted
    ]
    for ratio, value in quoted[1:]:
        louder = total(drawn(size, 1e-4, 40, noise__kappa=4 * ratio * 1e-8))
        claims.append(about(f"e at kappa/g^2 = {ratio:g}, with T = 2t, 4 kappa", value, louder))
    resonant = cases[0.03][0].mode_relative_energy[size.sites // 4]
    return Figure(
        "random times under noise, g = 1e-4, t = 20",
        against_theory({rf"$\kappa/g^2$ = {ratio:g}": pair for ratio, pair in cases.items()}),
        [*claims, below("e_k at k = N/4, kappa/g^2 = 0.03", 0.05, resonant)],
        [
            "The caption lists five noise strengths and four energies, paired here in order.",
            _FOURFOLD,
        ],
    )


def noise_frequencies(size: Size) -> Figure:
    """Return E_k for three couplings, three noise strengths and three numbers of frequencies."""
    rows = ((1e-3, 50, (0, 3e-7, 1e-6)), (1e-2, 50, (0, 3e-5, 1e-4)), (1e-1, 10, (0, 1e-3, 3e-3)))
    epsilon = dispersion(drawn(size, 1e-3, 50))
    panels, claims = [], list[Claim]()
    for g, time, kappas in rows:
        gains = []
        for kappa in kappas:
            states = {
                r: steady_state(drawn(size, g, time, r, noise__kappa=kappa)) for r in (1, 11, 21)
            }
            series = [
                Series(f"R = {r}", pair_energy(state, epsilon), colour)
                for colour, (r, state) in enumerate(states.items())
            ]
            series.append(Series("ground state", -epsilon, None))
            panels.append(
                mode_panel(ENERGY, series, rf"g = {g:g}, t = {time}, $\kappa$ = {kappa:g}")
            )
            one, *many = (known(state.relative_energy) for state in states.values())
            gains.append(max(many) / one)
        claims.append(below(f"worst e(R = 11 or 21) / e(R = 1) at g = {g:g}", 1, np.max(gains)))
    return Figure("many frequencies under noise", panels, claims)


def reoptimised(size: Size) -> Figure:
    """Return E_k with local coupling, optimised anew for each noise strength."""
    base = table_row("trivial-0", size.sites)
    epsilon = dispersion(base)
    series, claims = [Series("ground state", -epsilon, None)], []
    for factor, label in ((1, ""), (4, ", with 4 kappa")):
        for ratio, quoted in ((0.01, 0.025), (0.03, 0.066), (0.1, 0.187), (0.3, 0.413)):
            noisy = base.replace({"noise.kappa": factor * ratio * 0.01})
            best = optimize(noisy, starts=min(4, size.starts))
            claims.append(about(f"e at kappa/g^2 = {ratio:g}{label}", quoted, best.relative_energy))
            if factor == 1:
                energies = pair_energy(steady_state(best.experiment), epsilon)
                series.append(Series(rf"$\kappa/g^2$ = {ratio:g}", energies, len(series) - 1))
    return Figure(
        "re-optimised under noise, g = 0.1", [mode_panel(ENERGY, series)], claims, [_FOURFOLD]
    )
