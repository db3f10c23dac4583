"""Couplings that leave no mode dark, and keep no symmetry but the numbers of fermions."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qcool.model.fermions.majorana import Terms
from qcool.model.systems.sector import Sector
from qcool.model.systems.system import System
from qcool.studies.design.scales import normal_modes

_BRIGHT = 0.25
"""A mode with this share of the full coupling is cooled well enough."""
_EXCHANGES: list[dict[str, Any]] = [
    {},
    {"mu": {0: -1.0}},
    *(
        {"lambda": {-j: -0.4, 0: 0.8, j: 0.4}, "mu": {-j: 0.4 * s, 0: 0.8 * s, j: -0.4 * s}}
        for j in (1, 2)
        for s in (1, -1)
    ),
    {"mu": {1: 1.0}},
]
"""Tables of lambda and mu, the simplest first. The first two reach one Majorana operator of each
site. The next add the other one, in a way that heats and cools a real H_S equally strongly."""


def exchange(system: System, lowest: float, *, thermal: bool) -> tuple[dict[str, Any], float]:
    """Return the keys of the first exchange that reaches every mode, and its least strength.

    Modes below the energy `lowest` do not count. Those of nearly equal energy are judged together,
    as a combination of them may be dark. For a Gibbs state, the strengths up and down must agree.
    """
    energies, basis = normal_modes(system)
    size, counted = len(energies), energies >= lowest
    if not counted.any() or not energies[-1]:
        return {}, 1.0
    alike = np.exp(-((np.subtract.outer(energies, energies) / (0.01 * energies[-1])) ** 2))
    modes = (basis[:, ::2] - 1j * basis[:, 1::2]).T / 2
    wraps = system.boundary == "periodic" and size == system.sites

    def strength(keys: dict[str, Any]) -> float:
        hopping, pairing = np.zeros((2, size, size))
        hosts = [mode for mode in keys.get("modes", range(size)) if mode < size]
        for matrix, name in ((hopping, "lambda"), (pairing, "mu")):
            for j, value in keys.get(name, {0: 1}).items():
                shift = np.roll(np.eye(size), j, 1) if wraps else np.eye(size, k=j)
                matrix[hosts] += value * shift
        # Each bath mode is filled by sum_j (lambda_j a - i mu_j a†), here in Majorana operators.
        filling = np.stack([hopping - 1j * pairing, 1j * hopping - pairing], 1).reshape(-1, size)
        down, up = (x @ x.conj().T * alike for x in (modes @ filling, modes.conj() @ filling))
        if thermal and np.abs((down - up).diagonal()).max() > 1e-3:
            return 0.0
        return float(np.linalg.eigvalsh(down[np.ix_(counted, counted)])[0])

    # Two modes of one momentum and one energy need a bath that is not translation invariant.
    places = np.arange(system.sites) + np.random.default_rng(0).uniform(0, 6, (4, system.sites))
    shuffled = [
        keys | {"modes": order} for order in np.argsort(places).tolist() for keys in _EXCHANGES[2:]
    ]
    best, most = _EXCHANGES[0], -1.0
    for keys in (*_EXCHANGES, *shuffled):
        if (found := strength(keys)) > 1.5 * most + 1e-3:
            best, most = keys, found
        if most > _BRIGHT:
            break
    return best, float(np.clip(most, 0.1, 1))


def random_operators(sector: Sector, count: int, seed: int) -> list[Terms]:
    """Return one-body operators that are +1 on half of some random orbitals, and -1 on the others.

    Each group of modes has orbitals of its own, so that the total spin is not kept either.
    """
    rng, tables = np.random.default_rng(seed), [Terms() for _ in range(count)]
    for table, (group, _) in itertools.product(tables, sector.counts):
        orbitals = np.linalg.qr(rng.normal(size=(len(group),) * 2))[0]
        matrix = (orbitals * (-1) ** np.arange(len(group)) @ orbitals.T).round(3)
        for (i, p), (j, q) in itertools.product(enumerate(group), repeat=2):
            table[(p, 1), (q, 0)] = float(matrix[min(i, j), max(i, j)])
    return tables


def densities_and_hoppings(sector: Sector) -> list[Terms]:
    """Return local operators, which together lead to every state of the sector."""
    operators: list[Terms] = []
    for group, _ in sector.counts:
        operators += [{((p, 1), (p, 0)): 2, (): -1} for p in group]
        for p, q in itertools.pairwise(group):
            operators.append({((p, 1), (q, 0)): 1, ((q, 1), (p, 0)): 1})
    return operators


def densities_suffice(system: System, sector: Sector) -> bool:
    """Whether strong hoppings join all modes of each group. Densities then break every symmetry."""
    links = abs(system.majorana_form().matrix)
    links = sum(links[i::2, j::2] for i in (0, 1) for j in (0, 1))
    links = sparse.triu(links, 1, format="csr")
    parts = connected_components(links > links.max() / 10, directed=False)[1]
    return all(len(set(parts[list(group)])) <= 1 for group, _ in sector.counts)
