"""The steady state of the paper's ring, from its real-space definitions."""

import numpy as np
from scipy.linalg import expm, solve_discrete_lyapunov


def real_space(experiment, theta=None):
    """Return the steady e of one repeated cycle on a ring. It shares no physics with qcool."""
    n, coupling, noise = experiment.system.sites, experiment.coupling, experiment.noise
    theta = experiment.system.theta if theta is None else theta
    (delta,), (time,) = experiment.frequencies(), experiment.protocol.time
    layers = 4 if noise.environment else 2  # System, bath, and the environment of each.

    def term(row, column, offset=0, pairing=False):
        """Return M of sum_n c†_(row, n) c_(column, n + offset), or with c in place of c†."""
        hop = np.zeros((layers, layers))
        hop[row, column] = 1
        hop = np.kron(hop, np.roll(np.eye(n), offset, axis=1))
        if pairing:
            return np.kron([[0, 0], [1, 0]], hop - hop.T)
        return np.kron([[1, 0], [0, 0]], hop) - np.kron([[0, 0], [0, 1]], hop.T)

    # H = psi† (M + M†) psi / 2, where psi lists every c and then every c†.
    chain_terms = np.sin(theta) * term(0, 0) + np.cos(theta) * term(0, 0, 1)
    chain_terms = (chain_terms + 1j * np.cos(theta) * term(0, 0, 1, True)) / 2
    terms = delta / 2 * term(1, 1) + chain_terms * (experiment.protocol.mode == "cooling")
    terms += coupling.g * sum(x * term(0, 1, j) for j, x in coupling.lambda_.items())
    terms += coupling.g * sum(1j * x * term(0, 1, j, True) for j, x in coupling.mu.items())
    emptiness = [0, 1]
    if environment := noise.environment:
        terms += environment.delta / 2 * (term(2, 2) + term(3, 3))
        terms += environment.coupling * (term(0, 2) + term(1, 3))
        emptiness += [environment.polarization] * 2

    # The state is <2 psi psi† - 1>, and a cycle maps it linearly.
    own = np.tile(np.arange(layers * n) < n, 2)
    cycle = expm(-1j * time * (terms + terms.conj().T))[own] * np.exp(-noise.kappa * time)
    fresh = np.kron([1, -1], np.repeat(emptiness, n))
    state = solve_discrete_lyapunov(cycle[:, own], cycle * fresh @ cycle.conj().T, "bilinear")
    energy = (chain_terms + chain_terms.conj().T)[np.ix_(own, own)]
    return 1 - np.trace(energy @ state).real / np.abs(np.linalg.eigvalsh(energy)).sum()
