"""Noise: the paper's two models, and that of gates."""

from typing import Annotated

from pydantic import Field

from qcool.model.section import AnyCase, Number, Section, between

_Probability = Annotated[Number, between(0, 1)]


class Environment(Section):
    """The paper's finite environment: one more mode on each system mode and each bath mode.

    `coupling` is kappa', `delta` is Delta_E, and `polarization` is p_E: each mode starts a
    cycle empty with probability (1 + p_E) / 2.
    """

    coupling: Number
    delta: Number
    polarization: Annotated[Number, between(-1, 1)] = 1.0


class Noise(Section):
    """`kappa` and `environment` belong to the model; the rest act on a circuit's gates.

    With a `device`, an error that is given replaces the one from its calibration.
    """

    kappa: Annotated[Number, between(0)] = 0.0
    environment: Environment | None = None
    two_qubit_error: _Probability | None = None
    reset_error: _Probability | None = None
    device: Annotated[str, Field(min_length=1), AnyCase] | None = None

    @property
    def gate_keys(self) -> list[str]:
        """The keys of the gate noise that is switched on."""
        keys = ("two_qubit_error", "reset_error", "device")
        return [f"noise.{key}" for key in keys if getattr(self, key)]
