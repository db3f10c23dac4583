"""A pulse as free evolution between short kicks of the coupling, with the exact gradient of that.

H_S and the bath evolve exactly between the kicks, so a step can be long beside the inverse of the
highest level. That makes this some ten times faster than following the pulse to rounding, and good
to about a per cent of a cycle's effect: enough to search with, and not to report.
"""

import math

import numpy as np

from qcool.model.resolved.sensitivity import (
    Array,
    Controls,
    LinearHamiltonian,
    PullBack,
    adjoint,
    by_cycle,
)

FREE_PHASE = 4.0
"""Radians of the fastest transition in one step. At 2 pi, the kicks would drive it."""
KICK_PHASE = 0.25
"""Radians of the strongest kick."""
_RUNG = 1.2
"""Counts of steps are powers of this, so that a search seldom meets a change of count."""


def step_count(fastest: float, strongest: float, time: float, width: float) -> int:
    """Return the steps of a pulse, from its fastest transition and the norm of its coupling."""
    needed = max(time * fastest / FREE_PHASE, time * strongest / KICK_PHASE, 2 / width, 8)
    return math.ceil(_RUNG ** math.ceil(math.log(needed, _RUNG)))


def kicked(parts: LinearHamiltonian, controls: Controls, size: int) -> tuple[Array, PullBack]:
    """Return the first `size` columns K of each cycle's propagator, and the way back from them.

    `parts.fixed` and `parts.bath` must be diagonal. The second result takes L, where the cost
    changes by 2 Re tr(L† dK).
    """
    cycles = [_KickedCycle(parts, controls, n, size) for n in range(len(controls.times))]

    def pull_back(pulls: Array) -> Controls:
        return by_cycle(cycle.gradient(pull) for cycle, pull in zip(cycles, pulls, strict=True))

    return np.array([cycle.columns for cycle in cycles]), pull_back


def _times(matrix: Array, states: Array) -> Array:
    """Return matrix @ states, in half the time if the matrix is real."""
    if np.iscomplexobj(matrix):
        return np.asarray(matrix @ states)
    return np.asarray((matrix @ states.view(float)).view(complex))


class _KickedCycle:
    def __init__(self, parts: LinearHamiltonian, controls: Controls, cycle: int, size: int) -> None:
        self._delta, self._time = controls.deltas[cycle], controls.times[cycle]
        self._width, ramp = controls.pulse
        self._couplings, self._amplitudes = parts.couplings[:, 0, 0], controls.amplitudes
        self._levels, self._bath = (m[0, 0].diagonal().real for m in (parts.fixed, parts.bath))
        # One coupling keeps its eigenvectors, even where its amplitude is 0.
        self._single = len(self._amplitudes) == 1
        coupling = self._couplings[0] if self._single else parts.coupling(self._amplitudes)[0, 0]
        strengths, self._basis = np.linalg.eigh(coupling)
        self._inverse = adjoint(self._basis).copy()
        self._strengths = strengths * (self._amplitudes[0] if self._single else 1)

        fastest = np.ptp(self._levels) + abs(self._delta) * (1 + abs(ramp) / 2)
        steps = step_count(fastest, np.abs(self._strengths).max(), self._time, self._width)
        self._moments = (np.arange(steps) + 0.5) / steps - 0.5
        edges = np.r_[-0.5, self._moments, 0.5]
        self._shares, self._slopes = np.diff(edges), -np.diff(edges**2) / 2
        self._sweeps = self._shares + ramp * self._slopes
        self._areas = self._time / steps * np.exp(-((self._moments / self._width) ** 2) / 2)
        free = np.outer(self._shares, self._levels) + np.outer(
            self._delta * self._sweeps, self._bath
        )
        self._drifts = np.exp(-1j * self._time * free)[..., None]
        self._kicks = np.exp(-1j * np.outer(self._areas, self._strengths))[..., None]

        states = self._drifts[0] * np.eye(len(self._levels), size)
        for kick, drift in zip(self._kicks, self._drifts[1:], strict=True):
            states = _times(self._inverse, states)
            states *= kick
            states = _times(self._basis, states)
            states *= drift
        self.columns = states

    def gradient(self, pull: Array) -> Controls:
        """Run the columns and L backwards together, and read each phase's derivative on the way."""
        size, both = pull.shape[1], np.concatenate([self.columns, pull], axis=1)
        by_drift, by_kick = np.empty(self._drifts.shape[:2]), np.empty(self._kicks.shape[:2])
        by_coupling = np.zeros(self._basis.shape, complex)

        def by_phase() -> Array:
            return np.asarray(2 * np.vecdot(both[:, size:], both[:, :size]).imag)

        for step in reversed(range(len(self._kicks))):
            by_drift[step + 1] = by_phase()
            both *= self._drifts[step + 1].conj()
            both = _times(self._inverse, both)
            by_kick[step] = by_phase()
            if not self._single:
                by_coupling += self._by_coupling(both, step)
            both *= self._kicks[step].conj()
            both = _times(self._basis, both)
        by_drift[0] = by_phase()

        turned = self._inverse @ self._couplings @ self._basis
        if self._single:
            by_amplitudes = np.array([self._areas @ by_kick @ turned[0].diagonal().real])
        else:
            by_amplitudes = 2 * np.einsum("kab,ab->k", turned, by_coupling).imag
        by_areas, by_bath = self._areas * (by_kick @ self._strengths), by_drift @ self._bath
        by_delta = self._time * self._sweeps @ by_bath
        by_time = self._shares @ by_drift @ self._levels
        by_time += (by_areas.sum() + self._delta * by_delta) / self._time
        by_width = by_areas @ self._moments**2 / self._width**3
        by_ramp = self._time * self._delta * self._slopes @ by_bath
        return Controls(by_delta, by_time, by_amplitudes, np.array([by_width, by_ramp]))

    def _by_coupling(self, both: Array, step: int) -> Array:
        """Return S, where a change of the coupling in this kick gives 2 Im sum_ab dV_ab S_ab."""
        phases = self._areas[step] * self._strengths
        states, pulls = np.split(both * np.exp(0.5j * phases)[:, None], 2, axis=1)
        spread = np.sinc(np.subtract.outer(phases, phases) / (2 * np.pi))
        return np.asarray(self._areas[step] * spread * (pulls.conj() @ states.T))
