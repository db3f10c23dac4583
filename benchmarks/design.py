"""How cold `qcool.design` gets on 30 textbook systems that its rules were not made with.

Run it with: python benchmarks/design.py [part of a name ...]
"""

import itertools
import sys
import time
import warnings

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qcool
from qcool.model.systems.lattice import Lattice
from qcool.studies.design.rules import plan


def hermitian(*terms, **keys):
    """Return the system sum(value * product + h.c.) / (2 if the product is its own adjoint)."""
    table = {}
    for product, value in terms:
        factors = product.split()[::-1]
        adjoint = " ".join(f[:-1] if f.endswith("^") else f"{f}^" for f in factors)
        share = 0.5 if sorted(adjoint.split()) == sorted(factors) else 1
        table[product] = table.get(product, 0) + share * value
        table[adjoint] = table.get(adjoint, 0) + share * np.conj(value)
    return qcool.CustomSystem(hamiltonian=table, **keys)


def hop(p, q, value=-1.0):
    return f"{p}^ {q}", value


def pair(p, q, value):
    return f"{p}^ {q}^", value


def both(p, q, value):
    return f"{p}^ {p} {q}^ {q}", value


def spinful(*bonds):
    return [hop(2 * i + s, 2 * j + s, value) for i, j, value in bonds for s in (0, 1)]


def hubbard(lattice, interaction, electrons=None, **keys):
    spin = None if electrons is None else electrons % 2
    keys |= {"lattice": lattice, "interaction": interaction, "electrons": electrons, "spin": spin}
    return Lattice(model="hubbard", **keys)


def spinless(lattice, interaction=0, **keys):
    return Lattice(model="spinless", lattice=lattice, interaction=interaction, **keys)


def spins(count, *bonds):
    terms = [
        (a + a, [i, j], w) for i, j, weights in bonds for a, w in zip("XYZ", weights, strict=True)
    ]
    return qcool.CustomSystem(hamiltonian=SparsePauliOp.from_sparse_list(terms, count))


def tiled(orbitals, side, *bonds):
    """Return a torus of cells. A bond is (orbital, orbital, cells in x, in y, value, term)."""

    def mode(x, y, orbital):
        return ((x % side) * side + y % side) * orbitals + orbital

    cells = itertools.product(range(side), repeat=2)
    return [
        term(mode(x, y, a), mode(x + dx, y + dy, b), value)
        for x, y in cells
        for a, b, dx, dy, value, term in bonds
    ]


def sawtooth(cells):
    size = 2 * cells
    base = [(n, (n + 2) % size, 1.0) for n in range(0, size, 2)]
    return base + [(n, (n + 1) % size, 2**0.5) for n in range(size)]


def creutz(rungs):
    links = [(0, 0, 1j), (1, 1, -1j), (0, 1, 1), (1, 0, 1)]
    return [hop(2 * n + a, 2 * ((n + 1) % rungs) + b, t) for n in range(rungs) for a, b, t in links]


def kitaev(sites, mu, pairing):
    bonds = [term for n in range(sites - 1) for term in (hop(n, n + 1), pair(n, n + 1, pairing))]
    return [*bonds, *(hop(n, n, -mu) for n in range(sites))]


def syk(modes):
    rng, pairs = np.random.default_rng(1), list(itertools.combinations(range(modes), 2))
    return [
        (f"{p}^ {q}^ {r} {s}", complex(*rng.normal(size=2)) / 4)
        for (p, q), (r, s) in itertools.combinations(pairs, 2)
    ]


def kanamori(orbitals, u, j):
    terms = [both(2 * a, 2 * a + 1, u) for a in range(orbitals)]
    for a, b in itertools.combinations(range(0, 2 * orbitals, 2), 2):
        terms += [both(a + s, b + t, u - 2 * j - j * (s == t)) for s in (0, 1) for t in (0, 1)]
        terms += [(f"{a}^ {a + 1} {b + 1}^ {b}", -j), (f"{a}^ {a + 1}^ {b + 1} {b}", j)]
    return terms


LIEB = [(0, b, dx, dy, -1, hop) for b, dx, dy in ((1, 0, 0), (1, -1, 0), (2, 0, 0), (2, 0, -1))]
KAGOME = [*LIEB, (1, 2, 0, 0, -1, hop), (1, 2, 1, -1, -1, hop)]
P_WAVE = [
    (0, 0, 1, 0, -1, hop),
    (0, 0, 0, 1, -1, hop),
    (0, 0, 1, 0, 1, pair),
    (0, 0, 0, 1, 1j, pair),
]
HEISENBERG = (1, 1, 1)

SYSTEMS = {
    "tight-binding ring of 12, with zero modes": lambda: spinless([12], boundary="periodic"),
    "ring of 10 with a flux": lambda: hermitian(*(hop(n, (n + 1) % 10, 1j) for n in range(10))),
    "critical Ising ring of 24": lambda: qcool.Chain(sites=24, theta="pi/4"),
    "open Kitaev chain of 16": lambda: hermitian(*kitaev(16, 0.6, 0.5), boundary="open"),
    "SSH chain of 16, with edge states": lambda: hermitian(
        *(hop(n, n + 1, 0.4 + 0.6 * (n % 2)) for n in range(15))
    ),
    "Aubry-Andre chain of 21, localised": lambda: hermitian(
        *(hop(n, n + 1) for n in range(20)),
        *(hop(n, n, 3 * np.cos(2 * np.pi * 13 * n / 21)) for n in range(21)),
    ),
    "s-wave superconducting ring of 8": lambda: hermitian(
        *spinful(*((n, (n + 1) % 8, -1) for n in range(8))),
        *(pair(2 * n, 2 * n + 1, 0.5) for n in range(8)),
    ),
    "p + ip superconductor, 4 x 4": lambda: hermitian(*tiled(1, 4, *P_WAVE), chemical_potential=-2),
    "sawtooth ring of 6 cells": lambda: hermitian(*(hop(*bond) for bond in sawtooth(6))),
    "Creutz ladder of 6 rungs": lambda: hermitian(*creutz(6)),
    "Lieb lattice, 3 x 3": lambda: hermitian(*tiled(3, 3, *LIEB)),
    "kagome lattice, 3 x 3": lambda: hermitian(*tiled(3, 3, *KAGOME), chemical_potential=1.5),
    "sawtooth Hubbard ring, 2 electrons": lambda: hermitian(
        *spinful(*sawtooth(3)), *(both(2 * n, 2 * n + 1, 4) for n in range(6)), electrons=2, spin=0
    ),
    "4 free fermions on a ring of 8": lambda: spinless([8], boundary="periodic", electrons=4),
    "t-V ring of 6, V = 2": lambda: spinless([6], 2, boundary="periodic"),
    "t-V chain of 8, V = 8": lambda: spinless([8], 8, electrons=4),
    "Hubbard ring of 4, U = 4": lambda: hubbard([4], 4, 4, boundary="periodic"),
    "Hubbard triangle, 3 electrons": lambda: hubbard([3], 6, 3, boundary="periodic"),
    "Nagaoka plaquette, U = 30": lambda: hubbard([2, 2], 30, 3),
    "attractive Hubbard chain of 4, U = -8": lambda: hubbard([4], -8, 4),
    "Hubbard dimer, U = 40": lambda: hubbard([2], 40, 2),
    "Hubbard chain of 3, U = 8, any filling": lambda: hubbard([3], 8),
    "Anderson impurity with 3 bath levels": lambda: hermitian(
        *spinful((0, 0, -2), (1, 1, -1), (3, 3, 1), *((0, n, 0.4) for n in (1, 2, 3))),
        both(0, 1, 4),
        electrons=4,
        spin=0,
    ),
    "Kanamori atom, 2 electrons in 3 orbitals": lambda: hermitian(
        *kanamori(3, 4, 0.6), electrons=2
    ),
    "Richardson pairing, 4 levels": lambda: hermitian(
        *spinful(*((n, n, n) for n in range(4))),
        *((f"{p}^ {p + 1}^ {q + 1} {q}", -0.6) for p in range(0, 8, 2) for q in range(0, p + 1, 2)),
        electrons=4,
        spin=0,
    ),
    "Majumdar-Ghosh chain of 6": lambda: spins(
        6, *((n, n + 1, HEISENBERG) for n in range(5)), *((n, n + 2, (0.5,) * 3) for n in range(4))
    ),
    "ferromagnetic XXZ chain of 6": lambda: spins(6, *((n, n + 1, (1, 1, -2)) for n in range(5))),
    "interacting Kitaev chain of 6": lambda: hermitian(
        *kitaev(6, 1, 1), *(both(n, n + 1, 1.5) for n in range(5)), boundary="open"
    ),
    "complex SYK model of 6": lambda: hermitian(*syk(6)),
    "H3, open shell": lambda: qcool.CustomSystem(
        hamiltonian="tests/model/data/h3_unrestricted.fcidump"
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    reached = []
    for name, system in SYSTEMS.items():
        if sys.argv[1:] and not any(part in name for part in sys.argv[1:]):
            continue
        start = time.process_time()
        experiment, _, summary = plan(system())
        designed = time.process_time()
        result = qcool.run(experiment, "gaussian" if experiment.is_quadratic else "fock")
        reached.append((e := result.relative_energy[-1]) <= 0.01)
        said = [note for note in result.notes if "did not reach" in note]
        print(
            f"{name}: e = {e:.1e} after {experiment.protocol.cycles} cycles; design "
            f"{designed - start:.1f} s{', unchecked' * ('unchecked' in summary)}, run "
            f"{time.process_time() - designed:.1f} s.",
            *said,
            flush=True,
        )
    print(f"{sum(reached)} of {len(reached)} reach e <= 0.01.")
