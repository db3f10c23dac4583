"""The gate angles of a compiled cycle as a function of its weights, with exact derivatives.

The compiler builds the cycle once, with tags. They say that each gate is a product of fixed swaps
and of factors exp(sum_k weights[s, k] h_k), which can then be multiplied out for any weights.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.operations import Operation, Rotation
from qcool.compiler.program import Program
from qcool.compiler.register import site_register
from qcool.compiler.splitting import Layer
from qcool.compiler.two_qubit import angles
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.tuning.ansatz import FACTORS

_PLANES = np.zeros((6, 4, 4))
"""The generators of a gate's angles: two rz, rxx, ryy and two more rz."""
_PLANES[range(6), [1, 3, 2, 0, 1, 3], [0, 2, 1, 3, 0, 2]] = 1
_PLANES -= _PLANES.mT.copy()


class _Factor(NamedTuple):
    """One of the rotations that were fused into a gate."""

    during: int
    """The slice whose weights it takes."""
    generators: Matrix
    """h_k for each term, times this factor's share of its slice."""
    swap: Matrix
    """The rotation itself if it takes no weights, and otherwise the identity."""


class Network:
    """One cycle in the interleaved layout, with the angles of its varying gates left free.

    Args:
        experiment: The cycle at generic weights, because a term that vanishes has no gate.
        program: Its compiled form.
        weights: Those weights, by slice and term.
        varies: For each slice, whether its weights will change.
    """

    def __init__(
        self, experiment: Experiment, program: Program, weights: Matrix, varies: NDArray[np.bool_]
    ) -> None:
        delta, time = float(experiment.frequencies()[0]), experiment.protocol.time[0]
        terms, duration = _terms(experiment), time / len(weights)
        offsets = np.array([0, 0, 0, *experiment.coupling.offsets * 2, 0])
        parts = {
            layer: (during, _part(layer, terms, weights[during] / duration, offsets))
            for during, layers in enumerate(program.register.slices(delta))
            for layer in layers
            if varies[during]
        }

        def factor(piece: Rotation, gate: Rotation) -> _Factor:
            generators, swap = np.zeros((len(terms), 4, 4)), np.eye(4)
            slots = 2 * piece.qubit + np.arange(len(piece.matrix))
            inside = slice(slots[0] - 2 * gate.qubit, slots[-1] - 2 * gate.qubit + 1)
            if not (tag := piece.tag) or tag.factor.layer not in parts:
                swap[inside, inside] = piece.matrix
                return _Factor(0, generators, swap)
            during, part = parts[tag.factor.layer]
            placed = np.equal.outer(slots, tag.slots) * np.array(tag.signs)
            own = np.array([term[np.ix_(tag.group, tag.group)] for term in part])
            generators[:, inside, inside] = placed @ own @ placed.T * (tag.factor.time / duration)
            return _Factor(during, generators, swap)

        [formula] = program.formulas
        builder = CycleBuilder(program.register, program.layout, experiment.circuit, 0, tagged=True)
        self.operations: list[Operation] = []
        """The cycle. Gates that are equal at all weights share their parameters."""
        distinct: dict[bytes, tuple[int, list[_Factor]]] = {}
        for gate in builder.build(delta, time, formula):
            if isinstance(gate, Rotation):
                factors = [factor(piece, gate) for piece in gate.fused]
                if any(each.generators.any() for each in factors):
                    key = b"".join((np.asarray(x) + 0.0).tobytes() for f in factors for x in f)
                    row = distinct.setdefault(key, (len(distinct), factors))[0]
                    gate = dataclasses.replace(gate, parameter=row)
            self.operations.append(gate)
        longest = max(len(factors) for _, factors in distinct.values())
        idle = _Factor(0, np.zeros((len(terms), 4, 4)), np.eye(4))
        padded = [factors + [idle] * (longest - len(factors)) for _, factors in distinct.values()]
        self._during, self._generators, self._swaps = (
            np.array([[factor[part] for factor in gate] for gate in padded]) for part in range(3)
        )

    def angles(self, weights: Matrix) -> Matrix:
        """Return the six angles of each distinct gate, as the compiler finds them."""
        _, _, later = self._multiply(weights)
        found = map(angles, later[:, 0])
        return np.array([[*gate.before, gate.xx, gate.yy, *gate.after] for gate in found])

    def pull_back(self, weights: Matrix, values: Matrix, by_angles: Matrix) -> Matrix:
        """Return dE/dweights from dE/dangles, at the `values` that `angles` returned.

        With dE = <K, dM M^T> for a gate M, its factor exp(A) has
        dE/dA = integral over s from 0 to 1 of exp(-s A) K exp(s A), once K is carried back to it.
        """
        turns = values[..., None, None]
        turned = np.eye(4) + np.sin(turns) * _PLANES + (1 - np.cos(turns)) * (_PLANES @ _PLANES)
        after = _products(turned)[:, 1:]
        tangents = (after @ _PLANES @ after.mT).reshape(-1, 6, 16)
        slopes = (np.linalg.pinv(tangents, rtol=1e-9) @ by_angles[..., None]).reshape(-1, 1, 4, 4)

        levels, basis, later = self._multiply(weights)
        carried = basis.conj().mT @ later[:, 1:].mT @ slopes @ later[:, 1:] @ basis
        gaps = levels[..., :, None] - levels[..., None, :]
        carried *= np.exp(0.5j * gaps) * np.sinc(gaps / (2 * np.pi))
        by_exponent = (basis @ carried @ basis.conj().mT).real
        gradient = np.zeros_like(weights)
        np.add.at(
            gradient, self._during, np.einsum("gfkpq,gfpq->gfk", self._generators, by_exponent)
        )
        return gradient

    def _multiply(self, weights: Matrix) -> tuple[Matrix, NDArray[np.complex128], Matrix]:
        """Return the eigensystem of i A for each factor, and the products from each factor on."""
        exponents = np.einsum("gfk,gfkpq->gfpq", weights[self._during], self._generators)
        levels, basis = np.linalg.eigh(1j * exponents)
        factors = ((basis * np.exp(-1j * levels)[..., None, :]) @ basis.conj().mT).real
        return levels, basis, _products(factors @ self._swaps)


def _products(factors: Matrix) -> Matrix:
    """Return F_last ... F_n for each n along the second axis, and then the identity."""
    products = np.tile(np.eye(4), (len(factors), factors.shape[1] + 1, 1, 1))
    for n in reversed(range(factors.shape[1])):
        products[:, n] = products[:, n + 1] @ factors[:, n]
    return products


def _terms(experiment: Experiment) -> Matrix:
    """Return the Majorana matrix of each term, from slices that switch on one at a time."""
    off = dict.fromkeys(FACTORS, 0)

    def alone(*factors: str, offset: int = 0) -> list[Matrix]:
        changes = {
            "protocol.slices": [off | {name: 1} for name in factors] + [off],
            "coupling": {"g": 1, "lambda": {offset: 1}, "mu": {offset: 1}},
            "coupling.modes": experiment.coupling.modes,
        }
        register = site_register(experiment.replace(changes))
        zero = sparse.csr_array((2 * register.modes,) * 2)
        *totals, environment = (
            sum((layer.generator for layer in layers), zero).toarray()
            for layers in register.slices(1.0)
        )
        return [*(total - environment for total in totals), environment]

    *local, environment = alone("onsite", "bonds", "bath")
    couplings = [alone("lambda", "mu", offset=j) for j in experiment.coupling.offsets]
    return np.array([*local, *(c[table] for table in (0, 1) for c in couplings), environment])


def _part(layer: Layer, terms: Matrix, weights: Matrix, offsets: NDArray[np.int64]) -> Matrix:
    """Return what a layer holds of each term.

    A layer has one offset. On a small ring several join the same modes, so the weights decide.
    """
    generator = layer.generator.toarray()
    where = generator != 0
    misses = {
        j: np.abs((weights * (offsets == j)) @ terms[:, where] - generator[where]).sum()
        for j in offsets.tolist()
    }
    return np.asarray(
        terms * where * (offsets == min(misses, key=misses.__getitem__))[:, None, None]
    )
