"""The values that protocol.initial takes. `initial` turns each into a state."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from qcool.errors import InputError
from qcool.model.schema.section import KeyProblem, fold, fold_keys, suggest, to_integer, to_number
from qcool.model.systems.state import State
from qcool.support.documents import read_document, reading

NAMES = ("vacuum", "highest", "ground", "mixed", "hartree-fock")
_STATE_KEYS = ("correlation", "anomalous", "gaussian", "density_matrix", "modes", "states")
_KEYS = ("temperature", "result", "qubits", *_STATE_KEYS, "cycles_done")


def _to_temperature(value: object) -> float:
    if (temperature := to_number(value)) < 1e-12:
        raise ValueError(
            "is not above 0; give a positive one, or leave it out for the ground state"
        )
    return temperature


Temperature = Annotated[float, BeforeValidator(_to_temperature)]


@dataclass(frozen=True)
class Thermal:
    """The Gibbs state of H_S."""

    temperature: float


@dataclass(frozen=True)
class QubitProduct:
    """Qubit n of the Jordan-Wigner line in cos(polar / 2) |0> + exp(i azimuth) sin(polar / 2) |1>.

    Such a state has no definite fermion parity. It stands for its equal mixture with its mirror
    image, which is a fermionic state and has the same value of every even observable.
    """

    angles: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Given:
    """A state given in full, after `cycles_done` cycles of the run that it continues."""

    state: State
    cycles_done: int = 0


Initial = str | Thermal | QubitProduct | Given


def cycles_done(initial: Initial) -> int:
    """Return how many cycles came before this state, in the run that it continues."""
    return initial.cycles_done if isinstance(initial, Given) else 0


def is_occupations(initial: Initial) -> bool:
    """Whether the value is a word such as "0110"."""
    return isinstance(initial, str) and bool(re.fullmatch("[01]+", initial))


def stated_modes(initial: Initial) -> int | None:
    """Return the number of modes of a state that is given mode by mode, and else None."""
    if isinstance(initial, Given):
        return initial.state.modes
    if isinstance(initial, QubitProduct):
        return len(initial.angles)
    return len(initial) if isinstance(initial, str) and is_occupations(initial) else None


def require_fitting(initial: Initial, sites: int) -> None:
    """Refuse a state of another number of modes than the system's."""
    if (modes := stated_modes(initial)) not in (None, sites):
        problem = f"is a state of {modes} modes, and the system has {sites}; make them agree"
        raise KeyProblem("protocol.initial", initial if isinstance(initial, str) else None, problem)


def _to_initial(value: Any) -> Initial:
    if isinstance(value, Thermal | QubitProduct | Given):
        return value
    if isinstance(value, State):
        return Given(value)
    if isinstance(value, Mapping):
        return _from_table({k: item for k, item in fold_keys(value).items() if item is not None})
    if hasattr(value, "experiment") and hasattr(value, "state"):
        protocol = value.experiment.protocol
        done = cycles_done(protocol.initial) + protocol.cycles if hasattr(value, "engine") else 0
        return Given(_kept(value.state), done)
    digits = value.tolist() if hasattr(value, "tolist") else value
    word = "".join(map(str, digits)) if isinstance(digits, list | tuple) else fold(str(value))
    if word not in NAMES and not is_occupations(word):
        raise ValueError(f'is not a choice; {suggest(word, NAMES)}, or occupations such as "0110"')
    return word


def _from_table(table: dict[str, Any]) -> Initial:
    for key, value in table.items():
        if key not in _KEYS:
            raise KeyProblem(key, value, f"is not a known key; {suggest(key, _KEYS)}")
    if set(table) == {"temperature"}:
        return Thermal(_to_temperature(table["temperature"]))
    if set(table) == {"result"}:
        return _from_result_file(table["result"])
    if set(table) == {"qubits"}:
        try:
            return QubitProduct(tuple((to_number(a), to_number(b)) for a, b in table["qubits"]))
        except (TypeError, ValueError):
            problem = "is not a list of [polar, azimuth]; give one"
            raise KeyProblem("qubits", None, problem) from None
    if not table or table.keys() & {"temperature", "result", "qubits"}:
        raise ValueError("must name one state; give one of temperature, result, qubits or arrays")
    done = to_integer(table.pop("cycles_done", 0))
    if not 0 <= done <= 10**8:
        raise KeyProblem("cycles_done", done, "is out of range; give 0 to 100,000,000")
    try:
        return Given(State.from_dict(table), done)
    except (KeyError, TypeError):
        raise ValueError("mixes keys; give correlation and anomalous, or density_matrix") from None


def _from_result_file(path: object) -> Given:
    if not isinstance(path, str | os.PathLike):
        fix = "name a file from `qcool run --state --out`"
        raise KeyProblem("result", None, f"is not a path; {fix}")
    document = read_document(Path(path), "result", 1)
    stored = _kept(document.get("state"))
    with reading(Path(path)):
        protocol = document["experiment"]["protocol"]
        earlier = protocol["initial"] if isinstance(protocol["initial"], dict) else {}
        return Given(State.from_dict(stored), earlier.get("cycles_done", 0) + protocol["cycles"])


def _kept(state: Any) -> Any:
    if state is None:
        raise InputError(
            "protocol.initial is a result that did not keep its state; run it again with "
            "state=True, or --state."
        )
    return state


def _to_table(initial: Initial) -> Any:
    match initial:
        case Thermal(temperature):
            return {"temperature": temperature}
        case QubitProduct(angles):
            return {"qubits": [list(pair) for pair in angles]}
        case Given(state, done):
            return state.to_dict() | ({"cycles_done": done} if done else {})
    return initial


InitialKey = Annotated[Initial, PlainValidator(_to_initial), PlainSerializer(_to_table)]
