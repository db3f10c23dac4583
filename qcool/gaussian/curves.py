"""The curves of a run in either space, and what a covariance matrix says of the fidelity."""

from typing import Any

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.target import target_of
from qcool.results.recorder import Recorder
from qcool.results.result import Result

LEAST_VACANCY = 1e-12
"""A mode's chance of being empty is known to 1e-16, so below this its logarithm is not."""
AVERAGE_NOTE = (
    'With random_times = "average" the state is a mixture of Gaussian states, whose fidelity the '
    "covariance matrix does not fix; random_times = true gives that of one draw."
)
_START_NOTE = (
    "The initial state is not Gaussian, so there is no fidelity. The energy and all else of two "
    "operators are exact."
)
_FULL_NOTE = (
    f"log_fidelity is left out while a mode is within {LEAST_VACANCY:g} of full, because rounding "
    "would decide it."
)


class Curves:
    """Arrays by cycle, which a run fills in. `fullest` is the highest occupation of any mode."""

    def __init__(self, experiment: Experiment, *, keep_state: bool) -> None:
        self._experiment = experiment
        self.recorder = Recorder(experiment, keep_state=keep_state)
        zeros = np.zeros((4, experiment.protocol.cycles + 1))
        self.energy, self.particles, self.log_fidelity, self.fullest = zeros
        self.notes: list[str] = []

    def result(self, method: str, ground_energy: float, mode_energy: Matrix | None) -> Result:
        """Return the Result. `ground_energy` is that over all fillings."""
        fields = self.recorder.fields()
        # Within a sector the target is another state, whose fidelity is not found here.
        if not target_of(self._experiment).sector:
            fields |= {"ground_energy": ground_energy, **self._fidelities()}
        return Result.of(
            self._experiment,
            {"energy": self.energy, "particle_number": self.particles, **self.recorder.values},
            engine="gaussian",
            method=method,
            mode_energy=mode_energy,
            notes=self.notes,
            **fields,
        )

    def _fidelities(self) -> dict[str, Any]:
        """Return the Result's fidelities, and note why any are missing."""
        if not stays_gaussian(self._experiment):
            averaged = self._experiment.protocol.random_times == "average"
            self.notes.append(AVERAGE_NOTE if averaged else _START_NOTE)
            return {}
        unresolved = (self.fullest > 1 - LEAST_VACANCY) & np.isfinite(self.log_fidelity)
        if unresolved.any():
            self.notes.append(_FULL_NOTE)
        return {
            "fidelity": np.exp(self.log_fidelity),
            "log_fidelity": np.where(unresolved, np.nan, self.log_fidelity),
        }
