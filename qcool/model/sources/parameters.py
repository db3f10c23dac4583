"""Named parameters, which the coefficients in a table of terms may use."""

import reprlib
from collections.abc import Mapping
from typing import Any

from qcool.model.fermions.ladder import format_number, to_coefficient
from qcool.model.schema.arithmetic import NAME, parse_formula
from qcool.model.schema.frozen import FrozenTable
from qcool.model.schema.section import KeyProblem, to_number


class Parameters(FrozenTable[str, float]):
    """An immutable table from a name, in its own letter case, to a real number."""

    def __init__(self, table: object = None) -> None:
        if not isinstance(table := {} if table is None else table, Mapping):
            raise KeyProblem("parameters", table, "is not a table; write it like { U = 4 }")
        self._entries = {}
        for name, value in table.items():
            if not (isinstance(name, str) and NAME.fullmatch(name)):
                fix = "give a word that starts with a letter, other than pi"
                raise KeyProblem("parameters", name, f"is not a name; {fix}")
            try:
                if value is not None:
                    self._entries[name] = to_number(value)
            except ValueError as error:
                raise KeyProblem(f"parameters.{name}", value, str(error)) from None


def evaluate_formulas(source: Any, parameters: Mapping[str, float]) -> dict[str, complex]:
    """Return the value of each coefficient that names a parameter, if the source is a table."""
    values: dict[str, complex] = {}
    for key, text in source.items() if type(source) is dict else ():
        if isinstance(text, str) and NAME.search(text):
            try:
                if not (values or all(isinstance(term, str) for term in source)):
                    raise ValueError('is a formula; write every term as text, like "0^ 1"')
                values[key] = parse_formula(text, parameters)
            except ValueError as error:
                term = f"has the term [{key}], whose coefficient {reprlib.repr(text)}"
                raise ValueError(f"{term} {error}") from None
    return values


def as_written(table: Mapping[str, Any], formulas: Mapping[str, complex]) -> dict[str, float | str]:
    """Return a table of terms as a file holds it, with these entries still as formulas."""
    return {
        key: value if key in formulas else format_number(to_coefficient(value))
        for key, value in table.items()
        if value is not None
    }
