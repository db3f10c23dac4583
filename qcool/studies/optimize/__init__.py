"""Searching for a better protocol: `optimize` in the exact model, and `tune` under gate noise.

Each picks a `Plan`, which says what the one trainer tries for that kind of experiment.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Frequencies
from qcool.model.experiment.requirements import exact_model_notes, require_experiment
from qcool.model.systems.chain import Chain
from qcool.results.optimum import Optimum, Tuned
from qcool.studies.optimize.circuits import FreeLayers, ShapedCircuit, WeaklyInteracting
from qcool.studies.optimize.model import LastCycle, Steady
from qcool.studies.optimize.plan import Plan
from qcool.studies.optimize.short_cycle import ShortCycle
from qcool.studies.training.driver import MOST_STARTS
from qcool.studies.training.growth import can_grow
from qcool.studies.training.sizes import written_out
from qcool.support.progress import Progress, silent

STARTS = Steady.usual_starts
PHASE_POINTS = 20

Thetas = Sequence[float] | Literal["phase"] | None


def optimize(
    experiment: Experiment,
    *,
    thetas: Thetas = None,
    starts: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Optimum:
    """Search for the frequencies, times, couplings and pulse that cool best in the exact model.

    With interactions, a pulse, a sequential or qubit bath, or a temperature, the score is the state
    after `protocol.cycles` cycles: its relative energy, or its distance to the Gibbs state. All of
    g, lambda, mu, delta, the time and the pulse's width and ramp are free. Otherwise the score is
    the steady relative energy, and g keeps its value, as in the paper. Either way the experiment's
    kappa and environment act, and its slices, start and kind of bath stay as they are.

    A long Kitaev chain with a weak interaction and a plain cycle is past the exact engines. It gets
    a short circuit with free angles instead, which Aer judges.
    A cycle of `Protocol.gates` is left to `tune`.

    Args:
        experiment: The protocol to improve, with no noise on gates. For such noise, use `tune`.
        thetas: On the built-in chain, minimise the mean over these angles, or with "phase" over
            20 angles across the phase that system.theta lies in.
        starts: How many points to search from: the experiment itself, and then others. The
            default is 12 for a steady state, and otherwise 6.
        seed: Seeds the starts that are random.
        progress: Called with (done, total).

    Returns:
        The best experiment, with its score as an engine computes it. It is never worse than the
        one that was given.

    Raises:
        InputError: If the experiment has noise on gates, no bath, or nothing to cool, or is too
            large for the exact engines and cannot be trained on fewer sites.
        Interrupted: On Ctrl-C, with the best so far.

    Example:
        >>> import qcool
        >>> ring = qcool.example("quickstart", {"system.theta": "pi/3"})
        >>> best = optimize(ring, starts=2)
        >>> best.relative_energy < 0.01 < best.initial_relative_energy
        True
    """
    require_count("seed", seed, 0)
    return model_plan(experiment, thetas, starts).run(seed, progress)


def tune(
    experiment: Experiment,
    *,
    starts: int = 5,
    seed: int = 0,
    free_angles: bool = True,
    progress: Progress = silent,
) -> Tuned:
    """Search for the short cycle whose noisy circuit comes closest to the target.

    The score is the relative energy as it is read out after the last cycle, or with a temperature
    the distance to the Gibbs state. The search also chooses the depth. Free fermions get layers of
    matchgates with a bath mode on every site. Any other system of up to 10 modes, and any longer
    chain, gets layers of a device's own gates with a few bath qubits. Such a cycle is trained from
    the equal mixture, and keeps `coupling.modes` and the start if the experiment gives them.

    Args:
        experiment: The protocol to improve, with the noise to tune for. With a device,
            noise.case says which end of its range to aim at.
        starts: How many points to search from: the best cycle so far, and then random ones.
        seed: Seeds those.
        free_angles: If False, the cycle keeps its shape. Only g, delta, the time, lambda, mu, a
            pulse's width and ramp, and the number of Trotter steps are then free.
        progress: Called with (done, total).

    Returns:
        The best experiment, with its score as a circuit engine computes it. It is never worse
        than the one that was given, unless a note says that this took too long to run.

    Raises:
        InputError: If the experiment has no cycles, no bath or nothing to cool, or if no engine
            can follow its noisy circuit exactly.
        Interrupted: On Ctrl-C, with the best so far.

    Example:
        >>> import qcool
        >>> changes = {"system.sites": 2, "noise.two_qubit_error": 0.02}
        >>> noisy = qcool.example("quickstart", changes)
        >>> tuned = tune(noisy, starts=1, free_angles=False)
        >>> tuned.relative_energy < tuned.initial_relative_energy
        True
    """
    require_count("seed", seed, 0)
    found = circuit_plan(experiment, starts, free_angles).run(seed, progress)
    return Tuned(**vars(found))


def model_plan(experiment: Experiment, thetas: Thetas = None, starts: int | None = None) -> Plan:
    """Return the search for an experiment with no gate noise, refusing what cannot be optimised."""
    exact_model_notes(experiment)
    angles, protocol = _angles(experiment, thetas), experiment.protocol
    if protocol.gates and not angles:
        return circuit_plan(experiment, 5 if starts is None else starts, True)
    _check(experiment, 1 if starts is None else starts)
    if protocol.gates:
        raise InputError(
            "protocol.gates cannot be optimised like this; optimise them for one theta."
        )
    if protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" cannot be optimised like this; set it to false, or '
            "to true for one draw."
        )
    given = written_out(experiment)
    is_plain = not (protocol.pulse or protocol.temperature or given.coupling.sequential)
    plan: Plan
    if given.is_quadratic and is_plain:
        plan = Steady(given, starts or Steady.usual_starts, angles)
    elif not protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves nothing to optimise; give 1 or more.")
    elif WeaklyInteracting.suits(given) and not (angles or protocol.pulse):
        return WeaklyInteracting(given, starts or WeaklyInteracting.usual_starts)
    else:
        plan = LastCycle(given, starts or LastCycle.usual_starts, angles)
    if isinstance(protocol.delta, Frequencies):
        plan.notes.append("The rule in protocol.delta was written out as numbers.")
    return plan


def circuit_plan(experiment: Experiment, starts: int, free_angles: bool) -> Plan:
    """Return the search for an experiment's circuit, refusing what cannot be tuned."""
    _check(experiment, starts)
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves nothing to tune; give 1 or more.")
    if FreeLayers.suits(experiment) and (free_angles or not experiment.protocol.pulse):
        return FreeLayers(experiment, starts, free_angles)
    if free_angles and WeaklyInteracting.suits(experiment):
        return WeaklyInteracting(experiment, starts)
    if free_angles and can_grow(experiment):
        return ShortCycle(experiment, starts)
    if experiment.protocol.gates:
        raise InputError(
            "protocol.gates are free angles, and are trained on up to 10 modes or on a chain that "
            "repeats; allow free angles, or use fewer modes."
        )
    return ShapedCircuit(experiment, starts)


def _check(experiment: Experiment, starts: int) -> None:
    require_experiment(experiment)
    require_count("starts", starts, 1, MOST_STARTS)
    if experiment.coupling.kind == "none":
        raise InputError(
            'coupling.kind = "none" has no bath, and so no cooling to optimise; choose "exchange" '
            'or "density".'
        )


def _angles(experiment: Experiment, thetas: Any) -> tuple[float, ...] | None:
    """Return the values of system.theta to average over."""
    if thetas is None:
        return None
    if (theta := getattr(experiment.system, "theta", None)) is None:
        raise InputError("This system has no theta to average over; optimise it as it is.")
    listed = isinstance(thetas, Sequence | np.ndarray) and not isinstance(thetas, str)
    if not (np.size(thetas) if listed else thetas == "phase"):
        raise InputError(f'thetas = {thetas!r} gives no angles; give a list of them, or "phase".')
    given = thetas if listed else phase_angles(theta)
    return tuple(Chain(sites=2, theta=each).theta for each in given)


def phase_angles(theta: float) -> tuple[float, ...]:
    """Return the midpoints of equal parts of the phase, pi/4 wide, that theta lies in."""
    eighths = theta / (math.pi / 4)
    index = round(eighths)
    if abs(eighths - index) > 1e-9:
        index = math.floor(eighths)
    elif index % 2:
        raise InputError(
            f"system.theta = {theta:g} is critical, in neither phase; move it into one."
        )
    elif index % 4:
        index -= 1
    return tuple(math.pi / 4 * (index + (n + 0.5) / PHASE_POINTS) for n in range(PHASE_POINTS))
