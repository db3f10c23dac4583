"""What `compare` returns, and its file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from qcool.results.storage import write_document
from qcool.results.tables import Table, Tabulated
from qcool.studies.compare import report
from qcool.studies.compare.findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


class Comparison(Findings, Tabulated):
    """Cooling beside preparation with no bath. `qcool.compare` returns one.

    Attributes:
        experiment: The cooling experiment, which set the noise and the scale of e.
        methods: A row for each of "cooling", "adiabatic", "variational" and "product", and under
            gate noise for "sequential". A row has
            `relative_energy`, `two_qubit_gates`, its own `experiment`, and more: see its `help()`.
        holding_times: The times of each row's `held`: seconds on a device, and else the model's.
        angle_errors: The relative errors of each row's `miscalibrated`.
        notes: What the figures assume.
        versions: Of the libraries that computed them.

    Example:
        >>> import qcool
        >>> small = qcool.example("quickstart", {"noise.kappa": 0.01, "system.sites": 2})
        >>> found = qcool.compare(small, starts=1, robustness=False)
        >>> list(found.methods)
        ['cooling', 'adiabatic', 'variational', 'product']
        >>> Comparison.from_dict(found.to_dict()) == found
        True
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the comparison as JSON, with every method's experiment in it.

        Args:
            path: Where. An earlier comparison is replaced, and any other file is kept.
        """
        write_document(Path(path), "comparison", FORMAT_VERSION, self.to_dict())

    def table(self) -> Table:
        """Return a row for each method, with the verdict and the assumptions below."""
        return report.table(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each method's e and, beside it, e against holding time and against angle error.

        Args:
            ax: Draw only the first of those panels, on these axes.

        Returns:
            The axes of the first panel.
        """
        from qcool.studies.compare.plots import plot

        return plot(self, ax)
