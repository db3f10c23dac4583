"""The paper's master equation, integrated in Fock space. It shares no physics with qcool."""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def annihilators(modes):
    """Return Jordan-Wigner matrices, with mode 0 as the most significant bit."""
    lower, z = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    return [
        reduce(np.kron, [z] * n + [lower] + [np.eye(2)] * (modes - n - 1)).astype(complex)
        for n in range(modes)
    ]


def with_adjoint(operator):
    return operator + operator.conj().T


def level(a):
    return (a.conj().T @ a - a @ a.conj().T) / 2


def neighbours(system, offset):
    pairs = [(n, n + offset) for n in range(system.sites)]
    ring = system.boundary == "periodic"
    return [(n, m % system.sites) for n, m in pairs if ring or 0 <= m < system.sites]


def system_hamiltonian(system, a):
    bonds = sum(a[n].conj().T @ (a[m] + 1j * a[m].conj().T) for n, m in neighbours(system, 1))
    field = sum(level(a[n]) for n in range(system.sites))
    return np.sin(system.theta) * field + np.cos(system.theta) / 2 * with_adjoint(bonds)


def coupling_hamiltonian(experiment, a, b):
    system, coupling = experiment.system, experiment.coupling
    total = np.zeros_like(a[0])
    for j, value in coupling.lambda_.items():
        total += sum(value * a[n].conj().T @ b[m] for n, m in neighbours(system, j))
    for j, value in coupling.mu.items():
        total += sum(1j * value * a[n] @ b[m] for n, m in neighbours(system, j))
    return coupling.g * with_adjoint(total)


def liouvillian(hamiltonian, jumps, kappa):
    one = sparse.identity(len(hamiltonian))
    total = -1j * (sparse.kron(hamiltonian, one) - sparse.kron(one, hamiltonian.T))
    for jump in jumps:
        square = jump.conj().T @ jump
        decay = sparse.kron(square, one) + sparse.kron(one, square.T)
        total += kappa * (sparse.kron(sparse.csr_array(jump), jump.conj()) - decay / 2)
    return total.tocsr()


def solve(experiment):
    """Return the energy, the weight in the ground space and the particle number, by cycle."""
    sites = experiment.system.sites
    own = annihilators(sites)
    energy = system_hamiltonian(experiment.system, own)
    number = sum(a.conj().T @ a for a in own)
    levels, vectors = np.linalg.eigh(energy)

    def projector(value):
        space = vectors[:, np.abs(levels - value) < 1e-10]
        return space @ space.conj().T

    empty = np.diag(np.eye(2**sites)[0])
    state = {
        "vacuum": empty,
        "ground": projector(levels[0]),
        "highest": projector(levels[-1]),
        "mixed": np.eye(2**sites),
    }[experiment.protocol.initial]
    states = [state.astype(complex) / np.trace(state)]

    modes = annihilators(2 * sites)
    a, b = modes[:sites], modes[sites:]
    fixed = coupling_hamiltonian(experiment, a, b)
    if experiment.protocol.mode == "cooling":
        fixed += system_hamiltonian(experiment.system, a)
    jumps = modes + [mode.conj().T for mode in modes]
    for delta, time in zip(*experiment.schedule(), strict=True):
        generator = liouvillian(fixed + delta * sum(map(level, b)), jumps, experiment.noise.kappa)
        joint = expm_multiply(generator * time, np.kron(states[-1], empty).ravel())
        states.append(np.einsum("ikjk->ij", joint.reshape([2**sites] * 4)))
    observables = (energy, projector(levels[0]), number)
    return [np.array([np.trace(o @ state).real for state in states]) for o in observables]
