"""The State of the system: what a run can return, and what a run can start from."""

import functools
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from qcool.errors import InputError
from qcool.model.fermions import covariance as gaussian
from qcool.model.fermions.fock_space import MOST_DENSE_MODES, Complex, FockState
from qcool.model.fermions.ladder import Hamiltonian
from qcool.model.fermions.majorana import Matrix, expand
from qcool.model.schema.section import KeyProblem
from qcool.model.systems import state_checks as checks
from qcool.model.systems.chain import Chain, as_ring, ring_field
from qcool.model.systems.operator_keys import require_within, to_operator
from qcool.model.systems.system import System
from qcool.support.memory import require_memory

MOST_MATRIX_MODES = 12
"""The largest system whose whole density matrix is returned."""
_NOT_GAUSSIAN = (
    "is not fixed by the two matrices of this state, which noise on gates or an average over times "
    "has made non-Gaussian; the fock and aer engines keep the whole state"
)


class State:
    """A state of the system's modes, in your own order and gauge.

    `qcool.run(..., state=True)` returns one as `result.state`, and `protocol.initial` takes one.
    Give either the two matrices or the density matrix.

    Args:
        correlation: The matrix <a_p† a_q>. On a ring, a vector by distance q - p will do.
        anomalous: The matrix <a_p a_q>, or such a vector. The default is 0.
        density_matrix: On occupation numbers, where mode n is bit n of the index, as in Qiskit.
        gaussian: Whether Wick's theorem gives all else from the two matrices.

    Raises:
        InputError: If the numbers describe no state.

    Example:
        >>> shared = State([[0.5, 0.5], [0.5, 0.5]])  # one fermion, spread over two modes
        >>> round(shared.expectation({"0^ 1": 1, "1^ 0": 1}), 9), round(shared.entropy([0]), 3)
        (1.0, 0.693)
    """

    _fock: FockState | None = None
    _system: System | None = None
    _matrices: tuple[Complex, Complex]
    _gaussian: bool | None = None

    def __init__(
        self,
        correlation: ArrayLike | None = None,
        anomalous: ArrayLike | None = None,
        *,
        density_matrix: ArrayLike | None = None,
        gaussian: bool = True,
    ) -> None:
        is_dense = density_matrix is not None
        if is_dense == (correlation is not None) or (is_dense and anomalous is not None):
            raise InputError("A state takes correlation and anomalous, or else density_matrix.")
        if is_dense:
            self._fock = checks.checked_density_matrix(density_matrix)
        else:
            self._matrices = checks.checked_two_point(correlation, anomalous)
            self._gaussian = checks.checked_switch(gaussian)

    @property
    def modes(self) -> int:
        """The number of modes."""
        return self._fock.modes if self._fock else len(self._matrices[0])

    @property
    def correlation(self) -> Complex:
        """<a_p† a_q>. On a ring this is a view that takes memory linear in the sites."""
        return self._square[0]

    @property
    def anomalous(self) -> Complex:
        """<a_p a_q>, likewise."""
        return self._square[1]

    @functools.cached_property
    def _square(self) -> tuple[Complex, Complex]:
        if (fock := self._fock) is not None:
            modes = range(fock.modes)
            hopping, pairing = (
                np.array([[fock.expectation({((p, a), (q, 0)): 1}) for q in modes] for p in modes])
                for a in (1, 0)
            )
        else:
            hopping, pairing = (_circulant(m) if m.ndim == 1 else m for m in self._matrices)
        hopping.flags.writeable = pairing.flags.writeable = False
        return hopping, pairing

    def by_distance(self) -> tuple[Complex, Complex]:
        """Return <a_n† a_{n+d}> and <a_n a_{n+d}> for d = 0 to N - 1, averaged round a ring."""
        if is_ring_state(self):
            return self._matrices[0].copy(), self._matrices[1].copy()
        start = np.arange(self.modes)[:, None]
        ends = (start + start.T) % self.modes
        return self.correlation[start, ends].mean(axis=0), self.anomalous[start, ends].mean(axis=0)

    def covariance(self, region: Iterable[int] | None = None) -> Matrix:
        """Return <i c_p c_q> for p != q, with a_n = (c_2n + i c_2n+1) / 2, on some or all modes."""
        modes = np.array(self._region(region))
        require_memory(400.0 * len(modes) ** 2, f"A region of {len(modes):,} modes", "name fewer")
        indices = (2 * modes[:, None] + np.arange(2)).ravel()
        return gaussian.entries(*self._square, indices[:, None], indices[None, :])

    @property
    def is_gaussian(self) -> bool:
        """Whether Wick's theorem holds, so that the two matrices fix the whole state."""
        if self._gaussian is None and self._fock:
            self._gaussian = gaussian.obeys_wick(self._fock, self.covariance())
        return bool(self._gaussian)

    def expectation(self, operator: Any) -> float:
        """Return the value of an even Hermitian operator, written like a Hamiltonian."""
        try:
            terms = to_operator("operator", operator, self._system)
            require_within("operator", terms, self.modes)
        except KeyProblem as problem:
            raise InputError(f"The operator {problem}.") from None
        if self._fock:
            return self._fock.expectation(terms).real
        if not (self._gaussian or terms.is_quadratic):
            raise InputError(f"A product of more than two operators {_NOT_GAUSSIAN}.")
        lookup = functools.partial(gaussian.entries, *self._square)
        return gaussian.wick(_monomials(terms), lookup)

    def density_matrix(self) -> Complex:
        """Return the density matrix of up to 12 modes. Mode n is qubit n: bit n of the index."""
        if self.modes > MOST_MATRIX_MODES:
            raise InputError(
                f"The density matrix of {self.modes} modes is too large to return: the most is "
                f"{MOST_MATRIX_MODES}. Use correlation, anomalous and expectation."
            )
        return fock_state(self).on(np.arange(2**self.modes)).copy()

    def entropy(self, region: Iterable[int] | None = None) -> float:
        """Return the von Neumann entropy of some modes, or of all, in nats."""
        modes = self._region(region)
        if self._fock:
            return gaussian.mixing_entropy(np.linalg.eigvalsh(self._fock.reduced(modes)))
        if not self._gaussian and len(modes) > 1:
            raise InputError(f"The entropy of more than one mode {_NOT_GAUSSIAN}.")
        if is_ring_state(self) and len(modes) == self.modes:
            return gaussian.mixing_entropy(gaussian.ring_occupations(*self._matrices))
        return gaussian.gaussian_entropy(self.covariance(modes))

    def quasiparticle_occupations(self, system: System | None = None) -> Matrix:
        """Return the occupations of a quadratic system's modes, in the order of its `spectrum()`.

        All are 0 in the ground state. Modes of equal energy are not unique, so each gets their
        mean, and a mode of zero energy gets NaN. The default system is that of the run.
        """
        system = system or self._system
        if system is None or not system.is_quadratic or system.sites != self.modes:
            raise InputError(
                f"Quasiparticles belong to a system of {self.modes} modes with no interactions; "
                "pass one, or look at the eigenvalues of correlation."
            )
        if ring := as_ring(system):
            energies, filled = _ring_quasiparticles(ring, *self.by_distance())
        else:
            energies, basis = system.majorana_form().normal_modes()
            filled = (1 + np.diag(basis.T @ self.covariance() @ basis, 1)[::2]) / 2
        level = np.cumsum(np.diff(energies, prepend=0) > 1e-12 * energies.max())
        means = np.bincount(level, filled) / np.maximum(np.bincount(level), 1)
        return np.where(energies > 1e-10 * energies.max(), means[level], np.nan)

    def to_dict(self) -> dict[str, Any]:
        """Return the state as plain values, with each complex array as its two parts."""
        if self._fock:
            table = {"modes": self.modes, "states": self._fock.states.tolist()}
            return table | {"density_matrix": checks.to_parts(self._fock.matrix)}
        hopping, pairing = map(checks.to_parts, self._matrices)
        return {"correlation": hopping, "anomalous": pairing, "gaussian": self._gaussian}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], system: System | None = None) -> "State":
        """Invert `to_dict`. The constructor's arguments will do as keys too."""
        if "states" in table:
            matrix = checks.to_array("density_matrix", table["density_matrix"])
            states = np.array(table["states"], dtype=np.int64)
            return state_of_fock(checks.checked_fock(int(table["modes"]), states, matrix), system)
        state = cls(**table)
        state._system = system
        return state

    def _region(self, region: Iterable[int] | None) -> list[int]:
        modes = list(range(self.modes) if region is None else np.ravel(list(region)).tolist())
        known = all(isinstance(mode, int) and 0 <= mode < self.modes for mode in modes)
        if not modes or not known or len(set(modes)) < len(modes):
            raise InputError(f"The region must list distinct modes from 0 to {self.modes - 1}.")
        return modes

    @functools.cached_property
    def _digest(self) -> bytes:
        arrays = (self._fock.states, self._fock.matrix) if self._fock else self._matrices
        label = repr((self.modes, None if self._fock else self._gaussian)).encode()
        return hashlib.sha256(b"".join([label, *((a + 0).tobytes() for a in arrays)])).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        held = "density matrix" if self._fock else "correlation and anomalous matrices"
        return f"<State of {self.modes} modes: {held}>"


def state_of_fock(fock: FockState, system: System | None = None) -> State:
    """Return the State with a density matrix that an engine found, which needs no checks."""
    state = State.__new__(State)
    state._fock, state._system = fock, system
    return state


def state_of_matrices(
    correlation: Complex, anomalous: Complex, system: System | None, *, is_gaussian: bool = True
) -> State:
    """Return the State with these two matrices, or on a ring these vectors, with no checks."""
    state = State.__new__(State)
    state._matrices = correlation, anomalous
    state._system, state._gaussian = system, is_gaussian
    return state


def state_of_covariance(covariance: Matrix, system: System, *, is_gaussian: bool = True) -> State:
    """Return the State with this covariance matrix."""
    return state_of_matrices(*gaussian.two_point(covariance), system, is_gaussian=is_gaussian)


def mean_state(states: Sequence[State]) -> State:
    """Return the equal mixture of states that one engine found for one system."""
    first = states[0]
    if first._fock:
        held = functools.reduce(np.union1d, [fock_state(state).states for state in states])
        matrix = sum(fock_state(state).on(held) for state in states) / len(states)
        return state_of_fock(FockState(first.modes, held, np.asarray(matrix)), first._system)
    correlation, anomalous = np.mean([state._matrices for state in states], axis=0)
    return state_of_matrices(correlation, anomalous, first._system, is_gaussian=False)


def is_from_a_run(state: State) -> bool:
    """Whether an engine found the state, so that it is known to be on its system's modes."""
    return state._system is not None


def is_ring_state(state: State) -> bool:
    """Whether a state is held by distance, and so is known to be translation invariant."""
    return state._fock is None and state._matrices[0].ndim == 1


def has_fock_state(state: State) -> bool:
    """Whether the density matrix is at hand, or is quick to compute."""
    return state._fock is not None or (state.modes <= MOST_DENSE_MODES and state.is_gaussian)


def fock_state(state: State) -> FockState:
    """Return a state's density matrix, refusing a state that does not fix it."""
    if state._fock:
        return state._fock
    if not state.is_gaussian:
        raise InputError(f"The density matrix {_NOT_GAUSSIAN}.")
    if state.modes > 16:
        raise InputError(
            f"The density matrix of {state.modes} modes is too large; use 16 or fewer."
        )
    return gaussian.gaussian_fock_state(state.covariance())


def energy_in(state: State, system: System) -> float:
    """Return <H_S>, in time linear in the sites where both are translation invariant."""
    if (ring := as_ring(system)) and system.is_quadratic:
        hopping, pairing = state.by_distance()
        bond = hopping[1].real - pairing[1].imag
        each = np.sin(ring.theta) * (hopping[0].real - 0.5) + np.cos(ring.theta) * bond
        return float(system.sites * each)
    return state.expectation(_operator_of(system))


@functools.lru_cache(4)
def _operator_of(system: System) -> Hamiltonian:
    return Hamiltonian(system.terms())


@functools.lru_cache(256)
def _monomials(operator: Hamiltonian) -> gaussian.ByDegree:
    return gaussian.by_degree(expand(dict(operator), max(1, operator.modes)).monomials())


def _circulant(by_distance: Complex) -> Complex:
    """Return the matrix M[p, q] = by_distance[(q - p) mod N], as a view."""
    size = len(by_distance)
    return sliding_window_view(np.concatenate([by_distance[1:], by_distance]), size)[::-1]


def _ring_quasiparticles(
    ring: Chain, correlation: Complex, anomalous: Complex
) -> tuple[Matrix, Matrix]:
    """Return the ring's quasiparticle energies, ascending, and their occupations."""
    filled, pairs = (ring.sites * np.fft.ifft(values).real for values in (correlation, anomalous))
    field = ring_field(ring, np.arange(ring.sites))
    energy = field.real * (filled - 0.5) + field.imag * pairs
    order = np.argsort(np.abs(field))
    return np.abs(field)[order], (0.5 + energy / np.maximum(np.abs(field), 1e-300))[order]
