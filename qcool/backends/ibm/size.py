"""Judging a submission of many cycles from its first few, before any long circuit is built."""

from collections import Counter

from qcool.backends.ibm import limits
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import CircuitKey
from qcool.backends.ibm.request import Request
from qcool.backends.ibm.snapshot import Snapshot
from qcool.model.experiment import Experiment
from qcool.support.progress import announce

SAMPLE_CYCLES = 4
MANY_CYCLES = 50
"""A submission of up to this many cycles is simply planned."""

# One core's seconds for an instruction of any circuit, for one of the longest circuit, which is
# also timed and predicted, and for one of a cycle that is compiled on its own.
_SECONDS_TO_CHECK, _SECONDS_TO_PREDICT, _SECONDS_TO_COMPILE = 6e-6, 4e-5, 3e-4


def check_size(experiment: Experiment, request: Request, snapshot: Snapshot) -> None:
    """Refuse circuits that no job can hold, and announce how long the others take to plan."""
    if request.cycles[-1] <= MANY_CYCLES:
        return
    sample = Circuits(
        experiment.replace({"protocol.cycles": SAMPLE_CYCLES}),
        request.model_copy(update={"cycles": (SAMPLE_CYCLES,)}),
        snapshot,
    )
    gates_per_cycle = []
    for key in sample.circuit_keys():
        counted, seconds = _grown(sample, key, request.cycles[-1])
        load = limits.load_of(counted, seconds, request)
        limits.divide([load], Counter())
        gates_per_cycle.append(load["gates"] / request.cycles[-1])

    distinct = min(len(experiment.period().times), experiment.protocol.cycles)
    seconds = _SECONDS_TO_CHECK * sum(gates_per_cycle) * sum(request.cycles)
    seconds += max(gates_per_cycle) * (
        _SECONDS_TO_PREDICT * request.cycles[-1] + _SECONDS_TO_COMPILE * distinct
    )
    work = f"Checking and predicting circuits of up to {request.cycles[-1]:,} cycles"
    announce(work, seconds, "Lower protocol.cycles, or measure fewer with --cycles.")


def _grown(sample: Circuits, key: CircuitKey, cycles: int) -> tuple[limits.Census, float]:
    """Return the instructions and the seconds of a shot, if all cycles are like the sample's."""
    first, scale = key.model_copy(update={"cycle": 1}), (cycles - 1) / (SAMPLE_CYCLES - 1)
    start, end = (limits.census(sample.build(each)) for each in (first, key))
    added = Counter({step: round(scale * count) for step, count in (end - start).items()})
    seconds = sample.shot_seconds(first)
    return start + added, seconds + scale * (sample.shot_seconds(key) - seconds)
