"""One cooling cycle as operations: by a swap network, or by compressing its rotation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcool.compiler import compression
from qcool.compiler.layout import Layout
from qcool.compiler.line import Line, fuse_interactions
from qcool.compiler.operations import Jumps, Operation, Operations
from qcool.compiler.register import Register
from qcool.compiler.reset import reset_ancillas
from qcool.compiler.routing import route
from qcool.compiler.splitting import Factor, Formula
from qcool.model.experiment.circuit_options import CircuitOptions
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import Stage


@dataclass(frozen=True, eq=False)
class CycleBuilder:
    """Builds the cycles of one register in one layout."""

    register: Register
    layout: Layout
    options: CircuitOptions
    kappa: float
    tagged: bool = False
    """Whether each gate of the swap network remembers the terms that it is made of."""

    @property
    def uses_network(self) -> bool:
        """Whether Trotter layers become gates one by one, rather than being multiplied out."""
        layered = self.options.synthesis == "trotter" and self.layout.name == "interleaved"
        return not self.register.is_quadratic or (layered and self.register.is_local)

    def compressed_cz(self) -> int:
        """Return the most CZ gates that a cycle takes when its rotation is multiplied out."""
        sites, modes = self.register.sites, self.register.modes
        if self.layout.name == "reused":
            return sites * (2 * len(self.register.stages) * (modes - sites) + sites - 1)
        return compression.staircase_cz(sites, modes, self._alike())

    def build(self, delta: float, time: float, formula: Formula | None) -> Operations:
        """Return each stage's evolution, by this formula or else exactly, and its reset."""
        register, layout = self.register, self.layout.unrouted
        line = layout.between_cycles().continued(tagged=self.tagged)
        if register.is_quadratic and layout.name == "reused":
            self._reuse(line, delta, time, formula)
            return line.operations()
        for stage in register.stages:
            if layout.unreset:
                reset_ancillas(line, layout, self.options.reset)
            self._fill_environment(line)
            if formula and self.uses_network:
                self._network(line, delta, time, formula, stage)
            else:
                share = 0 if formula else (self.options.tolerance or 0) / len(register.stages)
                self._compress(line, register.rotation(delta, time, formula, stage), share)
            if not layout.unreset:
                reset_ancillas(line, layout, self.options.reset)
            if self.kappa and register.is_quadratic:
                if layout.unreset:
                    self._add_jumps(line, time)
                else:
                    line.add(self._jumps_after(time))
        if layout.unreset:
            line.arrange([(m,) for m in layout.unreset])
        operations = route(line.operations(), self.layout)
        return operations if self.tagged else self.fused(operations)

    def fused(self, operations: Operations) -> Operations:
        """Join interactions to the swaps after them. A tagged cycle needs its labels first."""
        return fuse_interactions(operations) if self.register.is_staggered else operations

    def deferring(self, delta: float, time: float) -> "CycleBuilder":
        """Return the builder whose cycles begin with the reset, and end where their gates end.

        Only a fermionic bath among the sites has a reset worth deferring. With any other, this
        builder is returned.
        """
        register, layout = self.register, self.layout
        among_sites = layout.name == "interleaved" and register.is_local and register.baths
        if not among_sites or register.has_qubit_bath:
            return self
        line = Line(layout.modes)
        if self.uses_network:
            self._network(
                line, delta, time, Formula(self.options.order or 2, 1), register.stages[-1]
            )
        return replace(self, layout=replace(layout, unreset=tuple(line.slots)))

    def _jump_probability(self, time: float) -> float:
        return -math.expm1(-self.kappa * time) / 2

    def _jumps_after(self, time: float) -> Jumps:
        """Return a quadratic stage's kappa, which commutes with it and so waits for its end."""
        chance = self._jump_probability(time)
        return Jumps(self.layout.system_qubits, ((chance, chance),) * self.register.sites)

    def _alike(self) -> int:
        """Return how many of the last modes start in the same state."""
        polarization = self.register.polarization
        return int(np.count_nonzero(polarization == polarization[-1:]))

    def _fill_environment(self, line: Line) -> None:
        filled = np.r_[np.zeros(self.register.sites), (1 - self.register.polarization) / 2]
        if filled.any():
            chances = tuple((float(filled[mode]), 0.0) for mode in self.layout.modes)
            line.add(Jumps(tuple(range(len(chances))), chances))

    def _network(
        self, line: Line, delta: float, time: float, formula: Formula, stage: Stage
    ) -> None:
        """Lay out a stage's Trotter steps. With interactions, kappa acts between them."""
        steps = self.register.trotter_steps(delta, time, formula, stage)
        homes = self.layout.preferred_positions(self.register, stage)
        noisy = bool(self.kappa) and not self.register.is_quadratic
        for done, step in enumerate(steps):
            if noisy:
                self._add_jumps(line, time / len(steps) * (1 if done else 0.5))
            for factor in step:
                _add_factor(line, factor, homes)
        if noisy:
            self._add_jumps(line, time / len(steps) / 2)

    def _add_jumps(self, line: Line, time: float) -> None:
        register, chance = self.register, self._jump_probability(time)
        fermions = register.sites if register.has_qubit_bath else register.modes
        line.add_uniform_jumps(chance, fermions)
        for qubit in range(fermions, register.modes):
            line.add(Jumps((qubit,), ((chance, chance),)))

    def _compress(self, line: Line, rotation: Matrix, tolerance: float) -> None:
        rows = rotation[np.ix_(line.slots, line.slots)]
        system = np.flatnonzero(np.array(line.slots) < 2 * self.register.sites)
        if self.layout.name == "blocked" and self._alike():
            rows = compression.use_fresh_modes(rows[system], self._alike())
        for step in compression.staircase_within(rows, system, tolerance):
            line.add(step)

    def _reuse(self, line: Line, delta: float, time: float, formula: Formula | None) -> None:
        """Use one bath qubit. The rotation that opens a stage is merged into the stage before."""
        register, size = self.register, 2 * self.register.sites
        opening, operations = np.eye(size), list[Operation]()
        for stage in reversed(register.stages):
            rows = opening @ register.rotation(delta, time, formula, stage)[:size]
            opening, rest = compression.with_one_bath_qubit(rows, register.polarization)
            jumps = [self._jumps_after(time)] if self.kappa else []
            operations = [*rest, *jumps, *operations]
        for operation in (*compression.staircase(opening)[0], *operations):
            line.add(operation)


def _add_factor(line: Line, factor: Factor, homes: tuple[float, ...]) -> None:
    """Bring each group of a layer together, and apply its term."""
    layer = factor.layer
    line.gather([group for group in layer.groups if group], homes, whole=bool(layer.baths))
    if layer.weights:
        baths: Sequence[int | None] = layer.baths or [None] * len(layer.groups)
        for group, angle, bath in zip(layer.groups, factor.angles(), baths, strict=True):
            line.interact(group, angle, bath, factor)
        return
    # Gates that share a qubit commute here. Taking every other one first makes two layers of them.
    gates = list(zip(layer.groups, factor.rotations(), strict=True))
    for group, rotation in sorted(gates, key=lambda gate: line.first_qubit(gate[0]) % 2):
        line.rotate(group, rotation, layer.label, factor)
