"""DMRG against sparse diagonalisation on seeded chains that trap it, and against closed forms.

Run: python benchmarks/dmrg.py [chains | closed | speed] [SEED ...]
"""

import sys
import time

import numpy as np

from qcool.model.fermions.fock_space import traceless_matrix
from qcool.model.fermions.lowest import LowestLevel
from qcool.model.systems import dmrg
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.lattice import Lattice
from qcool.model.systems.sector import stated_sector

KINDS = ("attractive", "disordered", "spinful", "complex", "pair hopping")


def seeded_chain(seed):
    """Return a chain of 14 to 20 modes. One in four has no fixed filling, and 14 to 17 modes."""
    rng, kind, terms = np.random.default_rng(seed), KINDS[seed % len(KINDS)], {}
    is_free, spins = seed % 4 == 3, 2 if kind in ("spinful", "pair hopping") else 1
    length = rng.integers(14 // spins, (17 if is_free else 20) // spins + 1)
    modes = spins * length

    def add(product, adjoint, value):
        terms.update({product: value, adjoint: np.conj(value)})

    hopping = rng.choice([0, 0.1, 0.5, 1, 1]) if kind == "pair hopping" else 1
    for p in range(modes - spins):
        phase = np.exp(2j * np.pi * rng.random()) if kind == "complex" else 1
        add(f"{p}^ {p + spins}", f"{p + spins}^ {p}", -hopping * phase)
    for p in range(modes - 2 if kind == "complex" else 0):
        add(f"{p}^ {p + 2}", f"{p + 2}^ {p}", 0.6 * np.exp(2j * np.pi * rng.random()))
    for p in range(0, modes - 2, 2) if kind == "pair hopping" else ():
        add(f"{p}^ {p + 1}^ {p + 3} {p + 2}", f"{p + 2}^ {p + 3}^ {p + 1} {p}", -1)
    ranges = {"attractive": (-6, -1.5), "spinful": (-8, 10), "disordered": (-4, 6)}
    interaction = rng.uniform(*ranges.get(kind, (-3, 4)))
    disorder = rng.uniform(4, 12) if kind == "disordered" else rng.choice([0, 0.3, 1, 2])
    for p in range(0, modes - 1, spins):
        terms[f"{p}^ {p} {p + 1}^ {p + 1}"] = interaction
    for p, level in enumerate(rng.uniform(-disorder, disorder, length).repeat(spins)):
        terms[f"{p}^ {p}"] = level - interaction / spins * is_free
    counts = rng.integers(length // 4 + 1, 3 * length // 4 + 1, spins).tolist()
    spin = counts[0] - counts[1] if spins == 2 else None
    filling = {} if is_free else {"electrons": sum(counts), "spin": spin}
    return kind, CustomSystem(hamiltonian=terms, **filling)


def timed(system):
    start = time.process_time()
    return dmrg.ground_energy(system, stated_sector(system)), time.process_time() - start


def chains(seeds):
    right = warned = silent = 0
    for seed in seeds or range(100):
        kind, system = seeded_chain(seed)
        states = sector.states() if (sector := stated_sector(system)) else None
        matrix, mean = traceless_matrix(system.terms(), system.sites, states)
        found, seconds = timed(system)
        error = found.energy - mean - LowestLevel(matrix).energy
        is_right = abs(error) <= 1e-6
        right, warned = right + is_right, warned + bool(found.doubt)
        silent += not (is_right or found.doubt)
        print(
            f"{seed:3} {kind:12} {system.sites} modes, error {error:8.1e}, estimate "
            f"{found.error:.0e}, {seconds:4.1f} s  {found.doubt or ''}",
            flush=True,
        )
    print(f"Within 1e-6: {right}. Warned: {warned}. Wrong without a warning: {silent}.")


def closed(_):
    """At U = 0 the two spins are laid end to end. A tiny U makes DMRG take them side by side."""
    for length in (12, 20):
        exact = -4 * np.cos(np.pi * np.arange(1, length // 2 + 1) / (length + 1)).sum()
        for interaction in (0, 1e-9):
            keys = {"interaction": interaction, "electrons": length, "spin": 0}
            found, seconds = timed(Lattice(model="hubbard", lattice=[length], **keys))
            print(
                f"Hubbard chain of {length}, U = {interaction}: error {found.energy - exact:.1e}, "
                f"estimate {found.error:.0e}, {seconds:.0f} s  {found.doubt or ''}"
            )


def speed(_):
    for keys in (
        {"model": "hubbard", "lattice": [16], "interaction": 4, "electrons": 16, "spin": 0},
        {"model": "hubbard", "lattice": [16], "interaction": 4},
        {"model": "spinless", "lattice": [50], "interaction": 1},
        {"model": "spinless", "lattice": [2, 14], "interaction": 1, "electrons": 14},
    ):
        found, seconds = timed(Lattice(**keys))
        print(
            f"{keys}: {found.energy:.6f}, {found.error:.0e}, {seconds:.0f} s  {found.doubt or ''}"
        )


if __name__ == "__main__":
    for part in (chains, closed, speed):
        if sys.argv[1:2] in ([], [part.__name__]):
            part([int(seed) for seed in sys.argv[2:]])
