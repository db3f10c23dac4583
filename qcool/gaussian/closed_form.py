"""A block's cycle in closed form, where there are no slices and no environment.

In Y's eigenbasis, H = [[0, M], [M†, 0]] with M = [[epsilon, g (A - iB)], [g (A + iB)*, delta]].
Let M have singular values s and s + 2m, the larger with vectors u and v, and polar factor Q. Then

    exp(-i H t) = cos(s t) - i sin(s t) [[0, Q], [Q†, 0]]
                - 2 sin(m t) sin((s + m) t) [[u u†, 0], [0, v v†]]
                - 2i sin(m t) cos((s + m) t) [[0, u v†], [v u†, 0]].

Whatever is small at weak coupling is a factor here and not a difference, on resonance too.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qcool.gaussian.kernels import (
    CYCLE_ROWS,
    LANES,
    MAP_ROWS,
    add_cycle,
    compiled,
    inlined,
    norm,
)
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

_TERM = 16
"""The real numbers in the system's two rows of one of the three matrices above."""
_SLOW, _SPLIT = 3 * _TERM, 3 * _TERM + 1
SPECTRUM_ROWS = 3 * _TERM + 2
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(11))


@inlined
def _put(out: Matrix, row: int, k: int, a: complex, b: complex, c: complex, d: complex) -> None:
    """Store [[a, b], [c, d]], turned from the eigenbasis of Y to that of Z."""
    entries = (a + b + c + d, 1j * (d - a + (b - c)), 1j * (a - d + (b - c)), a - b - c + d)
    for n in range(4):
        out[(row + 2 * n) * LANES + k] = entries[n].real / 2
        out[(row + 2 * n + 1) * LANES + k] = entries[n].imag / 2


@inlined
def _unit(first: complex, second: complex) -> tuple[complex, complex]:
    length = math.sqrt(norm(first) + norm(second))
    return (first * (1 / length), second * (1 / length)) if length > 0 else (1 + 0j, 0j)


@compiled
def decompose(epsilon: Matrix, a: Complex, b: Complex, deltas: Matrix) -> Matrix:
    """Return for each delta the three matrices, and s and m in turns. a and b include g."""
    spectra = np.zeros((len(deltas), SPECTRUM_ROWS * LANES))
    for n in range(len(deltas)):
        for k in range(len(epsilon)):
            out, level, delta = spectra[n], epsilon[k], deltas[n]
            upper, lower = a[k] - 1j * b[k], (a[k] + 1j * b[k]).conjugate()
            determinant = level * delta - upper * lower
            phase = _unit(determinant, 0j)[0]
            area = (determinant * phase.conjugate()).real
            both = math.sqrt(level**2 + delta**2 + norm(upper) + norm(lower) + 2 * area)
            if both == 0:
                continue
            # M M† = mean + [[tilt, mixing], [mixing*, -tilt]]
            tilt = ((level - delta) * (level + delta) + (norm(upper) - norm(lower))) / 2
            mixing = level * lower.conjugate() + upper * delta
            radius = math.sqrt(tilt**2 + norm(mixing))
            if tilt > 0:
                u0, u1 = _unit(complex(tilt + radius), mixing.conjugate())
            else:
                u0, u1 = _unit(mixing, complex(radius - tilt))
            v0, v1 = _unit(level * u0 + lower.conjugate() * u1, upper.conjugate() * u0 + delta * u1)
            out[_SLOW * LANES + k] = area / (both / 2 + radius / both) / (2 * math.pi)
            out[_SPLIT * LANES + k] = radius / both / (2 * math.pi)

            factor = -1j * (1 / both)
            q00 = level + phase * delta
            q01, q10 = upper - phase * lower.conjugate(), lower - phase * upper.conjugate()
            _put(out, 0, k, 0j, factor * q00, factor * q00.conjugate(), 0j)
            _put(out, 8, k, 0j, factor * q01, factor * q10.conjugate(), 0j)
            for row, u, v in (
                (0, u0.conjugate(), v0.conjugate()),
                (8, u1.conjugate(), v1.conjugate()),
            ):
                _put(out, _TERM + row, k, -2 * u0 * u, 0j, 0j, -2 * v0 * v)
                _put(out, 2 * _TERM + row, k, 0j, -2j * u0 * v, -2j * v0 * u, 0j)
    return spectra


@inlined
def _circle(turns: float) -> tuple[float, float]:
    """Return sin(x) and cos(x) - 1 at x = 2 pi turns. Unlike the C library's, this vectorises."""
    rest = turns - np.rint(turns)
    square, sine, cosine = rest * rest, 0.0, 0.0
    for n in range(10, -1, -1):
        sine, cosine = sine * square + _SINE[n], cosine * square + _COSINE[n]
    sine *= rest
    return 2 * sine * cosine, -2 * sine * sine


@inlined
def _mix(spectrum: Matrix, row: int, k: int, weights: tuple[float, float, float]) -> float:
    at = row * LANES + k
    first = weights[0] * spectrum[at] + weights[1] * spectrum[at + _TERM * LANES]
    return float(first + weights[2] * spectrum[at + 2 * _TERM * LANES])


@compiled
def _cycle(spectrum: Matrix, time: float, out: Matrix) -> None:
    for k in range(LANES):
        sin_slow, dip_slow = _circle(spectrum[_SLOW * LANES + k] * time)
        sin_split, dip_split = _circle(spectrum[_SPLIT * LANES + k] * time)
        mean = complex(1 + dip_slow, sin_slow) * complex(1 + dip_split, sin_split)
        weights = (sin_slow, sin_split * mean.imag, sin_split * mean.real)
        for row in range(8):
            diagonal = dip_slow if row in (0, 6) else 0.0
            out[row * LANES + k] = diagonal + _mix(spectrum, row, k, weights)
        b00 = complex(_mix(spectrum, 8, k, weights), _mix(spectrum, 9, k, weights))
        b01 = complex(_mix(spectrum, 10, k, weights), _mix(spectrum, 11, k, weights))
        b10 = complex(_mix(spectrum, 12, k, weights), _mix(spectrum, 13, k, weights))
        b11 = complex(_mix(spectrum, 14, k, weights), _mix(spectrum, 15, k, weights))
        pairs = b01 * b11.conjugate()
        values = (norm(b01), norm(b11), pairs.real, pairs.imag, norm(b00), norm(b10))
        for row in range(6):
            out[(8 + row) * LANES + k] = values[row]


@compiled
def tabulate(
    spectra: Matrix,
    which: NDArray[np.intp],
    times: Matrix,
    kappa: float,
    factors: Matrix,
    weights: Matrix,
) -> Matrix:
    """Return the map of each cycle: spectra[which] for times * factors, summed with weights."""
    maps = np.zeros((len(times), MAP_ROWS * LANES))
    cycle = np.empty(CYCLE_ROWS * LANES)
    for n in range(len(times)):
        for node in range(len(factors)):
            time = times[n] * factors[node]
            _cycle(spectra[which[n]], time, cycle)
            add_cycle(cycle, 2 * kappa * time, weights[node], maps[n])
    return maps
