"""The stages of a quadratic cycle as maps with exact gradients, and the steady energy from them.

In either space a stage is Z -> R (Z + Z_reset) R†, with R the system's rows of the propagator times
exp(-kappa t), and e = 1 + tr(O Z). With Lambda the fixed point of the adjoint map,
Lambda = O + A† Lambda A, a change of R changes the steady e by 2 Re tr(Lambda dR (Z + Z_reset) R†).
"""

from collections.abc import Sequence

import numpy as np

from qcool.gaussian.blocks import Blocks, Complex
from qcool.gaussian.real_space import RealSpace
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.sensitivity import (
    Controls,
    LinearHamiltonian,
    PullBack,
    adjoint,
    pulsed,
    sliced,
    total,
    with_amplitudes,
)
from qcool.support.memory import require_memory

_LEAK = 1e-15
"""A decay that gives a dark mode a fixed point too: the maximally mixed state."""


def sizes(experiment: Experiment, *, in_blocks: bool) -> tuple[int, int, int]:
    """Return the number of blocks, and each one's operators: the system's, and all."""
    sites, modes = experiment.system.sites, sum(mode_counts(experiment))
    return (sites // 2 + 1, 2, 2 * modes // sites) if in_blocks else (1, 2 * sites, 2 * modes)


def seconds_per_call(experiment: Experiment, *, in_blocks: bool) -> float:
    """Return about how long one core takes for the maps of a period and their gradient."""
    count, own, size = sizes(experiment, in_blocks=in_blocks)
    period, protocol = experiment.period(), experiment.protocol
    if protocol.pulse:
        rate = experiment.system.band()[1] + np.abs(period.deltas) * (1 + abs(protocol.pulse.ramp))
        terms = 30 * float(np.maximum(rate * period.times / 6, 2 / protocol.pulse.width).sum())
        each = terms * (5e-5 + count * (5e-7 + 5e-8 * own * size + 8e-10 * own * size**2))
    else:
        matrices = len(period.times) * len(protocol.slices)
        each = 5e-4 + matrices * count * (1e-6 * size**2 + 5e-9 * size**3)
    return len(stages(experiment)) * each


def _hamiltonians(experiment: Experiment, delta: float, in_blocks: bool) -> Complex:
    """Return H by (stage, slice, block)."""
    if in_blocks:
        ring = Blocks(experiment)
        return np.array([[ring.hamiltonian(delta, part) for part in ring.stage.slices]])
    space = RealSpace(experiment)
    generators = np.array([space.generators(delta, stage) for stage in space.stages])
    return np.asarray(1j * generators[:, :, None])


def _observable_and_reset(experiment: Experiment, in_blocks: bool) -> tuple[Complex, Complex]:
    """Return O by block, and Z_reset."""
    if in_blocks:
        ring = Blocks(experiment)
        share = ring.weight * ring.energies / -ring.ground_energy
        reset = np.diag(2 * ring.reset_occupation() - 1 + 0j)
        return np.multiply.outer(share, np.diag([0.5 + 0j, -0.5])), reset
    space = RealSpace(experiment)
    observable = 1j * blocks(space.energies / (2 * space.energies.sum()))[None]
    return observable, 1j * blocks(-space.hamiltonian.polarization)


class StageMaps:
    """The stages of experiments that differ in their system alone, whose blocks stand side by side.

    `observable` is O for the mean of their relative energies, and `reset` is Z_reset.
    """

    def __init__(self, experiments: Sequence[Experiment], *, in_blocks: bool) -> None:
        first = experiments[0]
        count, cycles = 2 * len(first.coupling.offsets), len(first.period().times)
        blocks_, _, size = sizes(first, in_blocks=in_blocks)
        slices = len(stages(first)) * len(first.protocol.slices)
        copies = slices * (2 * count + 12 * cycles) + (100 if first.protocol.pulse else 0)
        require_memory(
            16.0 * len(experiments) * blocks_ * size**2 * copies,
            f"Optimising system.sites = {first.system.sites} over a period of {cycles} cycles",
            "optimise a smaller system or a shorter period, and then use what is found",
        )

        def hamiltonian(delta: float, amplitudes: Matrix) -> Complex:
            changed = (with_amplitudes(one, amplitudes) for one in experiments)
            return np.concatenate([_hamiltonians(one, delta, in_blocks) for one in changed], axis=2)

        fixed = hamiltonian(0.0, np.zeros(count))
        bath = hamiltonian(1.0, np.zeros(count)) - fixed
        couplings = np.stack([hamiltonian(0.0, unit) - fixed for unit in np.eye(count)], axis=1)
        self._stages = list(map(LinearHamiltonian, fixed, bath, couplings))
        self._kappa = first.noise.kappa
        self._propagator = pulsed if first.protocol.pulse else sliced
        observables, resets = zip(
            *(_observable_and_reset(one, in_blocks) for one in experiments), strict=True
        )
        self.observable, self.reset = np.concatenate(observables) / len(experiments), resets[0]

    def __call__(self, controls: Controls) -> tuple[Complex, PullBack]:
        """Return R for each stage of a period in turn, and the way back to a gradient."""
        size = self.observable.shape[-1]
        each, backs = zip(*(self._propagator(h, controls, size) for h in self._stages), strict=True)
        damping = np.exp(-self._kappa * controls.times)[:, None, None, None, None]
        rows = damping * np.stack(each, axis=1).astype(complex)

        def pull_back(pulls: Complex) -> Controls:
            pulls = pulls.reshape(rows.mT.shape)
            by_damping = -2 * self._kappa * np.einsum("csbij,csbji->c", rows, pulls).real
            damped = (damping * pulls).swapaxes(0, 1)
            gradient = total(back(pull) for back, pull in zip(backs, damped, strict=True))
            return gradient._replace(times=gradient.times + by_damping)

        return rows.reshape(-1, *rows.shape[2:]), pull_back


def _stein(keep: Complex, source: Complex) -> Complex:
    """Solve X = A X A† + C: directly for blocks, and by repeated squaring in real space."""
    keep = keep * (1 - _LEAK)
    if keep.shape[-1] == 2:
        transfer = (keep[:, :, None, :, None] * keep.conj()[:, None, :, None, :]).reshape(-1, 4, 4)
        solved = np.linalg.solve(np.eye(4) - transfer, source.reshape(-1, 4, 1))
        return np.asarray(solved.reshape(-1, 2, 2), dtype=complex)
    for _ in range(40):
        source, keep = source + keep @ source @ adjoint(keep), keep @ keep
        if np.abs(keep).max() < 1e-9:
            break
    return source


class SteadyEnergy:
    """The mean steady relative energy of experiments that differ in their system alone."""

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self._maps = StageMaps(experiments, in_blocks=experiments[0].is_uniform_ring)

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return e and its gradient."""
        rows, pull_back = self._maps(controls)
        observable, size = self._maps.observable, rows.shape[-2]
        keeps, fresh = rows[..., :size], rows[..., size:]
        injected = self._maps.reset @ adjoint(fresh)
        sources = fresh @ injected
        keep, source = keeps[0], sources[0]
        for own, added in zip(keeps[1:], sources[1:], strict=True):
            keep, source = own @ keep, own @ source @ adjoint(own) + added
        states, weights = [_stein(keep, source)], [_stein(adjoint(keep), observable)]
        for own, added, back in zip(keeps[:-1], sources[:-1], keeps[:0:-1], strict=True):
            states.append(own @ states[-1] @ adjoint(own) + added)
            weights.append(adjoint(back) @ weights[-1] @ back)
        both = np.concatenate([np.array(states) @ adjoint(keeps), injected], axis=-2)
        energy = 1 + float(np.vdot(observable, states[0]).real)
        return energy, pull_back(both @ np.array(weights[::-1]))
