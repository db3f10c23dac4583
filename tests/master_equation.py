"""Any experiment by brute force: dense matrices and SciPy's ODE solver. Mode n is bit n.

It reads an experiment's keys and the terms of its operators, and shares no physics with qcool.
"""

from functools import reduce

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import qcool

LOWER, Z = np.array([[0.0, 1.0], [0.0, 0.0]]), np.diag([1.0, -1.0])


def lowering(modes, fermions=None):
    """Return annihilators. Modes past the first `fermions` are qubits, with no string."""
    fermions = modes if fermions is None else fermions
    return [
        reduce(
            np.kron,
            [np.eye(2)] * (modes - n - 1) + [LOWER] + [Z if n < fermions else np.eye(2)] * n,
        )
        for n in range(modes)
    ]


def matrix(terms, a):
    one = np.eye(len(a[0]), dtype=complex)
    products = (
        value * reduce(np.matmul, [a[n].T if creates else a[n] for n, creates in product], one)
        for product, value in terms.items()
    )
    return sum(products, 0 * one)


def two_point(rho):
    a = lowering(len(rho).bit_length() - 1)
    return [
        np.array([[np.trace(rho @ left @ right) for right in a] for left in lefts])
        for lefts in ([x.T for x in a], a)
    ]


def gibbs(hamiltonian, temperature):
    levels, vectors = np.linalg.eigh(hamiltonian)
    weights = np.exp(-(levels - levels[0]) / temperature)
    return vectors * weights @ vectors.conj().T / weights.sum()


def occupations(word):
    return np.diag(np.eye(2 ** len(word), dtype=complex)[int(word[::-1], 2)])


def coupling_terms(experiment, a, baths):
    """Return each term of V_SB, with the bath operator that `baths` lists for it."""
    coupling, one = experiment.coupling, np.eye(len(a[0]))
    hosts = coupling.modes or range(experiment.system.sites)
    if coupling.kind == "none":
        return []
    if coupling.kind != "exchange":
        density = [2 * a[p].T @ a[p] - one for p in hosts]
        operators = density if coupling.kind == "density" else [matrix(o, a) for o in coupling.kind]
        return [coupling.g * o @ (b + b.T) for o, b in zip(operators, baths, strict=True)]
    terms = [0j * one for _ in hosts]
    for n, p in enumerate(hosts):
        for j in coupling.offsets:
            if experiment.system.boundary == "periodic" or 0 <= n + j < len(hosts):
                m = (n + j) % len(hosts)
                half = coupling.lambda_.get(j, 0) * a[p].T + 1j * coupling.mu.get(j, 0) * a[p]
                half = coupling.g * half @ baths[m]
                terms[m] += half + half.conj().T
    return terms


def evolve(experiment, rho):
    """Return the system's density matrix after each cycle, from rho on."""
    protocol, coupling, noise = experiment.protocol, experiment.coupling, experiment.noise
    sites, count = experiment.system.sites, experiment.contacts
    baths = 1 if coupling.sequential else count
    extra = sites + baths if noise.environment else 0
    modes = sites + baths + extra
    a = lowering(modes, modes if coupling.kind == "exchange" else sites)
    levels = [x.T @ x - np.eye(2**modes) / 2 for x in a]
    fixed = matrix(experiment.system.terms(), a) * (protocol.mode == "cooling")
    fresh = np.eye(2**baths)[0]
    for n in range(extra):
        partner, environment = sites + baths + n, noise.environment
        hop = environment.coupling * a[n] @ a[partner].T
        fixed = fixed + environment.delta * levels[partner] + hop + hop.T
        fresh = np.kron([1 + environment.polarization, 1 - environment.polarization], fresh) / 2
    terms = coupling_terms(experiment, a, [a[sites + n % baths] for n in range(count)])
    bath = sum(levels[sites : sites + baths], 0 * fixed)
    jumps = [x for lower in a for x in (lower, lower.T)] if noise.kappa else []

    def stage(state, v, delta, time):
        def hamiltonian(t):
            s, pulse = t / time - 0.5, protocol.pulse
            if pulse is None:
                return fixed + v + delta * bath
            envelope = np.exp(-(s**2) / (2 * pulse.width**2))
            return fixed + envelope * v + delta * (1 - pulse.ramp * s) * bath

        def change(t, y):
            r, h = y.reshape(fixed.shape), hamiltonian(t)
            noisy = sum(x @ r @ x.T for x in jumps) - modes * r
            return (-1j * (h @ r - r @ h) + noise.kappa * noisy).ravel()

        joint = np.kron(np.diag(fresh), state).astype(complex)
        if protocol.pulse or noise.kappa:
            solved = solve_ivp(change, (0, time), joint.ravel(), "DOP853", rtol=1e-12, atol=1e-13)
            joint = solved.y[:, -1]
        else:
            turn = expm(-1j * time * hamiltonian(0))
            joint = turn @ joint @ turn.conj().T
        return np.einsum("kikj->ij", joint.reshape(len(fresh), 2**sites, len(fresh), 2**sites))

    states = [rho]
    for delta, time in zip(*experiment.schedule(), strict=True):
        for v in terms if coupling.sequential else [sum(terms, 0 * fixed)]:
            rho = stage(rho, v, delta, time)
        states.append(rho)
    return states


def random_operator(rng, modes, *, quartic=False, pairing=True):
    """Return a table of terms with complex coefficients, on all pairs of modes."""
    products = [(f"{p}^ {q}", f"{q}^ {p}") for p in range(modes) for q in range(p)]
    products += [(f"{p}^ {q}^", f"{q} {p}") for p in range(modes) for q in range(p) if pairing]
    if quartic and modes > 2:
        products.append(("0^ 0 1^ 2", "2^ 1 0^ 0"))
    table = {f"{p}^ {p}": rng.normal() for p in range(modes)} | {"constant": rng.normal()}
    for product, adjoint in products:
        table[product] = complex(*rng.normal(size=2)) / 2
        table[adjoint] = table[product].conjugate()
    return table | ({"0^ 0 1^ 1": rng.normal()} if quartic else {})


def random_gaussian(rng, modes, *, pure=False):
    """Return a density matrix that is Gaussian, with complex correlations."""
    operator = qcool.CustomSystem(hamiltonian=random_operator(rng, modes))
    return gibbs(matrix(operator.terms(), lowering(modes)), 1e-4 if pure else 1.0)
