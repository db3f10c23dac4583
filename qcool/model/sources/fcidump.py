"""What the lines of an FCIDUMP file mean, as the common chemistry programs write them.

"x i j k l" is the integral (ij|kl), "x i j 0 0" is h_ij, "x i 0 0 0" is an orbital's energy and
"x 0 0 0 0" is the constant. A file may list an integral once for all that symmetry makes equal.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.fermions.ladder import HERMITIAN, MOST_MODES
from qcool.model.sources.active_space import choose_space, may_contribute
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.fcidump_text import Body, Header, parse_fcidump, to_real
from qcool.model.sources.frame import FCIDUMP, INTERLEAVED
from qcool.model.sources.integrals import (
    INTEGRAL_NOISE,
    Integrals,
    integral_terms,
    require_small_molecule,
)
from qcool.model.sources.rounding import is_rounding

_Indices = NDArray[np.int64]
_MOST_IDLE = 32
"""Orbitals that no integral names. Many of them mean a wrong header, and only cost time."""
_BLOCK_SPINS = np.array([[0] * 4, [1] * 4, [0, 0, 1, 1], [0] * 4, [1] * 4, [0] * 4])
"""The spin of each index in Molpro's six blocks: three two-body, two one-body, and the constant."""


def read_fcidump(text: str, keys: ReadingKeys) -> Draft:
    """Return the operator in an FCIDUMP file, with its electron count and spin."""
    header, body = parse_fcidump(text)
    if header.flag("TREL"):
        cause = "is a relativistic FCIDUMP, whose spinors programs order in different ways"
        raise ValueError(f"{cause}; give its integrals as the arrays hopping and interaction")
    rank = _ranks(body)
    orbitals, indices, layout = _layout(header, body, rank)
    per_orbital = 2 if layout else 1  # An unrestricted file's indices are modes.
    by_energy = _energy_order(
        header, orbitals, indices[rank == 1, 0], body.values[rank == 1], layout
    )
    space, doubts = choose_space(keys, orbitals, by_energy), []
    counted = any(count and isinstance(count, int) for count in (keys.frozen, keys.active))
    if counted and not (layout or (rank == 1).any()) and (electrons := header.integer("NELEC")):
        # The file's order was taken for that of energy, which its mean field can check.
        order = _mean_field_order(indices, body.values.real, orbitals, electrons)
        lowest = choose_space(keys.model_copy(update={"frozen": keys.frozen or 0}), orbitals, order)
        if list(map(set, lowest)) != list(map(set, space)):
            labels = header.integers("ORBSYM")
            if labels and labels == sorted(set(labels)):  # By symmetry, with one orbital of each.
                space, by_energy = lowest, order
            else:
                doubts = [
                    "Check system.frozen and system.active: they count orbitals in the file's "
                    f"order, and by their mean-field energies the lowest are {order[:20]}."
                ]
    if (idle := len(np.setdiff1d(space.active, indices[rank > 1] // per_orbital))) > _MOST_IDLE:
        fix = "correct NORB, or keep the others with system.active"
        raise ValueError(f"has no integrals on {idle:,} of its {orbitals:,} orbitals; {fix}")

    largest = float(np.abs(body.values[rank > 1]).max())
    listed = (rank > 1) & (np.abs(body.values) > INTEGRAL_NOISE * largest)
    listed &= may_contribute(indices // per_orbital, space)
    real = not _has_complex_orbitals(header, body)
    integrals, spread = _completed(body, indices, listed, real, largest)
    terms = integral_terms(integrals, shared_by_spins=not layout)
    constant = _constant(header, body, rank)
    terms[()] = constant or 0

    kind = f"{'real' if real else 'complex'} orbitals{layout}"
    notes = [f"{FCIDUMP} was read in the chemists' order (ij|kl), for {kind}; {INTERLEAVED}."]
    notes += doubts
    if constant is None:
        notes.append(f"{FCIDUMP} has no constant (0 0 0 0), so energies lack the nuclei's part.")
    if spread > HERMITIAN * largest:
        notes.append(f"Integrals that should be equal differ by up to {spread:.1e}, as rounding.")
    if (symmetry := header.integer("ISYM") or 1) > 1:
        notes.append(f"ISYM = {symmetry} is not imposed: the target may have any spatial symmetry.")
    if keys.active is None and by_energy != tuple(range(orbitals)):
        notes.append("The orbitals keep the file's order, so the first need not be the lowest.")
    electrons, spin = header.integer("NELEC"), header.integer("MS2")
    if spin is None and electrons is not None:
        spin = electrons % 2  # Every multiplet has a member here.
    return Draft(
        terms,
        2 * orbitals,
        tuple(notes),
        electrons,
        spin,
        spin_order="settled",
        orbitals_by_energy=by_energy,
        from_arrays=True,
    )


def _refuse(body: Body, wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        row = wrong.argmax()
        indices = " ".join(map(str, body.indices[row]))
        raise ValueError(f"on line {body.line_numbers[row]} has the indices {indices}, {problem}")


def _ranks(body: Body) -> _Indices:
    """Return how many orbitals each line names: 4, 2, 1, or 0 for a constant."""
    named = body.indices > 0
    rank: _Indices = named.sum(axis=1)
    wrong = (rank == 3) | (named != (np.arange(4) < rank[:, None])).any(axis=1)
    _refuse(body, wrong, "which name no integral; count orbitals from 1, and end with the zeros")
    if not (rank == 2).any():
        cause = "has no one-body integrals (i j 0 0), so it seems to be cut short"
        raise ValueError(f"{cause}; copy or write it again")
    return rank


def _layout(header: Header, body: Body, rank: _Indices) -> tuple[int, _Indices, str]:
    """Return the number of spatial orbitals, the indices from 0, and how spins are told apart.

    The last is a phrase for the note. It is "" for a restricted file, whose indices are orbitals
    that both spins share. Otherwise the indices that are returned are modes.
    """
    size = header.integer("NORB")
    if size is None or not 0 < size <= MOST_MODES // 2:
        raise ValueError(f"has no NORB from 1 to {MOST_MODES // 2:,} in its header; give one")
    indices, named = body.indices - 1, body.indices > 0
    separators = (rank == 0) & (body.values == 0)
    in_blocks = separators[:-1].sum() >= 4
    unrestricted = header.flag("UHF", "IUHF")
    upper = indices >= size
    if upper.any() and not (unrestricted or in_blocks) and _is_blocked(upper, rank, indices, size):
        modes = np.where(named, 2 * (indices % size) + upper, -1)
        return size, modes, ", with the spin-down ones numbered after NORB"
    _refuse(body, indices.max(axis=1) >= size, f"past NORB = {size}; correct the header")
    if in_blocks:
        block = np.minimum(np.cumsum(separators), 5)
        misplaced = ((rank == 4) & (block > 2)) | ((rank == 2) & ((block < 3) | (block > 4)))
        order = "up-up, down-down, up-down, then one-body up and down"
        _refuse(body, misplaced, f"in the wrong block; separate {order} by lines of zeros")
        if block[-1] < 5:
            raise ValueError(
                "ends before its last block, so it seems to be cut short; copy it again"
            )
        modes = np.where(named, 2 * indices + _BLOCK_SPINS[block], -1)
        return size, modes, ", with a block of lines for each pair of spins"
    if not unrestricted:
        return size, indices, ""
    if size % 2 or not header.flag("UHF"):
        fix = "separate its spin blocks by lines of zeros, or give UHF=.TRUE. and spin orbitals"
        raise ValueError(f"is unrestricted, but does not tell its spins apart; {fix}")
    flips = (indices[:, ::2] % 2 != indices[:, 1::2] % 2).any(axis=1) & (rank > 1)
    fix = "with UHF=.TRUE., make odd indices spin up and even ones spin down"
    _refuse(body, flips & (body.values != 0), f"which flip a spin; {fix}")
    return size // 2, indices, ", with odd indices spin up and even ones spin down"


def _is_blocked(upper: NDArray[np.bool_], rank: _Indices, indices: _Indices, size: int) -> bool:
    """Return whether indices past NORB are spin-down orbitals, as qiskit-nature writes them."""
    keeps_spin = (upper[rank > 1, ::2] == upper[rank > 1, 1::2]).all()
    return bool(keeps_spin and indices.max() == 2 * size - 1 and upper[rank == 2].any())


def _has_complex_orbitals(header: Header, body: Body) -> bool:
    """Orbitals of definite momentum are complex, even where all their integrals are real."""
    momenta = any(header.integers("SYMLZ")) or any(header.integers("KSYM"))
    crystal = any(points > 1 for points in header.integers("NPROP"))
    return body.written_complex or momenta or crystal or header.flag("IGENERAL")


def _energy_order(
    header: Header, orbitals: int, where: _Indices, energies: NDArray[np.complex128], layout: str
) -> tuple[int, ...] | None:
    """Return the orbitals from the lowest up, or None if the file does not show that."""
    levels: dict[int, float] = {}
    for index, energy in zip(where.tolist(), energies.real.tolist(), strict=True):
        levels.setdefault(index // 2 if layout else index, round(energy, 6))
    if len(levels) == orbitals:
        return tuple(sorted(range(orbitals), key=levels.__getitem__))
    # Molpro and Psi4 write all orbitals of one symmetry together, and PySCF writes them by energy.
    labels = header.integers("ORBSYM")
    runs = [label for label, _ in itertools.groupby(labels)]
    if 1 < len(runs) == len(set(runs)) < orbitals:
        return None
    return tuple(range(orbitals))


def _mean_field_order(
    indices: _Indices, values: NDArray[np.float64], orbitals: int, electrons: int
) -> tuple[int, ...]:
    """Return the orbitals by their energy in the mean field, with the filled ones first.

    Those are the file's first, unless pairs that take the cheapest orbital in turn end lower.
    """
    p, q, r, s = indices.T

    def matrix(rows: NDArray[np.bool_], i: _Indices, j: _Indices) -> sparse.csr_array:
        """Return these lines as a symmetric matrix. A line may be repeated, or its image absent."""
        places = np.r_[np.c_[i, j][rows], np.c_[j, i][rows]]
        places, first = np.unique(places, axis=0, return_index=True)
        return sparse.csr_array((np.tile(values[rows], 2)[first], places.T), (orbitals, orbitals))

    direct = matrix((p == q) & (r == s) & (r >= 0), p, r)
    exchange = matrix((((p == r) & (q == s)) | ((p == s) & (q == r))) & (r >= 0), p, q)
    own = matrix((p == q) & (p >= 0) & (r < 0), p, q).diagonal()
    repulsion, filled = 2 * direct - exchange, np.zeros(orbitals)
    for _ in range(pairs := min((electrons + 1) // 2, orbitals)):
        cost = 2 * (own + repulsion @ filled) + direct.diagonal()
        filled[np.where(filled, np.inf, cost.round(6)).argmin()] = 1
    first = np.zeros(orbitals)
    first[:pairs] = 1
    filled = min(first, filled, key=lambda n: round(n @ (2 * own + repulsion @ n), 6))
    return tuple(np.lexsort(((own + repulsion @ filled).round(6), -filled)).tolist())


def _completed(
    body: Body, indices: _Indices, rows: NDArray[np.bool_], real: bool, largest: float
) -> tuple[Integrals, float]:
    """Return these rows with all that symmetry makes equal, and how far such repeats differ."""
    require_small_molecule(int(rows.sum()) // 8)
    integrals: dict[tuple[int, ...], complex] = {}
    origin: dict[tuple[int, ...], int] = {}
    spread = 0.0
    columns = indices[rows].tolist(), body.values[rows].tolist(), body.line_numbers[rows].tolist()
    for (p, q, r, s), value, line in zip(*columns, strict=True):
        equal: list[tuple[int, ...]]
        conjugate: list[tuple[int, ...]]
        if r < 0:
            equal, conjugate = [(p, q)], [(q, p)]
        else:
            equal, conjugate = [(p, q, r, s), (r, s, p, q)], [(q, p, s, r), (s, r, q, p)]
            if real:
                equal += [(q, p, r, s), (r, s, q, p), (p, q, s, r), (s, r, p, q)]
        images = dict.fromkeys(equal, value) | dict.fromkeys(conjugate, value.conjugate())
        known = (integrals if equal[0] in integrals else images)[equal[0]]
        if not is_rounding(known, value, largest):
            raise ValueError(_conflict(origin.get(equal[0], line), line, real and r >= 0))
        spread = max(spread, abs(known - value))
        if equal[0] not in integrals:
            integrals |= dict.fromkeys(images, value.real) if equal[0] in conjugate else images
            origin |= dict.fromkeys(images, line)
            require_small_molecule(len(integrals))
    return integrals, spread


def _conflict(first: int, second: int, assumed_real: bool) -> str:
    if first == second:
        return f"on line {first} has a complex value for an integral that is real; correct it"
    cause = f"has values on lines {first} and {second} that symmetry makes equal, but they differ"
    if not assumed_real:
        return f"{cause}; correct one"
    fix = "write them in the chemists' order (ij|kl), and for complex orbitals as (real,imaginary)"
    return f"{cause}; {fix}"


def _constant(header: Header, body: Body, rank: _Indices) -> complex | None:
    """Return the energy of the nuclei and of any core, which may be in the header instead."""
    stated = (rank == 0) & (body.values != 0)
    _refuse(body, stated & (np.cumsum(stated) > 1), "of a second constant; add the two in one line")
    if stated.any():
        return complex(body.values[stated][0])
    if words := header.words.get("CORE") or header.words.get("ECORE"):
        try:
            core = to_real(words[0])
        except ValueError:
            core = math.nan
        if len(words) > 1 or not math.isfinite(core):
            raise ValueError("has a header whose CORE is not one number; write it like 0.7")
        return core
    return 0 if (rank == 0).any() else None
