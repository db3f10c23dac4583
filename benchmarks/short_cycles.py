"""What `qcool init` trains for gate noise, from the equal mixture, as Aer confirms it.

Run it with: python benchmarks/short_cycles.py [NAME ...] [--out FOLDER]

dimer, gibbs  the Hubbard dimer at U = 4 under plain gate errors, and its Gibbs state at T = 1
ten           ten other interacting systems under the same errors
the others    on fake_boston in the cautious case; the long chains take up to a quarter of an hour
"""

import argparse
import itertools
import statistics
import time
from pathlib import Path

import numpy as np

import qcool
from qcool.studies.design.device import trained

ERRORS = qcool.Noise(two_qubit_error=0.003, reset_error=0.005)
BOSTON = qcool.Noise(device="fake_boston", case="cautious")


def hubbard(length, interaction=4, **keys):
    return qcool.Lattice(model="hubbard", lattice=[length], interaction=interaction, **keys)


def spinless(*lattice, interaction=1, **keys):
    return qcool.Lattice(model="spinless", lattice=lattice, interaction=interaction, **keys)


def kitaev(sites, theta, interaction):
    return qcool.Chain(sites=sites, theta=theta, boundary="open", interaction=interaction)


def anderson():
    """An impurity at U = 3 with one bath orbital, away from particle-hole symmetry."""
    terms = {"0^ 0": -2, "1^ 1": -2, "0^ 0 1^ 1": 3, "2^ 2": 0.3, "3^ 3": 0.3}
    terms |= {f"{p}^ {q}": 0.7 for p, q in ((0, 2), (2, 0), (1, 3), (3, 1))}
    return qcool.CustomSystem(hamiltonian=terms)


def all_to_all(modes):
    """Random complex hopping and random repulsion between all pairs."""
    rng, terms = np.random.default_rng(0), {}
    for p, q in itertools.combinations(range(modes), 2):
        hop = complex(*rng.normal(size=2))
        terms |= {
            f"{p}^ {q}": hop,
            f"{q}^ {p}": hop.conjugate(),
            f"{p}^ {p} {q}^ {q}": rng.random(),
        }
    return qcool.CustomSystem(hamiltonian=terms)


TEN = {
    "Hubbard dimer, U = 8": hubbard(2, 8),
    "Hubbard dimer, U = -4": hubbard(2, -4),
    "Hubbard chain of 3, U = 4": hubbard(3),
    "spinless ring of 4, V = 2": spinless(4, interaction=2, boundary="periodic"),
    "spinless chain of 5, V = -1": spinless(5, interaction=-1),
    "spinless 2 x 3, V = 1": spinless(2, 3),
    "disordered spinless chain of 6, V = 1": spinless(6, disorder=2),
    "critical Kitaev chain of 5, V = 0.5": kitaev(5, "pi/4", 0.5),
    "Anderson impurity": anderson(),
    "4 modes, all to all": all_to_all(4),
}
CASES = {
    "dimer": (hubbard(2), None, ERRORS),
    "gibbs": (hubbard(2), 1, ERRORS),
    "dimer_boston": (hubbard(2), None, BOSTON),
    "h2": (qcool.example("h2").system, None, BOSTON),
    "spinless_6": (spinless(6), None, BOSTON),
    "hubbard_4": (hubbard(4), None, BOSTON),
    "hubbard_16": (hubbard(16), None, BOSTON),
    "spinless_40": (spinless(40), None, BOSTON),
    "chain_50": (kitaev(50, "pi/8", 0.5), None, BOSTON),
}


def measure(name, system, temperature, noise):
    start = time.perf_counter()
    found = trained(system, temperature, noise)
    print(
        f"{name}, in {time.perf_counter() - start:.0f} s:",
        *found.findings(),
        sep="\n  ",
        flush=True,
    )
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[*CASES, "ten"])
    parser.add_argument("--out", type=Path, help="Save each experiment in this folder.")
    arguments = parser.parse_args()
    for chosen in arguments.names:
        if chosen == "ten":
            each = [measure(name, system, None, ERRORS) for name, system in TEN.items()]
            print(f"median e: {statistics.median(found.relative_energy for found in each):.3f}")
        elif (found := measure(chosen, *CASES[chosen])) and arguments.out:
            qcool.save(found.experiment, arguments.out / f"{chosen}.toml")
