"""An interacting chain of 50 on Aer's matrix product states, against its DMRG ground energy.

With --train, repeat instead the search that gave circuits/interacting_chain.toml its slices.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize

import qcool
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.majorana import adjoint

FILE = Path(__file__).parents[1] / "circuits" / "interacting_chain.toml"
KEYS = ("onsite", "bath", "lambda", "mu", "bonds")


def ring_energy(chain: qcool.Chain, sites: int, cycles: int):
    """Return e(angles) of the circuit on a small ring, in NumPy, which is far faster than Aer.

    Each row of angles is a slice of length 1 and one first-order step: each site with its bath
    mode, then the bonds, then the interaction.
    """
    ring, size = chain.model_copy(update={"sites": sites, "boundary": "periodic"}), 2**sites

    def dense(terms, modes=sites):
        return fock_matrix(terms, modes).toarray()

    def both_ways(product, value):
        return dense({product: value, adjoint(product): np.conj(value)}, 2)

    whole = dense(ring.terms())
    quartic = dense({p: v for p, v in ring.terms().items() if len(p) == 4}).diagonal().real
    levels, vectors = np.linalg.eigh(whole - np.diag(whole.diagonal()))
    ground = np.linalg.eigvalsh(whole)[0]
    local = [dense({((0, 1), (0, 0)): np.sin(ring.theta)}, 2), dense({((1, 1), (1, 0)): 1}, 2)]
    local += [both_ways(((0, 1), (1, 0)), 1), both_ways(((0, 0), (1, 0)), 1j)]

    # From the order "system, then bath" to the one with each bath mode after its site.
    bits = np.arange(size**2)[:, None] >> np.arange(2 * sites) & 1
    system, bath = bits[:, :sites], bits[:, sites:]
    place = (system + 2 * bath) @ 4 ** np.arange(sites)
    signs = (-1.0) ** (system * (bath.cumsum(axis=1) - bath)).sum(axis=1)[:, None]

    def energy(angles) -> float:
        columns = np.eye(size**2, size, dtype=complex)
        for *factors, bonds in np.reshape(angles, (-1, len(KEYS))):
            gate, paired = expm(-1j * np.tensordot(factors, local, 1)), np.empty_like(columns)
            paired[place] = signs * columns
            for site in range(sites):
                paired = gate @ paired.reshape(4**site, 4, -1)
            turn = (vectors * np.exp(-1j * bonds * levels)) @ vectors.conj().T
            turn *= np.exp(-1j * bonds * quartic)[:, None]
            columns = (signs * paired.reshape(-1, size)[place]).reshape(size, size, size)
            columns = (turn @ columns).reshape(-1, size)
        kraus, state = columns.reshape(size, size, size), np.diag(np.eye(size)[0])
        for _ in range(cycles):
            state = np.tensordot(kraus @ state, kraus.conj(), ([0, 2], [0, 2]))
        return 1 - np.vdot(whole, state).real / ground

    return energy


def train(experiment: qcool.Experiment, starts: int = 8) -> None:
    """Search on a ring of 4 from random points, and polish the best on a ring of 5."""
    rng, chain, protocol = np.random.default_rng(0), experiment.system, experiment.protocol
    small, larger = (ring_energy(chain, sites, protocol.cycles) for sites in (4, 5))
    usual = np.tile([1, 0.74, 0.3, 0.3, 1], len(protocol.slices)) * 3.3 / len(protocol.slices)
    tried = [
        minimize(small, usual * rng.uniform(0.5, 1.5, len(usual)), options={"maxiter": 40})
        for _ in range(starts)
    ]
    print("Ring of 4: e =", *(f"{each.fun:.4f}" for each in tried))
    best = minimize(larger, min(tried, key=lambda each: each.fun).x, options={"maxiter": 30})
    angles = best.x.round(3).reshape(-1, len(KEYS))
    slices = [dict(zip(KEYS, row, strict=True)) for row in angles.tolist()]
    check = {"system.sites": 4, "system.boundary": "periodic", "protocol.slices": slices}
    on_aer = qcool.run(experiment.replace(check)).relative_energy[-1]
    print(f"Ring of 5: e = {best.fun:.4f}; ring of 4: {small(angles):.6f}, on Aer {on_aer:.6f}")
    print(*slices, sep="\n")


def main() -> None:
    """Run the gallery's file as it is, with the default 200 trajectories."""
    experiment = qcool.load(FILE)
    if "--train" in sys.argv:
        train(experiment)
        return
    start = time.process_time()
    result = qcool.run(experiment)
    seconds = time.process_time() - start
    print(result)
    error = result.energy_stderr[-1] / result.energy_scale
    print(f"e = {result.relative_energy[-1]:.4f} +- {error:.4f} in {seconds:.0f} s, DMRG included")


if __name__ == "__main__":
    main()
