"""The paper's Kitaev chain."""

import itertools
import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcool.errors import InputError
from qcool.model.fermions.majorana import Terms, add_hermitian, add_levels, with_zero_modes
from qcool.model.schema.section import AnyCase, Integer, Number, between, written_if_changed
from qcool.model.sources.parameters import Parameters
from qcool.model.systems.system import System

MOST_SITES = 10_000_000
MOST_OPEN_SITES = 20_000


class Chain(System):
    """The paper's system: a Kitaev chain, of spinless fermions that hop and pair.

    H_S = sin(theta) sum_n (a_n† a_n - 1/2)
        + cos(theta)/2 sum_n [a_n† (a_{n+1} + i a_{n+1}†) + h.c.]
        + interaction sum_n (a_n† a_n - 1/2) (a_{n+1}† a_{n+1} - 1/2)

    Args:
        sites: The number of modes, 2 or more.
        theta: In radians, or text such as "pi/8". Without an interaction the chain is topological
            below pi/4, and trivial above.
        boundary: "periodic" for a ring, or "open".
        interaction: The repulsion between neighbours. `spectrum`, `band` and `dispersion` leave
            it out.

    Raises:
        InputError: If a value is out of range.

    Example:
        >>> Chain(sites=4, theta="pi/4").spectrum().round(3)
        array([0.   , 1.   , 1.   , 1.414])
    """

    _other_keys = ("hamiltonian", "model")

    sites: Annotated[Integer, between(2, MOST_SITES)]
    theta: Number
    boundary: Annotated[Literal["periodic", "open"], AnyCase] = "periodic"
    interaction: Number = written_if_changed(0.0)

    electrons: ClassVar[None] = None
    spin: ClassVar[None] = None
    notes: ClassVar[tuple[str, ...]] = ()
    parameters: ClassVar[Parameters] = Parameters()

    @property
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""
        return not self.interaction

    def terms(self) -> Terms:
        """Return H_S in ladder operators, on modes 0 to sites - 1."""
        terms: Terms = {}
        add_levels(terms, range(self.sites), math.sin(self.theta))
        bond = math.cos(self.theta) / 2
        for n in range(self.sites if self.boundary == "periodic" else self.sites - 1):
            m = (n + 1) % self.sites
            add_hermitian(terms, ((n, 1), (m, 0)), bond)
            add_hermitian(terms, ((n, 1), (m, 1)), 1j * bond)
            if self.interaction:
                # Each factor n - 1/2 is (a† a - a a†) / 2.
                for u, v in itertools.product((0, 1), repeat=2):
                    product = ((n, u), (n, 1 - u), (m, v), (m, 1 - v))
                    terms[product] = self.interaction / 4 * (-1) ** (u + v)
        return terms

    def smaller(self, sites: int) -> Self:
        """Return the chain on at most this many sites."""
        return self.model_copy(update={"sites": min(self.sites, max(2, sites))})

    def energy_scale(self) -> float:
        """Return the size of the terms on one Majorana operator: 1 without an interaction."""
        return math.hypot(1, self.interaction / math.sqrt(2))

    def largest_coefficient(self) -> float:
        """Return 1, or the size of the interaction if that is more."""
        return max(1.0, abs(self.interaction))

    def mean_energy(self) -> float:
        """Return 0, the energy of the equal mixture of all states."""
        return 0.0

    def dispersion(self, k: ArrayLike) -> NDArray[np.float64]:
        """Return the ring's epsilon_k = sqrt(1 + sin(2 theta) cos(2 pi k / N))."""
        return np.abs(ring_field(self, k))

    def spectrum(self) -> NDArray[np.float64]:
        """Return the energy that each quasiparticle costs, in ascending order."""
        if self.boundary == "periodic":
            return np.sort(self.dispersion(np.arange(self.sites)))
        if self.sites > MOST_OPEN_SITES:
            raise InputError(
                f"system.sites = {self.sites} is too large for an open chain; give "
                f'{MOST_OPEN_SITES:,} or fewer, or use boundary = "periodic".'
            )
        from scipy.linalg import eigvalsh_tridiagonal

        # The Majorana operators form one line, with links of sin(theta) and cos(theta) in turn.
        links = np.resize([math.sin(self.theta), math.cos(self.theta)], 2 * self.sites - 1)
        levels = eigvalsh_tridiagonal(np.zeros(2 * self.sites), links, lapack_driver="sterf")
        return with_zero_modes(levels[self.sites :])

    def band(self) -> tuple[float, float]:
        """Return the least and the greatest epsilon_k of the infinite chain."""
        field, bond = abs(math.sin(self.theta)), abs(math.cos(self.theta))
        return abs(field - bond), field + bond

    def top_of_band(self) -> float:
        """Return the greatest epsilon_k of the infinite chain."""
        return self.band()[1]


def as_ring(system: System) -> Chain | None:
    """Return the system if it is this chain as a ring, which has formulas in momentum space."""
    return system if isinstance(system, Chain) and system.boundary == "periodic" else None


def ring_field(ring: Chain, k: ArrayLike) -> NDArray[np.complex128]:
    """Return the energy of the bare momentum k, plus i times its pairing with -k."""
    phase = np.exp(2j * np.pi * np.asarray(k, dtype=float) / ring.sites)
    return np.asarray(math.sin(ring.theta) + math.cos(ring.theta) * phase)
