"""Noise: the paper's two models, and that of gates."""

from typing import Annotated, Literal

from pydantic import Field

from qcool.model.schema.section import AnyCase, Number, Section, between, written_if_changed

_Probability = Annotated[Number, between(0, 1)]


class Environment(Section):
    """The paper's finite environment: one more mode beside each system mode and each bath mode.

    Each extra mode exchanges particles with its partner during a cycle, and is prepared afresh
    for the next. This is the table `noise.environment` of an experiment file.

    Args:
        coupling: kappa', the strength of that exchange.
        delta: Delta_E, the energy of an extra mode.
        polarization: p_E, from -1 to 1. An extra mode starts each cycle empty with probability
            (1 + p_E) / 2.

    Raises:
        InputError: A value is missing, is not a finite number, or is out of its range.

    Example:
        >>> Environment(coupling=0.01, delta=0.5).polarization
        1.0
    """

    coupling: Number
    delta: Number
    polarization: Annotated[Number, between(-1, 1)] = 1.0


class Noise(Section):
    """The `[noise]` section of an experiment.

    `kappa` and `environment` belong to the paper's model, and every engine has them. The other
    keys act on the gates of a circuit, so only engines that run a circuit have those.

    Args:
        kappa: The rate at which every mode gains and loses particles.
        environment: The paper's finite environment, as an `Environment` or a dict.
        two_qubit_error: The depolarizing parameter after each two-qubit gate. With a device, it
            replaces the calibrated error.
        reset_error: The probability that a reset leaves its qubit in 1. With a device, the
            default is that qubit's readout error.
        device: A stored IBM device, such as "fake_boston", whose calibration gives the qubits,
            their errors and the duration of each instruction.
        case: Which end of the device's range to predict. "optimistic" starts every instruction
            as soon as its qubits are free, with the listed gate errors. "cautious" aligns
            measurements and resets across the qubits, and raises the two-qubit errors to those
            that the device shows when its gates run side by side.
        relaxation: How the device's qubits decay. "twirled" is the Pauli channel with the same
            T1 and T2. "thermal" is the true decay towards 0, which only Aer can run.

    Raises:
        InputError: A key is unknown, or a value is out of its range.

    Example:
        >>> noise = Noise(kappa=0.001, device="fake_boston", case="cautious")
        >>> noise.gate_keys, noise.relaxation
        (['noise.device'], 'twirled')
    """

    kappa: Annotated[Number, between(0)] = 0.0
    environment: Environment | None = None
    two_qubit_error: _Probability | None = None
    reset_error: _Probability | None = None
    device: Annotated[str, Field(min_length=1), AnyCase] | None = None
    case: Annotated[Literal["optimistic", "cautious"], AnyCase] = written_if_changed("optimistic")
    relaxation: Annotated[Literal["twirled", "thermal"], AnyCase] = written_if_changed("twirled")

    @property
    def gate_keys(self) -> list[str]:
        """The keys of the gate noise that is switched on."""
        keys = ("two_qubit_error", "reset_error", "device")
        return [f"noise.{key}" for key in keys if getattr(self, key)]
