"""Ground energies of interacting chains, by the density matrix renormalisation group (DMRG).

DMRG lowers the energy of a matrix product state, so its result is an upper bound. It cannot leave
the parity or the particle numbers that it starts with, and it can stop in a local minimum. So it
runs from several starts, which the mean field suggests, and at each filling near the best one.
Those that could still be the lowest go on to larger bond dimensions.
"""

import functools
import importlib.util
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qcool.model.fermions.ladder import normal_ordered
from qcool.model.fermions.majorana import Matrix, Terms
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.systems.hartree_fock import MeanField, Solution, usual_guesses
from qcool.model.systems.mps import Filling, Line, Trial, quietly
from qcool.model.systems.sector import Sector, conserves, spin_groups
from qcool.model.systems.system import System

MOST_MODES = 200
MOST_REACH = 6
"""The most places along the line that a term may span."""
BOND_DIMENSIONS = (16, 64, 128, 256, 512)
_MOST_MODES_AT_LAST = 64
"""Longer chains stop one bond dimension earlier."""
CONVERGED = 2e-8
"""The error that counts as converged, beside the sum of the terms that move particles."""
_MOST_RIVALS = 3


class GroundEnergy(NamedTuple):
    """What DMRG found."""

    energy: float
    bond_dimension: int
    error: float
    """An estimate, from the variance of the energy and from the last sweep's gain."""
    doubt: str | None
    """Why the ground energy may be lower than that."""
    states: list[Trial]
    """The lowest state, and then any others that were found with the same energy."""


def obstacle(system: System) -> str | None:
    """Return why DMRG cannot give the system's ground energy, if it cannot."""
    if system.sites > MOST_MODES:
        return f"DMRG is used for up to {MOST_MODES} modes"
    if (reach := shortest_reach(system.terms(), system.sites)[1]) > MOST_REACH:
        return (
            f"DMRG needs a chain, whose terms span up to {MOST_REACH + 1} modes along a line, and "
            f"here some span {reach + 1}"
        )
    if _groups(system) is None:
        return "DMRG needs a chain along which particles move, and this one falls into parts"
    if importlib.util.find_spec("tenpy") is None:
        return 'DMRG needs TeNPy; in a clone of qcool, run: pip install ".[dmrg]"'
    return None


@functools.lru_cache(16)
def ground_energy(system: System, sector: Sector | None = None) -> GroundEnergy | None:
    """Return the least energy in a sector or over all fillings, or None if there is an obstacle.

    Example:
        >>> from qcool.model.systems.chain import Chain
        >>> chain = Chain(sites=4, theta=0.4, boundary="open", interaction=0.5)
        >>> round(ground_energy(chain).energy, 6)
        -1.514919
    """
    if obstacle(system):
        return None
    with quietly():
        return _Search(system, sector).result()


def _parts(terms: Terms, modes: int, most_moved: float = math.inf) -> tuple[list[int], ...]:
    """Return the sets of modes that are linked by terms which fill or empty at most so many."""
    links = sparse.lil_array((modes, modes))
    for product in filter(terms.get, terms):
        changed = [mode for mode, creates in product if (mode, 1 - creates) not in product]
        for p, q in itertools.pairwise(changed if len(changed) <= most_moved else ()):
            links[p, q] = 1
    count, labels = connected_components(links, directed=False)
    return tuple(np.flatnonzero(labels == label).tolist() for label in range(count))


def _groups(system: System) -> tuple[Any, ...] | None:
    """Return the one or two groups of modes that each keep their particles, or their parity.

    With more groups there would be too many fillings to search, and the answer is None.
    """
    terms, spins = normal_ordered(system.terms()), spin_groups(system.sites)
    parts = _parts(terms, system.sites)
    if len(parts) == system.sites:
        return None
    if all(conserves(terms, group) for group in spins):
        return spins if len(parts) == 1 or parts == tuple(map(list, spins)) else None
    return parts if len(parts) <= 2 else None


class _Search:
    """The trials for one system, by the modes that their starts fill."""

    def __init__(self, system: System, sector: Sector | None) -> None:
        terms, modes = normal_ordered(system.terms()), system.sites
        self.line = line = Line(terms, modes, _groups(system) or ())
        self.system, self.sector = system, sector
        self.tolerance = CONVERGED * line.unit * modes
        self.mean_field = MeanField(system.majorana_form())
        self.solutions = functools.cache(self._solutions)
        self.trials: dict[frozenset[int], Trial] = {}
        # Particles that cannot hop alone may wall each other in, wherever they start.
        self.may_be_blocked = len(_parts(terms, modes, most_moved=2)) > len(line.groups)

    def result(self) -> GroundEnergy:
        """Search, and judge what was found."""
        filling = self._best_filling()
        self._lowest_from(filling, starts=3)
        if self._starts_disagree(filling) or self.may_be_blocked:
            self._lowest_from(filling, starts=8)
        rivals = self._contenders(self.trials.values())
        for bond in BOND_DIMENSIONS[1 : None if self.system.sites <= _MOST_MODES_AT_LAST else -1]:
            for trial in rivals:
                if trial.error > self.tolerance:
                    trial.lower(bond, self.tolerance)
            rivals = self._contenders(rivals)
        best, filling = rivals[0], rivals[0].filling
        bound = self.solutions(filling if self.sector else None)[0].energy
        # Between states of nearly one energy, tunnelling gains up to the root of the variance.
        spread = math.sqrt(best.error * self.line.unit)
        has_twin = spread > self.tolerance and any(other.filling == filling for other in rivals[1:])
        doubts = {
            "It has not converged.": max(trial.error for trial in rivals) > self.tolerance,
            "Its starts ended in different local minima.": self._starts_disagree(filling),
            f"Its starts ended in states that may mix, and so gain about {spread:.0e}.": has_twin,
            "Particles cannot hop alone here, so it may not leave its start.": self.may_be_blocked,
            f"A mean-field state has the lower energy {bound:.6f}.": (
                bound < best.energy - self.tolerance
            ),
        }
        doubt = " ".join(filter(doubts.get, doubts)) or None
        return GroundEnergy(best.energy, best.bond_dimension, best.error, doubt, rivals)

    def _best_filling(self) -> Filling:
        """Go downhill from the mean field's fillings and an even one, to where no step gains."""
        sector, most = self.sector, np.array(self.line.most)
        if sector and len(sector.counts) == len(most):
            return tuple(count for _, count in sector.counts)

        def lowest(options: Iterable[Any]) -> Filling:
            fillings = map(tuple, np.clip(list(options), 0, most).tolist())
            allowed = [f for f in fillings if not sector or sum(f) == sector.particles]
            return min(allowed, key=lambda f: self._lowest_from(f, starts=1))

        suggested = dict.fromkeys(self.line.filling(_densities(s)) for s in self.solutions(None))
        even = most // 2
        if sector:
            even[0] = round(sector.particles * most[0] / most.sum())
            even[1] = sector.particles - even[0]
        best, earlier = lowest([*list(suggested)[:2], even]), None
        # An attraction can favour pairs, so one group also steps by two.
        steps = (0, -1, 1, -2, 2) if len(most) == 1 else (0, -1, 1)
        moves = np.array(list(itertools.product(steps, repeat=len(most))))
        while best != earlier:
            best, earlier = lowest(best + moves), best
        return best

    def _solutions(self, filling: Filling | None) -> list[Solution]:
        """Return mean-field states at a filling, or at any that is allowed, the lowest first."""
        if filling and not all(self.line.counted):
            return self.solutions(None)
        modes, stated = self.system.sites, self.sector.counts if self.sector else ()
        counts = tuple(zip(self.line.groups, filling, strict=True)) if filling else stated
        # An attraction binds the particles in a cluster, which neither method moves far.
        size = sum(count for _, count in counts) if counts else modes // 2
        places = np.argsort(self.line.order)
        firsts = np.unique(np.linspace(0, modes - size, 12).round())
        clusters = [(first <= places) & (places < first + size) for first in firsts]
        guesses = [*usual_guesses(self.system), *clusters, np.zeros(modes), np.ones(modes)]
        return self.mean_field.solutions(guesses, counts)

    def _starts(self, filling: Filling, count: int) -> list[frozenset[int]]:
        """Return distinct starts: the mean field's best, an even one, and the field's next best."""
        best, *others = map(_densities, self.solutions(filling))
        random = np.random.default_rng(0).uniform(size=(count, len(best)))
        profiles = [best, None, *others[: None if count > 3 else 0], *random]
        return list(dict.fromkeys(self._rounded(each, filling) for each in profiles))[:count]

    def _rounded(self, densities: Matrix | None, filling: Filling) -> frozenset[int]:
        """Return modes to fill that follow some densities, or even ones, and have this filling."""
        filled: set[int] = set()
        for group, count, most in zip(self.line.groups, filling, self.line.most, strict=True):
            along = np.array([mode for mode in self.line.order if mode in group])
            even = np.full(len(along), count / len(along))
            shares = even if densities is None else densities[along]
            # A mode is due a particle where the running total passes a half.
            due = np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0)
            if most < len(along):  # Only the parity is fixed.
                count += 2 * min(round((due.sum() - count) / 2), (len(along) - count) // 2)
            filled.update(along[np.argsort(-due - shares / 2)[:count]].tolist())
        return frozenset(filled)

    def _lowest_from(self, filling: Filling, starts: int) -> float:
        """Return the least energy from so many starts, at the smallest bond dimension."""
        chosen = self._starts(filling, starts)
        for start in chosen:
            if start not in self.trials:
                self.trials[start] = Trial(self.line, start)
                self.trials[start].lower(BOND_DIMENSIONS[0], self.tolerance)
        return min(self.trials[start].energy for start in chosen)

    def _is_above(self, trial: Trial, best: Trial) -> bool:
        return trial.energy - trial.error > best.energy + self.tolerance

    def _starts_disagree(self, filling: Filling) -> bool:
        trials = (trial for trial in self.trials.values() if trial.filling == filling)
        best, *others = sorted(trials, key=lambda trial: trial.energy)
        return any(self._is_above(trial, best) and not trial.resembles(best) for trial in others)

    def _contenders(self, trials: Iterable[Trial]) -> list[Trial]:
        """Return the distinct states that could still turn out to be the lowest, the best first."""
        best, *others = sorted(trials, key=lambda trial: trial.energy)
        kept = [best]
        for trial in others:
            may_win = len(kept) < _MOST_RIVALS and not self._is_above(trial, best)
            if may_win and not any(map(trial.resembles, kept)):
                kept.append(trial)
        return kept


def _densities(solution: Solution) -> Matrix:
    return (1 + np.diag(solution.covariance, 1)[::2]) / 2
