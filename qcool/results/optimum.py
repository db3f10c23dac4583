"""The Optimum: the best protocol that a search found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qcool.model.experiment import Experiment
from qcool.results.modes import format_rate
from qcool.results.tables import Table, Tabulated, format_number


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Tabulated):
    """The numbers come from `steady_state`, and not from the search.

    With `thetas`, the energies are means over those angles and the rate is the slowest.
    """

    experiment: Experiment
    relative_energy: float
    initial_relative_energy: float | None
    cooling_rate: float
    thetas: tuple[float, ...] | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        return vars(self) | {"experiment": self.experiment.to_dict()}

    def table(self) -> Table:
        """Return the parameters, with the energy before and after below."""
        coupling, protocol = self.experiment.coupling, self.experiment.protocol
        values: dict[str, Iterable[float]] = {
            "delta": self.experiment.frequencies(),
            "time": protocol.time,
            **{f"lambda[{j}]": [value] for j, value in coupling.lambda_.items()},
            **{f"mu[{j}]": [value] for j, value in coupling.mu.items()},
        }
        cells = [", ".join(f"{x:.5f}" for x in value) for value in values.values()]
        return Table(
            "Optimised protocol"
            + (f", mean over {len(self.thetas)} angles" if self.thetas else ""),
            {"parameter": list(values), "value": cells},
            [
                f"relative energy: {format_number(self.relative_energy)} "
                f"(before: {format_number(self.initial_relative_energy)})",
                f"slowest cooling rate per cycle: {format_rate(self.cooling_rate)}",
                *self.notes,
            ],
        )
