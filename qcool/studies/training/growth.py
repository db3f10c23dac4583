"""The search for a short circuit of `Gates`: its layers, its bath qubits and its angles.

Random starts of a deep circuit mostly fail. So a few shallow circuits, the *seeds*, are trained
first. Then, *round* after round, one of the best gets two more layers and is trained again, and
loses the gates that no longer earn their noise. The best of all is then polished to its *finish*.
A long chain is grown on a few of its sites, and then on more.

The modes that have a bath qubit beside them are its *hosts*.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qcool.adjoints.controls import Goal
from qcool.adjoints.noisy import NoisyGates, NoisyMatchgates
from qcool.compiler.device import find_backend, find_lines
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.system import System
from qcool.studies.training.descent import least
from qcool.studies.training.driver import Driver, Effort
from qcool.studies.training.family import Bench, Found, best_of
from qcool.studies.training.gates import Gates, Pattern

MOST_MODES, MOST_FREE_MODES = 10, 128
"""Of an interacting system, and of a free one, that is trained whole."""
_SEED_MODES, CHAIN_MODES = 6, 8
"""A larger system is first trained on at most so many modes, and a long chain then on so many."""
_COOLING = ("eobeoe", "oeboe", "oeoboeo", "eoboe", "oeboeo", "boeoe")
_PREPARING = ("eo", "oe", "eoe", "oeo", "eoeo", "oeoe")
"""The seeds, with and without a bath. A letter is a layer, of one of these kinds."""
_KINDS = {"e": "even", "o": "odd", "b": "bath", "w": "outward", "z": "z"}
_STEPS = 40
"""Of each of the descents that train a circuit."""
_PER_ROUND, _PATIENCE = 4, 5
"""The circuits that a round grows, and the rounds in a row that may gain nothing."""
SECONDS = {"seeds": 40.0, "rounds": 60.0, "finish": 30.0}
"""What each part of the search may take on each size, by the adjoints' estimates."""


def repeats_along_a_line(system: System) -> bool:
    """Whether the system is a chain, whose short copy has the same terms on the same modes."""
    short, longer = (_opened(system).smaller(sites) for sites in (CHAIN_MODES, 2 * CHAIN_MODES))
    if short.sites == system.sites or system.modes_per_site > 2:
        return False
    own, others = (each.majorana_form().monomials() for each in (short, longer))
    return own.keys() <= others.keys()


def can_grow(experiment: Experiment) -> bool:
    """Whether a circuit of gates can be trained for this system and noise."""
    noise, system = experiment.noise, experiment.system
    fits = system.sites <= MOST_MODES or repeats_along_a_line(system)
    return system.sites > 1 and fits and not (noise.kappa or noise.environment)


def most_modes(experiment: Experiment) -> int:
    """Return on how many modes a circuit with no bath is trained whole."""
    is_free = experiment.system.is_quadratic and experiment.noise.relaxation != "thermal"
    return MOST_FREE_MODES if is_free else MOST_MODES


def with_system(base: Experiment, system: System) -> Experiment:
    """Return as much of an experiment as a family of gates takes from it, for another system."""
    protocol = {"delta": 0, "time": 0, "cycles": 0, "temperature": base.protocol.temperature}
    return Experiment(system=system, coupling={"g": 0}, protocol=protocol, noise=base.noise)


def _opened(system: System) -> System:
    return system.model_copy(update={"boundary": "open"})


def _first_modes(system: System, modes: int) -> System:
    """Return the terms that lie within the first modes, if any do."""
    terms = {p: value for p, value in system.terms().items() if p and max(p)[0] < modes}
    return CustomSystem(hamiltonian=terms, sites=modes) if terms else system


def layered(
    word: str,
    protocol: Mapping[str, Any],
    bench: Bench,
    pattern: Pattern,
    hosts: Sequence[int] = (),
) -> Gates:
    """Return the untrained family with a layer for each letter, and a last one of z rotations."""
    family = Gates((), {}, protocol, pattern)
    for index, letter in enumerate(f"{word}z"):
        positions = hosts if letter == "b" else None
        family = _with_layer(family, index, _KINDS[letter], bench, positions)
    return family


def _with_layer(
    family: Gates, index: int, kind: str, bench: Bench, positions: Sequence[int] | None = None
) -> Gates:
    axes = 2 if bench.adjoint is NoisyMatchgates else 3  # A matchgate has no angle zz.
    return family.with_layer(index, kind, bench.base.system.sites, positions, axes)


def trained(family: Gates, bench: Bench, starts: int, steps: int, seed: int) -> Found:
    """Return a family's best member, or that of a pruned family if this is better.

    To find the gates to prune, the cost gets a price on each CZ, which drives idle angles to 0.
    """
    cost, sites = family.cost(bench), bench.base.system.sites
    search, points = family.search(cost), family.starts(starts, np.random.default_rng(seed), ())
    value, x = search.descend(least(search.descend(x, steps) for x in points).x, steps)
    count = family.gate_count(sites)
    price = value / (2 * max(count(x)[0], 1))  # About half of what is left is due to the gates.

    def priced(x: Matrix) -> tuple[float, Matrix]:
        (own, own_slope), (gates, gates_slope) = cost(x), count(x)
        return own + price * gates, own_slope + price * gates_slope

    found = [Found(value, family.at(x), x)]
    sparse = family.at(family.search(priced).descend(x, steps).x).pruned(sites)
    if len(sparse.angles) < len(family.angles):
        start = np.array(list(sparse.angles.values()))
        value, x = sparse.search(sparse.cost(bench)).descend(start, steps)
        found.append(Found(value, sparse.at(x), x))
    return best_of(found)


def _gates(found: Found) -> Gates:
    """Return the family that starts from the angles that were found."""
    if not isinstance(found.family, Gates):
        raise TypeError("only circuits of gates are grown")
    return found.family.at(found.x)


class Growth:
    """Grows circuits for one experiment's system and noise.

    Args:
        driver: Runs the training.
        base: The experiment.
        protocols: The keys of the circuits' [protocol], beside their gates. A long chain tries
            each of these, and any other system takes the first.
        starts: For each of the first circuits. The rounds grow with it too.
    """

    def __init__(
        self, driver: Driver, base: Experiment, protocols: Sequence[Mapping[str, Any]], starts: int
    ) -> None:
        self._driver, self._protocols, self._starts = driver, protocols, starts
        self._base, self._whole = base, with_system(base, base.system)

    def cooling(self, hosts: tuple[int, ...] | None) -> list[Found]:
        """Return the best cycle with a bath beside these modes, or else beside those of its choice.

        It chooses among places that a heavy-hex device offers: every second mode, and the ends.
        For a long chain the best cycle that cuts it into blocks follows.
        """
        sites = self._base.system.sites
        if hosts is None and sites > _SEED_MODES:
            return self._in_sizes(_COOLING, with_bath=True)
        bench = Bench.of(self._whole, NoisyGates)
        every_second, ends = (*range(0, sites - 1, 2), sites - 1), (0, sites - 1)
        if hosts:
            placements = [hosts]
        else:
            placements = [every_second, ends] if self._has_room(every_second) else [ends]
        seeds = [
            replace(layered(word, self._protocols[0], bench, Pattern(), modes), hosts=hosts)
            for word in _COOLING
            for modes in dict.fromkeys(placements)
        ]
        return [self._finished(self._grown(seeds, bench), bench)]

    def _has_room(self, hosts: Sequence[int]) -> bool:
        """Whether the device, if there is one, has a line with spare qubits beside these modes."""
        try:
            if device := self._base.noise.device:
                find_lines(find_backend(device), self._base.system.sites, 1, hosts)
        except InputError:
            return False
        return True

    def brick_wall(self) -> Found:
        """Return the best circuit of even and odd layers, with no bath."""
        system = self._base.system
        if system.sites > most_modes(self._base):
            return self._in_sizes(_PREPARING, with_bath=False)[0]
        bench = self._bathless_bench()
        pattern = Pattern(2 * system.modes_per_site if repeats_along_a_line(system) else None)
        seeds = [layered(word, self._protocols[0], bench, pattern) for word in _PREPARING]
        return self._finished(self._grown(seeds, bench), bench)

    def ladder(self) -> Found:
        """Return the best circuit of one or two outward layers, with no bath."""
        bench = self._bathless_bench()
        pattern = Pattern(0 if repeats_along_a_line(self._base.system) else None)
        found = [
            self._seeds([layered(word, self._protocols[0], bench, pattern)] * 2, bench)
            for word in ("w", "ww")
        ]
        return best_of([self._finished(each, bench) for each in found])

    def _bathless_bench(self) -> Bench:
        is_free = most_modes(self._base) == MOST_FREE_MODES
        return Bench.of(self._whole, NoisyMatchgates if is_free else NoisyGates)

    def _in_sizes(self, words: Sequence[str], *, with_bath: bool) -> list[Found]:
        """Grow circuits whose angles repeat on a few modes, and carry the best two over to more."""
        system, is_chain = self._base.system, repeats_along_a_line(self._base.system)
        is_long = is_chain and system.sites > CHAIN_MODES
        period = 2 * system.modes_per_site if is_long else 4
        if is_chain:
            first = _opened(system).smaller(_SEED_MODES // period * period)
        else:
            first = _first_modes(system, period)
        bench = self._bench(first, stands_for_bulk=is_long and first.sites > period)
        hosts = range(0, first.sites, 2)
        seeds = [
            layered(word, protocol, bench, Pattern(period), hosts)
            for word in words
            for protocol in self._protocols
        ]
        best_two = sorted(self._grown(seeds, bench), key=lambda each: each.value)[:2]

        second = _opened(system).smaller(CHAIN_MODES) if is_long else system
        bench = self._bench(second, stands_for_bulk=is_long)
        pattern = Pattern(period if is_long else None)
        found = self._grown([_gates(f).repatterned(pattern, second.sites) for f in best_two], bench)
        if not is_long:
            return [self._finished(found, bench)]
        bulk = _gates(best_of(found))
        polished = [self._with_own_edges(bulk, period)]
        if with_bath:  # The short chain's own cycle, repeated, cools the long one block by block.
            block = bulk.repatterned(Pattern(second.sites), second.sites)
            polished.append(self._polish(block, self._bench(second, stands_for_bulk=False)))
        return polished

    def _with_own_edges(self, bulk: Gates, period: int) -> Found:
        """Train the gates at the two ends, on a short chain that ends as the long one does."""
        system = self._base.system
        missing = -system.sites % period  # From the chain's last period.
        short = _opened(system).smaller(CHAIN_MODES - missing)
        family = bulk.repatterned(Pattern(period, edge=2), short.sites + period)
        bench = self._bench(short, stands_for_bulk=False)
        return self._polish(replace(family, edges_only=True), bench)

    def _bench(self, system: System, *, stands_for_bulk: bool) -> Bench:
        """Return the bench of a part of the system. As its bulk, it has the whole's scale of e."""
        base = with_system(self._base, system)
        is_scaled = stands_for_bulk and not base.protocol.temperature
        return Bench(base, NoisyGates, Goal.of(self._whole if is_scaled else base))

    def _grown(self, seeds: Sequence[Gates], bench: Bench) -> list[Found]:
        """Return these circuits once they are trained, and all that grew from them."""
        return self._rounds(self._seeds(seeds, bench), bench)

    def _seeds(self, families: Sequence[Gates], bench: Bench) -> list[Found]:
        """Train as many of the first circuits as there is time for."""
        starts = math.ceil(self._starts / 2) if bench.adjoint is NoisyGates else self._starts
        count = SECONDS["seeds"] / self._seconds(families[0], bench, starts)
        return self._train(families[: max(2, int(count))], bench, starts)

    def _rounds(self, found: list[Found], bench: Bench) -> list[Found]:
        """Add layers to the best circuits, until the time is up or the rounds stop gaining."""
        rng, left, stalled = self._driver.rng, SECONDS["rounds"], 0
        for _ in range(2 * self._starts):
            found, grown = sorted(found, key=lambda each: each.value), []
            for parent in rng.choice(min(3, len(found)), _PER_ROUND):
                family = _gates(found[parent])
                index = int(rng.integers(len(family.layers)))
                for kind in rng.permutation(["even", "odd"]).tolist():
                    family = _with_layer(family, index, kind, bench)
                grown.append(family)
            left -= sum(self._seconds(family, bench, 2) for family in grown)
            if left < 0 or stalled == _PATIENCE or found[0].value < 1e-6:
                break
            found += self._train(grown, bench, 2)
            stalled = stalled + 1 if best_of(found).value > 0.98 * found[0].value else 0
        return found

    def _finished(self, found: list[Found], bench: Bench) -> Found:
        """Give every gate of the best circuit angles of its own, and descend to the end."""
        family = _gates(best_of(found)).repatterned(Pattern(), bench.base.system.sites)
        return self._polish(family, bench)

    def _polish(self, family: Gates, bench: Bench) -> Found:
        effort = Effort(1, 1, 300).within(SECONDS["finish"] / bench.seconds(family), 1)
        return self._driver.train(family, bench, effort)

    def _steps(self, family: Gates, bench: Bench) -> int:
        """Return the steps of each descent, which are fewer where one takes long."""
        return int(np.clip(4 / bench.seconds(family), 8, _STEPS))

    def _seconds(self, family: Gates, bench: Bench, starts: int) -> float:
        """Return about how long `trained` takes."""
        descents = 3 + (starts if family.fresh else 1)
        return 0.1 + descents * self._steps(family, bench) * bench.seconds(family)

    def _train(self, families: Sequence[Gates], bench: Bench, starts: int) -> list[Found]:
        """Train some families side by side, each with random numbers of its own."""
        rng_seeds = self._driver.rng.integers(2**32, size=len(families)).tolist()
        tasks = [
            functools.partial(trained, family, bench, starts, self._steps(family, bench), seed)
            for family, seed in zip(families, rng_seeds, strict=True)
        ]
        seconds, found = self._seconds(families[0], bench, starts), []
        for each in self._driver.run(tasks, seconds):
            self._driver.record(each, bench, seconds)
            found.append(each)
        return found
