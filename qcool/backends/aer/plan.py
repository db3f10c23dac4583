"""Choosing Aer's method and layout for an experiment, and saying how long they will take."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

from qcool.backends.aer import cost
from qcool.backends.aer.mps import Truncation
from qcool.backends.aer.placement import fewest_qubits
from qcool.compiler.checks import compile_seconds, qubit_count
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.target import Target, target_of
from qcool.model.schema.section import fold, suggest
from qcool.support.memory import require_memory, total_memory

METHODS = ("density_matrix", "trajectories", "mps")
MOST_EXACT_QUBITS = 12
"""The widest circuit for which the density matrix is the default."""
TRAJECTORIES = 200
BOND_DIMENSION = 64
_MOST_REACH = 4
"""The default is never MPS where a term spans more places on the line than this."""


def is_exact(experiment: Experiment) -> bool:
    """Whether the experiment's circuits, as they are laid out, suit a density matrix."""
    return experiment.circuit.basis == "momentum" or fewest_qubits(experiment) <= MOST_EXACT_QUBITS


@dataclass(frozen=True)
class Plan:
    """An experiment with the options of its run, all filled in."""

    experiment: Experiment
    method: str
    count: int
    """How many trajectories, if the method has them. Each shot is one."""
    shots: int | None = None
    bond_dimension: int = BOND_DIMENSION
    noise_model: Any = None
    backend: Any = None
    aer_only: bool = False
    seed: int = 0

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        *,
        method: str | None = None,
        samples: int | None = None,
        **options: Any,
    ) -> "Plan":
        """Return the plan. Without a method, it takes the fastest one that is accurate."""
        name = fold(str(method or METHODS[0])).replace(" ", "_").replace("-", "_")
        if name not in METHODS:
            raise InputError(f"method = {method!r} is not one of Aer's; {suggest(name, METHODS)}.")
        plan = cls(experiment, name, options.get("shots") or samples or TRAJECTORIES, **options)
        if experiment.circuit.reset == "deferred" and not plan.has_gate_noise:
            # The numbers are the same, and the system then has its qubits to itself.
            plan = replace(plan, experiment=experiment.replace({"circuit.reset": "unitary"}))
        if method is not None or is_exact(experiment):
            return plan
        # `samples` asks for trajectories wherever the circuit itself is past the density matrix.
        if plan.qubits <= MOST_EXACT_QUBITS and (plan.shots or not samples):
            return plan
        vectors, mps = plan.using("trajectories"), plan.using("mps")
        if mps.suits_mps and (not vectors.fits or 2 * mps.seconds < vectors.seconds):
            return mps
        return vectors

    def using(self, method: str) -> "Plan":
        """Return the same plan with another method."""
        return replace(self, method=method)

    @property
    def has_trajectories(self) -> bool:
        """Whether the method averages trajectories."""
        return self.method != "density_matrix"

    @property
    def has_gate_noise(self) -> bool:
        """Whether the gates have errors, from the experiment or from the options."""
        own = self.noise_model is not None or self.backend is not None
        return own or bool(self.experiment.noise.gate_keys)

    @property
    def target(self) -> Target:
        """What the run is measured against."""
        return target_of(self.experiment, noisy=self.has_gate_noise)

    @property
    def layout(self) -> str | None:
        """The layout that suits the method, where that changes no number, or else None."""
        experiment, options = self.experiment, self.experiment.circuit
        is_asked_for = options.layout != "auto" or options.reset != "unitary"
        # What the tolerance of an exact synthesis leaves out depends on the layout.
        truncates = options.synthesis == "exact" and options.tolerance
        is_free = experiment.is_quadratic and not experiment.protocol.gates
        if self.has_gate_noise or is_asked_for or truncates or not is_free:
            return None
        if experiment.circuit.basis == "momentum":
            return "reused" if experiment.noise.environment else None
        if self.method == "mps":
            return "interleaved"
        return "reused" if qubit_count(experiment) > experiment.system.sites + 1 else None

    @property
    def qubits(self) -> int:
        """The width of the circuit that is simulated, or of its widest momentum block."""
        if self.experiment.circuit.basis == "momentum":
            return self._size.qubits
        if self.method != "mps" and self.experiment.protocol.gates:
            return fewest_qubits(self.experiment)
        reused = self.layout == "reused"
        return self.experiment.system.sites + 1 if reused else qubit_count(self.experiment)

    @property
    def _size(self) -> cost.CycleSize:
        return cost.cycle_size(self.experiment, self.layout)

    @functools.cached_property
    def _reach(self) -> int:
        """How many places along the line a term of H_S spans at most."""
        system = self.experiment.system.smaller(16)
        return shortest_reach(system.terms(), system.sites)[1]

    @property
    def suits_mps(self) -> bool:
        """Whether the circuit's gates stay local, so that its entanglement can be kept."""
        if self.experiment.protocol.gates:  # They join neighbours, whatever H_S is.
            return True
        return self._reach <= _MOST_REACH and self._size.is_local

    @property
    def truncation(self) -> Truncation:
        """What MPS may drop: far less than one Trotter step adds, and less for a smaller error bar.

        A fixed weight would remove a weak coupling, or a short step, as fast as it acts. A larger
        bond_dimension lowers the weight too, so that it helps whichever of the two limits binds.
        """
        experiment = self.experiment
        coupling, system = experiment.coupling, experiment.system
        rate = system.largest_coefficient() or 1.0
        if coupling.g and coupling.kind != "none":
            own: list[complex] = [*coupling.lambda_.values(), *coupling.mu.values()]
            if not isinstance(coupling.kind, str):
                own = [value for operator in coupling.kind for value in operator.values()]
            rate = min(rate, abs(coupling.g) * max(map(abs, own), default=1.0) or rate)
        steps = cost.trotter_formula(experiment).steps
        angle = min(rate * max(experiment.protocol.time) / steps, 0.3)
        angle = 1.0 if experiment.protocol.gates else angle
        weight = 3e-5 * angle**2 * math.sqrt(TRAJECTORIES / max(self.count, TRAJECTORIES))
        weight *= min(1.0, BOND_DIMENSION / self.bond_dimension) ** 3
        return Truncation(max(weight, 1e-16), self.bond_dimension)

    @functools.cached_property
    def seconds(self) -> float:
        """About how long the run takes."""
        experiment, size, noise = self.experiment, self._size, self.experiment.noise
        cycles, width = experiment.protocol.cycles, size.qubits
        distinct = min(cycles, len(experiment.period().times)) if cycles else 0
        is_native = self.has_gate_noise and noise.gate_keys != ["noise.reset_error"]
        compiling = 0.03 + distinct * (2.5e-4 * size.blocks + 1e-3 * size.cz * is_native)
        programs = experiment.system.sites // 2 + 1 if experiment.circuit.basis == "momentum" else 1
        handling = max(compiling, compile_seconds(experiment)) + programs * (5e-3 + 3e-4 * cycles)
        if self.method == "density_matrix":
            evolution = cost.gates_seconds(size.blocks, width, cycles)
            if not (is_native or noise.kappa or self.aer_only):
                rows = distinct * len(stages(experiment))
                each = size.blocks / len(stages(experiment)), width, cycles / max(distinct, 1)
                evolution = min(evolution, rows * cost.matrix_seconds(*each))
            return handling + evolution + cost.gates_seconds(4, width, cycles + 1)
        if self.method == "trajectories":
            readings = width * (2 + len(experiment.observables))
            blocks = size.blocks + 3 * size.cz * is_native + readings
            return handling + self.count * cycles * cost.vector_seconds(blocks, width)
        if experiment.protocol.gates:
            # Gates on a bath qubit's far side need as many swaps again.
            width, blocks, bond = self.qubits, 2 * size.blocks, 15.0
        else:
            blocks, bond = size.blocks, (13 if experiment.is_quadratic else 16) * self._reach**3
            bond = bond if self.suits_mps else math.inf
        bond = min(bond, self.bond_dimension, 2 ** min(width / 2 - 1, 30))
        return handling + (self.count + 4) * cycles * cost.mps_seconds(blocks, width, bond)

    @property
    def _bytes(self) -> float:
        """The memory that the states take."""
        if self.method == "mps":
            return 2000.0 * self.qubits * self.bond_dimension**2
        return 48 * 2.0 ** min(self.qubits * (1 if self.method == "trajectories" else 2), 1000)

    @property
    def fits(self) -> bool:
        """Whether the states fit in this machine's memory."""
        return self._bytes <= total_memory()

    def check_memory(self) -> None:
        """Refuse a run that cannot fit."""
        experiment = self.experiment
        sites, cycles = experiment.system.sites, experiment.protocol.cycles
        other = {
            "density_matrix": 'method = "trajectories" or "mps"',
            "trajectories": 'method = "mps" for a chain',
            "mps": "a smaller bond_dimension",
        }
        require_memory(
            self._bytes,
            f"system.sites = {sites} on Aer ({self.qubits} qubits)",
            f'use fewer sites, {other[self.method]}, circuit.basis = "momentum" for a ring, or '
            "the matchgate engine",
        )
        if self.has_trajectories:
            require_memory(
                16 * self.count * (cycles + 1) * (2 + len(experiment.observables)),
                f"{'shots' if self.shots else 'samples'} = {self.count}, each a trajectory of its "
                "own,",
                "use fewer",
            )
        require_memory(
            5000 * qubit_count(experiment) * cycles,
            f"protocol.cycles = {cycles} with system.sites = {sites} on Aer",
            "use fewer, or the gaussian engine",
        )
