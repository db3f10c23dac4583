"""The searches among Trotter circuits, which also choose the depth."""

import contextlib
import math
from typing import Any

from qcool.adjoints.controls import Goal
from qcool.adjoints.noisy import MOST_QUBITS, NoisyGates, NoisyMatchgates
from qcool.backends import matchgate
from qcool.compiler.checks import check_compilable, qubit_count
from qcool.compiler.program import compile_experiment
from qcool.compiler.two_qubit import count_cz
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.initial import Gibbs, covariance_of, resolve_start
from qcool.model.systems.state import energy_in, state_of_covariance
from qcool.results.optimum import GIVEN, Optimum
from qcool.studies.compare.product import product_warnings
from qcool.studies.compare.rivals import best_short_rival
from qcool.studies.optimize.plan import Plan
from qcool.studies.training.driver import Driver, Effort
from qcool.studies.training.family import Bench, Family, Found, best_of
from qcool.studies.training.growth import CHAIN_MODES, MOST_MODES, repeats_along_a_line, with_system
from qcool.studies.training.judge import CIRCUIT, Judge
from qcool.studies.training.layers import Constant, Handover, Layered
from qcool.studies.training.protocols import OwnShape
from qcool.studies.training.sizes import shortened
from qcool.support.progress import Progress

_TRAINING_CYCLES = 16
_USUAL_DEPTHS = 4
"""How many depths of a family are usually tried, for the estimate of time."""
_REPLACES = 0.1
"""A cycle that keeps less than this share of the state before it is said to replace that."""
_NO_INTERACTION = {"system.interaction": 0}


class CircuitPlan(Plan):
    """A search whose judge runs the circuit."""

    judge, usual_starts = Judge(CIRCUIT), 5

    def __init__(self, given: Experiment, starts: int) -> None:
        super().__init__(given, starts)
        # Every finalist keeps the start, so refuse one that has no circuit before any training.
        start = {"protocol.initial": given.protocol.initial, "numbering": "system"}
        bare = with_system(given, given.system)
        check_compilable(bare.replace(start | {"coupling": {"kind": "none"}}))

    def further_figures(self, best: Found, outcome: Optimum, progress: Progress) -> dict[str, Any]:
        """Return what the cycle keeps and takes and, with interactions, what it competes with."""
        cooling, system = outcome.experiment, outcome.experiment.system
        figures: dict[str, Any] = {"kept": self._kept(best, outcome.score)}
        if cooling.is_quadratic:
            return figures
        figures["cz_per_cycle"] = count_cz(compile_experiment(cooling).programs[0].cycles[0])
        is_judged_whole = outcome.sites == system.sites
        if is_judged_whole and cooling.noise.gate_keys and not cooling.protocol.temperature:
            with contextlib.suppress(InputError):
                mean_field = covariance_of(resolve_start("hartree-fock", system), system)
                figures["hartree_fock_relative_energy"] = _relative_energy(mean_field, cooling)
            with contextlib.suppress(InputError):
                rival = best_short_rival(cooling, self.starts, self.seed, progress)
                figures["rival"], figures["rival_relative_energy"] = rival
        return figures

    def _kept(self, best: Found, score: str) -> float:
        """Return the share of a hot start's excess score that one cycle leaves, on a few sites.

        The excess is over the score after eight cycles. If those change nothing, all is kept.
        """
        hot = {"protocol.initial": "mixed", "protocol.cycles": 8, "observables": None}
        curve = getattr(self.judge.run(self.member(best, self.small).replace(hot)), score)
        before, after = abs(curve[:2] - curve[-1])
        return float(after / before) if before > 1e-9 else 1.0

    def remarks(self, outcome: Optimum) -> list[str]:
        """Say so if the rival may be too weak, or the cycle is a preparation that is repeated."""
        remarks = product_warnings(outcome.experiment) if outcome.rival else []
        if outcome.kept is not None and outcome.kept < _REPLACES:
            remarks.append(
                "This cycle replaces the state: it prepares it afresh each time, and further "
                "cycles add little to the first."
            )
        return remarks

    def _short(self, sites: int, cycles: int) -> Experiment:
        """Return `base` on about so many sites, and with at most so many cycles."""
        cycles = min(self.base.protocol.cycles, cycles)
        return shortened(self.base, sites).replace({"protocol.cycles": cycles})

    def _shallower_too(self, found: list[Found], count: int = 3) -> list[Found]:
        """Return the best, and then the best of ever less depth: a longer line has worse qubits.

        If training had all sites, return all: the compiler may multiply their layers out, and
        training has then overrated the noise of depth.
        """
        if self.small.system == self.base.system:
            return sorted(found, key=lambda each: each.value)
        chosen: list[Found] = []
        while found and len(chosen) < count:
            chosen.append(best_of(found))
            found = [each for each in found if each.family.depth < chosen[-1].family.depth]
        return chosen


class FreeLayers(CircuitPlan):
    """For free fermions: constant cycles, and then layers with free angles."""

    def __init__(
        self, given: Experiment, starts: int, free_angles: bool, most_layers: int = 11
    ) -> None:
        super().__init__(given, starts)
        self._most_layers = most_layers
        noise = given.noise
        self._kinds = [Layered] if free_angles else []
        if free_angles and Handover.suits(given):
            self._kinds.append(Handover)
        if noise.device and noise.case == "cautious" and given.circuit.reset == "unitary":
            # All qubits would wait for the parity carry before they are read out.
            self.base = given.replace({"circuit.reset": "deferred"})
        self.small = self._short(10, _TRAINING_CYCLES)
        self._bench = Bench.of(self.small, NoisyMatchgates)

    @staticmethod
    def suits(experiment: Experiment) -> bool:
        """Whether the cycle is one of matchgates with a bath mode for each site."""
        is_reused = experiment.coupling.sequential or experiment.circuit.layout == "reused"
        if is_reused or experiment.protocol.temperature or experiment.protocol.gates:
            return False
        return not matchgate.obstacle(experiment.replace({"observables": None}))

    def seconds(self) -> float:
        """Return about how long the training takes."""
        family = Constant(self.small, 2)
        calls = sum(Effort(starts, 40, 80).calls() for starts in {1, self.starts})
        training = (1 + len(self._kinds)) * _USUAL_DEPTHS * calls * self._bench.seconds(family)
        return training + (200 * whole.seconds(family) if (whole := self._whole_bench()) else 0)

    def _whole_bench(self) -> Bench | None:
        """Return the whole system, if a few more steps on its own qubits are worth their time."""
        base = self.base
        if (
            self.small.system == base.system
            or qubit_count(base) > 160
            or base.circuit.basis != "site"
        ):
            return None
        return Bench.of(self._short(base.system.sites, 40), NoisyMatchgates)

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best cycles of a few depths, polished on the whole system."""
        best: dict[str, Found] = {}
        # A better early family can lead to a worse late one. So the pass from a single start is
        # always made, and further starts only add to it.
        for starts in sorted({1, self.starts}):
            for found in self._pass(driver, Effort(starts, 40, 200)):
                best[found.family.name] = best_of([best.get(found.family.name, found), found])
        finalists, whole = self._shallower_too(list(best.values())), self._whole_bench()
        return [driver.polish(found, whole, 60) for found in finalists] if whole else finalists

    def _pass(self, driver: Driver, effort: Effort) -> list[Found]:
        constants = (Constant(self.small, steps) for steps in range(1, self._most_layers - 2))
        found = list(driver.deepen(constants, self._bench, lambda _: effort))
        time = best_of(found).experiment(self.small).protocol.time[0]
        for kind in self._kinds:
            families = (
                kind(self.small, layers, time)
                for layers in range(kind.fewest_layers, self._most_layers + 1)
            )
            found += driver.deepen(families, self._bench, lambda _: effort, earlier=found)
        return found

    def remarks(self, outcome: Optimum) -> list[str]:
        """Name the keys that the new cycle replaces."""
        return _remarks_on_layers(self.given, outcome) + super().remarks(outcome)


def _remarks_on_layers(given: Experiment, outcome: Optimum) -> list[str]:
    """Return how a cycle of layers, and its training, depart from the given experiment."""
    protocol, options, remarks = given.protocol, given.circuit, []
    if outcome.family != GIVEN:
        is_set = {
            "the list in protocol.delta": len(given.frequencies()) > 1,
            "the list in protocol.time": len(protocol.time) > 1,
            "protocol.random_times": protocol.random_times,
            "protocol.pulse": protocol.pulse,
            "protocol.slices": "slices" in given.to_dict()["protocol"],
            "circuit.synthesis": options.synthesis == "exact",
            "circuit.order": options.order in (1, 4),
            "circuit.tolerance": options.tolerance,
        }
        if keys := ", ".join(key for key, value in is_set.items() if value):
            remarks.append(f"The new cycle is one Trotter circuit, repeated. It replaces {keys}.")
    if outcome.cycles != protocol.cycles:
        remarks.append(f"protocol.cycles is now {outcome.cycles}, as it was trained.")
    if outcome.experiment.circuit.reset != options.reset:
        remarks.append('circuit.reset is now "deferred", so the readout does not wait for it.')
    if options.layout == "blocked" or options.basis == "momentum":
        remarks.append("Training used the interleaved layout on sites, and not the given one.")
    return remarks


class WeaklyInteracting(CircuitPlan):
    """For a long Kitaev chain with a weak interaction: the layers of its free fermions, polished.

    A bath of qubits cannot remove the domain walls of the ordered phase, which a fermionic bath
    takes up like any other excitation. And only Aer's matrix product states can judge so long a
    chain, so it needs a short circuit even where there is no gate noise.
    """

    given_seconds = 30.0

    def __init__(self, given: Experiment, starts: int) -> None:
        super().__init__(given, starts)
        cycles = {"protocol.cycles": min(given.protocol.cycles, 4)}
        free = given.replace(cycles | _NO_INTERACTION)
        self._free_plan = FreeLayers(free, starts, free_angles=True, most_layers=6)
        self.base = given.replace(cycles | {"circuit.reset": self._free_plan.base.circuit.reset})
        self.small = self._short(5, 4)
        if not given.noise.gate_keys:  # A ring has no ends, and its swaps then cost nothing.
            self.small = self.small.replace({"system.boundary": "periodic"})

    @staticmethod
    def suits(experiment: Experiment) -> bool:
        """Whether the chain is too long to train whole, and its free ground state nearly right."""
        system = experiment.system
        if system.is_quadratic or system.sites <= MOST_MODES or not repeats_along_a_line(system):
            return False
        free = experiment.replace(_NO_INTERACTION)
        if not (FreeLayers.suits(free) and Handover.suits(free)):
            return False
        free_ground = covariance_of(Gibbs(math.inf), free.system.smaller(CHAIN_MODES))
        short = with_system(experiment, system.smaller(CHAIN_MODES))
        return _relative_energy(free_ground, short) < 0.1

    def seconds(self) -> float:
        """Return about how long the training takes."""
        call = Bench.of(self.small, NoisyGates).seconds(Constant(self.small, 2))
        return self._free_plan.seconds() + 25 * call

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best cycle of the free chain, polished for the interacting one."""
        best = best_of(self._free_plan.finalists(driver))
        return [driver.polish(best, Bench.of(self.small, NoisyGates), 20)]

    def remarks(self, outcome: Optimum) -> list[str]:
        """Name the keys that the new cycle replaces."""
        return _remarks_on_layers(self.given, outcome) + super().remarks(outcome)


def _relative_energy(covariance: Matrix, experiment: Experiment) -> float:
    """Return the e that a Gaussian state has in an experiment."""
    system, goal = experiment.system, Goal.of(experiment)
    return (energy_in(state_of_covariance(covariance, system), system) - goal.ground) / goal.scale


class ShapedCircuit(CircuitPlan):
    """For any other cycle: its own shape, in ever more Trotter steps."""

    _steps = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)

    def __init__(self, given: Experiment, starts: int) -> None:
        super().__init__(given, starts)
        is_free = self.judge.choose(given).engine == "matchgate"
        # A Gibbs state is approached slowly, so fewer cycles would be another problem.
        cycles = given.protocol.cycles if given.protocol.temperature else _TRAINING_CYCLES
        self.small = self._short(6 if is_free else 4, cycles)
        if not is_free and qubit_count(self.small) > MOST_QUBITS:
            raise InputError(
                f"system.sites = {given.system.sites} under gate noise is too large to tune: the "
                f"density matrix holds {MOST_QUBITS} qubits. Short cycles are trained on up to "
                f"{MOST_MODES} modes, or on a chain that repeats. Use such a system, set "
                "coupling.sequential = true, or optimise without gate noise."
            )
        self._bench = Bench.of(self.small, NoisyMatchgates if is_free else NoisyGates)

    def _effort(self, family: Family) -> Effort:
        calls = 100 / _USUAL_DEPTHS / self._bench.seconds(family)
        return Effort(self.starts, 15, 60).within(calls, self.usual_starts)

    def seconds(self) -> float:
        """Return about how long the training takes."""
        usual = (OwnShape(self.small, steps) for steps in self._steps[:_USUAL_DEPTHS])
        return math.fsum(self._effort(each).calls() * self._bench.seconds(each) for each in usual)

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best protocols of a few counts of steps."""
        families = (OwnShape(self.small, steps) for steps in self._steps)
        return self._shallower_too(list(driver.deepen(families, self._bench, self._effort)))
