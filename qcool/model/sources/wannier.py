"""Wannier90's _hr.dat: the hopping between the orbitals of a crystal's unit cells.

After a title, it has the number of orbitals, the number of lattice vectors R and a weight for each.
Then each line "R1 R2 R3 m n re im" gives <m, cell 0| H |n, cell R> times that vector's weight.
"""

import math
import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.ladder import MOST_MODES, MOST_TERMS
from qcool.model.fermions.majorana import Terms
from qcool.model.sources.draft import Draft, ReadingKeys

START = re.compile(r"(?:[^\n]*+\n)?(?:\s*+\d++[ \t]*+\n){2}(?=\s*+\d++\s)")


def read_wannier(text: str, keys: ReadingKeys) -> Draft:
    """Return the operator on a periodic block of `keys.cells` unit cells."""
    if keys.cells is None:
        cause = "is a Wannier90 _hr.dat file, which describes an infinite crystal"
        raise ValueError(f"{cause}; choose a block of it with system.cells, such as [4, 4, 1]")
    orbitals, indices, values = _parse(text)
    cells, count = keys.cells, math.prod(keys.cells)
    if count * orbitals > MOST_MODES:
        problem = f"makes {count * orbitals:,} modes; stay within {MOST_MODES:,}"
        raise keys.problem("cells", problem)
    # Vectors that reach the same cell around the periodic block add up.
    hops: dict[tuple[int, ...], complex] = defaultdict(complex)
    for (*vector, m, n), value in zip(indices.tolist(), values.tolist(), strict=True):
        if value:
            hops[m - 1, n - 1, *(r % size for r, size in zip(vector, cells, strict=True))] += value
    if count * len(hops) > MOST_TERMS:
        problem = f"makes {count * len(hops):,} terms; stay within {MOST_TERMS:,}"
        raise keys.problem("cells", problem)
    positions = np.indices(cells).reshape(3, -1)
    terms: Terms = {}
    for (m, n, *vector), value in hops.items():
        reached = np.ravel_multi_index(tuple(positions + np.c_[vector]), cells, mode="wrap")
        for cell, other in enumerate(reached.tolist()):
            terms[(cell * orbitals + m, 1), (other * orbitals + n, 0)] = value
    note = (
        f"The Wannier90 model was laid on {' x '.join(map(str, cells))} periodic cells, with no "
        f"spin added: orbital m of cell c is mode {orbitals} c + m, and the last direction counts "
        "fastest. The corrections in a _wsvec.dat file are not applied."
    )
    return Draft(terms, count * orbitals, (note,), from_arrays=True, used_key="cells")


def _parse(text: str) -> tuple[int, NDArray[np.int64], NDArray[np.complex128]]:
    """Return the number of orbitals, each line's five indices, and its value less the weight."""
    title, _, rest = text.partition("\n")
    words = (text if title.strip().isdigit() else rest).replace("−", "-").split()
    try:
        orbitals, vectors = int(words[0]), int(words[1])
        numbers = np.array(words[2:], float)
        weights, rows = numbers[:vectors], numbers[vectors:].reshape(vectors, orbitals**2, 7)
        whole = rows[..., :5] == rows[..., :5].round().clip(-1e6, 1e6)
        known = (rows[..., 3:5] >= 1) & (rows[..., 3:5] <= orbitals)
        one_vector_each = (rows[..., :3] == rows[:, :1, :3]).all()
        finite = np.isfinite(numbers).all() and (weights >= 1).all()
        if not (whole.all() and known.all() and one_vector_each and finite):
            raise ValueError
    except (ValueError, OverflowError):
        cause = "starts like a Wannier90 _hr.dat file, but its numbers do not fit its header"
        fix = "give a line R1 R2 R3 m n re im, with decimal points, for every vector and pair m n"
        raise ValueError(f"{cause}; {fix}") from None
    values = (rows[..., 5] + 1j * rows[..., 6]) / weights[:, None]
    return orbitals, rows[..., :5].reshape(-1, 5).astype(np.int64), values.ravel()
