"""What `compare` returns, and its file."""

from typing import TYPE_CHECKING

from qcool.results.record import Document
from qcool.results.tables import Table
from qcool.studies.compare import report
from qcool.studies.compare.findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(Findings, Document):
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

    _kind = "comparison"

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
