"""A short cycle that is trained for gate noise, with no protocol to start from."""

from typing import Any

from qcool.model.experiment import Experiment
from qcool.model.experiment.noise import Noise
from qcool.model.systems.custom import as_system
from qcool.model.systems.filling import favouring_its_filling, potential_warnings
from qcool.results.optimum import Optimum
from qcool.studies.design.rules import Design
from qcool.studies.optimize import circuit_plan
from qcool.studies.optimize.circuits import CircuitPlan
from qcool.studies.optimize.short_cycle import CYCLES
from qcool.support.notes import WARNING
from qcool.support.progress import Progress, silent

_REASONS = {
    "coupling.modes": "The bath qubits b0, b1 and so on lie beside these modes.",
    "protocol.initial": "The equal mixture of all states: no knowledge of the answer is needed.",
    "protocol.gates": "One cycle, up to its reset. Each gate turns about z, then xx, yy and zz.",
    "protocol.slices": "One cycle: the factors on the parts of the Hamiltonian, layer by layer.",
}
_UNUSED = ("protocol.seed", "protocol.mode", "protocol.random_times")


def trained(
    source: Any, temperature: float | None, noise: Noise, progress: Progress = silent
) -> Optimum:
    """Return the outcome of the search for a short cycle from the equal mixture."""
    system = as_system(source)
    unit = system.energy_scale() or 1.0
    protocol = {"delta": unit, "time": 2 / unit, "cycles": CYCLES, "temperature": temperature}
    stand_in = Experiment(
        system=favouring_its_filling(system),
        coupling={"g": unit / 2},
        protocol=protocol | {"initial": "mixed"},
        noise=noise,
    )
    search = circuit_plan(stand_in, CircuitPlan.usual_starts, free_angles=True)
    search.is_given = False
    search.notes += potential_warnings(system, stand_in.system)
    return search.run(0, progress)


def as_design(found: Optimum) -> Design:
    """Return an outcome in the form that `commented_file` writes."""
    tables = found.experiment.to_dict()
    keys = [f"{name}.{key}" for name in list(tables)[2:] for key in tables[name]]
    needed = (key for key in keys if key not in _UNUSED)
    expected = "; ".join(line.rstrip(".") for line in found.findings())
    doubts = (note for note in found.notes if note.startswith(WARNING))
    summary = " ".join([f"A short cycle, trained for the noise below. Expect {expected}.", *doubts])
    return Design(found.experiment, {key: _REASONS.get(key, "") for key in needed}, summary)
