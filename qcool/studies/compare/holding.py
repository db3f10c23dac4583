"""e against the time for which a state must be held, once it has been made.

A rival's state waits, with no Hamiltonian acting on it, and decays. Cooling keeps running.
On a device the qubits decay by T1 and T2, and time is in seconds. Otherwise they decay by kappa.
"""

import contextlib

import numpy as np

from qcool.errors import InputError
from qcool.gaussian.engine import steady_state
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.results.result import Result
from qcool.studies.compare.circuits import energies_while_waiting, seconds_by_cycle
from qcool.studies.compare.setting import Setting, bathless

_POINTS = 33
_SETTLED = 0.01
"""A curve that rises by less than this share over its last cycles is taken to stay."""


def holding_times(setting: Setting) -> Matrix:
    """Return 0 and then times over four decades, or nothing if a waiting state does not decay."""
    if not (setting.noise.device or setting.noise.kappa):
        return np.zeros(0)
    longest = 1e-3 if setting.noise.device else 1 / setting.noise.kappa
    return np.append(0.0, longest * np.logspace(-4, 0, _POINTS))


def rival_held(setting: Setting, experiment: Experiment, fresh: float, times: Matrix) -> Matrix:
    """Return a rival's e after each of the times, given its e when it is `fresh`."""
    if experiment.noise.device:
        return setting.relative(energies_while_waiting(experiment, times.tolist()))
    if setting.system.is_quadratic:
        # kappa shrinks every two-point function alike, and the energy is a sum of those.
        return 1 - (1 - fresh) * np.exp(-2 * setting.noise.kappa * times)
    start: object = experiment.protocol.initial
    if not setting.is_product(experiment):  # Its gates are noisy, even if it has no cycle.
        start = setting.judge.run(experiment, state=True).state
    if start is None:
        raise InputError("Its engine does not give the state that would wait.")
    waiting = {
        "initial": start,
        "time": np.diff(times),
        "cycles": len(times) - 1,
        "slices": [{"onsite": 0, "bonds": 0}],
    }
    alone = Setting(setting.cooling.replace({"noise": {"kappa": setting.noise.kappa}}))
    return setting.relative(alone.judge.run(bathless(alone.cooling, waiting, {})).energy)


def cooling_held(setting: Setting, longer: Result, times: Matrix) -> Matrix:
    """Return cooling's e after each of the times, from a run of more cycles than the file's.

    Past the end of that run it is the last value or the steady state, whichever is worse. It is NaN
    where there is no reason to think that it stays.
    """
    experiment, cycles = longer.experiment, setting.cooling.protocol.cycles
    if experiment.noise.device:
        clock = seconds_by_cycle(experiment)
    else:
        clock = np.r_[0.0, np.cumsum(experiment.schedule().times) * len(stages(experiment))]
    curve = setting.relative(longer.energy)[cycles:]
    steady = longer.steady_energy
    if experiment.is_quadratic and not setting.on_gates:
        with contextlib.suppress(InputError):
            steady = steady_state(experiment).energy
    if steady is not None:
        beyond = max(curve[-1], float(setting.relative(steady)))
    elif experiment.coupling.has_qubit_bath or curve[-1] > (1 + _SETTLED) * curve[len(curve) // 2]:
        beyond = np.nan  # A bath of qubits cannot undo the fermions that noise adds or removes.
    else:
        beyond = curve[-1]
    return np.asarray(np.interp(times, clock[cycles:] - clock[cycles], curve, right=beyond))


def crossover(times: Matrix, cooling: Matrix, rival: Matrix) -> float | None:
    """Return the time from which cooling stays below a rival, or None if it is not seen to.

    >>> crossover(np.array([0.0, 1.0, 2.0]), np.full(3, 0.3), np.array([0.1, 0.2, 0.4]))
    1.5
    """
    known = np.isfinite(cooling + rival)
    times, lead = times[known], (rival - cooling)[known]
    if not len(lead) or lead[-1] <= 0:
        return None
    if not len(behind := np.flatnonzero(lead <= 0)):
        return 0.0
    pair = slice(behind[-1], behind[-1] + 2)
    return float(np.interp(0, lead[pair], times[pair]).round(15))
