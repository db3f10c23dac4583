"""The fermionic form of a sum of Pauli operators, by undoing the Jordan-Wigner transformation.

With c_2n = Z_0 ... Z_n-1 X_n and c_2n+1 = Z_0 ... Z_n-1 Y_n, every Pauli word is one product of
Majorana operators. Three things can stand between that and a Hamiltonian that qcool can cool:

- A product is odd. Turning every qubit, so that X or Y plays the part of Z, may mend that.
- A product is long, because its word closes a ring. Times the parity P = Z_0 ... Z_N-1 it is short
  again, and P is a number in the half of the states that holds the ground state.
- A product is long even then, as on a two-dimensional lattice. That is refused.
"""

import contextlib
import reprlib
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qcool.model.fermions.fock_space import fock_matrix, parity_sectors
from qcool.model.fermions.ladder import MOST_FACTORS, MOST_MODES, largest_coefficient
from qcool.model.fermions.majorana import ZERO_MODE, Terms, expand
from qcool.model.sources.draft import Draft
from qcool.model.sources.frame import AXIS, PARITY
from qcool.model.sources.majoranas import Word, ladder_terms
from qcool.model.sources.rounding import is_rounding

PauliWord = tuple[tuple[int, str], ...]
"""Ascending qubits with their letters X, Y or Z, as in OpenFermion's QubitOperator.terms."""
Paulis = Mapping[PauliWord, complex]

MOST_RING_QUBITS = 16
"""The largest interacting ring, whose ground state's parity is found by diagonalising it."""

_ONE_BODY, _TWO_BODY = 2, 4
"""The most Majorana operators in such a term."""
_TURNS = {
    "Z": {"X": ("X", 1), "Y": ("Y", 1), "Z": ("Z", 1)},
    "X": {"X": ("Z", 1), "Y": ("Y", -1), "Z": ("X", 1)},
    "Y": {"X": ("X", -1), "Y": ("Z", 1), "Z": ("Y", 1)},
}
"""For each axis, the rotation that takes it to Z: the new letter and the sign for each old one."""
_TURN_NOTES = {
    "Z": "If another encoding made it, these are not the original modes.",
    "X": "Every qubit's basis was first changed by a Hadamard gate (X to Z, Z to X, Y to -Y).",
    "Y": "Every qubit's basis was first changed by a rotation (Y to Z, Z to Y, X to -X).",
}
_ON_QUBIT: dict[tuple[str, bool], tuple[Word, complex]] = {
    ("I", False): ((), 1),
    ("X", False): ((0,), 1),
    ("Y", False): ((1,), 1),
    ("Z", False): ((0, 1), -1j),
    ("I", True): ((0, 1), -1j),
    ("X", True): ((1,), -1j),
    ("Y", True): ((0,), 1j),
    ("Z", True): ((), 1),
}
"""The Majorana operators and phase that give a letter, with or without a Z from higher modes."""


class _Term(NamedTuple):
    """value times a product of Majorana operators, and times P if it closes a ring."""

    indices: Word
    value: complex
    closes: bool


def read_paulis(paulis: Paulis, qubits: int = 0, *, count_zeros: bool = False) -> Draft:
    """Return the fermionic operator, with a note of each step that led to it.

    With `count_zeros`, words of weight 0 take part in the choice of basis, which then stays the
    same while parameters pass through 0.
    """
    qubits = max([qubits, *(word[-1][0] + 1 for word in paulis if word)])
    if qubits > MOST_MODES:
        raise ValueError(f"has {qubits:,} qubits; give {MOST_MODES:,} or fewer")
    real, notes = _real(paulis)
    paulis = {word: real.get(word, 0.0) for word in paulis} if count_zeros else real
    axes = [axis for axis in _TURNS if not _odd_word(paulis, axis)]
    if not axes:
        raise ValueError(_no_parity(paulis))
    chains = _forms(paulis, axes, MOST_FACTORS)
    longest = {axis: max((len(t.indices) for t in chains[axis]), default=0) for axis in chains}
    if not chains:
        if not (rings := _forms(paulis, axes, _TWO_BODY, ring=qubits)):
            raise ValueError(_long_string(paulis, axes[0]))
        return _read_ring(rings, qubits, notes)
    if min(longest.values()) > _TWO_BODY and (rings := _forms(paulis, axes, _ONE_BODY, qubits)):
        # A short ring fits whole, but one parity of it is worth more if that is free fermions.
        with contextlib.suppress(ValueError):
            return _read_ring(rings, qubits, notes)
    # The user's own basis is kept unless it needs three-body terms and another does not.
    axis = min(chains, key=lambda name: longest[name] > _TWO_BODY)
    if axis != "Z":
        axis = min(chains, key=longest.__getitem__)
    return Draft(_ladder(chains[axis]), qubits, (*notes, _basis_note(axis)))


def read_in_basis(paulis: Paulis, axis: str, parity: int, qubits: int) -> Draft:
    """Return the fermionic form in a Hamiltonian's basis, and on any ring of its parity."""
    paulis, notes = _real(paulis)
    if odd := _odd_word(paulis, axis):
        raise ValueError(
            f"has [{format_word(odd)}], which flips the product of every {axis}; that is the "
            "system's fermion parity, so give only terms that keep it"
        )
    words: dict[Word, complex] = defaultdict(complex)
    for word, value in paulis.items():
        if not (term := _shortest(word, value, axis, ring=qubits if parity else 0)):
            raise ValueError(_long_string(paulis, axis))
        words[term.indices] += term.value * (parity if term.closes else 1)
    return Draft(ladder_terms(words), notes=notes)


def format_word(word: PauliWord) -> str:
    """Return a word as OpenFermion prints it, shortened if it is long."""
    return reprlib.repr(" ".join(f"{letter}{qubit}" for qubit, letter in word))[1:-1]


def _real(paulis: Paulis) -> tuple[Paulis, tuple[str, ...]]:
    """Return the words that are present, without the rounding in their imaginary parts."""
    largest = max((abs(value) for word, value in paulis.items() if word), default=0.0)
    for word, value in paulis.items():
        if not is_rounding(value, value.real, largest):
            term = f"the term [{format_word(word)}] has coefficient {value:.12g}"
            raise ValueError(f"is not Hermitian: {term}; make it real")
    worst = max((abs(value.imag) for value in paulis.values()), default=0.0)
    notes = (f"Imaginary parts of at most {worst:.1e} were dropped as rounding.",)
    real = {word: value.real for word, value in paulis.items() if value.real}
    return real, notes if worst > 1e-11 * largest else ()


def _odd_word(paulis: Paulis, axis: str) -> PauliWord | None:
    """Return a word that anticommutes with the product of this axis over all qubits."""
    return next((w for w in paulis if sum(letter != axis for _, letter in w) % 2), None)


def _forms(paulis: Paulis, axes: list[str], longest: int, ring: int = 0) -> dict[str, list[_Term]]:
    """Return the terms for each axis that makes none of them longer than this."""
    forms: dict[str, list[_Term]] = {}
    for axis in axes:
        terms = []
        for word, value in paulis.items():
            term = _shortest(word, value, axis, ring)
            if not term or len(term.indices) > longest:
                break
            terms.append(term)
        else:
            forms[axis] = terms
    return forms


def _shortest(word: PauliWord, value: complex, axis: str, ring: int = 0) -> _Term | None:
    """Return a word's term with this axis as Z, and closing a ring of qubits if that is shorter."""
    letters = {}
    for qubit, letter in word:
        letters[qubit], sign = _TURNS[axis][letter]
        value *= sign
    direct = _majoranas(letters, value)
    if not ring or set(letters.values()) <= {"Z"} or max(letters) >= ring:
        return direct
    closing = _majoranas(letters, value, ring)
    return min(filter(None, [direct, closing]), key=lambda term: len(term.indices), default=None)


def _majoranas(letters: dict[int, str], value: complex, ring: int = 0) -> _Term | None:
    """Return an even word's term, from the highest qubit down, or None if it is too long.

    On a ring of qubits, the P that multiplies the word is a string of Z that starts above them all.
    """
    indices: list[int] = []
    left = list(letters)
    qubit, in_string = ring, bool(ring)
    while left or (in_string and qubit > 0):
        # Outside a string, the qubits that the word skips add nothing.
        qubit = qubit - 1 if in_string else left[-1]
        letter = letters[left.pop()] if qubit in letters else "I"
        offsets, phase = _ON_QUBIT[letter, in_string]
        indices += [2 * qubit + offset for offset in reversed(offsets)]
        if len(indices) > MOST_FACTORS:
            return None
        value *= phase
        in_string ^= letter in "XY"
    return _Term(tuple(reversed(indices)), value, closes=bool(ring))


def _ladder(terms: list[_Term], *, closes: bool = False) -> Terms:
    return ladder_terms({term.indices: term.value for term in terms if term.closes == closes})


def _read_ring(forms: dict[str, list[_Term]], qubits: int, notes: tuple[str, ...]) -> Draft:
    """Return the operator A + B P, with P set to the parity of its ground state."""
    parts = {axis: (_ladder(terms), _ladder(terms, closes=True)) for axis, terms in forms.items()}
    axis = min(parts, key=lambda name: max(len(p) for part in parts[name] for p in [(), *part]))
    direct, closing = parts[axis]
    sectors = [
        {p: direct.get(p, 0) + sign * closing.get(p, 0) for p in direct | closing}
        for sign in (1, -1)
    ]
    lowest = [_lowest_by_parity(terms, qubits) for terms in sectors]
    ground = min(lowest[0][0], lowest[1][1])
    slack = ZERO_MODE * max(map(largest_coefficient, (direct, closing)))
    for odd, name in enumerate(("even", "odd")):
        if lowest[odd][odd] <= ground + slack and min(lowest[odd]) >= ground - slack:
            note = (
                f"The qubits form a ring, which equals these fermions {PARITY.format(name)} of "
                "them. The ground state is one of those, so its energy is the spins'. The other "
                "half of the spectrum, and so any thermal average, is not."
            )
            return Draft(sectors[odd], qubits, (*notes, _basis_note(axis), note))
    cause = "closes a ring whose fermionic form has a lower ground state than the spins have"
    raise ValueError(f"{cause}; open the ring, or give the fermionic terms that you mean")


def _lowest_by_parity(terms: Terms, modes: int) -> tuple[float, float]:
    """Return the least energy with an even number of fermions, and with an odd number."""
    operator = expand(terms, modes)
    if not operator.interactions:
        energies, basis = operator.normal_modes()
        ground = operator.constant - float(energies.sum()) / 2
        excited = ground + float(energies[0])
        return (ground, excited) if np.linalg.slogdet(basis)[0] > 0 else (excited, ground)
    if modes > MOST_RING_QUBITS:
        cause = f"closes a ring with interactions, which is read up to {MOST_RING_QUBITS} qubits"
        raise ValueError(f"{cause}; open the ring, or give the fermionic terms that you mean")
    from qcool.model.fermions.lowest import LowestLevel  # It loads SciPy's eigensolvers.

    sectors = parity_sectors(np.arange(2**modes))
    even, odd = (LowestLevel(fock_matrix(terms, modes, states)).energy for states in sectors)
    return even, odd


def _basis_note(axis: str) -> str:
    return (
        "The Pauli operator was read by the Jordan-Wigner transformation, with qubit n "
        f"{AXIS.format(axis)}1 - 2 a_n† a_n. {_TURN_NOTES[axis]}"
    )


def _no_parity(paulis: Paulis) -> str:
    x, y, z = (f"[{format_word(_odd_word(paulis, axis) or ())}]" for axis in "XYZ")
    return (
        "has no fermionic form, as it conserves no parity: the product of every Z is flipped by "
        f"{z}, that of every X by {x} and that of every Y by {y}; remove such terms, or if an "
        "encoding other than Jordan-Wigner made it, give the fermionic operator"
    )


def _long_string(paulis: Paulis, axis: str) -> str:
    word = next(w for w in paulis if not _shortest(w, 1, axis))
    return (
        f"has no fermionic form with short terms: [{format_word(word)}] takes more than "
        f"{MOST_FACTORS} fermion operators, its Jordan-Wigner string included; number the qubits "
        "along a chain, or give the fermionic operator"
    )
