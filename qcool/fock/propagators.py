"""Exact time evolution during one slice of a stage: of pure states, and under kappa."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.fock.kicks import Kicks, step_seconds
from qcool.model.experiment.pulse import Pulse, follow, highest_frequency
from qcool.model.fermions.fock_space import MOST_DENSE_MODES, Complex, States, parity
from qcool.model.fermions.series import chebyshev

_COLUMNS, _CACHED_AMPLITUDES = 32, 2**14


class Drive(NamedTuple):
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
        fixed, coupling, bath = (part[sector][:, sector] for part in self[:3])
        return Drive(fixed, coupling, bath, self.pulse)

    def level_range(self) -> tuple[float, float]:
        """Return bounds on the levels, at any time."""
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


class Schroedinger:
    """psi -> exp(-i H t) psi, for columns of states within one parity sector."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        small = 2 * drive.fixed.shape[0] <= 2**MOST_DENSE_MODES and not drive.pulse
        self._eigen = np.linalg.eigh(dense(drive.total())) if small else None

    def evolve(self, states: Complex, time: float) -> Complex:
        """Return the states after this time."""
        if self._eigen is not None:
            energies, vectors = self._eigen
            amplitudes = (vectors.T @ states.conj()).conj()
            return np.asarray(vectors @ (np.exp(-1j * energies * time)[:, None] * amplitudes))
        low, high = self._drive.level_range()
        if pulse := self._drive.pulse:
            middle = (low + high) / 2
            generator, cut = self._drive.applier(middle), series_precision(pulse)
            # A few columns at a time, so that the terms of a series stay in the processor's cache.
            width = _COLUMNS * max(1, _CACHED_AMPLITUDES // (_COLUMNS * len(states)))
            evolved = [
                follow(pulse, generator, part.copy(), time, high - middle, precision=cut)
                for part in np.split(states, range(width, states.shape[1], width), axis=1)
            ]
            return np.asarray(np.exp(-1j * middle * time) * np.hstack(evolved))
        radius = max(-low, high) or 1.0
        return chebyshev((-2j / radius * self._drive.total()).dot, states, radius * time)

    def kicked(self, time: float) -> Complex | None:
        """Return what `Kicks` find for a pulse on one bath mode, unless the series is quicker."""
        fixed, coupling, bath, pulse = self._drive
        assert pulse is not None
        size, spread = fixed.shape[0] // 2, float(np.ptp(self._drive.level_range()))
        most_steps = pulse_seconds(self._drive, size, time, spread) / step_seconds(size, pulse)
        kicks = Kicks(dense(fixed), dense(coupling), 2 * bath[-1, -1].real, pulse)
        return kicks.propagator(time, most_steps / 2)  # Choosing the steps takes as many again.


def pulse_seconds(drive: Drive, columns: int, time: float, spread: float) -> float:
    """Return about how long the series takes for this many states and this range of levels."""
    assert drive.pulse is not None
    terms = max(2.2 * spread * time, 40 / drive.pulse.width)
    entries = drive.fixed.nnz + drive.coupling.nnz + 30 * drive.fixed.shape[0]
    return float(terms * (3e-5 + 3.2e-10 * entries * columns))


def series_precision(pulse: Pulse) -> float:
    """Return where to cut the series of a step. A pulse may have thousands of steps."""
    return max(1e-15, 1e-4 * (pulse.tolerance or 0))


class EvenStates:
    """Density matrices that commute with parity, stored without the half that is zero.

    rho[x, y] is kept at [x, y // 2], since the parity of x fixes the last bit of y.
    `mirror` holds the flat index of rho[y, x], and `jumps` is rho -> sum_p c_p rho c_p / 2.
    Modes past the first `fermions` are qubits: they add no parity, and their c_p have no string.
    """

    def __init__(self, modes: int, fermions: int) -> None:
        self.modes, counted = modes, (1 << fermions) - 1
        self.shape = (2**modes, 2 ** (modes - 1))
        self.rows, halves = np.indices(self.shape)
        self.columns = 2 * halves + parity((self.rows ^ 2 * halves) & counted)
        self.mirror = self.index(self.columns, self.rows)
        x, y = self.rows.ravel(), self.columns.ravel()
        self.jumps = sparse.csr_array((len(x), len(x)))
        for bit in 1 << np.arange(modes):
            at = np.flatnonzero((x ^ y) & bit == 0)
            signs = 1.0 - 2 * parity((x[at] ^ y[at]) & (bit - 1 if bit & counted else 0))
            sources = self.index(x[at] ^ bit, y[at] ^ bit)
            self.jumps += sparse.csr_array((signs, (at, sources)), self.jumps.shape)

    def index(self, x: NDArray[np.int64], y: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return where rho[x, y] is, in the flattened array."""
        return np.asarray(x * self.shape[1] + y // 2)


even_states = functools.lru_cache(1)(EvenStates)


class Lindblad:
    """d rho / dt = -i [H, rho] + (kappa / 2) sum_p (c_p rho c_p - rho), on `EvenStates`."""

    def __init__(self, drive: Drive, kappa: float, layout: EvenStates) -> None:
        low, high = drive.level_range()
        self._drive, self._kappa, self._layout = drive, kappa, layout
        self._decay = kappa * layout.modes
        self._radius = 1.1 * (high - low) + 2 * self._decay

    def evolve(self, state: Complex, time: float) -> Complex:
        """Return the state after this time."""
        if pulse := self._drive.pulse:
            hamiltonian = self._drive.applier()

            def generator(state: Complex, coupled: Complex, swept: Complex) -> Complex:
                change = self._completed(hamiltonian(state, coupled, swept), state, self._kappa)
                return change - self._decay * state

            return follow(
                pulse, generator, state, time, self._radius, precision=series_precision(pulse)
            )

        scaled, rate = -2j / self._radius * self._drive.total(), 2 * self._kappa / self._radius
        # Damping moves eigenvalues off the imaginary axis, where the terms of the series grow.
        # Steps of one decay time, and the margin in the radius, hold that growth to one digit.
        steps = math.ceil(self._decay * time)
        for _ in range(steps):
            phase = self._radius * time / steps
            state = chebyshev(lambda x: self._completed(scaled @ x, x, rate), state, phase)
            state *= math.exp(-self._decay * time / steps)
        return state

    def _completed(self, change: Complex, state: Complex, jump_rate: float) -> Complex:
        """Add i rho H and the jumps to -i H rho."""
        # Every term of the series is Hermitian, so i rho H is the adjoint of -i H rho.
        change += change.take(self._layout.mirror).conj()
        jumped = self._layout.jumps @ state.view(float).reshape(-1, 2)
        change += jump_rate * jumped.view(complex).reshape(state.shape)
        return change
