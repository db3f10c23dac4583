"""What an engine says of a protocol after its last cycle."""

from typing import NamedTuple

from qcool.errors import InputError
from qcool.results.result import Result


class Verdict(NamedTuple):
    """The last entries of a result's curves."""

    score: str
    """The name of the curve that is minimised."""
    value: float
    relative_energy: float
    fidelity: float | None

    @classmethod
    def of(cls, result: Result) -> "Verdict":
        """Read a result. With a temperature, the score is the trace distance if it has one."""
        if (energy := result.relative_energy) is None:
            cause, fix = "is a constant where this experiment can reach", "add a term to cool"
            if result.ground_energy is None:
                cause, fix = "has a ground energy that is out of reach", "use fewer modes"
            raise InputError(f"system.hamiltonian {cause}, and so has no relative energy; {fix}.")
        names = ["relative_energy"]
        if result.experiment.protocol.temperature:
            names = ["thermal_distance", "thermal_relative_entropy"]
        fidelity = None if result.fidelity is None else float(result.fidelity[-1])
        for name in names:
            if (curve := getattr(result, name)) is not None:
                return cls(name, float(curve[-1]), float(energy[-1]), fidelity)
        raise InputError(
            f"protocol.temperature names a Gibbs state whose distance the {result.engine} engine "
            "cannot find for this experiment; optimise on fewer sites, and then enlarge the system."
        )
