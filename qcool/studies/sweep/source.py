"""Where a sweep's points come from: a file, an experiment or a function, designed anew or not."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.file import ExperimentFile
from qcool.model.experiment.protocol import Protocol
from qcool.model.schema.changes import key_path
from qcool.model.systems.custom import as_system
from qcool.model.systems.system import System
from qcool.results.style import plain_text
from qcool.studies.design import design
from qcool.studies.sweep.grid import Grid

_NO_CYCLE: dict[str, Any] = {"delta": 1, "time": 1, "cycles": 0}
_UNDESIGNED = {
    "coupling": {"g": 1},
    "circuit": {},
    **{f"protocol.{key}": _NO_CYCLE.get(key) for key in (*Protocol.model_fields, "preset")},
}
"""Changes that leave nothing of a protocol, so that it can neither clash with a swept system nor
tell two equal points apart."""
del _UNDESIGNED["protocol.temperature"]

_SYMBOLS = {
    "system.sites": "sites $N$",
    "system.theta": r"$\theta$",
    "system.hopping": "hopping $t$",
    "system.chemical_potential": r"chemical potential $\mu$",
    "system.disorder": "disorder $W$",
    "coupling.g": "coupling $g$",
    "protocol.delta": r"bath frequency $\Delta$",
    "protocol.time": "cycle time",
    "protocol.temperature": "temperature $T$",
    "noise.kappa": r"noise rate $\kappa$",
    "circuit.steps": "Trotter steps",
    "system.hamiltonian": "Hamiltonian",
}


class Point(NamedTuple):
    """One experiment of a sweep."""

    experiment: Experiment
    design: dict[str, Any] | None = None
    """If its protocol is yet to be designed, the keys to set after that."""


def points_of(
    source: Experiment | str | os.PathLike[str] | Callable[..., Any], grid: Grid, *, design: bool
) -> Iterator[Point | dict[str, Any]]:
    """Yield each point, or the row that says why it is no valid experiment."""
    base = source if isinstance(source, Experiment) or callable(source) else ExperimentFile(source)
    for values in grid.points():
        try:
            if not callable(base):
                yield _point(base, grid.fixed | values, design=design)
            elif isinstance(made := _call(base, values), Experiment):
                yield _point(made, grid.fixed, design=design)
            else:
                system = as_system(made)
                tables = {"system": system, "coupling": {"g": 1}, "protocol": _NO_CYCLE}
                yield _point(Experiment.from_dict(tables), grid.fixed, design=True)
        except InputError as error:
            yield {"error": str(error), "refused": True}


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    signature = inspect.signature(function)
    for arguments, keywords in (((), values), ((values,), {})):
        try:
            signature.bind(*arguments, **keywords)
        except TypeError:
            continue
        return function(*arguments, **keywords)
    raise InputError(f"The function takes {signature}; give it the arguments {', '.join(values)}.")


def _point(base: Experiment | ExperimentFile, changes: Mapping[str, Any], *, design: bool) -> Point:
    # A table is set before the keys inside it.
    changes = dict(sorted(changes.items(), key=lambda change: change[0].count(".")))
    if not design:
        return Point(base.replace(changes))
    later = {key: value for key, value in changes.items() if _is_designed(key_path(key))}
    earlier = {key: value for key, value in changes.items() if key not in later}
    experiment = base.replace(_UNDESIGNED | earlier)
    if experiment.noise.gate_keys:  # Training may move this key, and the row must have its value.
        later |= {
            k: v for k, v in earlier.items() if key_path(k) == ("system", "chemical_potential")
        }
    return Point(experiment, later)


def _is_designed(path: tuple[str, ...]) -> bool:
    return path[0] in ("coupling", "protocol", "circuit") and path[1:] != ("temperature",)


def designed(experiment: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """Design anew for an experiment's system and temperature. Its noise and observables stay."""
    kept = {"noise": experiment.noise, "observables": experiment.observables}
    system, temperature = experiment.system, experiment.protocol.temperature
    if experiment.noise.gate_keys:  # The rules' pulses would be lost in such noise.
        from qcool.studies.design.device import trained

        new = trained(system, temperature, experiment.noise).experiment
    else:
        new = design(system, temperature)
    return new.replace(kept | dict(changes))


def axis_label(key: str, system: System) -> str:
    """Return what a plot calls a key: its name in words, with its usual symbol if it has one."""
    if key == "system.interaction":
        is_hubbard = getattr(system, "model", None) == "hubbard"
        return "interaction $U$" if is_hubbard else "interaction $V$"
    if key in _SYMBOLS:
        return _SYMBOLS[key]
    *sections, name = key.split(".")
    if len(sections) > 1 and sections[1] != "parameters":  # As in noise.environment.delta.
        name = " ".join([*sections[1:], name])
    return f"${name}$" if len(name) == 1 and name.isalpha() else plain_text(name.replace("_", " "))
