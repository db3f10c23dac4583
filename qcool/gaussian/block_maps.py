"""The affine maps that a schedule's cycles make of the momentum blocks."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qcool.gaussian import closed_form, kernels
from qcool.gaussian.blocks import Blocks
from qcool.gaussian.kernels import DEFICIT, LANES, MAP_ROWS
from qcool.gaussian.propagator import duration_rule, system_rows
from qcool.model.experiment import Experiment, Schedule
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import constant_system_factor
from qcool.support.memory import require_memory

Maker = Callable[[slice], Matrix]
"""Gives one group of blocks' maps, for a stretch of the schedule."""


class BlockMaps:
    """Maps are made on demand, for LANES blocks at a time, so that they need little memory."""

    def __init__(self, experiment: Experiment, schedule: Schedule) -> None:
        self.deltas, self.which = np.unique(schedule.deltas, return_inverse=True)
        require_memory(
            100 * experiment.system.sites
            + 8 * LANES * closed_form.SPECTRUM_ROWS * len(self.deltas),
            f"system.sites = {experiment.system.sites} with {len(self.deltas)} bath frequencies",
            "use fewer sites, or fewer values of protocol.delta",
        )
        self.blocks, self.times, self.kappa = (
            Blocks(experiment),
            schedule.times,
            experiment.noise.kappa,
        )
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

    def groups(self, start: int, stop: int) -> Iterator[tuple[slice, Maker]]:
        """Yield each group of blocks, with the function that gives its maps for some cycles."""
        stop = min(stop, len(self.blocks))
        for first in range(start, stop, LANES):
            at = slice(first, min(first + LANES, stop))
            yield at, self._maker(at)

    def _maker(self, at: slice) -> Maker:
        singles = np.flatnonzero(self.blocks.single[at])
        if self.plain:
            spectra = closed_form.decompose(self.epsilon[at], self.a[at], self.b[at], self.deltas)

        def make(cycles: slice) -> Matrix:
            which, times = self.which[cycles], self.times[cycles]
            if self.plain:
                maps = closed_form.tabulate(spectra, which, times, self.kappa, *self.rule)
            else:
                maps = self._tabulate(at, which, times)
            for lane in singles:
                _keep_one_mode(maps[:, lane::LANES])
            return maps

        return make

    def _tabulate(self, at: slice, which: NDArray[np.intp], times: Matrix) -> Matrix:
        maps = np.zeros((len(times), MAP_ROWS * LANES))
        cycle = np.zeros((kernels.CYCLE_ROWS, LANES))
        lanes, filled = cycle[:, : at.stop - at.start], self.blocks.reset_occupation()
        for out, delta, mean in zip(maps, self.deltas[which], times, strict=True):
            generators = [-1j * self.blocks.hamiltonian(delta, part, at) for part in self.slices]
            for factor, weight in zip(*self.rule, strict=True):
                free, change = system_rows(generators, 2, mean * factor, self.blocks.stage.pulse, 2)
                own, fresh = free - np.eye(2) + change[..., :2], change[..., 2:]
                pairs = (fresh[:, 0] * fresh[:, 1].conj()) @ filled
                lanes[:8] = own.reshape(-1, 4).view(float).T
                lanes[8:10] = (np.abs(fresh) ** 2 @ filled).T
                lanes[10:12] = pairs.real, pairs.imag
                lanes[12:] = (np.abs(fresh) ** 2 @ (1 - filled)).T
                kernels.add_cycle(cycle.ravel(), 2 * self.kappa * mean * factor, weight, out)
        return maps


def _keep_one_mode(maps: Matrix) -> None:
    """Restrict the maps of k = 0 or N/2 to the states (n, -n, 0, 0) that one mode can have."""
    kept, lost, gained = maps[:, 0] - maps[:, 1], maps[:, DEFICIT] + maps[:, 1], maps[:, 4].copy()
    maps[:, :DEFICIT] = np.outer(kept, np.eye(4, 5))
    maps[:, 4], maps[:, 9], maps[:, DEFICIT:] = gained, -gained, lost[:, None]
