"""Measuring one method after another, for its row of a comparison."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.compare import holding, robustness
from qcool.studies.compare.circuits import resources, seconds_by_cycle
from qcool.studies.compare.findings import Method, Values
from qcool.studies.compare.setting import Entry, Setting, evolution_time
from qcool.studies.training.driver import divide
from qcool.support.progress import Progress

_MOST_FURTHER_CYCLES = 1000
_REPLACED = 0.05
"""A cycle that leaves less than this share of a mixed start's excess energy replaces the state."""


def cases_of(experiment: Experiment) -> dict[str, Experiment]:
    """Return the experiment at each end of a device's range, by the prefix of its figures."""
    if experiment.noise.device and experiment.noise.case != "cautious":
        return {"": experiment, "cautious_": experiment.replace({"noise.case": "cautious"})}
    return {"": experiment}


class Rows:
    """Measures the methods, cooling first. A figure that cannot be had leaves a note."""

    def __init__(self, setting: Setting, robust: bool) -> None:
        self.setting, self._robust = setting, robust
        self.times = holding.holding_times(setting) if robust else np.zeros(0)
        self.methods: dict[str, Method] = {}
        self.notes: list[str] = []
        self._cooling_held: dict[str, Matrix] = {}

    def add(self, name: str, entry: Entry, progress: Progress) -> None:
        experiment, noise = entry.experiment, self.setting.noise
        cases = cases_of(experiment)
        *by_case, last = divide(progress, [2] * len(cases) + [5 if self._robust else 0])
        row: dict[str, Any] = {"experiment": experiment, "time": evolution_time(experiment)}
        for (prefix, version), part in zip(cases.items(), by_case, strict=True):
            measure = self._cooling if name == "cooling" else functools.partial(self._rival, name)
            row |= {prefix + key: value for key, value in measure(version, prefix, part).items()}
        row.pop("cautious_relative_energy_stderr", None)
        with self._optional(name, "count of gates"):
            row |= resources(experiment)._asdict()
            if noise.device:
                row["seconds"] = float(seconds_by_cycle(experiment)[-1])
        if self._robust:
            row |= self._robustness(name, experiment, row["relative_energy"], last)
        description, setting = entry.description, self.setting
        in_model = not (setting.on_gates or setting.is_product(experiment))
        if in_model and setting.judge.choose(experiment).engine == "aer":
            description += " Its exact model is too large, so e is that of its Trotter circuit."
        self.methods[name] = Method(description=description, **row)

    def _cooling(self, experiment: Experiment, case: str, progress: Progress) -> dict[str, Any]:
        """Return cooling's figures in one case. One longer run gives e and the holding curve."""
        setting, cycles = self.setting, experiment.protocol.cycles
        further = min(max(cycles, 4), _MOST_FURTHER_CYCLES) if len(self.times) else 0
        longer = experiment.replace({"protocol.cycles": cycles + further})
        result = setting.judge.run(longer, progress, steady=bool(further))
        row: dict[str, Any] = {"relative_energy": float(setting.relative(result.energy[cycles]))}
        if result.energy_stderr is not None:
            row["relative_energy_stderr"] = float(result.energy_stderr[cycles]) / setting.scale
        if further:
            self._cooling_held[case] = holding.cooling_held(setting, result, self.times)
            row["held"] = _values(self._cooling_held[case])
        return row

    def _rival(
        self, name: str, experiment: Experiment, case: str, progress: Progress
    ) -> dict[str, Any]:
        """Return a rival's figures in one case."""
        energy, stderr = self.setting.final(experiment)
        row: dict[str, Any] = {"relative_energy": energy, "relative_energy_stderr": stderr}
        progress(1, 2)
        if len(self.times):
            with self._optional(name, "holding curve"):
                held = holding.rival_held(self.setting, experiment, energy, self.times)
                row["held"] = _values(held)
                if case in self._cooling_held:
                    row["crossover"] = holding.crossover(self.times, self._cooling_held[case], held)
        return row

    def _robustness(
        self, name: str, experiment: Experiment, energy: float, progress: Progress
    ) -> dict[str, Any]:
        row: dict[str, Any] = {}
        with self._optional(name, "figure from an unknown start"):
            row["from_unknown_start"] = (
                self._cooling_from_unknown_start(energy)
                if name == "cooling"
                else robustness.rival_from_unknown_start(self.setting, experiment)
            )
        with self._optional(name, "figures with miscalibrated angles"):
            energies = []
            for done, error in enumerate(robustness.ANGLE_ERRORS, 1):
                progress(done, len(robustness.ANGLE_ERRORS) + 1)
                energies.append(self.setting.final(robustness.miscalibrated(experiment, error))[0])
            row["miscalibrated"] = tuple(energies)
        return row

    def _cooling_from_unknown_start(self, energy: float) -> float:
        """Return that e, with a note if one cycle gets as far as the file's and as further ones."""
        curve = robustness.cooling_from_unknown_start(self.setting)
        if all(abs(curve[1] - end) < _REPLACED * (1 - end) for end in (energy, curve[-1])):
            self.notes.append(
                "Cooling's cycle just replaces the state: one cycle takes an unknown start to "
                f"e = {curve[1]:.3g}. It is a preparation that is repeated, and a rival that was "
                "reset and repeated would hold its e too."
            )
        return float(curve[self.setting.cooling.protocol.cycles])

    @contextlib.contextmanager
    def _optional(self, name: str, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if (note := f"The {name} row has no {what}. {error}") not in self.notes:
                self.notes.append(note)


def _values(curve: Matrix) -> Values:
    return tuple(None if np.isnan(value) else value for value in curve.tolist())
