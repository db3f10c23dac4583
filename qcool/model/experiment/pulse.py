"""A smooth pulse, and the integrator that follows it exactly."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.series import Array
from qcool.model.schema.section import Number, Section, between

Generator = Callable[[Array, Array, Array], Array]
"""(x, y, z) -> G_fixed x + G_coupling y + G_bath z: the three parts of a linear equation."""

_PHASE_PER_STEP = 6.0
"""Radians that one step spans. Its series then has terms up to 65, and loses two digits.
Where less precision is asked for, steps are longer."""
_ENVELOPE_TERMS = 22
"""Over half a width, this many terms of the envelope's series are exact to rounding."""


class Pulse(Section):
    """Switches the coupling on and off smoothly, and sweeps the bath frequency meanwhile.

    With s = t / time - 1/2, the coupling is scaled by exp(-s^2 / (2 width^2)), and the bath
    frequency is delta (1 - ramp s). An abrupt coupling excites the system; a smooth one does not.

    Args:
        width: The envelope's standard deviation, as a share of the time. 0.1 to 0.2 is usual.
        ramp: How far the frequency falls during the pulse, as a share of delta.
        tolerance: Lets the fock engine trade digits for time: the error that it may leave in the
            chance of each transition during one pulse. Without it, the pulse is exact.

    Raises:
        InputError: If the width is below 0.001, or the tolerance is not from 1e-12 to 0.1.

    Example:
        >>> pulse = Pulse(width=0.25, ramp=0.8)
        >>> pulse.envelope(0.5), pulse.frequency(0.0), pulse.frequency(1.0)
        (1.0, 1.4, 0.6)
    """

    width: Annotated[Number, between(1e-3)]
    ramp: Number = 0.0
    tolerance: Annotated[Number, between(1e-12, 0.1)] | None = None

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
    precision: float = 1e-17,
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
        precision: The size of the terms at which each step's series is cut off.
        backwards: Take the pulse from its end to its beginning.
        visit: Is given each step's start and length, as shares of the time, and its Taylor terms.
    """
    phase = min(_PHASE_PER_STEP + math.log(precision / 1e-17), 14)
    steps = max(math.ceil(norm * time / phase), math.ceil(2 / pulse.width))
    stride = (-1 if backwards else 1) / steps
    terms = np.empty((64, *start.shape), dtype=start.dtype)
    state = start
    for step in range(steps):
        elapsed = backwards + step * stride
        envelope = _envelope_series(pulse, elapsed, stride, precision)[::-1].copy()
        frequency = np.array([-pulse.ramp * stride, pulse.frequency(elapsed)])
        terms[0], negligible = state, precision**2 * np.vdot(state, state).real
        order = small = 0
        while small < 2:
            if order + 1 == len(terms):
                terms = np.concatenate([terms, terms])
            known = terms[: order + 1]
            change = generator(known[-1], _product(envelope, known), _product(frequency, known))
            order += 1
            np.multiply(change, time / steps / order, out=terms[order])
            if order >= len(envelope):
                size = np.vdot(terms[order], terms[order]).real
                small = 0 if size > negligible else small + 1
        if visit:
            visit(elapsed, stride, terms[: order + 1])
        state = _product(np.ones(order + 1), terms[: order + 1])
    return state


def _product(factor: Array, terms: Array) -> Array:
    """Return the last term of the product of two series. `factor` has its highest order first."""
    recent = terms[-len(factor) :]
    flat: Array = factor[-len(recent) :] @ recent.reshape(len(recent), -1).view(float)
    return flat.view(terms.dtype).reshape(terms.shape[1:])


def _envelope_series(
    pulse: Pulse, elapsed: float, stride: float, precision: float
) -> NDArray[np.float64]:
    """Return the Taylor coefficients of u -> envelope(elapsed + stride u)."""
    position, reach = (elapsed - 0.5) / pulse.width, stride / pulse.width
    series = [0.0, pulse.envelope(elapsed)]
    for order in range(1, _ENVELOPE_TERMS):
        series.append(-reach * (position * series[-1] + reach * series[-2]) / order)
    # In a long pulse a step is so short that the later coefficients are below rounding.
    sizes = np.abs(series[1:])
    return np.array(series[1 : 2 + np.flatnonzero(sizes >= precision * sizes.max()).max()])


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
