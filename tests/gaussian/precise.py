"""The steady state in 60-digit arithmetic, by the plain method that doubles cannot afford."""

import itertools

import mpmath
import numpy as np

from qcool.model.fermions.majorana import blocks
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian


@mpmath.workdps(60)
def steady(experiment):
    """Return the relative energy and the slowest rate per cycle."""
    hamiltonian, slices = CycleHamiltonian(experiment), stages(experiment)[0].slices
    size, total = 2 * experiment.system.sites, 2 * hamiltonian.modes
    reset = mpmath.matrix(blocks(-hamiltonian.polarization).tolist())
    keep, source = mpmath.eye(size), mpmath.zeros(size)
    deltas, times = experiment.period()
    for delta, time in zip(deltas.tolist(), times.tolist(), strict=True):
        turn = mpmath.eye(total) * mpmath.exp(-mpmath.mpf(experiment.noise.kappa) * time)
        for during in slices:
            generator = mpmath.matrix(hamiltonian.parts(delta, during).total().toarray().tolist())
            turn = mpmath.expm(generator * time / len(slices)) * turn
        own, fresh = turn[:size, :size], turn[:size, size:]
        keep, source = own * keep, own * source * own.T + fresh * reset * fresh.T

    pairs = list(itertools.combinations(range(size), 2))
    transfer = mpmath.matrix(
        [[keep[p, r] * keep[q, s] - keep[p, s] * keep[q, r] for r, s in pairs] for p, q in pairs]
    )
    state = mpmath.lu_solve(mpmath.eye(len(pairs)) - transfer, [source[pair] for pair in pairs])
    h = hamiltonian.system.matrix.toarray()
    energy = sum(h[pair] * float(value) for pair, value in zip(pairs, state, strict=True)) / 2
    moduli = sorted(abs(value) for value in mpmath.eig(keep, right=False))
    rate = -mpmath.log(moduli[-1] * moduli[-2]) / len(times)
    return 1 + 4 * energy / np.linalg.svd(h, compute_uv=False).sum(), float(rate)
