"""Cool fermions on a quantum computer, checked against exact references.

The names below are the public interface. Each is imported when first used, so that a command
loads only the libraries that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qcool.engines import run as run

_HOMES = {
    "errors": ["InputError", "QcoolError"],
    "model.system": ["Chain"],
    "model.coupling": ["Coupling"],
    "model.protocol": ["Frequencies", "Protocol", "Slice"],
    "model.noise": ["Environment", "Noise"],
    "model.circuit_options": ["CircuitOptions"],
    "model.experiment": ["Experiment"],
    "model.file": ["load", "save"],
    "model.operators": ["fermion_operators", "qubit_operators"],
    "engines": ["run"],
    "gaussian.engine": ["steady_state"],
    "gaussian.theory": ["ground_energy_density", "local_dsp_bound", "weak_coupling"],
    "studies.optimize": ["optimize"],
    "studies.paper": ["paper_figure"],
    "results.steady": ["SteadyState", "load_steady_state"],
    "results.prediction": ["Prediction"],
    "results.optimum": ["Optimum"],
    "studies.sweep": ["Sweep", "sweep"],
    "compiler.export": ["export_circuit"],
    "model.custom_system": ["CustomSystem"],
    "compiler.circuit": ["BuiltCircuit", "build_circuit"],
    "results.result": ["Result", "load_result"],
}
_MODULES = ["matchgate"]
__all__ = [*(name for names in _HOMES.values() for name in names), *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
