"""e against the time for which a state must be held, once it has been made.

A rival's state waits, with no Hamiltonian acting on it, and decays. Cooling keeps running.
On a device the qubits decay by T1 and T2, and time is in seconds. Otherwise they decay by kappa.
"""

import contextlib

import numpy as np

from qcool.engines.steady import steady_seconds, steady_state
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.results.result import Result
from qcool.studies.compare.circuits import energies_while_waiting, seconds_by_cycle
from qcool.studies.compare.setting import Setting, bathless

_POINTS = 33
_SETTLED = 0.01
"""A curve is taken to stay for as long as it would rise by less than this share."""
_STEADY_SECONDS = 20.0
"""With interactions, the steady state is used if it takes less than this to find."""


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

    Past the end of that run it is the last value or the steady state, whichever is worse. With no
    steady state, the last value stands until e may have risen by 1%, and later times get NaN.
    """
    experiment, cycles = longer.experiment, setting.cooling.protocol.cycles
    if experiment.noise.device:
        clock = seconds_by_cycle(experiment)
    else:
        clock = np.r_[0.0, np.cumsum(experiment.schedule().times) * len(stages(experiment))]
    curve = setting.relative(longer.energy)[cycles:]
    steady = longer.steady_energy
    if not setting.on_gates:
        with contextlib.suppress(InputError):
            if experiment.is_quadratic or steady_seconds(experiment) < _STEADY_SECONDS:
                steady = steady_state(experiment).energy
    clock = clock[cycles:] - clock[cycles]
    if steady is not None:
        beyond = max(curve[-1], float(setting.relative(steady)))
        return np.asarray(np.interp(times, clock, curve, right=beyond))
    # The rise over the run's second half, less what may be chance, goes on in a straight line.
    held, middle = np.interp(times, clock, curve), len(curve) // 2
    errors = longer.energy_stderr
    rise = curve[-1] - curve[middle] - (0 if errors is None else 2 * errors[-1] / setting.scale)
    has_left = rise * (times - clock[middle]) > _SETTLED * curve[-1] * (clock[-1] - clock[middle])
    # A bath of qubits cannot undo the fermions that noise adds or removes.
    is_unknown = (times > clock[-1]) & (has_left | experiment.coupling.has_qubit_bath)
    return np.where(is_unknown, np.nan, held)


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
