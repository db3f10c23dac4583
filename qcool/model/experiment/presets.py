"""The phase-averaged optima in the paper's table, found there for N = 20 and g = 0.1.

"topological" is theta <= pi/4, "trivial" is theta >= pi/4, and the number is the coupling range.
The two longer-range topological rows have mu negated: under the paper's own V_SB they cool to
e = 0.003 that way, and only to 0.15 as printed.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qcool.model.schema.section import KeyProblem, filled, fold, fold_keys, suggest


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


def expand_preset(table: dict[str, Any]) -> dict[str, Any]:
    """Fill in the keys that protocol.preset stands for, where they are not given."""
    protocol, coupling = table.get("protocol"), table.get("coupling", {})
    if not isinstance(protocol, Mapping) or "preset" not in (protocol := fold_keys(protocol)):
        return table
    if (written := protocol.pop("preset")) is None:
        return table | {"protocol": protocol}
    if (name := fold(str(written))) not in PRESETS:
        raise KeyProblem("protocol.preset", name, f"is not a preset; {suggest(name, PRESETS)}")
    preset = PRESETS[name]
    if isinstance(coupling, Mapping):
        given = fold_keys(coupling, {"lambda_": "lambda"})
        coupling = filled(given, {"g": preset.g, "lambda": preset.lambda_, "mu": preset.mu})
    protocol = filled(protocol, {"delta": preset.delta, "time": preset.time})
    return table | {"coupling": coupling, "protocol": protocol}
