"""Tuning a cycle that keeps its shape: a pulse, a reused or qubit bath, or interactions.

Its few numbers are varied by differences of the engine that runs its noisy circuit, for one count
of Trotter steps after another.
"""

from types import ModuleType

import numpy as np

from qcool.backends import aer, matchgate
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.results.result import Result
from qcool.studies.optimize.knobs import Knobs, written_out
from qcool.studies.optimize.training import shortened
from qcool.studies.optimize.verdict import Verdict
from qcool.studies.search import Effort, Point, Search, by_differences, divide, least
from qcool.studies.tuning.search import PATIENCE, TRAINING_CYCLES
from qcool.studies.tuning.tuned import GIVEN, Trial, Tuned
from qcool.support.progress import Progress, silent

_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_USUAL_COUNTS = 6
"""Of steps, that are tried before patience ends."""
_DEPTH_PENALTY = 1.01
"""More steps must lower the score by this factor to be worth having."""
_MOST_SCOUTING, _MOST_POLISHING = 6, 30
_TRAINING_SITES = {matchgate: 6, aer: 4}
_VERIFYING_SECONDS = 300.0


def tune(experiment: Experiment, starts: int, seed: int, progress: Progress) -> Tuned:
    """Return the best protocol of the experiment's own shape."""
    small, verified = _versions(experiment)
    knobs, rng, counts = Knobs(small), np.random.default_rng(seed), _step_counts(experiment)
    effort, one_run = _effort(small, knobs), _run_seconds(verified)
    checking, *rungs, polishing, confirming = divide(
        progress,
        [
            one_run / _call_seconds(small, knobs),
            *(effort.scouting if n < _USUAL_COUNTS else 0.1 for n in range(len(counts))),
            effort.polishing,
            one_run / _call_seconds(small, knobs),
        ],
    )
    results = {GIVEN: _run(verified, checking)}
    before = Verdict.of(results[GIVEN])

    def search(steps: int | None) -> Search:
        version = small.replace({"circuit.steps": steps})
        return Search(by_differences(lambda x: _score(knobs.experiment(x, version))), knobs.bounds)

    def tuned(base: Experiment, steps: int | None) -> Experiment:
        protocol = knobs.experiment(found[steps].x, base, rounded=True)
        return protocol.replace({"circuit.steps": steps})

    found, ranks = dict[int | None, Point](), dict[int | None, float]()
    # What depth costs depends on the size, so the whole system ranks the counts where it can.
    judge = verified if _engine(verified) is matchgate else small
    for steps, share in zip(counts, rungs, strict=True):
        version = small.replace({"circuit.steps": steps})
        points = [*knobs.starts(starts, rng, short=True), *(best.x for best in found.values())]
        start = least(Point(_score(knobs.experiment(x, version)), x) for x in points).x
        found[steps] = search(steps).descend(start, effort.scouting, share)
        ranks[steps] = _score(tuned(judge, steps)) * _DEPTH_PENALTY ** len(ranks)
        if len(ranks) - np.argmin(list(ranks.values())) > PATIENCE:
            break
    steps = min(ranks, key=ranks.__getitem__)
    found[steps] = search(steps).descend(found[steps].x, effort.polishing, polishing)

    family = _name(steps)
    results[family] = _run(tuned(verified, steps), confirming)
    scores = {GIVEN: before.value, family: (after := Verdict.of(results[family])).value}
    notes = [f"Training used {small.system.sites} sites and {small.protocol.cycles} cycles."]
    if verified.system != experiment.system:
        notes.append(
            f"The verified figures are for {verified.system.sites} sites too: the whole chain is "
            "beyond Aer's density matrix."
        )
    if after.value < before.value:
        experiment = tuned(experiment, steps)
    else:
        family, after = GIVEN, before
        notes.append("Nothing better than the given protocol was found.")
    trained = {GIVEN: None} | {_name(count): best.value for count, best in found.items()}
    return Tuned(
        experiment=experiment,
        relative_energy=after.relative_energy,
        initial_relative_energy=before.relative_energy,
        family=family,
        trials=tuple(Trial(name, value, scores.get(name)) for name, value in trained.items()),
        notes=(*notes, *results[family].notes),
        sites=verified.system.sites,
        score=after.score,
        value=after.value,
        initial_value=before.value,
    )


def seconds(experiment: Experiment, starts: int) -> float:
    """Return about how long `tune` takes."""
    small, verified = _versions(experiment)
    knobs = Knobs(small)
    effort, rungs = _effort(small, knobs), min(_USUAL_COUNTS, len(_step_counts(experiment)))
    calls = 1.5 * (rungs * (1 + effort.scouting + starts / len(knobs.first)) + effort.polishing)
    return calls * _call_seconds(small, knobs) + (2 + rungs) * _run_seconds(verified)


def _name(steps: int | None) -> str:
    return "own shape" + (f", {steps} step{'s' * (steps > 1)}" if steps else "")


def _step_counts(experiment: Experiment) -> list[int | None]:
    """Return the values of circuit.steps to try, which is only None if other keys decide them."""
    options = experiment.circuit
    return [None] if options.synthesis == "exact" or options.tolerance else list(_STEPS)


def _engine(experiment: Experiment) -> ModuleType:
    """Return the matchgate engine where it has the score. A noisy state's entropy it has not."""
    hidden = experiment.protocol.temperature and experiment.noise.gate_keys
    return aer if hidden or matchgate.obstacle(experiment) else matchgate


def _versions(experiment: Experiment) -> tuple[Experiment, Experiment]:
    """Return the experiment to train on, and the one that is verified."""
    whole = shortened(written_out(experiment), experiment.system.sites)
    short = shortened(whole, _TRAINING_SITES[engine := _engine(whole)])
    if engine is aer and not aer.is_exact(short):
        raise InputError(
            f"system.sites = {experiment.system.sites} under gate noise is too large to tune: this "
            f"cycle needs Aer's density matrix, which holds {aer.MOST_EXACT_QUBITS} qubits. Set "
            "coupling.sequential = true, or optimise without gate noise."
        )
    fits = engine is matchgate or (aer.is_exact(whole) and _run_seconds(whole) < _VERIFYING_SECONDS)
    # A Gibbs state is approached slowly, so fewer cycles would be another problem.
    most = experiment.protocol.cycles if experiment.protocol.temperature else TRAINING_CYCLES
    small = short.replace({"protocol.cycles": min(experiment.protocol.cycles, most)})
    if small.system != whole.system and small.circuit.layout == "auto" and _uses_network(whole):
        # A short chain's steps would be multiplied out, and seem to cost nothing.
        small = small.replace({"circuit.layout": "interleaved"})
    return small, whole if fits else short


def _uses_network(experiment: Experiment) -> bool:
    """Whether a long chain's Trotter steps become gates one by one."""
    options = experiment.circuit
    on_sites = options.synthesis == "trotter" and options.basis == "site"
    return on_sites and not experiment.coupling.sequential


def _run(experiment: Experiment, progress: Progress = silent) -> Result:
    if _engine(experiment) is aer:
        return aer.run(experiment, method="density_matrix", progress=progress)
    return matchgate.predict(experiment, matchgate.compile_quadratic(experiment), progress=progress)


def _score(experiment: Experiment) -> float:
    return Verdict.of(_run(experiment)).value


def _run_seconds(experiment: Experiment) -> float:
    if _engine(experiment) is aer:
        return aer.seconds(experiment, method="density_matrix")
    return matchgate.seconds(experiment)


def _call_seconds(small: Experiment, knobs: Knobs) -> float:
    """Return about how long the score and its differences take, for a usual count of steps."""
    steps = _step_counts(small)[:4][-1]
    return (1 + len(knobs.first)) * _run_seconds(small.replace({"circuit.steps": steps}))


def _effort(small: Experiment, knobs: Knobs) -> Effort:
    effort = Effort.affordable(_call_seconds(small, knobs), _USUAL_COUNTS, _USUAL_COUNTS)
    return effort._replace(
        scouting=min(max(effort.scouting, 2), _MOST_SCOUTING),
        polishing=min(effort.polishing, _MOST_POLISHING),
    )
