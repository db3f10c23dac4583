"""A protocol for any Hamiltonian: by `rules` for the exact model, or trained for a `device`."""

from typing import Any

from qcool.model.experiment import Experiment
from qcool.model.experiment.noise import Noise
from qcool.studies.design.rules import plan
from qcool.support.notes import issue_warnings


def design(system: Any, temperature: float | None = None, device: str | None = None) -> Experiment:
    """Return an experiment that cools a system.

    Without a device, rules choose slow pulses in seconds, at any size. On small systems they are
    fitted to the exact levels, and then checked and mended on the exact model. They aim to be safe
    and not to be short. With a device, a short cycle is trained for its noise as `tune` does it,
    which takes up to some minutes. `qcool init` also writes the reasons, and what to expect.

    Args:
        system: A `Chain`, a `Lattice`, a `CustomSystem`, or anything that the last takes as
            `hamiltonian`. If it states its electrons, as molecules do, the protocol keeps their
            number.
        temperature: Aim for the Gibbs state at this temperature, in place of the ground state.
        device: The name of a stored device, such as "fake_boston". It is put into the noise, in the
            cautious case.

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
    if device is None:
        return plan(system, temperature).experiment
    from qcool.studies.design.device import trained

    found = trained(system, temperature, Noise(device=device, case="cautious"))
    issue_warnings(found.notes)
    return found.experiment
