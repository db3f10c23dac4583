"""The phase-averaged optima in the paper's table, found there for N = 20 and g = 0.1.

"topological" is theta <= pi/4, "trivial" is theta >= pi/4, and the number is the coupling range.
The two longer-range topological rows have mu negated: under the paper's own V_SB they cool to
e = 0.003 that way, and only to 0.15 as printed.
"""

from typing import NamedTuple


class Preset(NamedTuple):
    """One row of the table."""

    delta: float
    time: float
    lambda_: dict[int, float]
    mu: dict[int, float]
    g: float = 0.1


PRESETS = {
    "topological-0": Preset(0.925, 3.05, {0: 1.0}, {0: 1.0}),
    "trivial-0": Preset(0.744, 3.33, {0: 1.0}, {0: 0.0}),
    "topological-0.5": Preset(0.688, 3.67, {0: 1.0, 1: 1.0}, {0: -0.53, 1: 0.53}),
    "trivial-0.5": Preset(0.793, 3.12, {0: 1.0, 1: 0.34}, {0: 0.03, 1: 0.14}),
    "topological-1": Preset(
        0.693, 3.70, {0: 1.0, 1: 0.97, -1: 0.01}, {0: -0.47, 1: 0.51, -1: -0.05}
    ),
    "trivial-1": Preset(0.700, 3.71, {0: 1.0, 1: 0.27, -1: 0.27}, {0: 0.0, 1: 0.15, -1: -0.15}),
}
