"""A block's cycle in closed form, where there are no slices and no environment.

In Y's eigenbasis, H = [[0, M], [M†, 0]] with M = [[epsilon, g (A - iB)], [g (A + iB)*, delta]].
Let M have singular values s and s + 2m, the larger with vectors u and v, and polar factor Q. Then

    exp(-i H t) = cos(s t) - i sin(s t) [[0, Q], [Q†, 0]]
                - 2 sin(m t) sin((s + m) t) [[u u†, 0], [0, v v†]]
                - 2i sin(m t) cos((s + m) t) [[0, u v†], [v u†, 0]].

Whatever is small at weak coupling is a factor here and not a difference, on resonance too.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcool.gaussian.kernels import CYCLE, LANES, MAP, Records, add_cycle, compiled, inlined, norm
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

SPECTRUM = np.dtype(
    [("terms", float, (3, 16, LANES)), ("slow", float, LANES), ("split", float, LANES)]
)
"""The system's two rows of the three matrices above, as 16 real numbers each; s and m in turns."""
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(11))


@inlined
def _put(out: Matrix, row: int, k: int, a: complex, b: complex, c: complex, d: complex) -> None:
    """Store [[a, b], [c, d]], turned from the eigenbasis of Y to that of Z."""
    entries = (a + b + c + d, 1j * (d - a + (b - c)), 1j * (a - d + (b - c)), a - b - c + d)
    for n in range(4):
        out[row + 2 * n, k] = entries[n].real / 2
        out[row + 2 * n + 1, k] = entries[n].imag / 2


@inlined
def _unit(first: complex, second: complex) -> tuple[complex, complex]:
    length = math.sqrt(norm(first) + norm(second))
    return (first * (1 / length), second * (1 / length)) if length > 0 else (1 + 0j, 0j)


@compiled
def decompose(epsilon: Matrix, a: Complex, b: Complex, deltas: Matrix) -> Records:
    """Return the SPECTRUM at each delta. a and b include g."""
    spectra = np.zeros(len(deltas), SPECTRUM)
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
            out.slow[k] = area / (both / 2 + radius / both) / (2 * math.pi)
            out.split[k] = radius / both / (2 * math.pi)

            factor = -1j * (1 / both)
            q00 = level + phase * delta
            q01, q10 = upper - phase * lower.conjugate(), lower - phase * upper.conjugate()
            _put(out.terms[0], 0, k, 0j, factor * q00, factor * q00.conjugate(), 0j)
            _put(out.terms[0], 8, k, 0j, factor * q01, factor * q10.conjugate(), 0j)
            for row, u, v in ((0, u0, v0), (8, u1, v1)):
                u, v = -2 * u.conjugate(), -2 * v.conjugate()
                _put(out.terms[1], row, k, u0 * u, 0j, 0j, v0 * v)
                _put(out.terms[2], row, k, 0j, 1j * u0 * v, 1j * v0 * u, 0j)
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
def _entry(terms: Matrix, row: int, k: int, weights: tuple[float, float, float]) -> complex:
    """Return one entry of the weighted sum of the three matrices."""
    real = imaginary = 0.0
    for n in range(3):
        real += weights[n] * terms[n, row, k]
        imaginary += weights[n] * terms[n, row + 1, k]
    return complex(real, imaginary)


@compiled
def _cycle(spectrum: Any, time: float, out: Any) -> None:
    """Fill in the CYCLE of this duration."""
    terms = spectrum.terms
    for k in range(LANES):
        sin_slow, dip_slow = _circle(spectrum.slow[k] * time)
        sin_split, dip_split = _circle(spectrum.split[k] * time)
        mean = complex(1 + dip_slow, sin_slow) * complex(1 + dip_split, sin_split)
        weights = (sin_slow, sin_split * mean.imag, sin_split * mean.real)
        for row in range(0, 8, 2):
            entry = _entry(terms, row, k, weights)
            out.change[row, k] = entry.real + (dip_slow if row in (0, 6) else 0.0)
            out.change[row + 1, k] = entry.imag
        b00, b01 = _entry(terms, 8, k, weights), _entry(terms, 10, k, weights)
        b10, b11 = _entry(terms, 12, k, weights), _entry(terms, 14, k, weights)
        pairs = b01 * b11.conjugate()
        out.filled[0, k], out.filled[1, k] = norm(b01), norm(b11)
        out.pairs[0, k], out.pairs[1, k] = pairs.real, pairs.imag
        out.empty[0, k], out.empty[1, k] = norm(b00), norm(b10)


@compiled
def tabulate(
    spectra: Records,
    which: NDArray[np.intp],
    times: Matrix,
    kappa: float,
    factors: Matrix,
    weights: Matrix,
) -> Records:
    """Return the MAP of each cycle: spectra[which] for times * factors, summed with weights."""
    maps, cycles = np.zeros(len(times), MAP), np.empty(1, CYCLE)
    for n in range(len(times)):
        for node in range(len(factors)):
            time = times[n] * factors[node]
            _cycle(spectra[which[n]], time, cycles[0])
            add_cycle(cycles[0], 2 * kappa * time, weights[node], maps[n])
    return maps
