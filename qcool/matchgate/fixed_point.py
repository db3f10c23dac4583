"""The fixed point of segments that repeat for ever.

Without its channels, a period is Gamma -> A Gamma A^T + C, whose fixed point is a geometric
series. That series preconditions GMRES on the noisy map, so slow cooling costs no more steps.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from qcool.matchgate.codes import Floats
from qcool.matchgate.frame import IN_LINE
from qcool.matchgate.kernel import DAMP
from qcool.matchgate.simulator import TracedSegment

_MOST_DOUBLINGS = 27
_MOST_ITERATIONS, _KRYLOV_BYTES = 1500, 2**28


def fixed_point(period: Sequence[TracedSegment], covariance: Floats) -> Floats | None:
    """Solve Gamma = T(Gamma) from this start, or return None if some part of it hardly relaxes.

    The period must end in the frame that it starts in.
    """
    used = np.flatnonzero(period[-1].frame.owners == IN_LINE)
    block, upper = np.ix_(used, used), np.triu_indices(len(used), 1)
    entries = used[upper[0]], used[upper[1]]

    def unpack(vector: Floats) -> Floats:
        matrix = np.zeros_like(covariance)
        matrix[entries] = vector
        return matrix

    def advance(vector: Floats) -> Floats:
        matrix = unpack(vector)
        for program in period:
            program.apply(matrix)
        return matrix[entries]

    def whole(vector: Floats) -> Floats:
        matrix = unpack(vector)[block]
        return matrix - matrix.T

    start = covariance[entries]
    source, after = advance(0 * start), advance(start)
    if not len(start) or np.isnan(after).any():
        return None
    keep = _transport(period, len(covariance))[block]
    # One factor stands for all the channels: the one that fits the start best.
    noiseless = (keep @ whole(start) @ keep.T)[upper]
    if noiseless.any():
        keep *= np.sqrt(np.clip((after - source) @ noiseless / (noiseless @ noiseless), 0, 1))
    powers = [keep]
    while np.abs(powers[-1]).max() > 1e-7:
        if len(powers) > _MOST_DOUBLINGS:
            return None
        powers.append(powers[-1] @ powers[-1])

    def summed(vector: Floats) -> Floats:
        matrix = whole(vector)
        for power in powers:
            matrix += power @ matrix @ power.T
        return matrix[upper]

    shape = (len(start), len(start))
    restart = int(np.clip(_KRYLOV_BYTES // start.nbytes, 10, _MOST_ITERATIONS // 3))
    correction, failed = gmres(
        LinearOperator(shape, lambda v: summed(v - advance(v) + source), dtype=float),
        summed(after - start),
        rtol=0,
        atol=max(1e-11, 1e-16 * 2 ** len(powers)),  # Rounding adds up over the periods it takes.
        restart=restart,
        maxiter=_MOST_ITERATIONS // restart,
    )
    return None if failed else unpack(start + correction)


def _transport(period: Sequence[TracedSegment], size: int) -> Floats:
    """Return A, as the correlations that survive with Majoranas that no gate touches."""
    padded = np.eye(2 * size, k=size)
    for program in period:
        unitary = program.operations[program.operations[:, 0] != DAMP]
        dataclasses.replace(program, operations=unitary).apply(padded)
    return padded[:size, size:]
