"""The pulses of a design, from the energies that they must take out of the system."""

import math
from typing import Any, NamedTuple

import numpy as np

from qcool.model.fermions.majorana import Matrix

Choices = dict[str, tuple[Any, str]]
"""A value and its reason, by dotted key."""

WIDTH, RAMP = 0.14, 2.0
"""With these, a pulse sweeps a factor of about 3 in frequency while its coupling is strong."""
_LONGEST_PHASE = 2500
"""Of a pulse's time and the highest frequency. It limits the gap that the pulses can resolve."""

_THERMAL_WIDTH = 1 / 8
_THERMAL_COUPLING = 0.13
"""At most, beside the narrowest pulse's bandwidth. The state's error grows as its square."""
_RELAXATIONS = 6.0
"""Thermal cycles last until the slowest frequency has relaxed by this many factors of e."""
_FEWEST_THERMAL_ROUNDS = 100


def rounded(value: float) -> float:
    """Return four digits of a number."""
    return float(f"{value:.4g}")


class Ladder(NamedTuple):
    """Pulses in turn, each of which sweeps the bath frequency down through its centre."""

    centres: Matrix
    times: Matrix
    g: float

    @classmethod
    def for_modes(cls, top: float, gap: float, slowness: float) -> "Ladder":
        """Return pulses that empty single modes, from the top of their band down to a gap."""
        count = np.clip(1 + math.ceil(math.log(top / 2 / max(gap, 1e-9 * top), 2.3)), 3, 5)
        centres = 0.75 * top / 2.3 ** np.arange(count)
        g = min(0.075 * top, 0.6 * centres[-1]) / math.sqrt(slowness)
        return cls(centres, slowness * np.maximum(200 / top, 28 / centres), g)

    @classmethod
    def for_levels(cls, top: float, gap: float, slowness: float) -> "Ladder":
        """Return pulses for many-body levels, with centres from `top` down to the gap.

        To second order, even the highest pulse mixes the lowest levels unless it is slow beside
        their gap. So all are equally long, but for a little that keeps them out of step.
        """
        gap = max(gap, 22 * top / _LONGEST_PHASE / slowness)
        time = slowness * float(np.clip(30 / gap, 100 / top, _LONGEST_PHASE / top))
        lowest = min(1.3 * gap, top / 3)
        centres = np.geomspace(top, lowest, 1 + math.ceil(math.log(top / lowest, 3.2)))
        g = math.sqrt(0.3 * top / time / math.sqrt(slowness))
        return cls(centres, time * (1 + 0.07 * np.arange(len(centres))), g)

    def exponents(self, energies: Matrix) -> Matrix:
        """Return x, where a round takes each of these energies with the chance 1 - exp(-x |O|^2).

        This is Landau and Zener's formula, for the matrix element O of the coupled operator.
        """
        total = np.zeros_like(energies)
        for centre, time in zip(self.centres, self.times, strict=True):
            strength = self.g**2 * np.exp(-(((1 - energies / centre) / (RAMP * WIDTH)) ** 2))
            total += 2 * np.pi * strength * time / (RAMP * centre)
        return total

    def keys(self, rounds: int, why: str) -> Choices:
        """Return the keys of some rounds of the pulses. `why` explains their range."""
        count = len(self.centres)
        return {
            "coupling.g": (rounded(self.g), "Stronger is faster, and ends warmer."),
            "protocol.delta": (
                [rounded(centre) for centre in self.centres],
                f"{count} pulses in turn sweep the bath down {why}.",
            ),
            "protocol.time": (
                [rounded(time) for time in self.times],
                "Slow enough to take an excitation and leave the ground state be.",
            ),
            "protocol.pulse": (
                {"width": WIDTH, "ramp": RAMP},
                "The coupling rises and falls smoothly, while the frequency falls through delta.",
            ),
            "protocol.cycles": (rounds * count, f"{rounds} rounds of the pulses, by estimate."),
        }


def thermal_pulses(scale: float, temperature: float, effort: float, slowness: float) -> Choices:
    """Choose Gaussian pulses whose rates up and down are in the ratio of the Gibbs state.

    A pulse exp(-a^2 t^2 / 2) at frequency delta takes the energy w at a rate proportional to
    exp(-(w - delta)^2 / a^2). That is exp(w / T) times the rate for -w if delta = a^2 / (4 T), as
    in Lloyd and Abanin, "Quantum thermal state preparation for near-term quantum processors".
    `effort` multiplies the rounds, and `slowness` divides the coupling.
    """
    widths = [min(scale, 4 * temperature)]
    while (delta := widths[-1] ** 2 / (4 * temperature)) + widths[-1] < scale:
        widths.append(math.sqrt(4 * temperature * (delta + 1.5 * widths[-1])))
    # A second length of pulse keeps two levels from turning in step with the cycles.
    a = np.array([*widths[::-1], 0.83 * widths[0]])
    deltas, g = a**2 / (4 * temperature), _THERMAL_COUPLING * widths[0]
    energies = np.linspace(0, scale, 200)[:, None]
    lines = sum(np.exp(-(((energies + sign * deltas) / a) ** 2)) for sign in (1, -1))
    slowest = float((2 * np.pi * (g / a) ** 2 * lines).sum(axis=1).min())
    # Where few rounds would do, a weaker coupling and more of them buy accuracy cheaply.
    rounds = max(math.ceil(_RELAXATIONS / slowest), _FEWEST_THERMAL_ROUNDS)
    g *= math.sqrt(_RELAXATIONS / slowest / rounds) / slowness
    rounds = math.ceil(rounds * effort * slowness**2)
    return {
        "coupling.g": (rounded(g), "Weak, as the state tends to the Gibbs state when g falls."),
        "protocol.delta": (
            [rounded(delta) for delta in deltas],
            f"Each is a^2 / (4 T), for a pulse exp(-a^2 t^2 / 2). Together they cover the energies "
            f"up to W = {scale:.4g}, the most that one fermion can carry.",
        ),
        "protocol.time": (
            [rounded(1 / (_THERMAL_WIDTH * each)) for each in a],
            "Each is 8 / a. A time and its delta set the temperature, so change them together.",
        ),
        "protocol.pulse": ({"width": _THERMAL_WIDTH}, "A Gaussian, with no sweep."),
        "protocol.cycles": (
            rounds * len(a),
            f"{rounds} rounds of the pulses, from the rate at the energy that relaxes most slowly.",
        ),
    }
