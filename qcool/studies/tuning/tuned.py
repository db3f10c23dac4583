"""What tuning returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qcool.model.experiment import Experiment
from qcool.results.optimum import thermal_lines
from qcool.results.tables import Table, Tabulated, format_number

GIVEN = "as given"
"""The family of the experiment that tuning starts from."""


class Trial(NamedTuple):
    """The best cycle of one family."""

    family: str
    trained: float | None
    """Its score in training."""
    verified: float | None
    """That from an engine for the whole experiment, if it was among the best."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Tuned(Tabulated):
    """What `tune` returns. It shows as a table, with a row for each family of cycles.

    Its numbers come from the matchgate engine or Aer's density matrix, and not from the search.

    Attributes:
        experiment: The best one found, ready to run, save or submit.
        relative_energy: Its e after the last cycle, as it would be read out.
        initial_relative_energy: The same for the experiment that was given.
        family: The kind of cycle that won, such as "free angles, 5 layers", or "as given".
        trials: For each family its name, its score in training, and its verified score, if any.
        notes: What a reader must know: what was assumed, and whether the cycle cools step by step
            or just replaces the state.
        sites: The size that the verified numbers are for. It is less than the experiment's if that
            is a chain too long for an engine to follow exactly.
        score: What was minimised: "relative_energy", or with a temperature "thermal_distance" or
            "thermal_relative_entropy", as `Result` defines them.
        value: The score of the best experiment.
        initial_value: That of the given one.

    Example:
        >>> import qcool
        >>> changes = {"system.sites": 2, "noise.two_qubit_error": 0.02}
        >>> noisy = qcool.load("circuits/quickstart.toml", changes)
        >>> [trial.family for trial in qcool.tune(noisy, starts=1, free_angles=False).trials[:2]]
        ['as given', 'constant, 1 step']
    """

    experiment: Experiment
    relative_energy: float
    initial_relative_energy: float
    family: str
    trials: tuple[Trial, ...]
    notes: tuple[str, ...]
    sites: int | None = None
    score: str = "relative_energy"
    value: float | None = None
    initial_value: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        trials = [trial._asdict() for trial in self.trials]
        return vars(self) | {"experiment": self.experiment.to_dict(), "trials": trials}

    def table(self) -> Table:
        """Return each family's score, with the chosen one below."""
        families, *energies = zip(*self.trials, strict=True)
        trained, verified = (list(map(format_number, column)) for column in energies)
        outcome = (
            f"relative energy after {self.experiment.protocol.cycles} cycles: "
            f"{format_number(self.relative_energy)} ({self.family}; "
            f"before: {format_number(self.initial_relative_energy)})"
        )
        name = "e" if self.score == "relative_energy" else "distance"
        return Table(
            "Tuned for the circuit's noise",
            {"cycle": families, f"{name} in training": trained, f"{name} verified": verified},
            [outcome, *thermal_lines(self.score, self.value, self.initial_value), *self.notes],
        )
