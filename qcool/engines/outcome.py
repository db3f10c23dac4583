"""Why a run ended far from its target, and what to change."""

import contextlib
import itertools

import numpy as np

from qcool.engines.many_body import several_states
from qcool.engines.steady import USUAL_PERIODS, steady_seconds, steady_state
from qcool.errors import InputError
from qcool.model.experiment import Experiment, cycles_until_repeat
from qcool.results.result import Curve, Result
from qcool.results.steady import SETTLED, SteadyState

FAR = 0.01
"""The distance from the target, in e, past which a run says why."""
FAR_STATE = 0.1
"""The same for the trace distance to a Gibbs state."""
WRONG_WEIGHTS = (
    "Its energy is right, but that does not fix how close levels share their weight. They may "
    "need more cycles, or a weaker coupling."
)
_LEAST_SECONDS, _MOST_SECONDS = 3.0, 50.0
"""Between these, the steady state may take three times as long as the run."""


def why_far(result: Result, seconds: float) -> str | None:
    """Return a note if a run, which took about this long, has not reached its target."""
    experiment, scale = result.experiment, result.energy_scale
    aim = result.thermal_energy if experiment.protocol.temperature else result.ground_energy
    if aim is None or not (scale and experiment.protocol.cycles and experiment.contacts):
        return None
    error = 0 if result.energy_stderr is None else 2 * result.energy_stderr[-1]
    if not abs(result.energy[-1] - aim) > FAR * scale + error:
        distances = result.thermal_distance
        if distances is None or not distances[-1] > FAR_STATE or result.energy_stderr is not None:
            return None
        return f"The run ends {distances[-1]:.2g} from its Gibbs state. {WRONG_WEIGHTS}"
    curve = (result.energy - aim) / scale
    sentences = [f"The run did not reach its target: e ends {abs(curve[-1]):.2g} from it."]
    if result.reference_energy is not None:
        model = (result.reference_energy - aim) / scale
        added, curve = curve[-1] - model[-1], model
        if abs(added) > FAR / 2:
            fix = (
                "`qcool budget` gives the causes"
                if experiment.noise.gate_keys
                else "raise circuit.steps, or lower its noise"
            )
            sentences.append(f"The circuit adds {added:.2g} to the exact model's e; {fix}.")
    if abs(curve[-1]) > FAR / 2:
        if steady := _quick_steady_state(experiment, seconds):
            sentences += _from_steady_state(steady, curve, aim, scale)
        else:
            sentences.append(_from_curve(experiment, curve))
    return " ".join(sentences)


def _quick_steady_state(experiment: Experiment, run_seconds: float) -> SteadyState | None:
    seconds, steps = np.clip(3 * run_seconds, _LEAST_SECONDS, _MOST_SECONDS), itertools.count()

    def give_up(done: int, total: int) -> None:
        if not experiment.is_quadratic and next(steps) > 3 * USUAL_PERIODS:
            raise InputError("The steady state is slow to find.")

    if keys := experiment.noise.gate_keys:
        experiment = experiment.replace(dict.fromkeys(keys))
    with contextlib.suppress(InputError):
        if experiment.protocol.random_times is not True and steady_seconds(experiment) < seconds:
            return steady_state(experiment, progress=give_up)
    return None


def _from_steady_state(steady: SteadyState, curve: Curve, aim: float, scale: float) -> list[str]:
    if steady.energy is None:
        return steady.gaps()[:1]
    many, end = steady.many_body, (steady.energy - aim) / scale
    cycles = many.cycles_to_settle if many else steady.cycles_to(SETTLED)
    sentences, left, done = [], np.abs(curve - end), len(curve) - 1
    if done % steady.period and left[done - done % steady.period] < FAR / 5 < left[-1]:
        sentences.append(f"It stops within a period; give a multiple of {steady.period} cycles.")
    elif left[-1] > FAR / 5:
        if not cycles and left[-1] < left[done // 2]:  # Only what does not matter never relaxes.
            rate = np.log(left[done // 2] / left[-1]) / (done - done // 2)
            cycles = done + round(np.log(left[-1] / SETTLED) / rate)
        needed = f"about {cycles:,} are needed to settle" if cycles else "it has not settled"
        sentences.append(f"protocol.cycles = {done} is too few: {needed}.")
    if abs(end) > FAR / 2:
        sentences.append(f"The model's steady state is itself {abs(end):.2g} from the target.")
        if several := several_states(steady):
            sentences.append(f"{several}; couple through other operators.")
        else:
            sentences.append(_remedy(steady.experiment))
    return sentences


def _from_curve(experiment: Experiment, curve: Curve) -> str:
    length = cycles_until_repeat(experiment)
    earlier = len(curve) - 1 - length * max(1, len(curve) // 4 // length)
    if earlier < 0 or not abs(curve[earlier] - curve[-1]) < 0.02 * abs(curve[-1]):
        return "It is still moving, so raise protocol.cycles; `qcool steady` says how far."
    return f"It has all but stopped, so more cycles will not help. {_remedy(experiment)}"


def _remedy(experiment: Experiment) -> str:
    if experiment.noise.kappa or experiment.noise.environment:
        return "Noise heats it; `qcool optimize` finds the cycle that does best against that."
    if experiment.protocol.gates:
        return "`qcool optimize` trains the gates."
    if experiment.protocol.pulse:
        return "Lower coupling.g and lengthen protocol.time, or add a lower protocol.delta."
    return "A weaker coupling.g or a smooth protocol.pulse ends closer; `qcool optimize` searches."
