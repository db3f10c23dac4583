"""A smooth pulse, and the integrator that follows it exactly."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.schema.section import Number, Section, between

Array = NDArray[Any]

Generator = Callable[[Array, Array, Array], Array]
"""(x, y, z) -> G_fixed x + G_coupling y + G_bath z: the three parts of a linear equation."""

_PHASE_PER_STEP = 6.0
"""Radians that one step spans. Its series then has terms up to 65, and loses two digits."""
_ENVELOPE_TERMS = 22
"""Over half a width, this many terms of the envelope's series are exact to rounding."""


class Pulse(Section):
    """Switches the coupling on and off smoothly, and sweeps the bath frequency meanwhile.

    With s = t / time - 1/2, the coupling is scaled by exp(-s^2 / (2 width^2)), and the bath
    frequency is delta (1 - ramp s). An abrupt coupling excites the system; a smooth one does not.

    Args:
        width: The envelope's standard deviation, as a share of the time. 0.1 to 0.2 is usual.
        ramp: How far the frequency falls during the pulse, as a share of delta.

    Raises:
        InputError: If the width is below 0.001.

    Example:
        >>> pulse = Pulse(width=0.25, ramp=0.8)
        >>> pulse.envelope(0.5), pulse.frequency(0.0), pulse.frequency(1.0)
        (1.0, 1.4, 0.6)
    """

    width: Annotated[Number, between(1e-3)]
    ramp: Number = 0.0

    def envelope(self, elapsed: float) -> float:
        """Return the factor on the coupling when this share of the time has elapsed."""
        return math.exp(-(((elapsed - 0.5) / self.width) ** 2) / 2)

    def frequency(self, elapsed: float) -> float:
        """Return the factor on the bath frequency when this share of the time has elapsed."""
        return 1 - self.ramp * (elapsed - 0.5)


def highest_frequency(pulse: Pulse | None) -> float:
    """Return the largest size of the factor on the bath frequency."""
    return 1 + abs(pulse.ramp) / 2 if pulse else 1.0


def follow(
    pulse: Pulse,
    generator: Generator,
    start: Array,
    time: float,
    norm: float,
    *,
    backwards: bool = False,
    visit: Callable[[float, float, Array], None] | None = None,
) -> Array:
    """Solve dx/dt = (G_fixed + envelope(t) G_coupling + frequency(t) G_bath) x, to rounding.

    Each step sums the Taylor series of x, whose terms follow from those of the envelope. So the
    result has no error from cutting the pulse into constant pieces.

    Args:
        pulse: Gives the envelope and the frequency.
        generator: Applies the three parts of the equation.
        start: x when the pulse begins.
        time: The length of the pulse.
        norm: A bound on the norm of the whole generator, at any time.
        backwards: Take the pulse from its end to its beginning.
        visit: Is given each step's start and length, as shares of the time, and its Taylor terms.
    """
    steps = max(math.ceil(norm * time / _PHASE_PER_STEP), math.ceil(2 / pulse.width))
    stride = (-1 if backwards else 1) / steps
    terms = np.empty((48, *start.shape), dtype=start.dtype)
    state = start
    for step in range(steps):
        elapsed = backwards + step * stride
        envelope = _envelope_series(pulse, elapsed, stride)[::-1].copy()
        level, slope = pulse.frequency(elapsed), -pulse.ramp * stride
        terms[0], negligible = state, 1e-17 * np.abs(state).max(initial=0)
        order = small = 0
        while small < 2:
            if order + 1 == len(terms):
                terms = np.concatenate([terms, terms])
            recent = terms[max(0, order + 1 - len(envelope)) : order + 1]
            coupled = envelope[-len(recent) :] @ recent.reshape(len(recent), -1).view(float)
            swept = level * terms[order] + slope * terms[order - 1] if order else level * state
            change = generator(terms[order], coupled.view(start.dtype).reshape(start.shape), swept)
            order += 1
            np.multiply(change, time / steps / order, out=terms[order])
            if order >= _ENVELOPE_TERMS:
                small = 0 if np.abs(terms[order]).max(initial=0) > negligible else small + 1
        if visit:
            visit(elapsed, stride, terms[: order + 1])
        state = terms[: order + 1].sum(axis=0)
    return state


def _envelope_series(pulse: Pulse, elapsed: float, stride: float) -> NDArray[np.float64]:
    """Return the Taylor coefficients of u -> envelope(elapsed + stride u)."""
    position, reach = (elapsed - 0.5) / pulse.width, stride / pulse.width
    series = [0.0, pulse.envelope(elapsed)]
    for order in range(1, _ENVELOPE_TERMS):
        series.append(-reach * (position * series[-1] + reach * series[-2]) / order)
    # In a long pulse a step is so short that the later coefficients are below rounding.
    sizes = np.abs(series[1:])
    return np.array(series[1 : 2 + np.flatnonzero(sizes >= 1e-18 * sizes.max()).max()])


def follow_rows(
    pulse: Pulse, rows: Array, generator: Array, system: int, bath: int, time: float
) -> Array:
    """Return rows @ U, where U is the propagator of a matrix `generator` under the pulse.

    The generator's first `system` indices are the system's, and the next `bath` are the bath's.
    The entries between the two are the coupling. Leading axes are a batch.
    """
    own, fresh = slice(system), slice(system, system + bath)
    fixed = generator.copy()
    fixed[..., own, fresh] = fixed[..., fresh, own] = fixed[..., fresh, fresh] = 0
    outward, inward, level = (
        generator[..., a, b].copy() for a, b in ((own, fresh), (fresh, own), (fresh, fresh))
    )

    def apply(state: Array, coupled: Array, swept: Array) -> Array:
        change: Array = state @ fixed
        change[..., own] += coupled[..., fresh] @ inward
        change[..., fresh] += coupled[..., own] @ outward + swept[..., fresh] @ level
        return change

    def size(matrix: Array) -> float:
        return float(np.linalg.norm(matrix, 2, axis=(-2, -1)).max()) if matrix.size else 0.0

    norm = max(size(fixed), highest_frequency(pulse) * size(level)) + 2 * size(outward)
    start = np.broadcast_to(rows, (*generator.shape[:-2], *rows.shape[-2:]))
    return follow(pulse, apply, start.astype(generator.dtype), time, norm, backwards=True)
