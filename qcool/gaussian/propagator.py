"""What both spaces need of a cycle: its distance from free evolution, and its random duration."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import expm

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.gates import Gate
from qcool.model.experiment.pulse import Pulse, follow_rows, highest_frequency
from qcool.model.fermions.majorana import Matrix
from qcool.model.fermions.series import Array, chebyshev, series_length
from qcool.model.resolved.cycle import stages

LONGEST_AVERAGE = 1e6
"""The largest phase, frequency times mean time, that is averaged over."""
_PANEL = 200.0
SMALL_MATRIX = 200
"""Up to this many rows, dense methods are the quickest."""


def propagate(
    rows: Array, generator: Any, time: float, pulse: Pulse | None, system: int, bath: int
) -> Array:
    """Return rows @ exp(generator time), for a generator whose eigenvalues are imaginary.

    A large sparse one, such as a chain's, is applied term by term if that is the cheaper way. A
    pulse acts on the `bath` indices that follow the first `system` ones.
    """
    if sparse.issparse(generator):
        size, norm = generator.shape[0], float(abs(generator).sum(axis=1).max())
        if not pulse and norm * time > 0 and series_cost(size, generator.nnz, norm * time) < 1:
            doubled = sparse.csr_array(2 / norm * generator.T)
            return chebyshev(doubled.dot, np.ascontiguousarray(rows.T), norm * time).T
        generator = generator.toarray()
    if pulse:
        return follow_rows(pulse, rows, generator, system, bath, time)
    return np.asarray(rows @ expm(generator * time))


def series_cost(size: int, entries: int, phase: float) -> float:
    """Return the cost of the series, over that of a dense exponential."""
    return series_length(phase) * (entries + 6 * size) / (3 * size**2)


def gate_rotation(gates: Sequence[Gate], sites: int) -> Matrix:
    """Return the rotation of the Majorana operators by gates that have no zz and meet no bath.

    Z_n = -i c_2n c_2n+1, X_n X_n+1 = -i c_2n+1 c_2n+2 and Y_n Y_n+1 = i c_2n c_2n+3.
    """
    rotation = np.eye(2 * sites)
    for gate in gates:
        qubits = gate.qubits(sites)
        turns = [(2 * n, 2 * n + 1, -angle) for n, angle in zip(qubits, gate.z, strict=False)]
        first = 2 * min(qubits)
        for p, q, angle in [*turns, (first + 1, first + 2, -gate.xx), (first, first + 3, gate.yy)]:
            if angle:
                cos, sin = math.cos(angle), math.sin(angle)
                rotation[[p, q]] = np.array([[cos, sin], [-sin, cos]]) @ rotation[[p, q]]
    return rotation


def system_rows(
    generators: Sequence[Any], size: int, time: float, pulse: Pulse | None, bath: int
) -> tuple[Array, Array]:
    """Return (F, E), where [F, 0] + E is the first `size` rows of prod_s exp(h_s t / slices).

    F is the system's free evolution. E comes from exp([[h_SS, h_SB], [0, h]] t), as in Van Loan's
    method, and not from a difference, so it keeps its relative accuracy however weak the coupling
    is. The generators are sparse, or dense with leading axes for a batch.
    """
    total = generators[0].shape[-1]
    rows = np.eye(size, size + total)
    for generator in reversed(generators):
        if sparse.issparse(generator) and total > SMALL_MATRIX:
            outward = sparse.hstack([sparse.csr_array((size, size)), generator[:size, size:]])
            joined = sparse.block_array([[generator[:size, :size], outward], [None, generator]])
        else:
            dense = generator.toarray() if sparse.issparse(generator) else generator
            joined = np.zeros((*dense.shape[:-2], size + total, size + total), dtype=dense.dtype)
            joined[..., :size, :size] = dense[..., :size, :size]
            joined[..., :size, 2 * size :] = dense[..., :size, size:]
            joined[..., size:, size:] = dense
        rows = propagate(rows, joined, time / len(generators), pulse, 2 * size, bath)
    return rows[..., :size], rows[..., size:]


def coupling_bound(experiment: Experiment) -> float:
    """Return a bound on the norm of all that couples the system and the bath to anything."""
    coupling, environment = experiment.coupling, experiment.noise.environment
    amplitudes = sum(map(abs, [*coupling.lambda_.values(), *coupling.mu.values()]))
    factor = max(max(abs(part.lambda_), abs(part.mu)) for part in experiment.protocol.slices)
    return abs(coupling.g) * amplitudes * factor + (abs(environment.coupling) if environment else 0)


def duration_rule(experiment: Experiment, system_norm: float) -> tuple[Matrix, Matrix]:
    """Return the factors on a cycle's time and their weights, whose sum is the cycle.

    For random_times = "average" this is a Gauss-Legendre rule on [0, 2] that is exact to rounding
    up to twice the norm of the Hamiltonian. `system_norm` bounds the system's share of that norm.
    """
    protocol, noise = experiment.protocol, experiment.noise
    if protocol.random_times != "average":
        return np.ones(1), np.ones(1)
    frequency = np.abs(experiment.frequencies()).max() * highest_frequency(protocol.pulse)
    levels = [
        system_norm,
        max(abs(part.bath) for part in protocol.slices) * frequency,
        abs(noise.environment.delta) if noise.environment else 0.0,
    ]
    phase = 2 * (max(levels) + coupling_bound(experiment) + noise.kappa) * max(protocol.time)
    phase *= len(stages(experiment))
    if phase > LONGEST_AVERAGE:
        raise InputError(
            f"protocol.time = {max(protocol.time):g} spans {phase:.3g} radians of the "
            "frequencies, the couplings and noise.kappa, too many to average over (the most is "
            f"{LONGEST_AVERAGE:g}); shorten it, or draw the times with "
            "protocol.random_times = true."
        )
    panels = max(1, math.ceil(phase / _PANEL))
    phase /= panels
    nodes, weights = np.polynomial.legendre.leggauss(
        math.ceil(phase / 2 + 5 * phase ** (1 / 3) + 6)
    )
    factors = (2 * np.arange(panels)[:, None] + 1 + nodes) / panels
    return factors.ravel(), np.tile(weights / (2 * panels), panels)
