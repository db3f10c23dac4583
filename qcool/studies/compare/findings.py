"""The figures of a comparison, which `report` and `plots` show."""

from dataclasses import dataclass, field
from typing import Any, Self

from qcool.model.experiment import Experiment
from qcool.results.record import Record
from qcool.results.storage import library_versions

Values = tuple[float | None, ...]

ENOUGH = 1e-6
"""The search for a rival stops once its e is this low."""


@dataclass(frozen=True, kw_only=True)
class Method(Record):
    """One row of a `Comparison`. A figure that does not apply, or was not computed, is None.

    Attributes:
        description: What the method does, or why it could not be computed.
        experiment: The method as an experiment, to run, export or submit.
        relative_energy: e at its end, as it would be read out.
        relative_energy_stderr: The standard error of that, if it is sampled.
        cautious_relative_energy: e in the cautious case, on a device.
        qubits: How many its circuit uses.
        two_qubit_gates: In the whole circuit: the device's own gates, or else CZ on a line.
        two_qubit_depth: The most of those that follow each other.
        time: How long the model evolves, in inverse units of energy.
        seconds: How long the circuit takes on a device, without the readout.
        held: e after each of `Comparison.holding_times`.
        cautious_held: The same in the cautious case.
        crossover: For a rival, the holding time from which cooling stays below it.
        cautious_crossover: The same in the cautious case.
        from_unknown_start: e at its end, if it starts from the equal mixture of all states.
        miscalibrated: e at its end, for each of `Comparison.angle_errors`.
    """

    description: str
    experiment: Experiment | None = None
    relative_energy: float | None = None
    relative_energy_stderr: float | None = None
    cautious_relative_energy: float | None = None
    qubits: int | None = None
    two_qubit_gates: int | None = None
    two_qubit_depth: int | None = None
    time: float | None = None
    seconds: float | None = None
    held: Values | None = None
    cautious_held: Values | None = None
    crossover: float | None = None
    cautious_crossover: float | None = None
    from_unknown_start: float | None = None
    miscalibrated: Values | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings(Record):
    """The rows of a comparison, and who wins. `Comparison` describes the attributes."""

    _derived = ("winner", "crossover", "cautious_crossover")

    experiment: Experiment
    methods: dict[str, Method]
    holding_times: tuple[float, ...] = ()
    angle_errors: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=library_versions)

    @property
    def contenders(self) -> dict[str, float]:
        """The e of each method that can win.

        In the model that leaves out the product state: it is no operation on fermions, and takes
        no time in which noise could act.
        """
        return {
            name: method.relative_energy
            for name, method in self.methods.items()
            if method.relative_energy is not None
            and (name != "product" or self.experiment.noise.gate_keys)
        }

    @property
    def is_tie(self) -> bool:
        """Whether cooling and a rival are both so cold that the rival's search stopped there."""
        # Rounding its angles can leave a rival just above the figure at which it stopped.
        cold = [name for name, energy in self.contenders.items() if energy <= 2 * ENOUGH]
        return "cooling" in cold and len(cold) > 1

    @property
    def winner(self) -> str | None:
        """The contender of least e. None in a tie, or if cooling or every rival is missing."""
        energies = self.contenders
        if "cooling" not in energies or len(energies) < 2 or self.is_tie:
            return None
        return min(energies, key=energies.__getitem__)

    @property
    def crossover(self) -> float | None:
        """The holding time past which cooling beats every contender, or None if there is none."""
        return self._latest("crossover")

    @property
    def cautious_crossover(self) -> float | None:
        """The same in the cautious case."""
        return self._latest("cautious_crossover")

    def _latest(self, key: str) -> float | None:
        times = [getattr(self.methods[name], key) for name in self.contenders if name != "cooling"]
        return None if None in times else max(times, default=None)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Invert `to_dict`. This also takes the JSON object of a saved comparison."""
        found = super().from_dict(data)
        if "cooling" not in found.methods:
            raise KeyError("methods.cooling")
        axes = {"held": "holding_times", "cautious_held": "holding_times"}
        for name, method in found.methods.items():
            for key, axis in (axes | {"miscalibrated": "angle_errors"}).items():
                if (curve := getattr(method, key)) is not None and len(curve) != len(data[axis]):
                    raise ValueError(f"methods.{name}.{key} does not match {axis}")
        return found
