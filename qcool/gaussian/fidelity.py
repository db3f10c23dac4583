"""What a covariance matrix says of the fidelity, and where it says nothing."""

from typing import Any

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.initial import stays_gaussian

LEAST_VACANCY = 1e-12
"""A mode's chance of being empty is known to 1e-16, so below this its logarithm is not."""
AVERAGE_NOTE = (
    'With random_times = "average" the state is a mixture of Gaussian states, whose fidelity the '
    "covariance matrix does not fix; random_times = true gives that of one draw."
)
ROUNDED_NOTE = "A mode ends full, so the fidelity is 0 and its logarithm holds only rounding."
_START_NOTE = (
    "The initial state is not Gaussian, so there is no fidelity. The energy and all else of two "
    "operators are exact."
)
_FULL_NOTE = (
    f"log_fidelity is left out while a mode is within {LEAST_VACANCY:g} of full, because rounding "
    "would decide it."
)


def fidelity_fields(
    experiment: Experiment, logarithm: Matrix, fullest: Matrix, notes: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Return a Result's fidelities and notes. `fullest` is the highest occupation, by cycle."""
    if experiment.protocol.random_times == "average":
        return {"notes": (*notes, AVERAGE_NOTE)}
    if not stays_gaussian(experiment):
        return {"notes": (*notes, _START_NOTE)}
    unresolved = (fullest > 1 - LEAST_VACANCY) & np.isfinite(logarithm)
    return {
        "fidelity": np.exp(logarithm),
        "log_fidelity": np.where(unresolved, np.nan, logarithm),
        "notes": (*notes, _FULL_NOTE) if unresolved.any() else notes,
    }
