"""The figures for local coupling and many bath frequencies."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.studies.paper import setting
from qcool.studies.paper.claims import about, above, below, of_order, within
from qcool.studies.paper.figure import Panel, Parts, Series, lines
from qcool.studies.paper.setting import RELATIVE, TOTAL, Size, both, drawn, known, ring, total

_SITES = "sites $N$"
_UNSTATED = "The paper does not state L here; it is 100, as in its other figures."


def three_frequencies(size: Size) -> Parts:
    """Show the steady state with frequencies resonant at k = N/8, N/4 and 3N/8."""
    yield "three frequencies, g = 1e-4, t = 50"
    exact, formula = both(drawn(size, 1e-4, 50, 3))
    yield from setting.against_theory({"": (exact, formula)})
    for k in (eighths * size.sites // 8 for eighths in (1, 2, 3)):
        yield below(f"e_k at k = {k}", 0.01, exact.mode_relative_energy[k])


def nine_frequencies(size: Size) -> Parts:
    """Show the steady state with nine frequencies, at two mean times."""
    yield "nine frequencies, g = 1e-4"
    pairs = {time: both(drawn(size, 1e-4, time, 9)) for time in (50, 200)}
    for time, pair in pairs.items():
        yield from setting.against_theory({"": pair}, f"t = {time}")[1:]
    yield below("median e_k at t = 50", 0.02, np.median(pairs[50][0].mode_relative_energy))


def frequency_count(size: Size) -> Parts:
    """Show the energy against the number of frequencies."""
    counts = [1, 2, 3, 5, 10, 20, 50, 100, 250][: size.points]
    sites = 5 * size.sites
    yield f"more and more frequencies, N = {sites}, t = 50"
    curves = {
        g: np.array([total(drawn(size, g, 50, count, sites=sites)) for count in counts])
        for g in (1e-3, 1e-2, 1e-1)
    }
    yield Panel("frequencies $R$", TOTAL, counts, lines("g = {:g}", curves, "o-"), log="xy")
    yield about("e at g = 1e-3, R = 1", 0.025, curves[1e-3][0])
    yield about(f"e at g = 1e-3, R = {counts[-1]}", 0.006, curves[1e-3][-1])
    middle = len(counts) // 2
    rise = curves[1e-2][-1] / curves[1e-2][middle]
    yield above(f"e(R = {counts[-1]}) / e(R = {counts[middle]}) at g = 0.01", 1, rise)
    yield within("median e at g = 0.1", 0.1, 0.2, np.median(curves[1e-1]))
    yield _UNSTATED


def sizes(size: Size) -> Parts:
    """Show the energy against N, with R = N/5 frequencies."""
    yield "larger systems with R = N/5"
    rings = [50, 100, 200, 500, 1000, 2000, 5000][: size.points]
    series = list[Series]()
    last = {}
    for colour, (g, t) in enumerate(((1e-2, 10), (1e-2, 20), (1e-3, 20), (1e-3, 50), (1e-3, 200))):
        energies = [total(drawn(size, g, t, sites // 5, sites=sites)) for sites in rings]
        series.append(Series(f"g = {g:g}, t = {t}", energies, colour, "o-"))
        last[g, t] = energies[-1]
    yield Panel(_SITES, TOTAL, rings, series, log="xy")
    yield above("e(g = 0.01) / e(g = 0.001) at t = 20", 1, last[1e-2, 20] / last[1e-3, 20])
    yield below("e(t = 200) / e(t = 20) at g = 0.001", 1, last[1e-3, 200] / last[1e-3, 20])

    # The blocks k = N/8 and N/4 of any ring are the blocks 1 and 2 of a ring of eight.
    rings = [200, 1000, 5000, 20_000, 40_000, 100_000][: size.points]
    series = []
    for colour, g in enumerate((1e-2, 5e-3, 1e-3)):
        states = [steady_state(drawn(size, g, 0.025 / g, sites // 5, sites=8)) for sites in rings]
        eighth, quarter = np.transpose([state.mode_relative_energy[1:3] for state in states])
        series.append(Series(f"g = {g:g}, k = N/8", eighth, colour, "o-"))
        series.append(Series(f"g = {g:g}, k = N/4", quarter, colour, "o--"))
    yield Panel(_SITES, RELATIVE, rings, series, log="xy")
    growth = quarter[-1] / quarter[-2]
    yield above(f"e_N/4({rings[-1]:,}) / e_N/4({rings[-2]:,}), g = {g:g}", 1, growth)
    yield _UNSTATED


def ground_state(size: Size) -> Parts:
    """Show the time to a fidelity that does not fall with N, under the paper's scaling."""
    yield "cooling to the ground state with R = t = N and g = 0.1 / (R t)"
    sites = np.array([16, 32, 64, 128, 256, 512, 1024][: size.points])
    states = []
    for n in sites:
        delta = {"count": n, "spacing": "energy"}
        experiment = ring(n, 0.1 / n**2, n, delta=delta, random_times=True, cycles=20 * n)
        states.append(steady_state(experiment))
    times = sites / np.array([state.cooling_rate for state in states])
    fidelities = [known(state.fidelity) for state in states]
    exponent = np.polyfit(np.log(sites), np.log(times), 1)[0]
    curves = [Series("exact", times, 0, "o"), Series("$N^4$", times[0] * (sites / 16) ** 4, None)]
    yield Panel(_SITES, r"cooling time $T = t / \alpha$", sites, curves, log="xy")
    yield Panel(_SITES, "fidelity", sites, [Series("exact", fidelities, 0, "o-")], log="x")
    yield within(f"exponent of T(N), N = 16 to {sites[-1]}", 3.9, 4.1, exponent).worded("4")
    yield of_order("least fidelity", 1, np.min(fidelities))
