"""Seeded disordered systems. The rules of `design` were tuned on seeds below 200 only."""

import numpy as np

import qcool


def disordered(seed, modes, *, interacting):
    """Return a real chain, a complex one with pairing, or a complex model that joins all modes."""
    rng, kind = np.random.default_rng(seed), seed % 3
    table = {
        f"{p}^ {p}": value
        for p, value in enumerate(rng.uniform(-1, 1, modes) * rng.uniform(0.5, 2))
    }
    pairs = [(p, q) for q in range(modes) for p in range(q) if kind == 2 or q == p + 1]
    size, repulsion = modes**-0.5 if kind == 2 else 1, rng.uniform(-1, 4)
    for p, q in pairs:
        hop = size * (0.7 * complex(*rng.normal(size=2)) if kind else -rng.uniform(0.5, 1.5))
        table |= {f"{p}^ {q}": hop, f"{q}^ {p}": np.conj(hop)}
        if kind == 1:
            pair = 0.4 * complex(*rng.normal(size=2))
            table |= {f"{p}^ {q}^": pair, f"{q} {p}": np.conj(pair)}
        if interacting:
            table[f"{p}^ {p} {q}^ {q}"] = size * repulsion * rng.random()
    return qcool.CustomSystem(hamiltonian=table, boundary="open")
