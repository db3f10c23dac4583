"""What tuning returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qcool.model.experiment import Experiment
from qcool.results.tables import Table, Tabulated, format_number


class Trial(NamedTuple):
    """The best cycle of one family."""

    family: str
    trained: float | None
    """Its relative energy in training."""
    verified: float | None
    """That from the matchgate engine for the whole experiment, if it was among the best."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Tuned(Tabulated):
    """The best experiment found. Its energy comes from the matchgate engine, not the search."""

    experiment: Experiment
    relative_energy: float
    """After the last cycle, as it would be read out."""
    initial_relative_energy: float
    """The same for the experiment that was given."""
    family: str
    trials: tuple[Trial, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        trials = [trial._asdict() for trial in self.trials]
        return vars(self) | {"experiment": self.experiment.to_dict(), "trials": trials}

    def table(self) -> Table:
        """Return each family's relative energy, with the chosen one below."""
        families, *energies = zip(*self.trials, strict=True)
        trained, verified = (list(map(format_number, column)) for column in energies)
        outcome = (
            f"relative energy after {self.experiment.protocol.cycles} cycles: "
            f"{format_number(self.relative_energy)} ({self.family}; "
            f"before: {format_number(self.initial_relative_energy)})"
        )
        return Table(
            "Tuned for the circuit's noise",
            {"cycle": families, "e in training": trained, "e verified": verified},
            [outcome, *self.notes],
        )
