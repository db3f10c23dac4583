import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.errors import InputError


def crystal():
    """Return random hopping between two orbitals for 17 lattice vectors, and its _hr.dat."""
    rng = np.random.default_rng(0)
    vectors = [*list(itertools.product(range(-2, 3), range(-1, 2), [0])), (0, 0, 1), (0, 0, -1)]
    raw = {v: (rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2))).round(4) for v in vectors}
    hops = {v: raw[v] + raw[tuple(-r for r in v)].conj().T for v in vectors}
    weights = {v: 1 + abs(v[0]) // 2 for v in vectors}
    listed = [f"{weight:5}" for weight in weights.values()]
    rows = [
        " written on  1Jan2025 at 12:00:00",
        f"{2:12}",
        f"{17:12}",
        "".join(listed[:15]),
        "".join(listed[15:]),
    ]
    for v, n, m in itertools.product(vectors, range(2), range(2)):
        x = hops[v][m, n] * weights[v]
        rows.append("".join(f"{i:5}" for i in (*v, m + 1, n + 1)) + f"{x.real:12.6f}{x.imag:12.6f}")
    return hops, "\n".join(rows) + "\n"


HOPS, TEXT = crystal()


@pytest.mark.parametrize("cells", [(5, 3, 1), (3, 1, 2), (1, 1, 1)])
def test_the_levels_are_the_bands_at_the_blocks_momenta(read, cells):
    bands = [
        np.linalg.eigvalsh(
            sum(h * np.exp(2j * np.pi * np.dot(k, np.divide(v, cells))) for v, h in HOPS.items())
        )
        for k in np.ndindex(cells)
    ]
    system = read(TEXT, cells=cells)
    assert_allclose(system.spectrum(), np.sort(np.abs(bands).ravel()), atol=1e-10)


def test_modes_are_numbered_as_the_note_says(read):
    system = read(TEXT.replace("\n", "\r\n").encode("utf-16"), cells=[5, 3])
    assert "mode 2 c + m" in system.notes[0]
    assert system.terms()[(0, 1), (2 * 4 + 1, 0)] == pytest.approx(HOPS[1, 1, 0][0, 1])


@pytest.mark.parametrize(
    ("text", "cells", "message"),
    [
        (TEXT, None, "Wannier90 _hr.dat.*system.cells"),
        (TEXT[:-60], 2, "do not fit its header"),
        (TEXT.replace(".", ","), 2, "decimal points"),
        (TEXT, [2, 0], "1 to 3 counts"),
        (TEXT, [100, 100, 100], "2,000,000 modes"),
        (TEXT, [100, 100], "600,000 terms"),
    ],
    ids=range(6),
)
def test_a_refusal_gives_the_way_in(read, text, cells, message):
    with pytest.raises(InputError, match=message):
        read(text, cells=cells)
