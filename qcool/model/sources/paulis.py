"""The fermionic form of a sum of Pauli operators, by undoing the Jordan-Wigner transformation.

With c_2n = Z_0 ... Z_n-1 X_n and c_2n+1 = Z_0 ... Z_n-1 Y_n, every Pauli word is one product of
Majorana operators. Three things can stand between that and a Hamiltonian that qcool can cool:

- A product is odd. Turning every qubit, so that X or Y plays the part of Z, may mend that.
- A product is long, because its word closes a ring. Times the parity P = Z_0 ... Z_N-1 it is short
  again, and P is a number in the half of the states that holds the ground state.
- A product is long even then, as on a two-dimensional lattice. That is refused.
"""

import contextlib
import itertools
import reprlib
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from qcool.model.fermions.fock_space import fock_matrix, parity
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
_TIMES_Z = {"I": ("Z", 1), "X": ("Y", -1j), "Y": ("X", 1j), "Z": ("I", 1)}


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
    turned = {axis: _turned(paulis, axis) for axis in _TURNS if not _odd_word(paulis, axis)}
    if not turned:
        raise ValueError(_no_parity(paulis))
    exact = {axis: words for axis in turned if (words := _words(turned[axis])) is not None}
    longest = {axis: max(map(len, words), default=0) for axis, words in exact.items()}
    if not exact:
        if not (ring := _ring(turned, qubits, _TWO_BODY)):
            raise ValueError(_long_string(paulis, next(iter(turned))))
        return Draft(ring[0], qubits, notes + ring[1])
    if min(longest.values()) > _TWO_BODY:
        # A short ring fits whole, but one parity of it is worth more if that is free fermions.
        with contextlib.suppress(ValueError):
            if ring := _ring(turned, qubits, _ONE_BODY):
                return Draft(ring[0], qubits, notes + ring[1])
    # The user's own basis is kept unless it needs three-body terms and another does not.
    axis = min(exact, key=lambda name: longest[name] > _TWO_BODY)
    if axis != "Z":
        axis = min(exact, key=longest.__getitem__)
    return Draft(ladder_terms(exact[axis]), qubits, (*notes, _basis_note(axis)))


def read_in_basis(paulis: Paulis, axis: str, parity: int, qubits: int) -> Draft:
    """Return the fermionic form in a Hamiltonian's basis, and on any ring of its parity."""
    paulis, notes = _real(paulis)
    if odd := _odd_word(paulis, axis):
        raise ValueError(
            f"has [{format_word(odd)}], which flips the product of every {axis}; that is the "
            "system's fermion parity, so give only terms that keep it"
        )
    words: dict[Word, complex] = defaultdict(complex)
    for word, value in _turned(paulis, axis).items():
        forms = [(_majoranas(word), value)]
        if parity and any(letter != "Z" for _, letter in word) and word[-1][0] < qubits:
            closed, phase = _times_parity(word, qubits)
            forms.append((_majoranas(closed), value * phase * parity))
        if not (short := [(found[0], weight * found[1]) for found, weight in forms if found]):
            raise ValueError(_long_string(paulis, axis))
        indices, weight = min(short, key=lambda form: len(form[0]))
        words[indices] += weight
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


def _turned(paulis: Paulis, axis: str) -> Paulis:
    turn = _TURNS[axis]
    return {
        tuple((qubit, turn[letter][0]) for qubit, letter in word): value
        * (-1) ** sum(turn[letter][1] < 0 for _, letter in word)
        for word, value in paulis.items()
    }


def _majoranas(word: PauliWord) -> tuple[Word, complex] | None:
    """Return an even word's Majorana operators and phase, or None if there are too many."""
    indices: list[int] = []
    phase: complex = 1
    above = word[-1][0] + 1 if word else 0
    for qubit, letter in reversed(word):
        # Qubits that the word skips matter only under a string of Z from an odd number above.
        skipped = range(above - 1, qubit, -1) if len(indices) % 2 else ()
        for n, here in itertools.chain(((n, "I") for n in skipped), [(qubit, letter)]):
            offsets, factor = _ON_QUBIT[here, len(indices) % 2 == 1]
            indices += [2 * n + offset for offset in reversed(offsets)]
            phase *= factor
            if len(indices) > MOST_FACTORS:
                return None
        above = qubit
    return tuple(reversed(indices)), phase


def _words(paulis: Paulis) -> dict[Word, complex] | None:
    """Return the Majorana products of all the words, or None if one is too long."""
    words = {}
    for word, value in paulis.items():
        if not (found := _majoranas(word)):
            return None
        words[found[0]] = value * found[1]
    return words


def _times_parity(word: PauliWord, qubits: int) -> tuple[PauliWord, complex]:
    """Return the product of a word and P, as a word and a phase."""
    letters = dict(word)
    pairs = [_TIMES_Z[letters.get(qubit, "I")] for qubit in range(qubits)]
    phase = np.prod([phase for _, phase in pairs]).item()
    return tuple((n, new) for n, (new, _) in enumerate(pairs) if new != "I"), phase


def _split_ring(paulis: Paulis, qubits: int, longest: int) -> tuple[Terms, Terms] | None:
    """Return A and B, with terms of at most this length, such that the operator is A + B P."""
    direct: dict[Word, complex] = {}
    closing: dict[Word, complex] = {}
    for word, value in paulis.items():
        part, found = direct, _majoranas(word)
        if (not found or len(found[0]) > longest) and any(letter != "Z" for _, letter in word):
            closed, phase = _times_parity(word, qubits)
            part, found, value = closing, _majoranas(closed), value * phase
        if not found or len(found[0]) > longest:
            return None
        part[found[0]] = value * found[1]
    return ladder_terms(direct), ladder_terms(closing)


def _ring(
    turned: Mapping[str, Paulis], qubits: int, longest: int
) -> tuple[Terms, tuple[str, ...]] | None:
    """Return the terms and the notes of a ring, for the parity of its ground state."""
    splits = {
        axis: parts for axis in turned if (parts := _split_ring(turned[axis], qubits, longest))
    }
    if not splits:
        return None
    axis = min(splits, key=lambda name: max(map(len, [(), *itertools.chain(*splits[name])])))
    direct, closing = splits[axis]
    products = dict.fromkeys([*direct, *closing])
    sectors = [
        {p: direct.get(p, 0) + sign * closing.get(p, 0) for p in products} for sign in (1, -1)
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
            return sectors[odd], (_basis_note(axis), note)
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
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    # Lanczos would miss a level at exactly 0, so all levels are shifted below it.
    shift = 2 * sum(map(abs, terms.values()))
    matrix = fock_matrix(terms, modes) - shift * sparse.eye_array(2**modes, format="csr")
    start = np.random.default_rng(0).normal(size=2 ** (modes - 1))
    halves = [np.flatnonzero(parity(np.arange(2**modes)) == odd) for odd in (0, 1)]
    even, odd = (
        eigsh(matrix[half][:, half], 1, which="SA", v0=start)[0][0] + shift for half in halves
    )
    return float(even), float(odd)


def _basis_note(axis: str) -> str:
    note = (
        "The Pauli operator was read by the Jordan-Wigner transformation, with qubit n "
        f"{AXIS.format(axis)}1 - 2 a_n† a_n."
    )
    if axis != "Z":
        return f"{note} {_TURN_NOTES[axis]}"
    return f"{note} If another encoding made it, these are not the original modes."


def _no_parity(paulis: Paulis) -> str:
    x, y, z = (f"[{format_word(_odd_word(paulis, axis) or ())}]" for axis in "XYZ")
    return (
        "has no fermionic form, as it conserves no parity: the product of every Z is flipped by "
        f"{z}, that of every X by {x} and that of every Y by {y}; remove such terms, or if an "
        "encoding other than Jordan-Wigner made it, give the fermionic operator"
    )


def _long_string(paulis: Paulis, axis: str) -> str:
    word = next(w for w in paulis if _words(_turned({w: 1}, axis)) is None)
    return (
        f"has no fermionic form with short terms: [{format_word(word)}] takes more than "
        f"{MOST_FACTORS} fermion operators, its Jordan-Wigner string included; number the qubits "
        "along a chain, or give the fermionic operator"
    )
