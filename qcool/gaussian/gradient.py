"""The steady relative energy and its exact gradient, by the adjoint method.

In either space a cycle is Z -> R (Z + Z_reset) R†, with R the system's rows of
exp(-kappa t - i H t), and e = 1 + tr(O Z). With Lambda the fixed point of the adjoint map,
Lambda = O + A† Lambda A, a change of R changes e by 2 Re tr(Lambda dR (Z + Z_reset) R†).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcool.gaussian.blocks import Blocks, Complex
from qcool.gaussian.real_space import RealSpace
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import mode_counts
from qcool.model.majorana import Matrix, blocks

_LEAK = 1e-15
"""A decay that gives a dark mode a fixed point too: the maximally mixed state."""


class Gradient(NamedTuple):
    """A relative energy, and its derivatives by each of the three arguments."""

    value: float
    deltas: Matrix
    times: Matrix
    amplitudes: Matrix


def with_amplitudes(experiment: Experiment, amplitudes: Matrix) -> Experiment:
    """Return the experiment with lambda at each of its offsets, then mu, set to these."""
    offsets = experiment.coupling.offsets
    lambda_, mu = (dict(zip(offsets, half, strict=True)) for half in np.split(amplitudes, 2))
    return experiment.replace({"coupling.lambda": lambda_, "coupling.mu": mu})


def _operators(experiment: Experiment, delta: float) -> tuple[Complex, Complex, Complex]:
    """Return H by (slice, block), O by block, and Z_reset."""
    if experiment.is_uniform_ring:
        ring = Blocks(experiment)
        share = ring.weight * ring.energies / -ring.ground_energy
        return (
            np.array([ring.hamiltonian(delta, part) for part in ring.stage.slices]),
            np.multiply.outer(share, np.diag([0.5 + 0j, -0.5])),
            np.diag(2 * ring.reset_occupation() - 1 + 0j),
        )
    space = RealSpace(experiment)
    return (
        1j * np.array(space.generators(delta, space.stages[0]))[:, None],
        1j * blocks(space.energies / (2 * space.energies.sum()))[None],
        1j * blocks(-space.hamiltonian.polarization),
    )


def _adjoint(matrix: Complex) -> Complex:
    return matrix.conj().mT


def _stein(keep: Complex, source: Complex) -> Complex:
    """Solve X = A X A† + C: directly for blocks, and by repeated squaring in real space."""
    keep = keep * (1 - _LEAK)
    if keep.shape[-1] == 2:
        transfer = (keep[:, :, None, :, None] * keep.conj()[:, None, :, None, :]).reshape(-1, 4, 4)
        solved = np.linalg.solve(np.eye(4) - transfer, source.reshape(-1, 4, 1))
        return np.asarray(solved.reshape(-1, 2, 2), dtype=complex)
    for _ in range(40):
        source, keep = source + keep @ source @ _adjoint(keep), keep @ keep
        if np.abs(keep).max() < 1e-9:
            break
    return source


class SteadyEnergy:
    """The mean steady relative energy of experiments that differ in their system alone."""

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        first = experiments[0]
        count, cycles = 2 * len(first.coupling.offsets), len(first.period().times)
        modes = sum(mode_counts(first))
        entries = 2 * modes**2 / first.system.sites if first.is_uniform_ring else 4 * modes**2
        copies = len(experiments) * len(first.protocol.slices) * (2 * count + 12 * cycles)
        require_memory(
            16 * entries * copies,
            f"Optimising system.sites = {first.system.sites} over a period of {cycles} cycles",
            "optimise a smaller system or a shorter period, and then use what is found",
        )

        def hamiltonian(delta: float, amplitudes: Matrix) -> Complex:
            each = [_operators(with_amplitudes(one, amplitudes), delta)[0] for one in experiments]
            return np.concatenate(each, axis=1)

        self._kappa = first.noise.kappa
        self._fixed = hamiltonian(0.0, np.zeros(count))
        self._bath = hamiltonian(1.0, np.zeros(count)) - self._fixed
        self._couplings = np.array([hamiltonian(0.0, unit) - self._fixed for unit in np.eye(count)])
        _, observables, resets = zip(*(_operators(one, 0.0) for one in experiments), strict=True)
        self._observable, self._reset = np.concatenate(observables) / len(experiments), resets[0]

    def __call__(self, deltas: Matrix, times: Matrix, amplitudes: Matrix) -> Gradient:
        """Evaluate a period with these frequencies and times, cycle by cycle."""
        size, slices = self._observable.shape[-1], len(self._fixed)
        couplings = self._couplings.reshape(len(amplitudes), -1)
        constant = self._fixed + (amplitudes @ couplings).reshape(self._fixed.shape)
        # From here on, arrays are indexed by (cycle, slice, block).
        levels, vectors = np.linalg.eigh(constant + np.multiply.outer(deltas, self._bath))
        step = (times / slices)[:, None, None, None]
        half = np.exp(-0.5j * step * levels)
        inverse = _adjoint(vectors)
        unitaries = (vectors * half[..., None, :] ** 2) @ inverse

        damping = np.exp(-self._kappa * times)[:, None, None, None]
        later = [damping * np.eye(size, levels.shape[-1], dtype=complex)]
        for part in reversed(range(slices)):
            later.append(later[-1] @ unitaries[:, part])
        rows = later.pop()
        value, pull = self._solve(rows)

        by_time = -2 * self._kappa * np.einsum("cbij,cbji->c", rows, pull).real
        sensitivity = np.empty_like(unitaries)
        for part in range(slices):
            sensitivity[:, part] = pull @ later.pop()
            pull = unitaries[:, part] @ pull
        sensitivity = inverse @ sensitivity @ vectors
        by_time += 2 / slices * np.einsum("csbii,csbi->c", sensitivity, levels * half**2).imag
        # The derivative of exp(-i H t) is a divided difference in the eigenbasis of H.
        gaps = (levels[..., None] - levels[..., None, :]) * step[..., None] / (2 * np.pi)
        divided = -2j * (step * half)[..., None] * half[..., None, :] * np.sinc(gaps)
        by_entry = (vectors @ (divided * sensitivity) @ inverse).mT.reshape(len(times), -1)
        by_delta, by_amplitude = by_entry @ self._bath.ravel(), couplings @ by_entry.sum(axis=0)
        return Gradient(value, by_delta.real, by_time, by_amplitude.real)

    def _solve(self, rows: Complex) -> tuple[float, Complex]:
        """Return e, and for each cycle the P with de = 2 Re tr(dR P)."""
        size = self._observable.shape[-1]
        keeps, fresh = rows[..., :size], rows[..., size:]
        injected = self._reset @ _adjoint(fresh)
        sources = fresh @ injected
        keep, source = keeps[0], sources[0]
        for own, added in zip(keeps[1:], sources[1:], strict=True):
            keep, source = own @ keep, own @ source @ _adjoint(own) + added
        states, weights = [_stein(keep, source)], [_stein(_adjoint(keep), self._observable)]
        for own, added, back in zip(keeps[:-1], sources[:-1], keeps[:0:-1], strict=True):
            states.append(own @ states[-1] @ _adjoint(own) + added)
            weights.append(_adjoint(back) @ weights[-1] @ back)
        both = np.concatenate([np.array(states) @ _adjoint(keeps), injected], axis=-2)
        return 1 + float(np.vdot(self._observable, states[0]).real), both @ np.array(weights[::-1])
