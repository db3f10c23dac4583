"""Reading the user's observables and the distance to the Gibbs state from each cycle's state."""

from typing import Any

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.resolved.target import Target, target_of
from qcool.model.systems.state import State
from qcool.results.tables import spread_rows


class Recorder:
    """Collects what a Result takes from the states of a run, whichever engine finds them.

    Args:
        experiment: What is run.
        keep_state: Whether the last state is wanted.
        observables: Whether to read the observables too. An engine that measures them, with
            readout errors, reads them itself.
        target: The default is the experiment's own.
    """

    def __init__(
        self,
        experiment: Experiment,
        *,
        keep_state: bool,
        observables: bool = True,
        target: Target | None = None,
    ) -> None:
        self._last = experiment.protocol.cycles
        self._operators = dict(experiment.observables) if observables else {}
        self._target = (
            (target or target_of(experiment)) if experiment.protocol.temperature else None
        )
        self._keep_state = keep_state
        self._state: State | None = None
        length = self._last + 1
        self.values = {name: np.full(length, np.nan) for name in self._operators}
        """Each observable's curve."""
        self._distances = np.full((2, length if self._target else 0), np.nan)
        # A Gaussian run is quick but for the density matrices that its trace distances need.
        is_slow = experiment.is_quadratic and length * 4 ** min(experiment.system.sites, 12) > 2**23
        self._traced = {*spread_rows(length)[::5], self._last} if is_slow else range(length)

    @property
    def wants_all(self) -> bool:
        """Whether the state of every cycle is needed."""
        return bool(self._operators or self._target)

    def wants(self, cycle: int) -> bool:
        """Whether the state after this many cycles is needed. If not, it need not be built."""
        return self.wants_all or (self._keep_state and cycle == self._last)

    def record(self, cycle: int, state: State) -> None:
        """Read the state after this many cycles."""
        for name, operator in self._operators.items():
            self.values[name][cycle] = state.expectation(operator)
        if self._target:
            found = self._target.distances(state, trace=cycle in self._traced)
            self._distances[:, cycle] = np.array(found, dtype=float)
        if self._keep_state and cycle == self._last:
            self._state = state

    def fields(self) -> dict[str, Any]:
        """Return the Result's state and its thermal curves, where there are any."""
        names = ("thermal_distance", "thermal_relative_entropy")
        curves = zip(names, self._distances, strict=True)
        return {"state": self._state} | {n: c for n, c in curves if np.isfinite(c).any()}
