"""How strongly one cycle drives a transition that is detuned by omega: |x|^2 / g^2."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.majorana import Matrix

_SERIES = np.array([(-1) ** n / math.factorial(2 * n + 3) for n in range(9)])
"""(u - sin u) / u^3 in powers of u^2, exact to rounding for |u| < 1."""


def amplitude(omega: Matrix, time: float) -> NDArray[Any]:
    """x / g = (1 - exp(i omega t)) / (i omega)."""
    return np.asarray(-time * np.exp(0.5j * omega * time) * np.sinc(omega * time / (2 * np.pi)))


def fixed(omega: Matrix, time: float) -> Matrix:
    """|x / g|^2 = 4 sin^2(omega t / 2) / omega^2."""
    return np.asarray(np.abs(amplitude(omega, time)) ** 2)


def averaged(omega: Matrix, time: float) -> Matrix:
    """2 / omega^2 - sin(2 omega t) / (omega^3 t), the mean of `fixed` over times in [0, 2t]."""
    u = 2 * omega * time
    far = np.where(np.abs(u) < 1, 1.0, u)
    near: Matrix = np.polynomial.polynomial.polyval(u**2, _SERIES)
    return np.where(np.abs(u) < 1, near, (far - np.sin(far)) / far**3) * (8 * time**2)


def level_shift(omega: Matrix, time: float) -> Matrix:
    """(omega t - sin(omega t)) / omega^2, the phase that the transition adds, over g^2."""
    return averaged(omega, time / 2) * omega * (time / 2)


def lorentzian(omega: Matrix, time: float) -> Matrix:
    """2 / (omega^2 + 3 / (2 t^2)), which meets `averaged` on resonance and far from it."""
    return 4 * time**2 / (2 * (omega * time) ** 2 + 3)


def averaged_integral(omega: Matrix, time: float) -> Matrix:
    """2t [Si(u) - (1 - cos u) / u - (u - sin u) / u^2] with u = 2 omega t, from 0 to omega."""
    from scipy.special import sici

    u = 2 * omega * time
    return np.asarray(
        2 * time * sici(u)[0] - omega * (fixed(omega, 2 * time) + averaged(omega, time)) / 2
    )


def lorentzian_integral(omega: Matrix, time: float) -> Matrix:
    """2 t sqrt(2/3) atan(omega t sqrt(2/3)), from 0 to omega. Across the band it is 2 t beta_k."""
    width = time * math.sqrt(2 / 3)
    return 2 * width * np.arctan(omega * width)
