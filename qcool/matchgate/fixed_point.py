"""The fixed point of segments that repeat for ever."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from qcool.matchgate.codes import Floats
from qcool.matchgate.frame import IN_LINE
from qcool.matchgate.simulator import Program

_RESIDUAL = 1e-11
_MOST_PERIODS = 1000
_KRYLOV_BYTES = 2**28


def fixed_point(period: Sequence[Program], covariance: Floats) -> Floats | None:
    """Solve Gamma = T(Gamma) by GMRES, or return None if the period cools too slowly for that.

    The search starts from `covariance`, and keeps whatever the period conserves. The period must
    end in the frame that it starts in.
    """
    used = period[-1].frame.owners == IN_LINE
    entries = np.nonzero(np.triu(np.outer(used, used), 1))

    def unpack(vector: Floats) -> Floats:
        matrix = np.zeros_like(covariance)
        matrix[entries] = vector
        return matrix

    def advance(vector: Floats) -> Floats:
        matrix = unpack(vector)
        for program in period:
            program.apply(matrix)
        return matrix[entries]

    size = len(entries[0])
    source = advance(np.zeros(size))
    if not source.any() or np.isnan(source).any():
        return None
    operator = LinearOperator((size, size), lambda v: v - advance(v) + source, dtype=float)
    restart = max(10, min(size, _MOST_PERIODS // 2, _KRYLOV_BYTES // (8 * size)))
    solution, failed = gmres(
        operator,
        source,
        covariance[entries],
        rtol=_RESIDUAL,
        restart=restart,
        maxiter=_MOST_PERIODS // restart,
    )
    return None if failed else unpack(solution)
