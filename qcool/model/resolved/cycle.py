"""A cycle as data: a sequence of stages, each of which evolves and then resets the bath.

protocol.mode, protocol.slices, protocol.pulse and coupling.sequential become stages here. Every
engine, and the compiler, runs those stages.
"""

from typing import NamedTuple

from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Slice
from qcool.model.experiment.pulse import Pulse


class Stage(NamedTuple):
    """The system evolves with a fresh bath for the cycle's time, and the bath is then reset."""

    slices: tuple[Slice, ...]
    """The factors on the parts of the Hamiltonian, during equal parts of the time."""
    pulse: Pulse | None = None
    """The smooth change of coupling and bath frequency. With a pulse there is one slice."""
    contact: int | None = None
    """The one term of the coupling that a reused bath takes on, or None for all at once."""


def stages(experiment: Experiment) -> tuple[Stage, ...]:
    """Return the stages of one cycle. They differ in their contact alone."""
    protocol, slices = experiment.protocol, experiment.protocol.slices
    if protocol.mode == "dsp":
        slices = tuple(part.model_copy(update={"onsite": 0.0, "bonds": 0.0}) for part in slices)
    if experiment.coupling.sequential:
        return tuple(Stage(slices, protocol.pulse, n) for n in range(experiment.contacts))
    return (Stage(slices, protocol.pulse),)


def constant_system_factor(experiment: Experiment) -> float | None:
    """Return the factor on H_S if the cycle is the paper's, and otherwise None.

    The paper's cycle is one stage under a constant Hamiltonian: with H_S (1), or without it (0).
    The closed forms take these cycles only.
    """
    stage, *others = stages(experiment)
    for factor in (1.0, 0.0):
        if not others and stage == Stage((Slice(onsite=factor, bonds=factor),)):
            return factor
    return None
