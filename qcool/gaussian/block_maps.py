"""The affine maps that a schedule's cycles make of the momentum blocks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from qcool.gaussian import closed_form, kernels
from qcool.gaussian.blocks import Blocks
from qcool.gaussian.kernels import CYCLE, LANES, MAP, Records
from qcool.gaussian.propagator import duration_rule, system_rows
from qcool.model.experiment import Experiment, Schedule
from qcool.model.resolved.cycle import constant_system_factor
from qcool.support.memory import require_memory

Maker = Callable[[slice], Records]
"""Gives one group of blocks' maps, for a stretch of the schedule."""


class BlockMaps:
    """Maps are made on demand, for LANES blocks at a time, so that they need little memory."""

    def __init__(self, experiment: Experiment, schedule: Schedule) -> None:
        self.deltas, self.which = np.unique(schedule.deltas, return_inverse=True)
        require_memory(
            100 * experiment.system.sites + closed_form.SPECTRUM.itemsize * len(self.deltas),
            f"system.sites = {experiment.system.sites} with {len(self.deltas)} bath frequencies",
            "use fewer sites, or fewer values of protocol.delta",
        )
        self.blocks = Blocks(experiment)
        self.times, self.kappa = schedule.times, experiment.noise.kappa
        self.slices = self.blocks.stage.slices
        reach = max(
            math.hypot(part.onsite, part.bonds) + np.abs(part.field).max() for part in self.slices
        )
        self.rule = duration_rule(experiment, reach)
        self.plain = (
            constant_system_factor(experiment) is not None and not experiment.noise.environment
        )
        self.epsilon = self.blocks.driven_epsilon
        self.a, self.b = (experiment.coupling.g * c for c in self.blocks.couplings())

    def groups(self, blocks: range) -> Iterator[tuple[slice, Maker]]:
        """Yield each group of these blocks, with the function that gives its maps."""
        for first in blocks[::LANES]:
            at = slice(first, min(first + LANES, blocks.stop))
            yield at, self._maker(at)

    def _maker(self, at: slice) -> Maker:
        singles = np.flatnonzero(self.blocks.single[at]).tolist()
        if self.plain:
            spectra = closed_form.decompose(self.epsilon[at], self.a[at], self.b[at], self.deltas)

        def make(cycles: slice) -> Records:
            which, times = self.which[cycles], self.times[cycles]
            if self.plain:
                maps = closed_form.tabulate(spectra, which, times, self.kappa, *self.rule)
            else:
                maps = self._tabulate(at, Schedule(self.deltas[which], times))
            for lane in singles:
                _keep_one_mode(maps, lane)
            return maps

        return make

    def _tabulate(self, at: slice, schedule: Schedule) -> Records:
        """Return the maps of any cycles, from the exponentials of their Hamiltonians."""
        maps, cycle = np.zeros(len(schedule.times), MAP), np.zeros(1, CYCLE)[0]
        lanes, filled = slice(at.stop - at.start), self.blocks.reset_occupation()
        for out, delta, mean in zip(maps, *schedule, strict=True):
            generators = [-1j * self.blocks.hamiltonian(delta, part, at) for part in self.slices]
            for factor, weight in zip(*self.rule, strict=True):
                free, change = system_rows(generators, 2, mean * factor, self.blocks.stage.pulse, 2)
                own, fresh = free - np.eye(2) + change[..., :2], change[..., 2:]
                pairs = (fresh[:, 0] * fresh[:, 1].conj()) @ filled
                cycle["change"][:, lanes] = own.reshape(-1, 4).view(float).T
                cycle["filled"][:, lanes] = (np.abs(fresh) ** 2 @ filled).T
                cycle["pairs"][:, lanes] = pairs.real, pairs.imag
                cycle["empty"][:, lanes] = (np.abs(fresh) ** 2 @ (1 - filled)).T
                kernels.add_cycle(cycle, 2 * self.kappa * mean * factor, weight, out)
        return maps


def _keep_one_mode(maps: Records, lane: int) -> None:
    """Restrict the maps of k = 0 or N/2 to the states (n, -n, 0, 0) that one mode can have."""
    affine, deficit = maps["affine"][..., lane], maps["deficit"][..., lane]
    kept, crossed, _, _, gained = affine[:, 0].T.copy()
    affine[:] = np.multiply.outer(kept - crossed, np.eye(4, 5))
    affine[:, 0, 4], affine[:, 1, 4] = gained, -gained
    deficit[:] = (deficit[:, 0] + crossed)[:, None]
