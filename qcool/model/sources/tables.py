"""Operators as tables from products to coefficients. The shape of a key tells its kind.

| Key | Kind |
|---|---|
| "0^ 1", ((0, 1), (1, 0)) | ladder operators |
| "X0 Z1", ((0, "X"), (1, "Z")) | Pauli operators |
| (0, 3) | Majorana operators |
| ((True, False, 0), (False, False, 1)) | ffsim's (creates, is spin down, orbital) |
"""

import re
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from qcool.model.fermions.ladder import modes_in, parse_product, require_few_terms, to_coefficient
from qcool.model.sources.draft import Draft
from qcool.model.sources.frame import INTERLEAVED
from qcool.model.sources.majoranas import ladder_terms
from qcool.model.sources.paulis import format_word

Key = tuple[Any, ...]
_Kind = Literal["ladder", "Pauli", "Majorana", "ffsim"]
_PAULI = re.compile(r"([IXYZ])([0-9]{1,12})", re.IGNORECASE)


def parse_key(text: str) -> Key:
    """Read a product of ladder operators, or of Pauli operators, in OpenFermion's spelling.

    >>> parse_key("1^ 0"), parse_key("z1 X0")
    (((1, 1), (0, 0)), ((1, 'Z'), (0, 'X')))
    """
    factors = [_PAULI.fullmatch(word) for word in text.split()]
    if factors and all(factors):
        return tuple((int(factor[2]), factor[1].upper()) for factor in factors if factor)
    return parse_product(text)


def read_table(table: Mapping[Any, Any], modes: int = 0) -> Draft:
    """Return the operator of a table. A coefficient of None removes its term."""
    require_few_terms(len(table))
    given = {key: value for key, value in table.items() if value is not None}
    terms = {
        key if isinstance(key, tuple) else parse_key(str(key)): value
        for key, value in given.items()
    }
    if len(terms) < len(given):
        raise ValueError("gives one term twice; add the two coefficients")
    kinds = set(map(_kind, {factor for key in terms for factor in key}))
    if len(kinds) > 1:
        raise ValueError(f"mixes {' and '.join(sorted(kinds))} operators; use one kind")
    match kinds.pop() if kinds else "ladder":
        case "ladder":
            return Draft(
                {tuple((int(n), int(a)) for n, a in p): x for p, x in terms.items()}, modes
            )
        case "Pauli":
            return read_pauli_terms(terms.items(), modes)
        case "Majorana":
            return _read_majoranas(terms, modes)
        case "ffsim":
            return _read_ffsim(terms, modes)


def read_pauli_terms(terms: Iterable[tuple[Key, Any]], qubits: int) -> Draft:
    """Return the operator of (word, coefficient) pairs, in which a word may come many times."""
    paulis: dict[Key, complex] = defaultdict(complex)
    for written, value in terms:
        word = tuple(sorted((int(qubit), letter) for qubit, letter in written if letter != "I"))
        if len(dict(word)) < len(word):
            raise ValueError(f"has [{format_word(word)}], with a qubit twice; multiply it out")
        paulis[word] += _number(value, format_word(word))
    return Draft(paulis, qubits, is_pauli=True)


def _kind(factor: Any) -> _Kind:
    match factor:
        case (mode, "I" | "X" | "Y" | "Z") if _is_index(mode):
            return "Pauli"
        case (mode, 0 | 1) if _is_index(mode):
            return "ladder"
        case (0 | 1, 0 | 1, orbital) if _is_index(orbital):
            return "ffsim"
        case _ if _is_index(factor):
            return "Majorana"
    fix = 'write a_0† a_1 as "0^ 1" or as ((0, 1), (1, 0))'
    raise ValueError(
        f"has a key with {reprlib.repr(factor)}, which is not a product of modes; {fix}"
    )


def _is_index(value: Any) -> bool:
    return isinstance(value, (int, np.integer)) and bool(value >= 0)


def _number(value: Any, term: str) -> complex:
    try:
        return to_coefficient(value)
    except ValueError as error:
        shown = reprlib.repr(value)
        raise ValueError(f"has the term [{term}], whose coefficient {shown} {error}") from None


def _read_majoranas(terms: Mapping[Key, Any], modes: int) -> Draft:
    words = {tuple(map(int, word)): _number(value, str(word)) for word, value in terms.items()}
    note = (
        "Each key was read as a product of Majorana operators, with c_2n = a_n + a_n† and "
        "c_2n+1 = i (a_n† - a_n)."
    )
    modes = max(modes, *(index // 2 + 1 for word in words for index in word))
    return Draft(ladder_terms(words), modes, (note,))


def _read_ffsim(terms: Mapping[Key, Any], modes: int) -> Draft:
    ladder = {
        tuple((2 * int(orbital) + int(down), int(creates)) for creates, down, orbital in key): value
        for key, value in terms.items()
    }
    modes = max(modes, modes_in(ladder))
    note = f"ffsim's alpha is spin up, and {INTERLEAVED}."
    return Draft(ladder, modes + modes % 2, (note,), spin_order="settled")
