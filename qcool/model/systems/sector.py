"""Sectors: the states with a given number of fermions, in all or for each spin."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from qcool.model.fermions.fock_space import States
from qcool.model.fermions.ladder import largest_coefficient, normal_ordered
from qcool.model.fermions.majorana import Product, Terms
from qcool.model.systems.system import System
from qcool.support.notes import counted


@dataclass(frozen=True)
class Sector:
    """Groups of modes that cover the system, each with the number of fermions that it holds."""

    counts: tuple[tuple[range, int], ...]

    @classmethod
    def of(cls, modes: int, particles: int, spin: int | None = None) -> Self:
        """Return the sector of so many fermions, with `spin` more up than down if that is given."""
        if spin is None:
            return cls(((range(modes), particles),))
        up, down = spin_groups(modes)
        return cls(((up, (particles + spin) // 2), (down, (particles - spin) // 2)))

    @property
    def particles(self) -> int:
        """The number of fermions in all."""
        return sum(count for _, count in self.counts)

    @property
    def size(self) -> int:
        """The number of states."""
        return math.prod(math.comb(len(group), count) for group, count in self.counts)

    def states(self) -> States:
        """Return the occupation states, in ascending order."""
        states = np.zeros(1, dtype=np.int64)
        for group, count in self.counts:
            choices = itertools.combinations([1 << mode for mode in group], count)
            states = np.add.outer(states, np.fromiter(map(sum, choices), np.int64)).ravel()
        return np.sort(states)

    def mean(self, terms: Terms) -> float:
        """Return an operator's value in the equal mixture of the sector's states."""
        total = 0.0
        for product, value in normal_ordered(terms).items():
            modes = [mode for mode, creates in product if creates]
            if modes == [mode for mode, creates in product if not creates]:
                # This is +-n_p n_q ...: the chance that all of those modes are filled.
                chance = (-1.0) ** (len(modes) // 2)
                for group, count in self.counts:
                    inside = sum(mode in group for mode in modes)
                    chance *= math.perm(count, inside) / math.perm(len(group), inside)
                total += chance * value.real
        return total

    def __str__(self) -> str:
        particles = counted(self.particles, "particle")
        if len(self.counts) == 1:
            return particles
        (_, up), (_, down) = self.counts
        return f"{particles}, {up} on even modes (spin up) and {down} on odd (spin down)"


def spin_groups(modes: int) -> tuple[range, range]:
    """Return the modes of spin up, and those of spin down."""
    return range(0, modes, 2), range(1, modes, 2)


def conserves(terms: Mapping[Product, complex], group: Sequence[int]) -> bool:
    """Whether an operator keeps the number of fermions on a group of modes."""
    changing = {
        product: value
        for product, value in terms.items()
        if sum(2 * creates - 1 for mode, creates in product if mode in group)
    }
    scale = largest_coefficient(terms)
    return all(abs(value) <= 1e-14 * scale for value in normal_ordered(changing).values())


def stated_sector(system: System) -> Sector | None:
    """Return the sector of system.electrons and system.spin, if the first is given."""
    if system.electrons is None:
        return None
    return Sector.of(system.sites, system.electrons, system.spin)
