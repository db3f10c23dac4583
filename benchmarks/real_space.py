"""The steady state of an open chain, against the six lines of NumPy that a user would write."""

import sys
import time

import numpy as np
from scipy.linalg import expm

import qcool
from qcool.model.fermions.majorana import blocks
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian


def script(h, sites, duration):
    """Return the steady covariance and the slowest rate: expm, doubling and eigvals.

    The 1e-30 keeps the far corners of the band from underflowing, which would slow it severalfold.
    """
    rows = expm(h * duration + 1e-30)[: 2 * sites]
    keep, fresh = rows[:, : 2 * sites], rows[:, 2 * sites :]
    rate = -np.log(np.sort(np.abs(np.linalg.eigvals(keep)))[-2:]).sum()
    state = fresh @ blocks(-np.ones(sites)) @ fresh.T
    while np.abs(keep).max() > 1e-8:
        state, keep = state + keep @ state @ keep.T, keep @ keep
    return state, rate


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def compare(sites, g):
    changes = {"system.sites": sites, "system.boundary": "open", "coupling.g": g}
    experiment = qcool.load("circuits/quickstart.toml", changes)
    hamiltonian, [delta], [duration] = CycleHamiltonian(experiment), *experiment.period()
    h = hamiltonian.parts(delta, *stages(experiment)[0].slices).total().toarray()
    (state, rate), theirs = timed(script, h, sites, duration)
    steady, ours = timed(qcool.steady_state, experiment)
    energy = np.vdot(hamiltonian.system.matrix.toarray(), state) / 4
    print(
        f"{sites} sites, g = {g:g}: qcool {ours:.2f} s, script {theirs:.2f} s, ratio "
        f"{ours / theirs:.2f}; they differ by {abs(energy / steady.energy - 1):.0e} in energy and "
        f"{abs(rate / steady.cooling_rate - 1):.0e} in rate"
    )


if __name__ == "__main__":
    qcool.steady_state(qcool.load("circuits/quickstart.toml", {"system.boundary": "open"}))
    for size in map(int, sys.argv[1:] or (300, 1000)):
        for coupling in (0.3, 1e-4):
            compare(size, coupling)
