"""The figures for local coupling and one bath frequency."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.gaussian.theory import ground_energy_density, local_dsp_bound
from qcool.results.result import Curve
from qcool.studies.paper.claims import Claim, about, below, within
from qcool.studies.paper.figure import Figure, Panel, Series
from qcool.studies.paper.setting import (
    ANGLE,
    TOTAL,
    against_theory,
    both,
    drawn,
    known,
    over_angles,
    rates,
    snapshots,
    usual,
)
from qcool.studies.paper.size import Size

_THETAS = np.linspace(0, np.pi / 2, 61)


def dsp_bound(size: Size) -> Figure:
    """Return the ground energy density and the best that local DSP can do."""
    thetas = size.spread(_THETAS)
    ground = np.array([ground_energy_density(theta) for theta in thetas])
    bound = np.array([local_dsp_bound(theta) for theta in thetas])
    hopping = usual(size, coupling__g=0.1, coupling__mu={}, protocol__mode="dsp", protocol__time=3)
    exact, x = over_angles(hopping, thetas), thetas / np.pi
    densities = [Series("local DSP", -np.sin(thetas) / 2), Series("ground state", ground, None)]
    relative = [Series(f"exact, N = {size.sites}", exact, 0, "."), Series("bound", bound, 1)]
    return Figure(
        "the bound on DSP with local coupling",
        [Panel(ANGLE, "energy density $E / N$", x, densities), Panel(ANGLE, TOTAL, x, relative)],
        [
            about("theta/pi of the highest ground energy", 0.25, x[ground.argmax()]),
            about("theta/pi at which DSP does best", 0.5, x[exact.argmin()]),
            below("theta/pi at which DSP does worst", 0.05, x[exact.argmax()]).worded("around 0"),
        ],
    )


def fixed_time(size: Size) -> Figure:
    """Return the approach to the steady state, and its accidental resonances."""
    experiment = usual(size, coupling__g=0.01, protocol__time=10)
    peaks = np.array([(15, 25), (65, 85)]) * size.sites // Size().sites
    panels, claims = [], []
    for time, label in ((10, "t = 10"), (20, "T = 2t")):
        timed = experiment.replace({"protocol.time": time})
        shown, settled = snapshots(timed, (10, 100, 1000), label)
        modes = steady_state(timed).mode_relative_energy
        panels += shown
        claims.append(settled._replace(quantity=f"{label}: {settled.quantity}"))
        claims += [
            about(f"{label}: highest e_k for k in {low}..{high}", 2, modes[low : high + 1].max())
            for low, high in peaks
        ]
    note = "T = 2t is the doubled time of the paper's correlation-matrix appendix."
    return Figure("one frequency and one time, g = 0.01, t = 10", panels, claims, [note])


def random_times(size: Size) -> Figure:
    """Return the steady state by mode, for one draw of random times."""
    exact, formula = both(drawn(size, 1e-4, 20))
    modes = exact.mode_relative_energy
    return Figure(
        "random times, g = 1e-4, t = 20",
        against_theory({"": (exact, formula)}),
        [
            about("alpha/g^2 at k = N/4", 590, rates(exact)[size.sites // 4]),
            about("e_k at k = N/4", 0.01, modes[size.sites // 4]),
            about("e_k at k = 0", 0.05, modes[0]),
            about("e_k at k = N/2", 0.3, modes[-1]),
        ],
        ["The paper's own closed form gives e_k = 3 / (4 (delta t)^2) = 0.0019 at k = N/4."],
    )


def _angle_sweep(size: Size, g: float) -> tuple[Panel, Panel]:
    """Return panels of the energy and of the slowest rate, against theta."""
    thetas = size.spread(_THETAS)
    pairs = [both(drawn(size, g, 20, system__theta=theta)) for theta in thetas]
    energies = np.array([[known(state.relative_energy) for state in pair] for pair in pairs]).T
    slowest = np.array([[rates(state).min() for state in pair] for pair in pairs]).T

    def panel(label: str, values: Curve) -> Panel:
        series = [Series("exact", values[0], 0, "."), Series("formula", values[1], 1)]
        return Panel(ANGLE, label, thetas / np.pi, series, f"g = {g:g}", "y")

    return panel(TOTAL, energies), panel(r"slowest rate $\alpha / g^2$", slowest)


def angles(size: Size) -> Figure:
    """Return the energy and the rate across the phase transition."""
    energy, rate = _angle_sweep(size, 1e-4)
    hottest = np.asarray(energy.x)[np.argmax(energy.series[0].y)]
    return Figure(
        "random times across the transition, t = 20",
        [energy, rate],
        [
            about("highest e", 0.065, np.max(energy.series[0].y)),
            within("theta/pi of the highest e", 0.2, 0.3, hottest).worded("near 1/4"),
            about("least alpha/g^2", 1, np.min(rate.series[0].y)),
            about("least alpha/g^2, by the formula", 1, np.min(rate.series[1].y)),
        ],
    )


def couplings(size: Size) -> Figure:
    """Return the same as `angles` for stronger couplings."""
    energies, slowest = zip(*(_angle_sweep(size, g) for g in (1e-3, 1e-2, 1e-1)), strict=True)
    claims: list[Claim] = [
        about(f"least e at {energies[n].title}", quoted, np.min(energies[n].series[0].y))
        for n, quoted in ((0, 0.002), (2, 0.1))
    ]
    return Figure("random times at stronger coupling, t = 20", [*energies, *slowest], claims)
