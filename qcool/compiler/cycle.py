"""One cooling cycle as operations: by a swap network, or by compressing its rotation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcool.compiler.compression import NEGLIGIBLE, staircase, staircase_cz, use_fresh_modes
from qcool.compiler.layout import Layout
from qcool.compiler.line import Line
from qcool.compiler.operations import Jumps, Operations
from qcool.compiler.register import Register
from qcool.compiler.reset import reset_ancillas
from qcool.compiler.splitting import trotter_step
from qcool.model.circuit_options import CircuitOptions
from qcool.model.majorana import Matrix


class Formula(NamedTuple):
    """A Trotter product."""

    order: int
    steps: int


@dataclass(frozen=True)
class CycleBuilder:
    """Builds the cycles of one register in one layout."""

    register: Register
    layout: Layout
    options: CircuitOptions
    kappa: float

    @property
    def uses_network(self) -> bool:
        """Whether Trotter layers become gates one by one, rather than being multiplied out."""
        layered = self.options.synthesis == "trotter" and self.layout.name == "interleaved"
        return bool(self.register.system.interactions) or (layered and self.register.is_local)

    def compressed_cz(self) -> int:
        """Return the most CZ gates that a cycle takes in the blocked layout."""
        return staircase_cz(self.register.sites, self.register.modes, self._alike())

    def build(self, delta: float, time: float, formula: Formula | None) -> Operations:
        """Return the evolution, by this formula or else exactly, and the reset."""
        register = self.register
        line = Line(self.layout.modes)
        self._fill_environment(line)
        if formula is None:
            self._compress(line, register.exact_rotation(delta, time), self.options.tolerance)
        elif self.uses_network:
            self._network(line, delta, time, formula)
        else:
            self._compress(line, register.trotter_rotation(delta, time, *formula), None)
        reset_ancillas(line, self.layout, self.options.reset)
        if self.kappa and not register.system.interactions:
            # The noise commutes with the whole cycle, so it can wait until the bath is gone.
            chance = self._jump_probability(time)
            line.add(Jumps(self.layout.system_qubits, ((chance, chance),) * register.sites))
        return line.operations()

    def _jump_probability(self, time: float) -> float:
        return -math.expm1(-self.kappa * time) / 2

    def _alike(self) -> int:
        """Return how many of the last modes start in the same state."""
        polarization = self.register.polarization
        return int(np.count_nonzero(polarization == polarization[-1]))

    def _fill_environment(self, line: Line) -> None:
        filled = np.r_[np.zeros(self.register.sites), (1 - self.register.polarization) / 2]
        if filled.any():
            chances = tuple((float(filled[mode]), 0.0) for mode in self.layout.modes)
            line.add(Jumps(tuple(range(len(chances))), chances))

    def _network(self, line: Line, delta: float, time: float, formula: Formula) -> None:
        slices = self.register.slices(delta)
        duration = time / len(slices) / formula.steps
        noisy = bool(self.kappa and self.register.system.interactions)
        owed = duration / 2
        for layers in slices:
            step = [
                (layer, t, [] if layer.weights else layer.rotations(t))
                for layer, t in trotter_step(layers, formula.order, duration)
            ]
            for _ in range(formula.steps):
                if noisy:
                    line.add_uniform_jumps(self._jump_probability(owed))
                    owed = duration
                for layer, t, rotations in step:
                    line.gather(layer.groups, self.layout.homes)
                    for group, rotation in zip(layer.groups, rotations, strict=False):
                        line.rotate(group, rotation, layer.label)
                    for group, weight in zip(layer.groups, layer.weights, strict=False):
                        line.interact(group, weight * t)
        if noisy:
            line.add_uniform_jumps(self._jump_probability(duration / 2))

    def _compress(self, line: Line, rotation: Matrix, tolerance: float | None) -> None:
        rows = rotation[np.ix_(line.slots, line.slots)]
        system = np.flatnonzero(np.array(line.slots) < 2 * self.register.sites)
        if self.layout.name == "blocked":
            rows = use_fresh_modes(rows[system], self._alike())
        # Outside the light cone the rows are tiny. Leave out as much as the tolerance allows.
        negligible = min(tolerance or NEGLIGIBLE, 0.1)
        while True:
            rotations, error = staircase(rows, "compressed", negligible)
            if negligible <= NEGLIGIBLE or np.linalg.norm(error[system], 2) <= (tolerance or 0):
                break
            negligible /= 2
        for step in rotations:
            line.add(step)
