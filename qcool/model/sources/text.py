"""Operators as OpenFermion prints them. Nothing in the text is ever evaluated."""

import re
import reprlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from qcool.model.fermions.ladder import require_few_terms, to_coefficient
from qcool.model.sources.draft import Draft
from qcool.model.sources.tables import Key, parse_key, read_table

_HEADER = re.compile(r"\s*([a-z]+Operator)\s*:", re.IGNORECASE)
_KINDS = ("fermionoperator", "qubitoperator", "isingoperator")
_TERM = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")
_COEFFICIENT = re.compile(
    r"([-+]?)\s*+([-+]?)\s*+(\([^()]*+\)|[\d.,]++(?:e[-+]?\d++)?(?:j|/\d++)?|)", re.IGNORECASE
)
_MAJORANA_LINE = re.compile(r"(?P<value>\S++) ++\((?P<indices>[\d, ]*+)\)(?: *+\+)?")
_TENSOR_LINE = re.compile(r"\((?P<indices>(?:\(\d++, ?[01]\),? ?)*+)\) ++(?P<value>\S++)")
_LOOKS_PRINTED = re.compile(r"\n|\[\]|\[[^\[\]]*(?:\d[\^†]|\b[XYZ]\d)|\S \(\d+, \d[\d, ]*\)$")


def is_printed_operator(text: str) -> bool:
    """Return whether a string looks like an operator, and not like a file's name.

    >>> is_printed_operator("0.5 [0^ 0]"), is_printed_operator("runs [2]/h.txt")
    (True, False)
    """
    return bool(_LOOKS_PRINTED.search(text[:2000]))


def read_printed(text: str) -> Draft:
    """Read a printed operator: of fermions, of qubits, of Majoranas or of tensors. # is a comment.

    >>> read_printed("2 [] + 0.5j [0^ 1] - 0.5j [1^ 0]").terms
    {(): (2+0j), ((0, 1), (1, 0)): 0.5j, ((1, 1), (0, 0)): -0.5j}
    """
    text = re.sub(r"#.*", "", text).replace("−", "-").replace("–", "-").rstrip()
    position = 0
    if header := _HEADER.match(text):
        if header[1].lower() not in _KINDS:
            raise ValueError(f"holds a {header[1]}; give a FermionOperator or a QubitOperator")
        position = header.end()
    if position == len(text):
        raise ValueError("has no terms; write them like 0.5 [0^ 1] + 0.5 [1^ 0]")
    if "[" in text:
        return read_table(_bracketed_terms(text, position))
    first = text.lstrip().partition("\n")[0].strip()
    if _MAJORANA_LINE.fullmatch(first):
        return read_table(_line_terms(text, _MAJORANA_LINE, tuple))
    if _TENSOR_LINE.fullmatch(first):
        terms = _line_terms(text, _TENSOR_LINE, lambda n: tuple(zip(n[::2], n[1::2], strict=True)))
        return replace(read_table(terms), from_arrays=True)
    raise ValueError(
        f"starts with {reprlib.repr(first)}, which is in no format that qcool reads; give terms "
        "like 0.5 [0^ 1], an FCIDUMP that starts with &FCI, or a matrix saved by numpy.save"
    )


def _bracketed_terms(text: str, position: int) -> dict[Key, complex]:
    require_few_terms(text.count("["))
    terms: dict[Key, complex] = defaultdict(complex)
    while position < len(text):
        term = _TERM.match(text, position)
        try:
            if term is None:
                rest = reprlib.repr(text[position:].strip())
                raise ValueError(f"has {rest} where a term belongs; write it like 0.5 [0^ 1]")
            if terms and not re.match(r"[^\S\n]*+[-+\n]", term[1]):
                raise ValueError("has two terms with no sign between; add + or join the brackets")
            terms[parse_key(term[2])] += _coefficient(term[1].strip())
        except ValueError as error:
            start = len(text) - len(text[position:].lstrip("+ \t\n"))
            line = text.count("\n", 0, start) + 1
            raise ValueError(f"on line {line} {error}") from None
        position = term.end()
    return terms


def _line_terms(
    text: str, pattern: re.Pattern[str], to_key: Callable[[list[int]], Key]
) -> dict[Key, complex]:
    """Read one term from each line, with its indices in round brackets."""
    require_few_terms(text.count("\n"))
    terms: dict[Key, complex] = defaultdict(complex)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        try:
            if term := pattern.fullmatch(line):
                indices = list(map(int, re.findall(r"\d+", term["indices"])))
                terms[to_key(indices)] += _coefficient(term["value"])
            elif line:
                raise ValueError(f"has {reprlib.repr(line)}; write it like the first term")
        except ValueError as error:
            raise ValueError(f"on line {number} {error}") from None
    return terms


def _coefficient(text: str) -> complex:
    """Read what stands before a term. A bare sum is refused: "1 + 2 [0^ 0]" is not 3 n_0."""
    try:
        if not (parts := _COEFFICIENT.fullmatch(text)):
            raise ValueError("is not one number; write it like 0.5 or (0.5-0.2j)")
        return (-1 if (parts[1] + parts[2]).count("-") == 1 else 1) * to_coefficient(parts[3] or 1)
    except ValueError as error:
        shown = reprlib.repr(text.lstrip("+ \t\n"))
        raise ValueError(f"has the coefficient {shown}, which {error}") from None
