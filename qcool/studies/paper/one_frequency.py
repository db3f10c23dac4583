"""The figures for local coupling and one bath frequency."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.gaussian.theory import ground_energy_density, local_dsp_bound
from qcool.results.result import Curve
from qcool.studies.paper import setting
from qcool.studies.paper.claims import about, below, within
from qcool.studies.paper.figure import Panel, Parts, Series
from qcool.studies.paper.setting import ANGLE, TOTAL, Size, both, drawn, known, rates, ring

_THETAS = np.linspace(0, np.pi / 2, 61)


def dsp_bound(size: Size) -> Parts:
    """Show the ground energy density and the best that local DSP can do."""
    yield "the bound on DSP with local coupling"
    thetas = size.spread(_THETAS)
    ground = np.array([ground_energy_density(theta) for theta in thetas])
    bound = np.array([local_dsp_bound(theta) for theta in thetas])
    hopping = ring(size.sites, 0.1, 3, mode="dsp").replace({"coupling.mu": {}})
    exact, x = setting.over_angles(hopping, thetas), thetas / np.pi
    densities = [Series("local DSP", -np.sin(thetas) / 2), Series("ground state", ground, None)]
    relative = [Series(f"exact, N = {size.sites}", exact, 0, "."), Series("bound", bound, 1)]
    yield Panel(ANGLE, "energy density $E / N$", x, densities)
    yield Panel(ANGLE, TOTAL, x, relative)
    yield about("theta/pi of the highest ground energy", 0.25, x[ground.argmax()])
    yield about("theta/pi at which DSP does best", 0.5, x[exact.argmin()])
    yield below("theta/pi at which DSP does worst", 0.05, x[exact.argmax()]).worded("around 0")


def fixed_time(size: Size) -> Parts:
    """Show the approach to the steady state, and its accidental resonances."""
    yield "one frequency and one time, g = 0.01, t = 10"
    peaks = np.array([(15, 25), (65, 85)]) * size.sites // Size().sites
    for time, label in ((10, "t = 10"), (20, "T = 2t")):
        experiment = ring(size.sites, 0.01, time)
        yield from setting.snapshots(experiment, (10, 100, 1000), label)
        modes = steady_state(experiment).mode_relative_energy
        for low, high in peaks:
            highest = modes[low : high + 1].max()
            yield about(f"{label}: highest e_k for k in {low}..{high}", 2, highest)
    yield "T = 2t is the doubled time of the paper's correlation-matrix appendix."


def random_times(size: Size) -> Parts:
    """Show the steady state by mode, for one draw of random times."""
    yield "random times, g = 1e-4, t = 20"
    exact, formula = both(drawn(size, 1e-4, 20))
    yield from setting.against_theory({"": (exact, formula)})
    modes = exact.mode_relative_energy
    yield about("alpha/g^2 at k = N/4", 590, rates(exact)[size.sites // 4])
    yield about("e_k at k = N/4", 0.01, modes[size.sites // 4])
    yield about("e_k at k = 0", 0.05, modes[0])
    yield about("e_k at k = N/2", 0.3, modes[-1])
    yield "The paper's own closed form gives e_k = 3 / (4 (delta t)^2) = 0.0019 at k = N/4."


def _angle_sweep(size: Size, g: float) -> tuple[Panel, Panel]:
    """Return panels of the energy and of the slowest rate, against theta."""
    thetas = size.spread(_THETAS)
    pairs = [both(drawn(size, g, 20, theta=theta)) for theta in thetas]
    energies = np.array([[known(state.relative_energy) for state in pair] for pair in pairs]).T
    slowest = np.array([[rates(state).min() for state in pair] for pair in pairs]).T

    def panel(label: str, values: Curve) -> Panel:
        series = [Series("exact", values[0], 0, "."), Series("formula", values[1], 1)]
        return Panel(ANGLE, label, thetas / np.pi, series, f"g = {g:g}", "y")

    return panel(TOTAL, energies), panel(r"slowest rate $\alpha / g^2$", slowest)


def angles(size: Size) -> Parts:
    """Show the energy and the rate across the phase transition."""
    yield "random times across the transition, t = 20"
    energy, rate = _angle_sweep(size, 1e-4)
    yield from (energy, rate)
    hottest = np.asarray(energy.x)[np.argmax(energy.series[0].y)]
    yield about("highest e", 0.065, np.max(energy.series[0].y))
    yield within("theta/pi of the highest e", 0.2, 0.3, hottest).worded("near 1/4")
    yield about("least alpha/g^2", 1, np.min(rate.series[0].y))
    yield about("least alpha/g^2, by the formula", 1, np.min(rate.series[1].y))


def couplings(size: Size) -> Parts:
    """Show the same as `angles` for stronger couplings."""
    yield "random times at stronger coupling, t = 20"
    energies, slowest = zip(*(_angle_sweep(size, g) for g in (1e-3, 1e-2, 1e-1)), strict=True)
    yield from (*energies, *slowest)
    for panel, quoted in ((energies[0], 0.002), (energies[2], 0.1)):
        yield about(f"least e at {panel.title}", quoted, np.min(panel.series[0].y))
