"""The search for a short cycle of a device's own gates, and what is said of the one it finds."""

import itertools
from typing import Any

from qcool.adjoints.controls import Goal
from qcool.backends import aer
from qcool.compiler.device import find_backend, find_lines
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import stated_modes
from qcool.model.systems.filling import favouring_its_filling, potential_warnings
from qcool.results.optimum import GIVEN, Optimum
from qcool.studies.optimize.circuits import CircuitPlan
from qcool.studies.training.driver import Driver
from qcool.studies.training.family import Found
from qcool.studies.training.growth import CHAIN_MODES, MOST_MODES, SECONDS, Growth, with_system
from qcool.support.notes import counted
from qcool.support.progress import Progress

CYCLES, THERMAL_CYCLES = 6, 8
"""A trained cycle has all but reached its steady state after so many, from the equal mixture."""


class ShortCycle(CircuitPlan):
    """For any small system or long chain: layers of gates, with bath qubits beside the line."""

    given_seconds = 30.0

    def __init__(self, given: Experiment, starts: int) -> None:
        super().__init__(given, starts)
        protocol, system = given.protocol, favouring_its_filling(given.system)
        if system != given.system:
            self.given = given.replace({"system": system})
            self.notes += potential_warnings(given.system, system)
        cycles = THERMAL_CYCLES if protocol.temperature else CYCLES
        self._protocol = {"cycles": cycles, "initial": "mixed", "temperature": protocol.temperature}
        self._start = protocol.initial if "initial" in protocol.model_fields_set else "mixed"
        self.base = self.given.replace({"protocol.cycles": cycles})
        self.small = with_system(
            self.base, system if system.sites <= MOST_MODES else system.smaller(CHAIN_MODES)
        )
        Goal.of(with_system(self.base, system.smaller(CHAIN_MODES)))  # Refuses a constant at once.
        self._hosts = given.coupling.modes
        if system.sites > MOST_MODES:
            every_second = tuple(range(0, system.sites, 2))
            if self._hosts and self._hosts != every_second:
                raise InputError(
                    f"coupling.modes cannot be kept: past {MOST_MODES} modes a cycle repeats along "
                    "the chain, with bath qubits beside every even mode. Remove the key."
                )
            if given.noise.device:  # Find out before the training if the device is too small.
                find_lines(find_backend(given.noise.device), system.sites, 1, every_second)
            self._hosts = None

    def seconds(self) -> float:
        """Return about how long the training takes."""
        sites = self.base.system.sites
        return sum(SECONDS.values()) * (0.3 if sites <= 4 else 1 if sites <= 6 else 2)

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best cycle."""
        growth = Growth(driver, self.base, [self._protocol], self.starts)
        first, *others = growth.cooling(self._hosts)
        if not others or self.base.protocol.temperature:
            return [first]
        # A cycle that sweeps its defects out of a short chain's ends can fail on a long one.
        return [min(first, *others, key=self._roughly)]

    def _roughly(self, found: Found) -> float:
        """Return the energy of the whole chain, from a few trajectories."""
        whole = found.experiment(with_system(self.base, self.base.system))
        return float(aer.run(whole, samples=20).energy[-1])

    def member(self, found: Found, base: Experiment) -> Experiment:
        """Return the cycle, which was trained from the equal mixture, with the given start."""
        experiment = found.experiment(base)
        if not self._start_fits(base.system.sites):
            return experiment
        return experiment.replace({"protocol.initial": self._start, "numbering": "system"})

    def _start_fits(self, sites: int) -> bool:
        return stated_modes(self._start) in (None, sites)

    def further_figures(self, best: Found, outcome: Optimum, progress: Progress) -> dict[str, Any]:
        """Return the blocks that the cycle cuts the system into, with all else that is said."""
        figures = super().further_figures(best, outcome, progress)
        return figures | {"blocks": _blocks(outcome.experiment)}

    def remarks(self, outcome: Optimum) -> list[str]:
        """Say so if the figures are for other cycles or another start than the given ones."""
        remarks, old = super().remarks(outcome), self.given.protocol
        new = outcome.experiment.protocol
        if self.is_given and (new.cycles, new.initial) != (old.cycles, old.initial):
            start = "" if new.initial == old.initial else ', and protocol.initial is "mixed"'
            remarks.append(
                f"protocol.cycles is now {new.cycles}{start}. The given protocol is scored after "
                f"its own {counted(old.cycles, 'cycle')}, from its own start."
            )
        if outcome.family != GIVEN and outcome.sites and not self._start_fits(outcome.sites):
            remarks.append(
                f"The figures start from the equal mixture, as protocol.initial does not fit "
                f"{outcome.sites} sites."
            )
        return remarks


def _blocks(experiment: Experiment) -> tuple[int, ...]:
    """Return the sizes of the runs of modes that gates join."""
    sites, gates = experiment.system.sites, experiment.protocol.gates or ()
    joined = {max(gate.qubits(sites)) for gate in gates if gate.xx or gate.yy or gate.zz}
    cuts = [mode for mode in range(sites) if mode not in joined]
    return tuple(b - a for a, b in itertools.pairwise([*cuts, sites]))
