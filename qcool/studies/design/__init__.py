"""A protocol for any Hamiltonian, from rules and with no search.

`scales` estimates the system's energies, `rules` turns them into keys with a reason for each, and
`text` writes both as a commented experiment file.
"""

from typing import Any

from qcool.model.experiment import Experiment
from qcool.studies.design.rules import accurate_steps, plan

__all__ = ["accurate_steps", "design"]


def design(system: Any, temperature: float | None = None) -> Experiment:
    """Return an experiment that cools a system, chosen by rules in seconds.

    The rules use the terms of the Hamiltonian and its mean field, and never its ground state, so
    they work at any size. They aim to be safe and not to be short: `optimize` finds faster
    protocols from here. `qcool init --hamiltonian` writes the reason for each choice.

    Args:
        system: A `Chain`, a `CustomSystem`, or anything that the latter takes as `hamiltonian`.
            If it states its electrons, as molecules do, the protocol keeps their number and spin.
        temperature: Aim for the Gibbs state at this temperature, in place of the ground state.

    Returns:
        The experiment, with its coupling, pulses, start, cycles and circuit.

    Raises:
        InputError: If the Hamiltonian cannot be read or is a constant, or the temperature is not
            positive.

    Example:
        >>> import qcool
        >>> experiment = design({"0^ 0": -1, "1^ 1": 0.5, "0^ 1": 0.3, "1^ 0": 0.3})
        >>> bool(qcool.run(experiment, "gaussian").relative_energy[-1] < 1e-3)
        True
    """
    return plan(system, temperature).experiment
