"""The figures for local coupling and many bath frequencies."""

import numpy as np

from qcool.gaussian.engine import steady_state
from qcool.studies.paper.claims import about, above, below, of_order, within
from qcool.studies.paper.figure import Figure, Panel, Series
from qcool.studies.paper.setting import (
    RELATIVE,
    TOTAL,
    against_theory,
    both,
    drawn,
    known,
    total,
    usual,
)
from qcool.studies.paper.size import Size

_SITES = "sites $N$"
_UNSTATED = "The paper does not state L here; it is 100, as in its other figures."


def three_frequencies(size: Size) -> Figure:
    """Return the steady state with frequencies resonant at k = N/8, N/4 and 3N/8."""
    pair = both(drawn(size, 1e-4, 50, 3))
    modes = pair[0].mode_relative_energy
    resonant = [eighths * size.sites // 8 for eighths in (1, 2, 3)]
    return Figure(
        "three frequencies, g = 1e-4, t = 50",
        against_theory({"": pair}),
        [below(f"e_k at k = {k}", 0.01, modes[k]) for k in resonant],
    )


def nine_frequencies(size: Size) -> Figure:
    """Return the steady state with nine frequencies, at two mean times."""
    pairs = {time: both(drawn(size, 1e-4, time, 9)) for time in (50, 200)}
    panels = [p for t, pair in pairs.items() for p in against_theory({"": pair}, f"t = {t}")[1:]]
    return Figure(
        "nine frequencies, g = 1e-4",
        panels,
        [below("median e_k at t = 50", 0.02, np.median(pairs[50][0].mode_relative_energy))],
    )


def frequency_count(size: Size) -> Figure:
    """Return the energy against the number of frequencies."""
    counts, sites = size.smallest([1, 2, 3, 5, 10, 20, 50, 100, 250]), 5 * size.sites
    middle = len(counts) // 2
    curves = {
        g: np.array([total(drawn(size, g, 50, count, system__sites=sites)) for count in counts])
        for g in (1e-3, 1e-2, 1e-1)
    }
    series = [Series(f"g = {g:g}", y, colour, "o-") for colour, (g, y) in enumerate(curves.items())]
    return Figure(
        f"more and more frequencies, N = {sites}, t = 50",
        [Panel("frequencies $R$", TOTAL, counts, series, log="xy")],
        [
            about("e at g = 1e-3, R = 1", 0.025, curves[1e-3][0]),
            about(f"e at g = 1e-3, R = {counts[-1]}", 0.006, curves[1e-3][-1]),
            above(
                f"e(R = {counts[-1]}) / e(R = {counts[middle]}) at g = 0.01",
                1,
                curves[1e-2][-1] / curves[1e-2][middle],
            ),
            within("median e at g = 0.1", 0.1, 0.2, np.median(curves[1e-1])),
        ],
        [_UNSTATED],
    )


def sizes(size: Size) -> Figure:
    """Return the energy against N, with R = N/5 frequencies."""
    small = size.smallest([50, 100, 200, 500, 1000, 2000, 5000])
    large = size.smallest([200, 1000, 5000, 20_000, 40_000, 100_000])
    totals = {
        (g, t): [total(drawn(size, g, t, sites // 5, system__sites=sites)) for sites in small]
        for g, t in ((1e-2, 10), (1e-2, 20), (1e-3, 20), (1e-3, 50), (1e-3, 200))
    }
    # The blocks k = N/8 and N/4 of any ring are the blocks 1 and 2 of a ring of eight.
    modes = {
        g: np.array(
            [
                steady_state(
                    drawn(size, g, 0.025 / g, sites // 5, system__sites=8)
                ).mode_relative_energy
                for sites in large
            ]
        )
        for g in (1e-2, 5e-3, 1e-3)
    }
    left = [
        Series(f"g = {g:g}, t = {t}", y, n, "o-") for n, ((g, t), y) in enumerate(totals.items())
    ]
    right = [
        Series(f"g = {g:g}, k = N/{8 // k}", y[:, k], n, style)
        for n, (g, y) in enumerate(modes.items())
        for k, style in ((1, "o-"), (2, "o--"))
    ]
    last = {key: values[-1] for key, values in totals.items()}
    return Figure(
        "larger systems with R = N/5",
        [
            Panel(_SITES, TOTAL, small, left, log="xy"),
            Panel(_SITES, RELATIVE, large, right, log="xy"),
        ],
        [
            above("e(g = 0.01) / e(g = 0.001) at t = 20", 1, last[1e-2, 20] / last[1e-3, 20]),
            below("e(t = 200) / e(t = 20) at g = 0.001", 1, last[1e-3, 200] / last[1e-3, 20]),
            above(
                f"e_N/4({large[-1]:,}) / e_N/4({large[-2]:,}), g = 0.001",
                1,
                modes[1e-3][-1, 2] / modes[1e-3][-2, 2],
            ),
        ],
        [_UNSTATED],
    )


def ground_state(size: Size) -> Figure:
    """Return the time to a fidelity that does not fall with N, under the paper's scaling."""
    sites = np.array(size.smallest([16, 32, 64, 128, 256, 512, 1024]))
    states = [
        steady_state(
            usual(
                size,
                system__sites=n,
                coupling__g=0.1 / n**2,
                protocol__delta={"count": n, "spacing": "energy"},
                protocol__time=n,
                protocol__random_times=True,
                protocol__cycles=20 * n,
            )
        )
        for n in sites
    ]
    times = sites / np.array([state.cooling_rate for state in states])
    fidelities = [known(state.fidelity) for state in states]
    exponent = np.polyfit(np.log(sites), np.log(times), 1)[0]
    curves = [Series("exact", times, 0, "o"), Series("$N^4$", times[0] * (sites / 16) ** 4, None)]
    return Figure(
        "cooling to the ground state with R = t = N and g = 0.1 / (R t)",
        [
            Panel(_SITES, r"cooling time $T = t / \alpha$", sites, curves, log="xy"),
            Panel(_SITES, "fidelity", sites, [Series("exact", fidelities, 0, "o-")], log="x"),
        ],
        [
            within(f"exponent of T(N), N = 16 to {sites[-1]}", 3.9, 4.1, exponent).worded("4"),
            of_order("least fidelity", 1, np.min(fidelities)),
        ],
    )
