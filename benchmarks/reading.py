"""The time of `qcool init` against the number of terms, for chains and for dense molecules.

Run it with: python benchmarks/reading.py
"""

import contextlib
import io
import itertools
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from qcool.cli.commands.init import init
from qcool.model.systems.custom import CustomSystem

LARGEST_EXPONENT = 1.3
"""Of the time as a power of the number of terms. 1 is linear."""


def chain(modes):
    """Return a chain with disorder, as printed terms."""
    levels = np.random.default_rng(0).uniform(-1, 1, modes)
    terms = [f"{level} [{n}^ {n}]" for n, level in enumerate(levels)]
    terms += [f"-1 [{n}^ {n + 1}] + -1 [{n + 1}^ {n}]" for n in range(modes - 1)]
    return " +\n".join(terms)


def molecule(orbitals):
    """Return a half-filled FCIDUMP in which no integral is 0."""
    rng = np.random.default_rng(0)
    factors = rng.normal(0, 0.03, (3 * orbitals, orbitals, orbitals))
    factors = factors + factors.mT
    factors[0] += 0.7 * np.eye(orbitals)
    two = np.einsum("kpq,krs->pqrs", factors, factors)
    one = rng.normal(0, 0.07, (orbitals, orbitals)) + np.diag(np.linspace(-6, -3, orbitals))
    pairs = [(p, q) for p in range(orbitals) for q in range(p + 1)]
    lines = [f"&FCI NORB={orbitals}, NELEC={orbitals}, MS2=0 &END"]
    for (p, q), (r, s) in itertools.combinations_with_replacement(pairs, 2):
        lines.append(f"{two[p, q, r, s]} {p + 1} {q + 1} {r + 1} {s + 1}")
    lines += [f"{one[p, q]} {p + 1} {q + 1} 0 0" for p, q in pairs]
    return "\n".join([*lines, "1.0 0 0 0 0"])


def measure(text):
    """Return the number of terms, and the processor's seconds for `init`."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        source = Path(folder, "source.txt")
        source.write_text(text)
        start = time.process_time()
        init(Path(folder, "experiment.toml"), hamiltonian=source)
        seconds = time.process_time() - start
        return len(CustomSystem(hamiltonian=source).hamiltonian), seconds


def main():
    measure(molecule(2))  # Libraries are imported on first use.
    is_linear = True
    for make, sizes in ((chain, (750, 3000)), (molecule, (6, 10))):
        (few, short), (many, long) = found = [measure(make(size)) for size in sizes]
        for size, (terms, seconds) in zip(sizes, found, strict=True):
            print(f"{make.__name__} of {size}: {terms:,} terms, {seconds:.2f} s")
        exponent = math.log(long / short) / math.log(many / few)
        print(f"time ~ terms^{exponent:.2f} (at most {LARGEST_EXPONENT})")
        is_linear &= exponent <= LARGEST_EXPONENT
    raise SystemExit(not is_linear)


if __name__ == "__main__":
    main()
