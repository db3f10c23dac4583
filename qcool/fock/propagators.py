"""Exact time evolution during one slice of a stage: of pure states, and under kappa."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.fock.kicks import Kicks, step_seconds
from qcool.model.experiment.pulse import Pulse, follow, highest_frequency
from qcool.model.fermions.fock_space import MOST_DENSE_MODES, Complex, States, parity
from qcool.model.fermions.series import chebyshev

_COLUMNS, _CACHED_AMPLITUDES = 32, 2**14


@dataclass(frozen=True)
class Drive:
    """H = fixed + coupling + bath. A pulse scales the last two as time goes on."""

    fixed: sparse.csr_array
    coupling: sparse.csr_array
    bath: sparse.csr_array
    pulse: Pulse | None

    def total(self) -> sparse.csr_array:
        """Return H without a pulse."""
        return self.fixed + self.coupling + self.bath

    def within(self, sector: States) -> "Drive":
        """Return the block between some states."""
        fixed, coupling, bath = (
            part[sector][:, sector] for part in (self.fixed, self.coupling, self.bath)
        )
        return Drive(fixed, coupling, bath, self.pulse)

    @functools.cached_property
    def eigenstates(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The levels of `total` and their vectors."""
        return np.linalg.eigh(dense(self.total()))

    @property
    def spread(self) -> float:
        """A bound on the distance between two levels."""
        return float(np.ptp(self.level_range))

    @functools.cached_property
    def level_range(self) -> tuple[float, float]:
        """Bounds on the levels, at any time."""
        if not self.pulse:
            return _gershgorin(self.total())
        if self.fixed.shape[0] <= 1024:
            low, high = np.linalg.eigvalsh(dense(self.fixed))[[0, -1]]
        else:
            low, high = _gershgorin(self.fixed)
        reach = _gershgorin(abs(self.coupling) + highest_frequency(self.pulse) * abs(self.bath))[1]
        return low - reach, high + reach

    def applier(self, shift: float = 0.0) -> Callable[..., Complex]:
        """Return (x, y, z) -> -i ((fixed - shift) x + coupling y + bath z)."""
        from qcool.fock.kernel import change

        fixed = self.fixed - shift * sparse.eye_array(self.fixed.shape[0])
        parts = [
            part.copy() for whole in (fixed, self.coupling) for part in (whole.real, whole.imag)
        ]
        for part in parts:
            part.eliminate_zeros()
        rows: Any = tuple(
            (m.indptr.astype(int), m.indices.astype(np.uint32), m.data) for m in parts
        )
        levels = self.bath.diagonal().real.copy()
        return lambda *states: change(rows, levels, *(x.view(float) for x in states)).view(complex)


def dense(matrix: sparse.csr_array) -> NDArray[Any]:
    """Return a dense copy, of real numbers if those will do."""
    return np.asarray((matrix if matrix.data.imag.any() else matrix.real).toarray())


def _gershgorin(hamiltonian: sparse.csr_array) -> tuple[float, float]:
    """Return bounds on the levels: each lies within a row's other entries of its diagonal one."""
    diagonal = hamiltonian.diagonal().real
    radius = abs(hamiltonian).sum(axis=1) - np.abs(diagonal)
    return float((diagonal - radius).min()), float((diagonal + radius).max())


def evolve_vectors(drive: Drive, states: Complex, time: float) -> Complex:
    """Return columns of states within one parity sector, after this time."""
    if drive.pulse:
        middle = sum(drive.level_range) / 2
        generator, cut = drive.applier(middle), _series_precision(drive.pulse)
        # A few columns at a time, so that the terms of a series stay in the processor's cache.
        width = _COLUMNS * max(1, _CACHED_AMPLITUDES // (_COLUMNS * len(states)))
        evolved = [
            follow(drive.pulse, generator, part.copy(), time, drive.spread / 2, precision=cut)
            for part in np.split(states, range(width, states.shape[1], width), axis=1)
        ]
        return np.asarray(np.exp(-1j * middle * time) * np.hstack(evolved))
    if 2 * len(states) <= 2**MOST_DENSE_MODES:
        energies, vectors = drive.eigenstates
        amplitudes = (vectors.T @ states.conj()).conj()
        return np.asarray(vectors @ (np.exp(-1j * energies * time)[:, None] * amplitudes))
    radius = max(map(abs, drive.level_range)) or 1.0
    return chebyshev((-2j / radius * drive.total()).dot, states, radius * time)


def kicked(drive: Drive, time: float) -> Complex | None:
    """Return what `Kicks` find for a pulse on one bath mode, unless the series is quicker."""
    assert drive.pulse is not None
    size, delta = drive.fixed.shape[0] // 2, 2 * drive.bath[-1, -1].real
    most_steps = pulse_seconds(drive, size, time) / step_seconds(size, drive.pulse)
    kicks = Kicks(dense(drive.fixed), dense(drive.coupling), delta, drive.pulse)
    return kicks.propagator(time, most_steps / 2)  # Choosing the steps takes as many again.


def pulse_seconds(drive: Drive, columns: int, time: float) -> float:
    """Return about how long the series takes for this many states."""
    assert drive.pulse is not None
    terms = max(2.2 * drive.spread * time, 40 / drive.pulse.width)
    entries = drive.fixed.nnz + drive.coupling.nnz + 30 * drive.fixed.shape[0]
    return float(terms * (3e-5 + 3.2e-10 * entries * columns))


def _series_precision(pulse: Pulse) -> float:
    """Return where to cut the series of a step. A pulse may have thousands of steps."""
    return max(1e-15, 1e-4 * (pulse.tolerance or 0))


class MasterEquation:
    """d rho / dt = -i [H, rho] + (kappa / 2) sum_p (c_p rho c_p - rho), on all modes.

    rho commutes with parity, and is packed without the half that is zero: rho[x, y] is kept at
    [x, y // 2], since the parity of x fixes the last bit of y. Modes past the first `fermions` are
    qubits: they add no parity, and their c_p have no string.
    """

    def __init__(self, modes: int, fermions: int) -> None:
        self._modes, counted, half = modes, (1 << fermions) - 1, 2 ** (modes - 1)
        rows, halves = np.indices((2 * half, half))
        columns = 2 * halves + parity((rows ^ 2 * halves) & counted)
        self.entries = rows, columns
        """rho[entries] is the packed state."""
        self._mirror = columns * half + rows // 2
        """Where rho[y, x] is, in the flattened state."""
        x, y = rows.ravel(), columns.ravel()
        self._jumps = sparse.csr_array((len(x), len(x)))
        """rho -> sum_p c_p rho c_p / 2."""
        for bit in 1 << np.arange(modes):
            at = np.flatnonzero((x ^ y) & bit == 0)
            signs = 1.0 - 2 * parity((x[at] ^ y[at]) & (bit - 1 if bit & counted else 0))
            sources = (x[at] ^ bit) * half + (y[at] ^ bit) // 2
            self._jumps += sparse.csr_array((signs, (at, sources)), self._jumps.shape)

    def evolve(self, drive: Drive, kappa: float, state: Complex, time: float) -> Complex:
        """Return a packed state after this time."""
        decay = kappa * self._modes
        radius = 1.1 * drive.spread + 2 * decay
        if pulse := drive.pulse:
            hamiltonian = drive.applier()

            def generator(state: Complex, coupled: Complex, swept: Complex) -> Complex:
                change = self._completed(hamiltonian(state, coupled, swept), state, kappa)
                return change - decay * state

            return follow(pulse, generator, state, time, radius, precision=_series_precision(pulse))

        scaled, rate = -2j / radius * drive.total(), 2 * kappa / radius
        # Damping moves eigenvalues off the imaginary axis, where the terms of the series grow.
        # Steps of one decay time, and the margin in the radius, hold that growth to one digit.
        steps = math.ceil(decay * time)
        for _ in range(steps):
            phase = radius * time / steps
            state = chebyshev(lambda x: self._completed(scaled @ x, x, rate), state, phase)
            state *= math.exp(-decay * time / steps)
        return state

    def _completed(self, change: Complex, state: Complex, jump_rate: float) -> Complex:
        """Add i rho H and the jumps to -i H rho."""
        # Every term of the series is Hermitian, so i rho H is the adjoint of -i H rho.
        change += change.take(self._mirror).conj()
        jumped = self._jumps @ state.view(float).reshape(-1, 2)
        change += jump_rate * jumped.view(complex).reshape(state.shape)
        return change
