"""The Result: one cooling curve, with all that is needed to compute it again."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.experiment import Experiment
from qcool.results.storage import library_versions, plain, read_document, reading, write_document
from qcool.results.tables import Table, Tabulated, cooling_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
Curve = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Tabulated):
    """A run. Arrays are indexed by the cycles done, from 0.

    A quantity that the run does not give is None, or NaN at the cycles where it is missing.
    """

    experiment: Experiment
    engine: str
    method: str
    """How the engine got its numbers, such as "density matrix"."""
    energy: Curve
    ground_energy: float | None
    mixed_energy: float
    """The energy of the maximally mixed state."""
    energy_stderr: Curve | None = None
    """None where the energy is exact."""
    fidelity: Curve | None = None
    """The weight in the ground space."""
    log_fidelity: Curve | None = None
    """Its natural logarithm, from the gaussian engine: it does not underflow in a large system."""
    particle_number: Curve | None = None
    mode_energy: Curve | None = None
    """Indexed by cycle and mode: k = 0..N/2 on a uniform ring, otherwise by rising energy."""
    reference_energy: Curve | None = None
    """The exact model, with kappa and the environment, without Trotter error or gate noise."""
    reference_fidelity: Curve | None = None
    predicted_energy: Curve | None = None
    """Beside a measurement: the exact value for the same circuit under its calibrated noise."""
    mitigated_energy: Curve | None = None
    mitigated_energy_stderr: Curve | None = None
    steady_energy: float | None = None
    """The fixed point of the circuit that ran, where the engine finds it."""
    shots: int | None = None
    seed: int | None = None
    """The seed of whatever was sampled. That of random times is in the experiment."""
    notes: tuple[str, ...] = ()
    """What a reader must know to trust the numbers."""
    versions: dict[str, str] = field(default_factory=library_versions)

    @property
    def is_digital(self) -> bool:
        """Whether the numbers come from a circuit, and not from a reference engine."""
        return self.engine not in ("gaussian", "fock")

    @property
    def energy_scale(self) -> float | None:
        """E_inf - E_GS, the unit of relative energies."""
        if self.ground_energy is None or self.ground_energy >= self.mixed_energy:
            return None
        return self.mixed_energy - self.ground_energy

    def relative(self, energy: Curve | float | None) -> Curve | None:
        """Return (E - E_GS) / (E_inf - E_GS), or None where that is not known."""
        if energy is None or self.ground_energy is None or self.energy_scale is None:
            return None
        return np.subtract(energy, self.ground_energy) / self.energy_scale

    @property
    def relative_energy(self) -> Curve | None:
        """The paper's e: 0 in the ground state and 1 in the maximally mixed state."""
        return self.relative(self.energy)

    @property
    def reference_relative_energy(self) -> Curve | None:
        """The relative energy of the exact model."""
        return self.relative(self.reference_energy)

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values["experiment"] = self.experiment.to_dict()
        values["relative_energy"] = self.relative_energy
        values["reference_relative_energy"] = self.reference_relative_energy
        values["steady_relative_energy"] = self.relative(self.steady_energy)
        return dict(plain(values))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Result":
        """Invert `to_dict`."""
        values = {item.name: data[item.name] for item in fields(cls) if item.name in data}
        for name, value in values.items():
            if isinstance(value, list) and name != "notes":
                values[name] = np.array(value, dtype=float)
        values["experiment"] = Experiment.from_dict(data["experiment"])
        length = values["experiment"].protocol.cycles + 1
        for name, value in values.items():
            is_curve = name == "energy" or isinstance(value, np.ndarray)
            if is_curve and np.shape(value)[:1] != (length,):
                raise ValueError(f"{name} does not have {length} entries")
            if name in ("ground_energy", "mixed_energy", "steady_energy") and value is not None:
                values[name] = float(value)
        values["notes"] = tuple(data["notes"])
        if not all(
            isinstance(text, str) for text in (data["engine"], data["method"], *data["notes"])
        ):
            raise ValueError("engine, method or a note is not text")
        return cls(**values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON, atomically, for `load_result` to read."""
        write_document(Path(path), "result", FORMAT_VERSION, self.to_dict())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cooling curve."""
        from qcool.results.plots import plot_cooling

        return plot_cooling(self, ax)

    def table(self) -> Table:
        """Return some of the cycles, beside the exact curve."""
        return cooling_table(self)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a Result that `Result.save` or `qcool run --out` wrote."""
    document = read_document(Path(path), "result", FORMAT_VERSION)
    with reading(Path(path)):
        return Result.from_dict(document)
