"""The engines, as a table. Adding one takes its module and a row here.

An engine's module has four functions, each of which takes the experiment:

    obstacle(experiment, **options) -> str | None   why it cannot run, with the fix
    run(experiment, *, state, progress, **options) -> Result
    seconds(experiment, **options) -> float         about how long that takes
    faster_route(experiment, **options) -> str | None   a sentence that names a quicker way

`options` are those of its row that the user gave. Modules are imported when first used.
"""

import importlib
from types import ModuleType
from typing import NamedTuple


class Engine(NamedTuple):
    """One way to run an experiment."""

    module: str
    runs_circuit: bool
    """Whether it simulates the compiled circuit. The others solve the model exactly."""
    options: tuple[str, ...] = ()
    """The keywords of `qcool.run` that are passed on to it."""

    def load(self) -> ModuleType:
        """Import the engine."""
        return importlib.import_module(self.module)


ENGINES = {
    "aer": Engine(
        "qcool.backends.aer",
        True,
        (
            *("shots", "samples", "seed", "method"),
            *("bond_dimension", "aer_only", "noise_model", "backend"),
        ),
    ),
    "gaussian": Engine("qcool.gaussian.engine", False),
    "matchgate": Engine("qcool.backends.matchgate", True),
    "fock": Engine("qcool.fock.engine", False),
}
"""A circuit's exact reference is the first engine that runs no circuit and has no obstacle."""


def is_exact_model(name: str) -> bool:
    """Whether a result of this origin solves the model: not a circuit, a device or an unknown."""
    return name in ENGINES and not ENGINES[name].runs_circuit
