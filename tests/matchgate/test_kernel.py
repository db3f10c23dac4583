"""The kernel's lazy scales against the same operations on a whole matrix."""

import numpy as np
import pytest

from qcool.matchgate.kernel import DAMP, FILL, NEGATE, ROTATE, SWAP, propagate

SIZE = 9
NO_TAPE, NO_GRADIENT = np.zeros((0, 2, 0)), np.zeros(0)


def random_program(rng, count, factors):
    """Return operations of every kind, their classes and their angles."""
    operations, classes = [], []
    for index, kind in enumerate(rng.choice([ROTATE, DAMP, DAMP, SWAP, NEGATE, FILL], count)):
        p, q = np.sort(rng.choice(SIZE + (kind == DAMP), 2, replace=False))
        if kind == ROTATE:
            operations.append((kind, p, q, index, rng.choice([-1, 1])))
        else:
            operations.append((kind, p, q, rng.integers(len(factors)), len(classes)))
            classes += rng.integers(16, size=q - p + 2).tolist()
    return np.array(operations), np.array(classes, np.uint8), rng.normal(size=count)


def by_brute_force(upper, operations, classes, factors, angles):
    gamma = upper - upper.T
    for kind, p, q, index, extra in operations:
        change = np.eye(SIZE)
        if kind == ROTATE:
            cos, sin = np.cos(extra * angles[index]), np.sin(extra * angles[index])
            change[np.ix_([p, q], [p, q])] = [[cos, sin], [-sin, cos]]
        elif kind == SWAP:
            change[[p, q]] = change[[q, p]]
        elif kind == NEGATE:
            change[p, p] = -1
        elif kind == FILL:
            change[p, p] = change[q, q] = 0
        gamma = change @ gamma @ change.T
        if kind == FILL:
            gamma[p, q], gamma[q, p] = -factors[index, 1], factors[index, 1]
        if kind == DAMP:
            own = classes[extra + np.clip(np.arange(SIZE) - p + 1, 0, q - p + 1)]
            gamma = gamma * factors[index, own[:, None] ^ own]
    return np.triu(gamma, 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "choices",
    [(0.99, 0.9, 0.8), (1, 0.9, -0.7, 0), (1, 0.5, 2e-3, 1e-9)],
    ids=["weak", "dephasing", "strong"],
)
def test_a_program_equals_its_dense_form(seed, choices):
    rng = np.random.default_rng(seed)
    factors = rng.choice(choices, (5, 16))
    factors[:, 0] = 1
    operations, classes, angles = random_program(rng, 3000, factors)
    upper = np.triu(rng.normal(size=(SIZE, SIZE)), 1)
    for length in (20, len(operations)):  # Unsettled, the scales of the second would underflow.
        program, found = (operations[:length], classes, factors, angles), upper.copy()
        propagate(found, *program, NO_TAPE, NO_GRADIENT, False)
        expected = by_brute_force(upper, *program)
        assert np.abs(found - expected).max() <= 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_backward_pass_gives_the_derivative_by_each_angle(seed):
    rng = np.random.default_rng(seed)
    factors = rng.choice([1, 0.9, 0.8, 0], (5, 16), p=[0.3, 0.3, 0.3, 0.1])
    factors[:, 0] = 1
    operations, classes, angles = random_program(rng, 30, factors)
    upper, weights = np.triu(rng.normal(size=(2, SIZE, SIZE)), 1)
    tape, gradient = np.empty((len(angles), 2, SIZE)), np.zeros(len(angles))
    propagate(upper.copy(), operations, classes, factors, angles, tape, gradient, False)
    propagate(weights.copy(), operations, classes, factors, angles, tape, gradient, True)

    def value(shift):
        return np.vdot(weights, by_brute_force(upper, operations, classes, factors, angles + shift))

    differences = [(value(step) - value(-step)) / 2e-6 for step in 1e-6 * np.eye(len(angles))]
    assert np.abs(differences).max() > 1e-4
    assert gradient == pytest.approx(differences, abs=1e-8)
