"""Where a protocol ends and how many cycles that takes, if this can be had in seconds."""

from typing import NamedTuple

import numpy as np

from qcool.engines.periods import model_period
from qcool.fock import engine as fock
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.target import target_of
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


def forecast(experiment: Experiment) -> Forecast | None:
    """Return how the exact model ends, or None if that is not quick to find."""
    protocol, length = experiment.protocol, len(experiment.protocol.time)
    if experiment.system.sites > (_MOST_MODES if experiment.is_quadratic else 62):
        return None
    planned = protocol.cycles // length
    most = max(MOST_ROUNDS, 3 * planned)
    if (curve := _energy_by_round(experiment, most)) is None:
        return None
    target = target_of(experiment)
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
    return Forecast(int(rounds), energy, aim, abs(energy - aim) / scale, bool(has_settled))


def _energy_by_round(experiment: Experiment, most: int) -> Matrix | None:
    length = len(experiment.protocol.time)
    if experiment.is_quadratic:  # Its modes of almost no energy have rates that do not matter.
        long = experiment.replace({"protocol.cycles": most * length, "protocol.temperature": None})
        return gaussian.run(long).energy[::length] if gaussian.seconds(long) < _SECONDS else None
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
    steady = period.state(found.limit).expectation(experiment.system.terms()).real
    return steady + found.excess(np.arange(most + 1))
