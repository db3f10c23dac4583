"""Where a protocol ends and how many cycles that takes, if this can be had in seconds."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from qcool.engines.periods import model_period
from qcool.fock import engine as fock
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import MOST_DENSE_MODES
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.target import target_of
from qcool.model.systems.state import State, state_of_fock
from qcool.studies.design.rates import MOST_ROUNDS
from qcool.support.krylov import relax

TOLERANCE = 0.01
"""A value of protocol.pulse.tolerance that gives a small e to a few per cent."""
_SECONDS = 12.0
"""The most that one check may be expected to take."""
_MOST_MODES = 200
_PERIODS = 40
_SETTLED = 2e-5
_FEWEST_ROUNDS = 6


class Forecast(NamedTuple):
    """How a run ends, after the rounds of its pulses that it needs."""

    rounds: int
    energy: float
    target: float
    """The energy of the ground state, or of the Gibbs state."""
    excess: float
    """The distance between the two, on the scale of e."""
    has_settled: bool
    distance: float | None
    """With a temperature, the trace distance to the Gibbs state, if that is known."""


_Course = tuple[Matrix, Callable[[int], State]]
"""The energy after each number of rounds, and what gives the state that so many rounds end in."""


def forecast(experiment: Experiment) -> Forecast | None:
    """Return how the exact model ends, or None if that is not quick to find."""
    protocol, length = experiment.protocol, len(experiment.protocol.time)
    if experiment.system.sites > (_MOST_MODES if experiment.is_quadratic else 62):
        return None
    planned = protocol.cycles // length
    most = max(MOST_ROUNDS, 3 * planned)
    solve = _of_free_fermions if experiment.is_quadratic else _with_interactions
    if (found := solve(experiment, most)) is None:
        return None
    (curve, state_after), target = found, target_of(experiment)
    ground, aim = target.ground_energy, target.thermal_energy
    if ground is None or (scale := target.energy_scale) is None:
        return None
    # The last digits are given up if they belong to a mode that is far slower than the others.
    fine, coarse = (
        1 + np.flatnonzero(np.abs(curve - curve[-1]) > close * scale).max(initial=0)
        for close in (_SETTLED, 25 * _SETTLED)
    )
    rounds = min(coarse if protocol.temperature else fine, 2 * coarse)
    has_settled = rounds < 0.9 * most
    # The energy of a Gibbs state is reached before the state itself.
    rounds = max(rounds, planned if protocol.temperature else _FEWEST_ROUNDS)
    energy, aim = float(curve[rounds]), ground if aim is None else aim
    fits = experiment.system.sites <= MOST_DENSE_MODES or not experiment.is_quadratic
    has_distance = protocol.temperature and fits
    distance = target.distances(state_after(int(rounds)))[0] if has_distance else None
    excess = abs(energy - aim) / scale
    return Forecast(int(rounds), energy, aim, excess, bool(has_settled), distance)


def _of_free_fermions(experiment: Experiment, most: int) -> _Course | None:
    """Follow every round, as modes of almost no energy have rates that do not matter."""
    length = len(experiment.protocol.time)

    def lasting(rounds: int) -> Experiment:
        changes = {"protocol.cycles": rounds * length, "protocol.temperature": None}
        return experiment.replace(changes)

    def state_after(rounds: int) -> State:
        return cast(State, gaussian.run(lasting(rounds), state=True).state)

    if gaussian.seconds(lasting(most)) >= _SECONDS:
        return None
    return gaussian.run(lasting(most)).energy[::length], state_after


def _with_interactions(experiment: Experiment, most: int) -> _Course | None:
    """Find the steady state, which stands for the last one, and the decays that lead there."""
    length = len(experiment.protocol.time)
    rough = experiment.replace({"protocol.pulse.tolerance": TOLERANCE})
    if fock.obstacle(rough):
        return None
    finding, applying = fock.cost_of(rough, rough.period())
    if (periods := int((_SECONDS - finding) / (length * applying))) < _PERIODS:
        return None
    period = model_period(rough)
    if not (
        found := relax(period.apply, period.start, period.energy, precision=1e-7, most=periods)
    ):
        return None
    steady = period.state(found.limit)
    energy = steady.expectation(experiment.system.terms()).real
    return energy + found.excess(np.arange(most + 1)), lambda _: state_of_fock(steady)
