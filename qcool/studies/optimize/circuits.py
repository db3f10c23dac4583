"""The searches among Trotter circuits, which also choose the depth."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from qcool.adjoints.noisy import MOST_QUBITS, NoisyGates, NoisyMatchgates
from qcool.backends import matchgate
from qcool.compiler.checks import qubit_count
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.studies.optimize.plan import Plan
from qcool.studies.training.driver import Driver, Effort
from qcool.studies.training.family import Bench, Found, best_of
from qcool.studies.training.judge import Judge, Verdict
from qcool.studies.training.layers import Constant, Handover, Layered
from qcool.studies.training.protocols import OwnShape
from qcool.studies.training.sizes import shortened
from qcool.support.progress import Progress

_TRAINING_CYCLES = 16
_USUAL_DEPTHS = 4
"""How many depths of a family are usually tried, for the estimate of time."""
_REPLACES = 0.1
"""A cycle that keeps less than this share of the state before it is said to replace that."""


class CircuitPlan(Plan):
    """A search whose judge runs the circuit."""

    judge, usual_starts = Judge("circuit"), 5

    def completed(self, best: Found | None, verdict: Verdict, progress: Progress) -> dict[str, Any]:
        """Return how much of the state before it a cycle keeps.

        That is the share of an equal mixture's excess score which is left after one cycle, on the
        sites of the training.
        """
        with contextlib.suppress(InputError):
            if best:
                hot = {"protocol.initial": "mixed", "protocol.cycles": 6, "observables": None}
                curve = getattr(
                    self.judge.run(self.member(best, self.small).replace(hot)), verdict.score
                )
                kept = abs((curve[1] - curve[-1]) / (curve[0] - curve[-1]))
                if kept < _REPLACES:
                    self.notes.append(
                        "This cycle replaces the state: it prepares it afresh each time, and "
                        "further cycles add little to the first."
                    )
                return {"kept": float(kept)}
        return {}

    def _short(self, sites: int, cycles: int) -> Experiment:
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

    def __init__(self, given: Experiment, starts: int, free_angles: bool) -> None:
        super().__init__(given, starts)
        noise, self._kinds = (
            given.noise,
            [Layered, Handover][: free_angles * (1 + Handover.suits(given))],
        )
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
        constants = (Constant(self.small, steps) for steps in range(1, 9))
        found = list(driver.deepen(constants, self._bench, lambda _: effort))
        time = best_of(found).experiment(self.small).protocol.time[0]
        for kind in self._kinds:
            families = (kind(self.small, layers, time) for layers in range(kind.fewest_layers, 12))
            found += driver.deepen(families, self._bench, lambda _: effort, earlier=found)
        return found

    def completed(self, best: Found | None, verdict: Verdict, progress: Progress) -> dict[str, Any]:
        """Name the keys that the new cycle replaces."""
        protocol, options = self.given.protocol, self.given.circuit
        given = {
            "the list in protocol.delta": len(self.given.frequencies()) > 1,
            "the list in protocol.time": len(protocol.time) > 1,
            "protocol.random_times": protocol.random_times,
            "protocol.pulse": protocol.pulse,
            "protocol.slices": "slices" in self.given.to_dict()["protocol"],
            "circuit.synthesis": options.synthesis == "exact",
            "circuit.order": options.order in (1, 4),
            "circuit.tolerance": options.tolerance,
        }
        if best and (keys := ", ".join(key for key, value in given.items() if value)):
            self.notes.append(
                f"The new cycle is one Trotter circuit, repeated. It replaces {keys}."
            )
        if best and self.base.circuit != options:
            self.notes.append(
                'circuit.reset is now "deferred", so the readout does not wait for it.'
            )
        if options.layout == "blocked" or options.basis == "momentum":
            self.notes.append(
                "Training used the interleaved layout on sites, and not the given one."
            )
        return super().completed(best, verdict, progress)


class InteractingLayers(FreeLayers):
    """For an interacting chain past the exact engines, with no gate noise: a few free layers.

    Only Aer's matrix product states can judge such a chain, and they need a short circuit.
    """

    usual_starts, _depth = 6, 6

    def __init__(self, given: Experiment, starts: int) -> None:
        CircuitPlan.__init__(self, given, starts)
        # A ring has no ends, which would be most of so short a chain.
        self.small, self._larger = (
            self._short(sites, 4).replace({"system.boundary": "periodic"}) for sites in (4, 5)
        )
        self._bench = Bench.of(self.small, NoisyGates)

    @staticmethod
    def suits(experiment: Experiment) -> bool:
        """Whether this is a long interacting chain with a plain cycle and a mode on each site."""
        protocol, coupling, system = experiment.protocol, experiment.coupling, experiment.system
        is_plain = not (protocol.pulse or protocol.temperature or coupling.sequential)
        is_local = coupling.kind == "exchange" and coupling.offsets == [0]
        is_long = system.sites > 2 * MOST_QUBITS and shortened(experiment, 4).system.sites == 4
        return (
            is_plain
            and is_local
            and is_long
            and not (system.is_quadratic or experiment.noise.environment)
        )

    def seconds(self) -> float:
        """Return about how long the training takes."""
        family = Layered(self.small, self._depth, 1.0)
        larger = Bench.of(self._larger, NoisyGates).seconds(family)
        return Effort(self.starts, 30, 100).calls() * self._bench.seconds(family) + 20 * larger

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the layers that grow from the best of the same chain without its interaction."""
        free = self._short(10, 4).replace({"system.interaction": 0})
        bench, scale = Bench.of(free, NoisyMatchgates), self.small.system.energy_scale()
        constant = driver.train(Constant(free, 2), bench, Effort(self.starts, 40, 200))
        family = Layered(self.small, self._depth, 3 / scale)
        best = driver.train(family, self._bench, Effort(self.starts, 30, 100), [constant])
        return [driver.polish(best, Bench.of(self._larger, NoisyGates), 15)]


class ShapedCircuit(CircuitPlan):
    """For any other cycle: its own shape, in ever more Trotter steps."""

    _steps = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)

    def __init__(self, given: Experiment, starts: int) -> None:
        super().__init__(given, starts)
        is_free = self.judge.engine(shortened(given, given.system.sites)) is matchgate
        # A Gibbs state is approached slowly, so fewer cycles would be another problem.
        cycles = given.protocol.cycles if given.protocol.temperature else _TRAINING_CYCLES
        self.small = self._short(6 if is_free else 4, cycles)
        if not is_free and qubit_count(self.small) > MOST_QUBITS:
            raise InputError(
                f"system.sites = {given.system.sites} under gate noise is too large to tune: the "
                f"density matrix holds {MOST_QUBITS} qubits. Set coupling.sequential = true, or "
                "optimise without gate noise."
            )
        self._bench = Bench.of(self.small, NoisyMatchgates if is_free else NoisyGates)

    def _effort(self, family: Any) -> Effort:
        calls = 100 / _USUAL_DEPTHS / self._bench.seconds(family)
        return Effort(self.starts, 15, 60).within(calls, self.usual_starts)

    def _families(self) -> Iterator[OwnShape]:
        return (OwnShape(self.small, steps) for steps in self._steps)

    def seconds(self) -> float:
        """Return about how long the training takes."""
        usual = zip(range(_USUAL_DEPTHS), self._families(), strict=False)
        return math.fsum(self._effort(f).calls() * self._bench.seconds(f) for _, f in usual)

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best protocols of a few counts of steps."""
        return self._shallower_too(list(driver.deepen(self._families(), self._bench, self._effort)))
