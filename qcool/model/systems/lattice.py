"""The Hubbard model and spinless fermions, on chains, ladders and rectangles."""

import math
from collections import defaultdict
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from qcool.model.fermions.majorana import Terms
from qcool.model.schema.section import (
    AnyCase,
    Integer,
    KeyProblem,
    Number,
    OneOrMany,
    between,
    written_if_changed,
)
from qcool.model.sources.parameters import Parameters
from qcool.model.systems.system import System, filling_problem, possible_spins

MOST_LATTICE_MODES = 20_000


class Lattice(System):
    """Fermions that hop between the neighbouring sites of a chain, a ladder or a rectangle.

    hubbard:  H_S = -t sum_bonds,spin (a† a + h.c.) + U sum_i (n_i,up - 1/2) (n_i,down - 1/2)
    spinless: H_S = -t sum_bonds (a† a + h.c.) + V sum_bonds (n_i - 1/2) (n_j - 1/2)

    Both add sum_i (w_i - chemical_potential) n_i, where w_i is the disorder. Sites are numbered
    row by row from 0. Site i of a Hubbard model has spin up on mode 2i and down on mode 2i + 1.
    As for every system, `sites` is the number of modes, which is at most 20,000.

    Args:
        model: "hubbard" or "spinless".
        lattice: [length] for a chain, or [rows, columns].
        boundary: "open" or "periodic". A side of length 2 has one bond either way.
        hopping: t.
        interaction: U or V.
        chemical_potential: The energy taken off for each particle. 0 is half filling.
        disorder: Each w_i is uniform between -disorder and disorder.
        seed: Decides which w_i are drawn.
        electrons: The number of fermions that the system is meant to hold, if it is fixed.
        spin: Spin-up minus spin-down electrons, for a Hubbard model.

    Raises:
        InputError: If the lattice is too large, or the electrons do not fit it.

    Example:
        >>> Lattice(model="spinless", lattice=[4], boundary="periodic").spectrum().round(6)
        array([0., 0., 2., 2.])
        >>> Lattice(model="hubbard", lattice=[2, 3], interaction=4).sites
        12
    """

    model: Annotated[Literal["hubbard", "spinless"], AnyCase]
    lattice: Annotated[tuple[Annotated[Integer, between(1)], ...], OneOrMany]
    boundary: Annotated[Literal["periodic", "open"], AnyCase] = "open"
    hopping: Number = 1.0
    interaction: Number = written_if_changed(0.0)
    chemical_potential: Number = 0.0
    disorder: Annotated[Number, between(0)] = 0.0
    seed: Annotated[Integer, between(0)] = 0
    electrons: Annotated[Integer, between(0)] | None = None
    spin: Integer | None = None

    notes: ClassVar[tuple[str, ...]] = ()
    parameters: ClassVar[Parameters] = Parameters()

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        for key, fix in (("sites", "give lattice = [length]"), ("theta", "remove it")):
            if (value := table.pop(key, None)) is not None:
                raise KeyProblem(key, value, f"is no key of a lattice model; {fix}")
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.lattice) > 2:
            problem = "has more than two sides; give [length] or [rows, columns]"
            raise KeyProblem("lattice", list(self.lattice), problem)
        if self.sites > MOST_LATTICE_MODES:
            problem = f"has more than {MOST_LATTICE_MODES:,} modes; give a smaller lattice"
            raise KeyProblem("lattice", list(self.lattice), problem)
        if self.model == "spinless" and self.spin is not None:
            raise KeyProblem("spin", self.spin, "has no meaning for spinless fermions; remove it")
        if misfit := filling_problem(self.electrons, self.spin, self.sites):
            raise misfit
        return self

    @property
    def sites(self) -> int:
        """The number of modes: two for each site of a Hubbard model."""
        return self.spins * math.prod(self.lattice)

    @property
    def spins(self) -> int:
        """The number of modes on one site of the lattice."""
        return 2 if self.model == "hubbard" else 1

    @property
    def modes_per_site(self) -> int:
        """The modes in one rung across the lattice, which repeats along its long side."""
        return self.sites // max(self.lattice)

    @property
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""
        return not self.interaction or self.sites == 1

    def bonds(self) -> list[tuple[int, int]]:
        """Return each pair of neighbouring sites once, in ascending order."""
        grid = np.arange(math.prod(self.lattice)).reshape(self.lattice)
        pairs: list[tuple[int, int]] = []
        for axis, length in enumerate(self.lattice):
            wraps = self.boundary == "periodic" and length > 2
            starts = np.arange(length if wraps else length - 1)
            ends = np.sort([grid.take(starts, axis), grid.take(starts + 1, axis, mode="wrap")], 0)
            pairs += zip(ends[0].ravel().tolist(), ends[1].ravel().tolist(), strict=True)
        return sorted(pairs)

    def terms(self) -> Terms:
        """Return H_S in ladder operators, on modes 0 to sites - 1."""
        terms: Terms = defaultdict(float)
        spins, bonds = self.spins, self.bonds()
        draws = np.random.default_rng(self.seed).uniform(-1, 1, math.prod(self.lattice))
        for mode, draw in enumerate(draws.repeat(spins).tolist()):
            terms[(mode, 1), (mode, 0)] = self.disorder * draw - self.chemical_potential
        for i, j in bonds:
            for spin in range(spins):
                p, q = spins * i + spin, spins * j + spin
                terms[(p, 1), (q, 0)] = terms[(q, 1), (p, 0)] = -self.hopping
        on_site = [(p, p + 1) for p in range(0, self.sites, 2)]
        for p, q in on_site if self.model == "hubbard" else bonds:
            terms[(p, 1), (p, 0), (q, 1), (q, 0)] = self.interaction
            terms[(p, 1), (p, 0)] -= self.interaction / 2
            terms[(q, 1), (q, 0)] -= self.interaction / 2
            terms[()] += self.interaction / 4
        return {product: complex(value) for product, value in terms.items() if value}

    def smaller(self, sites: int) -> Self:
        """Return the lattice with its long side shortened to about this many modes.

        The side stays the long one, a ring stays a ring, and the filling is kept as nearly as it
        can be. A disordered lattice does not repeat, and is returned as it is.
        """
        width = math.prod(self.lattice) // max(self.lattice)
        length = max(sites // self.modes_per_site, width, 3 if self.boundary == "periodic" else 2)
        if self.disorder or length >= max(self.lattice):
            return self
        share = length / max(self.lattice)
        electrons = None if self.electrons is None else round(share * self.electrons)
        spin = None
        if self.spin is not None:
            aim = share * self.spin
            choices = possible_spins(electrons, length * self.modes_per_site)
            spin = min(reversed(choices), key=lambda choice: abs(choice - aim))
        lattice = tuple(min(side, length) for side in self.lattice)
        return self.model_copy(update={"lattice": lattice, "electrons": electrons, "spin": spin})
