"""What every adjoint takes: a cycle as weighted generators.

Slice s of a cycle is exp(-i sum_k angles[s, k] G_k). The generators G_k are, in order: the on-site
part of H_S, its bonds, H_B at delta = 1, the environment, the coupling at g = 1 for each lambda_j
and then each mu_j, and any fields. The bonds hold the interactions as the first slice scales them.
If another slice differs in that, the interactions alone are a last generator. A pulse scales the
couplings and H_B as time goes on.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.coupling import Coupling
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.target import Target, target_of

ONSITE, BONDS, BATH, ENVIRONMENT = range(4)
FACTORS = ("onsite", "bonds", "bath", "lambda", "mu")
"""The keys of a slice that scale a generator."""
GATE_ANGLES = 5
"""Of each `Gate`: z on its two qubits, xx, yy and zz."""
NO_PULSE = np.zeros(0)


class Controls(NamedTuple):
    """What a search varies, for one period of cycles. A gradient has the same form."""

    angles: Matrix
    """By cycle, slice and generator. For protocol.gates, by gate and angle."""
    times: Matrix
    """How long each cycle lasts, which matters only to kappa."""
    pulse: Matrix = NO_PULSE
    """The width and the ramp, if there is a pulse."""


def total(gradients: Iterable[Controls]) -> Controls:
    """Return the sum of some gradients."""
    return Controls(*(np.sum(parts, axis=0) for parts in zip(*gradients, strict=True)))


class Goal(NamedTuple):
    """What a cost is measured against: a `Target` with its energies worked out."""

    ground: float
    """The energy at e = 0."""
    scale: float
    """How much more it is at e = 1."""
    target: Target

    @classmethod
    def of(cls, experiment: Experiment) -> "Goal":
        """Return an experiment's goal, refusing one whose e has no scale."""
        target, sites = target_of(experiment), experiment.system.sites
        if (ground := target.ground_energy) is None:
            raise InputError(
                f"The ground energy of system.sites = {sites} interacting modes is out of reach, "
                "so e has no scale; use fewer modes."
            )
        scale = target.energy_scale
        if scale is None and target.sector and target.system.energy_scale():
            raise InputError(
                f"The run keeps the sector of {target.sector}, where H_S has only one energy, so "
                "there is nothing to cool; give protocol.initial another filling, or set "
                'coupling.kind = "exchange".'
            )
        if scale is None:
            raise InputError(
                "system.hamiltonian is a constant, so there is nothing to cool and nothing to "
                "compare; add a term."
            )
        return cls(ground, scale, target)


class Adjoint(ABC):
    """The cost of every experiment that differs from an example only in its controls.

    The cost is the relative energy, or with a temperature a distance to the Gibbs state.

    Args:
        example: The experiment, with no angle at 0 that will vary.
        goal: What the cost is measured against.
        frozen: How many of the first slices will never vary.
    """

    @abstractmethod
    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None: ...

    @abstractmethod
    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient. The controls' cycles repeat until the last one."""

    @staticmethod
    @abstractmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes, or infinity if the state is too large."""


def amplitudes(coupling: Coupling, offsets: Sequence[int]) -> Matrix:
    """Return lambda at each of these offsets and then mu, or a single 1 for a bath of qubits."""
    if coupling.has_qubit_bath:
        return np.ones(1)
    tables = coupling.lambda_, coupling.mu
    return np.array([table.get(j, 0.0) for table in tables for j in offsets])


class Generators:
    """The generators of an experiment, and where each stands among the angles.

    Attributes:
        offsets: The j of lambda_j and mu_j, if the bath is fermionic.
        couplings: Where the generators of the coupling stand.
        fields: The distinct shapes of the slices' fields, each with 1 as its largest entry.
        count: Of all generators.
        diagonal: The generators that are diagonal in the occupations, and so commute.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, coupling = experiment, experiment.coupling
        self.offsets = coupling.offsets if coupling.kind == "exchange" else []
        count = 2 * len(self.offsets) + coupling.has_qubit_bath
        self.couplings = slice(ENVIRONMENT + 1, ENVIRONMENT + 1 + count)
        fields = [np.atleast_1d(part.field) for part in experiment.protocol.slices]
        self._strengths = np.array([field[np.abs(field).argmax()] for field in fields])
        self._shapes = [
            tuple((field / size).round(12)) if size else ()
            for field, size in zip(fields, self._strengths, strict=True)
        ]
        self.fields = list(filter(None, dict.fromkeys(self._shapes)))
        after_fields = self.couplings.stop + len(self.fields)
        self.diagonal = [ONSITE, BATH, *range(self.couplings.stop, after_fields)]
        slices = stages(experiment)[0].slices
        self._further_interaction = np.array(
            [part.bonds * (part.interaction - slices[0].interaction) for part in slices]
        )
        self.count = after_fields + bool(self._further_interaction.any())

    def factors(self, table: Matrix | None = None) -> Matrix:
        """Return each slice's factor on each generator, from a table with a column for each key."""
        protocol = self._experiment.protocol
        if table is None:
            table = np.array(
                [[part.model_dump()[key] for key in FACTORS] for part in protocol.slices]
            )
        factors = np.zeros((len(table), self.count))
        factors[:, ENVIRONMENT] = 1
        if self._further_interaction.any():
            factors[:, -1] = self._further_interaction
        for row, shape, size in zip(factors, self._shapes, self._strengths, strict=False):
            if shape:
                row[self.couplings.stop + self.fields.index(shape)] = size
        return np.asarray(factors + table @ self.keys())

    def keys(self) -> Matrix:
        """Return 1 where a key of a slice, by row, scales a generator, by column."""
        keys = np.zeros((len(FACTORS), self.count))
        onsite, bonds, bath, hopping, pairing = keys
        onsite[ONSITE] = bonds[BONDS] = self._experiment.protocol.mode != "dsp"
        bath[BATH] = 1
        first_mu = self.couplings.stop - len(self.offsets)
        hopping[self.couplings.start : first_mu] = 1
        pairing[first_mu : self.couplings.stop] = 1
        return keys

    def controls(self) -> Controls:
        """Return the experiment's own controls."""
        experiment, coupling = self._experiment, self._experiment.coupling
        (deltas, times), pulse = experiment.period(), experiment.protocol.pulse
        factors, sizes = self.factors(), np.ones((len(times), 1, self.count))
        sizes[:, 0, BATH] = deltas
        sizes[..., self.couplings] = coupling.g * amplitudes(coupling, self.offsets)
        angles = factors * sizes * times[:, None, None] / len(factors)
        return Controls(angles, times, np.array([pulse.width, pulse.ramp] if pulse else []))

    def matrices(self, hamiltonians: Callable[[Experiment], Any]) -> list[Any]:
        """Return the generators by stage, from slices that switch on one at a time.

        `hamiltonians` gives an experiment's H at delta = 1, by stage and slice.
        """
        interaction = self._experiment.protocol.slices[0].interaction
        off = dict.fromkeys(FACTORS, 0.0) | {"interaction": interaction}

        def alone(slices: list[dict[str, Any]], **coupling: Any) -> list[list[Any]]:
            """Return by stage H with all switched off, and what each of these slices adds."""
            shape = {"slices": [off, *(off | part for part in slices)], "pulse": None, "mode": None}
            changes = {f"coupling.{key}": value for key, value in coupling.items()}
            changes |= {f"protocol.{key}": value for key, value in shape.items()}
            by_stage = hamiltonians(self._experiment.replace(changes | {"observables": None}))
            return [[idle, *(each - idle for each in others)] for idle, *others in by_stage]

        if self._experiment.coupling.has_qubit_bath:
            by_offset = [alone([{"lambda": 1}], g=1)]
        else:
            tables = ({"lambda": {j: 1}, "mu": {j: 1}} for j in self.offsets)
            by_offset = [alone([{"lambda": 1}, {"mu": 1}], g=1, **table) for table in tables]
        with_field = [{"field": shape if len(shape) > 1 else 1} for shape in self.fields]
        uncoupled = alone([{"onsite": 1}, {"bonds": 1}, {"bath": 1}, *with_field])
        generators = []
        for stage, (environment, onsite, bonds, bath, *fields) in enumerate(uncoupled):
            by_key = zip(*(each[stage][1:] for each in by_offset), strict=True)
            couplings = [matrix for matrices in by_key for matrix in matrices]
            generators.append([onsite, bonds, bath, environment, *couplings, *fields])
        if self._further_interaction.any():
            stronger = alone([{"bonds": 1, "interaction": interaction + 1}])
            for own, (_, bonds) in zip(generators, stronger, strict=True):
                own.append(bonds - own[BONDS])
        return generators


def sampled(
    angles: Matrix, pulse: Matrix, couplings: slice, slices: NDArray[np.int64], moments: Matrix
) -> tuple[Matrix, Callable[[Matrix], tuple[Matrix, Matrix]]]:
    """Return one cycle's angles in some slices, as a pulse scales them after shares of its time.

    The second result carries a derivative by those back, to the angles and to the pulse.
    """
    rows, factors, s = angles[slices], np.ones((len(slices), angles.shape[1])), moments - 0.5
    if len(pulse):
        factors[:, couplings] = np.exp(-((s[:, None] / pulse[0]) ** 2) / 2)
        factors[:, BATH] = 1 - pulse[1] * s

    def pull_back(slopes: Matrix) -> tuple[Matrix, Matrix]:
        by_angles = np.zeros_like(angles)
        np.add.at(by_angles, slices, slopes * factors)
        if not len(pulse):
            return by_angles, NO_PULSE
        by_width = (slopes * rows * factors)[:, couplings].sum(axis=1) @ s**2 / pulse[0] ** 3
        return by_angles, np.array([by_width, -(slopes * rows)[:, BATH] @ s])

    return rows * factors, pull_back
