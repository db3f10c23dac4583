"""The Optimum: the best protocol that a search found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qcool.model.experiment import Experiment
from qcool.results.modes import format_rate
from qcool.results.result import QUANTITIES
from qcool.results.tables import Table, Tabulated, format_number


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Tabulated):
    """What `optimize` returns. It shows as a table.

    Its numbers come from an exact engine, and not from the search. With `thetas` they are means
    over those angles, and the rate is the slowest.

    Attributes:
        experiment: The best one found, ready to run or save.
        relative_energy: Its e, in the steady state or after `cycles`.
        initial_relative_energy: The same for the experiment that was given, or None if some mode
            of that never relaxes.
        cooling_rate: For a steady state, the slowest decay in one cycle.
        thetas: The angles that were averaged over, if any.
        cycles: The cycles after which the state was scored, or None for the steady state.
        sites: The size that the numbers are for. It is less than the experiment's if that is an
            interacting chain too long for the exact engines.
        fidelity: After `cycles`, the weight in the ground space.
        score: What was minimised: "relative_energy", or with a temperature "thermal_distance" or
            "thermal_relative_entropy", as `Result` defines them.
        value: The score of the best experiment.
        initial_value: That of the given one.
        notes: What a reader must know, such as a limit that the search ran into.

    Example:
        >>> import qcool
        >>> best = qcool.optimize(qcool.load("circuits/quickstart.toml"), starts=1)
        >>> best.score, best.value < best.initial_value, best.experiment.coupling.g
        ('relative_energy', True, 0.3)
    """

    experiment: Experiment
    relative_energy: float
    initial_relative_energy: float | None
    cooling_rate: float | None
    thetas: tuple[float, ...] | None
    notes: tuple[str, ...]
    cycles: int | None = None
    sites: int | None = None
    fidelity: float | None = None
    score: str = "relative_energy"
    value: float | None = None
    initial_value: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        return vars(self) | {"experiment": self.experiment.to_dict()}

    def table(self) -> Table:
        """Return the parameters, with the scores before and after below."""
        coupling, protocol = self.experiment.coupling, self.experiment.protocol
        values: dict[str, Iterable[float]] = {"g": [coupling.g]} if self.cycles else {}
        values |= {"delta": self.experiment.frequencies(), "time": protocol.time}
        if protocol.pulse:
            values |= {"pulse width": [protocol.pulse.width], "pulse ramp": [protocol.pulse.ramp]}
        if not coupling.has_qubit_bath:
            values |= {f"lambda[{j}]": [value] for j, value in coupling.lambda_.items()}
            values |= {f"mu[{j}]": [value] for j, value in coupling.mu.items()}
        cells = [", ".join(f"{x:.5f}" for x in value) for value in values.values()]

        when = f" after {self.cycles} cycles" if self.cycles else ""
        lines = [
            f"relative energy{when}: {format_number(self.relative_energy)} "
            f"(before: {format_number(self.initial_relative_energy)})",
            *thermal_lines(self.score, self.value, self.initial_value),
        ]
        if self.fidelity is not None and not protocol.temperature:
            lines.append(f"fidelity: {format_number(self.fidelity)}")
        if self.cooling_rate is not None:
            lines.append(f"slowest cooling rate per cycle: {format_rate(self.cooling_rate)}")
        return Table(
            "Optimised protocol"
            + (f", mean over {len(self.thetas)} angles" if self.thetas else ""),
            {"parameter": list(values), "value": cells},
            [*lines, *self.notes],
        )


def thermal_lines(score: str, value: float | None, before: float | None) -> list[str]:
    """Return the line that gives a search's score, unless that is the relative energy."""
    if score == "relative_energy":
        return []
    return [f"{QUANTITIES[score][1]}: {format_number(value)} (before: {format_number(before)})"]
