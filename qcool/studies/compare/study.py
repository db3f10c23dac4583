"""Putting a comparison together: the methods, and then each one's figures."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.majorana import Matrix
from qcool.model.requirements import system_notes
from qcool.model.target import conserved_sector, target_of
from qcool.progress import Progress, silent, watched
from qcool.studies.compare import holding
from qcool.studies.compare import robustness as denied
from qcool.studies.compare.circuits import resources, seconds_by_cycle
from qcool.studies.compare.comparison import Comparison, Method, Values
from qcool.studies.compare.families import Layers, Ramp
from qcool.studies.compare.product import best_product
from qcool.studies.compare.rivals import STARTS, best_of
from qcool.studies.compare.setting import Entry, Setting, evolution_time
from qcool.studies.compare.spaces import frozen_energy, trainers
from qcool.studies.search import divide

MOST_STARTS = 1000
_MOST_FURTHER_CYCLES = 1000
_FASTER = "Fewer cycles or sites are faster, and so is --no-robustness, or robustness=False."
_REPLACED = 0.05
"""A cycle that leaves less than this share of a mixed start's excess energy replaces the state."""


def compare(
    experiment: Experiment,
    *,
    starts: int = STARTS,
    seed: int = 0,
    robustness: bool = True,
    progress: Progress = silent,
) -> Comparison:
    """Put an experiment's cooling beside the best preparations that need no bath.

    The rivals are an adiabatic ramp, a variational circuit of alternating layers, and a product
    state of qubits. Each is tuned for the experiment's noise, and is an `Experiment` of its own.
    Under gate noise the noisy circuits are compared, and otherwise the exact models. Cooling is
    taken as it is given, so tune it first.

    Args:
        experiment: The cooling experiment. It sets the system, the noise and the scale of e.
        starts: How many starting points each search of a rival's angles takes.
        seed: Seeds the random ones among them.
        robustness: Also find e against holding time, from an unknown start, and with miscalibrated
            angles. That takes about six more runs of every method.
        progress: Called with (done, total).

    Returns:
        The `Comparison`, which prints as a table and has a `plot()`. A method that cannot be
        computed has a row that says why.

    Raises:
        InputError: If the experiment has no bath or no cycle, aims for a temperature, or has a
            ground energy that is out of reach.

    Example:
        >>> import qcool
        >>> small = qcool.load("circuits/quickstart.toml", {"noise.kappa": 0.01, "system.sites": 2})
        >>> found = compare(small, starts=1, robustness=False)
        >>> ramp = found.methods["adiabatic"]
        >>> again = qcool.run(ramp.experiment, "gaussian").relative_energy[-1]
        >>> bool(abs(again - ramp.relative_energy) < 1e-9)
        True
    """
    require_count("starts", starts, 1, MOST_STARTS)
    require_count("seed", seed, 0)
    progress = watched(progress, "Comparing", advice=_FASTER)
    progress(0, 1)
    setting = Setting(experiment)
    own = functools.cache(lambda: trainers(setting))
    cycles = experiment.protocol.cycles
    given = f"The experiment as it is given, after its {cycles} cycle{'' if cycles == 1 else 's'}."
    finders: dict[str, Callable[[Progress], Entry]] = {
        "cooling": lambda _: Entry(experiment, given),
        "adiabatic": lambda part: best_of(Ramp, setting, own(), starts, seed, part),
        "variational": lambda part: best_of(Layers, setting, own(), starts, seed, part),
        "product": lambda part: best_product(setting, starts, seed, part),
    }
    # For each method in turn: finding it, and then measuring it.
    weights = [0, 6, 4, 2, 6, 2, 1, 1] if robustness else [0, 2, 4, 1, 6, 1, 1, 0.2]
    parts, rows = iter(divide(progress, weights)), _Rows(setting, robustness)
    for name, find in finders.items():
        finding, measuring = next(parts), next(parts)
        try:
            rows.add(name, find(finding), measuring)
        except InputError as error:
            rows.methods[name] = Method(description=f"Not computed. {error}")
        measuring(1, 1)
    return Comparison(
        experiment=experiment,
        methods=rows.methods,
        holding_times=tuple(rows.times.tolist()),
        angle_errors=denied.ANGLE_ERRORS if robustness else (),
        notes=(*rows.notes, *_assumptions(setting, robustness)),
    )


class _Rows:
    """Measures the methods, cooling first. A figure that cannot be had leaves a note."""

    def __init__(self, setting: Setting, robustness: bool) -> None:
        self.setting, self.robustness = setting, robustness
        self.times = holding.holding_times(setting) if robustness else np.zeros(0)
        self.methods: dict[str, Method] = {}
        self.notes: list[str] = []
        self._cooling_held: dict[str, Matrix] = {}

    def add(self, name: str, entry: Entry, progress: Progress) -> None:
        experiment, noise = entry.experiment, self.setting.noise
        cases = {"": experiment}
        if noise.device and noise.case != "cautious":
            cases["cautious_"] = experiment.replace({"noise.case": "cautious"})
        *by_case, last = divide(progress, [2] * len(cases) + [5 if self.robustness else 0])
        row: dict[str, Any] = {"experiment": experiment, "time": evolution_time(experiment)}
        for (prefix, version), part in zip(cases.items(), by_case, strict=True):
            measure = self._cooling if name == "cooling" else functools.partial(self._rival, name)
            row |= {prefix + key: value for key, value in measure(version, prefix, part).items()}
        row.pop("cautious_relative_energy_stderr", None)
        with self._optional(name, "count of gates"):
            row |= resources(experiment)._asdict()
            if noise.device:
                row["seconds"] = float(seconds_by_cycle(experiment)[-1])
        if self.robustness:
            row |= self._robustness(name, experiment, row["relative_energy"], last)
        self.methods[name] = Method(description=entry.description, **row)

    def _cooling(self, experiment: Experiment, case: str, progress: Progress) -> dict[str, Any]:
        """Return cooling's figures in one case. One longer run gives e and the holding curve."""
        setting, cycles = self.setting, experiment.protocol.cycles
        further = min(max(cycles, 4), _MOST_FURTHER_CYCLES) if len(self.times) else 0
        result = setting.run(experiment.replace({"protocol.cycles": cycles + further}), progress)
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
            if name == "cooling":
                curve = denied.cooling_from_unknown_start(self.setting)
                row["from_unknown_start"] = float(curve[-1])
                if abs(curve[1] - energy) < _REPLACED * (1 - energy):
                    self.notes.append(
                        f"Cooling's cycle just replaces the state: one cycle takes an unknown "
                        f"start to e = {curve[1]:.3g}. It is a preparation that is repeated."
                    )
            else:
                row["from_unknown_start"] = denied.rival_from_unknown_start(
                    self.setting, experiment
                )
        with self._optional(name, "figures with miscalibrated angles"):
            energies = []
            for done, error in enumerate(denied.ANGLE_ERRORS, 1):
                progress(done, len(denied.ANGLE_ERRORS) + 1)
                energies.append(self.setting.final(denied.miscalibrated(experiment, error))[0])
            row["miscalibrated"] = tuple(energies)
        return row

    @contextlib.contextmanager
    def _optional(self, name: str, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if (note := f"The {name} row has no {what}. {error}") not in self.notes:
                self.notes.append(note)


def _values(curve: Matrix) -> Values:
    return tuple(None if np.isnan(value) else value for value in curve.tolist())


def _assumptions(setting: Setting, robustness: bool) -> list[str]:
    """Return what a reader must know of the comparison as a whole."""
    noise, notes = setting.noise, []
    notes.append("The rivals are tuned for this noise. Cooling is not: `qcool optimize` tunes it.")
    if noise.device:
        notes.append(
            "Each method is compiled for its own qubits, and e includes their readout errors. The "
            "errors are those of the calibration, with no crosstalk, leakage or drift."
        )
    if not setting.on_gates:
        factor = f"{setting.strength:g} times " if setting.strength > 1 else ""
        notes.append(
            f"Each e is that of the exact model, where a rival's terms are on average no stronger "
            f"than {factor}those of H_S. The gates are those of each method's circuit, as CZ."
        )
    if setting.time_limit < np.inf:
        notes.append(f"A rival may take as long as cooling does, {setting.time_limit:.4g}.")
    if sector := conserved_sector(setting.cooling):
        kept = "so the rivals start in it"
        if target_of(setting.cooling).sector:
            kept += ", and e belongs to it"
        notes.append(f"Cooling keeps the sector of {sector}, {kept}.")
    if frozen := frozen_energy(setting):
        notes.append(
            "On this ring the ramp and the layers cannot change the modes k = 0 and N/2, and their "
            f"start has one of them excited. That adds {frozen / setting.scale:.2g} to their e."
        )
    if robustness:
        decay = "by T1 and the echoed T2 alone" if noise.device else "by kappa alone"
        notes.append(
            f'"cooling wins" is the time for which the state must be held. Cooling goes on, while '
            f"a rival's state waits and decays {decay}, and is not made anew."
            if noise.device or noise.kappa
            else "There is no holding time: it needs noise.device or noise.kappa, by which a "
            "waiting state decays."
        )
        notes.append(
            '"any start" is e from the equal mixture of all states. Where qubits can be reset, a '
            'rival gets its start back for one reset. "angles" is the worst e when every angle of '
            "evolution or tilt is off by the same share."
        )
    return [*notes, *system_notes(setting.cooling)]
