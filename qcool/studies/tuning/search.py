"""min e over families of cycles: trained on a small system, and verified on the whole one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qcool.backends.matchgate import compile_quadratic, final_relative_energy, predict
from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import mode_counts
from qcool.model.majorana import Matrix
from qcool.model.requirements import require_experiment
from qcool.model.system import Chain
from qcool.progress import Progress, silent
from qcool.results.result import Result
from qcool.studies.search import Search
from qcool.studies.tuning.ansatz import Ansatz, Constant, Layered
from qcool.studies.tuning.objective import Objective
from qcool.studies.tuning.tuned import Trial, Tuned

STARTS, MOST_STARTS = 5, 10_000
STEPS = range(1, 9)
LAYERS = range(3, 12)
_GIVEN = "as given"
_TRAINING_SITES, _TRAINING_CYCLES = 10, 16
_POLISHING_QUBITS, _POLISHING_CYCLES = 160, 40
_SCOUTING, _DESCENDING, _POLISHING = 40, 200, 60
_PATIENCE, _FINALISTS = 2, 3


class _Best(NamedTuple):
    energy: float
    ansatz: Ansatz
    x: Matrix


def tune(
    experiment: Experiment,
    *,
    starts: int = STARTS,
    seed: int = 0,
    free_angles: bool = True,
    progress: Progress = silent,
) -> Tuned:
    """Minimise the relative energy that the noisy circuit reads out after its last cycle.

    First g, delta, the time, the couplings and the Trotter steps are free, and then, with
    `free_angles`, the angles of every layer. Each family is searched from the best cycle so far
    and from starts - 1 points drawn from `seed`. The result is never worse than what was given.
    """
    _check(experiment, starts, seed)
    results = {_GIVEN: _verify(experiment)}
    final_relative_energy(results[_GIVEN])
    small = _shrunk(experiment)
    rng, found = np.random.default_rng(seed), list[_Best]()
    total = len(STEPS) + len(LAYERS) * free_angles + _FINALISTS

    def deepen(families: Iterable[Ansatz]) -> None:
        """Search ever deeper families, until the noise of further gates outweighs them."""
        energies = []
        for ansatz in families:
            within = [best for best in found if best.ansatz.layers <= ansatz.layers]
            first = ansatz.like(*_least(within)[1:]) if within else given
            points = [first, *(ansatz.draw(rng) for _ in range(starts - 1))]
            search = Search(Objective(ansatz, small), ansatz.bounds())
            energy, x = search.best_of(points, _SCOUTING, _DESCENDING)
            found.append(_Best(energy, ansatz, x))
            energies.append(found[-1].energy)
            progress(len(found), total)
            if len(energies) - np.argmin(energies) > _PATIENCE:
                return

    given = Constant(experiment, 1).given()
    deepen(Constant(experiment, steps) for steps in STEPS)
    if free_angles:
        _, constant, x = _least(found)
        time = constant.weights(x)[1]
        deepen(Layered(experiment, layers, time) for layers in LAYERS)

    # Where the compiler may multiply the layers out, training has overrated the noise of depth.
    finalists = found if small.system == experiment.system else _finalists(found)
    for done, best in enumerate(finalists, 1 - len(finalists)):
        x = _polish(best, experiment, small)
        results[best.ansatz.name] = _verify(best.ansatz.experiment(x, experiment, rounded=True))
        progress(max(len(found), total + done), total)
    return _report(results, found, small)


def _check(experiment: Experiment, starts: int, seed: int) -> None:
    require_experiment(experiment)
    require_count("starts", starts, 1, MOST_STARTS)
    require_count("seed", seed, 0)
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves nothing to tune; give 1 or more.")


def _shrunk(experiment: Experiment) -> Experiment:
    """Return the experiment to train on. Only a uniform chain can be made shorter."""
    changes = {"protocol.cycles": min(experiment.protocol.cycles, _TRAINING_CYCLES)}
    if isinstance(experiment.system, Chain) and experiment.coupling.modes is None:
        reach = max(map(abs, experiment.coupling.offsets), default=0)
        changes["system.sites"] = min(experiment.system.sites, max(_TRAINING_SITES, 4 * reach + 2))
    # A rule for the frequencies may name a mode that the shorter chain lacks.
    return experiment.replace({"protocol.delta": 1.0} | changes)


def _least(found: Iterable[_Best]) -> _Best:
    return min(found, key=lambda best: best.energy)


def _finalists(found: list[_Best]) -> list[_Best]:
    """Return the best, and then the best of ever fewer layers: a longer line has worse qubits."""
    chosen: list[_Best] = []
    while found and len(chosen) < _FINALISTS:
        chosen.append(_least(found))
        found = [best for best in found if best.ansatz.layers < chosen[-1].ansatz.layers]
    return chosen


def _polish(best: _Best, experiment: Experiment, small: Experiment) -> Matrix:
    """Descend a little on the whole system, on its own qubits, where that is affordable."""
    fits = sum(mode_counts(experiment)) <= _POLISHING_QUBITS and experiment.circuit.basis == "site"
    if small.system == experiment.system or not fits:
        return best.x
    cycles = min(experiment.protocol.cycles, _POLISHING_CYCLES)
    objective = Objective(best.ansatz, experiment.replace({"protocol.cycles": cycles}))
    return Search(objective, best.ansatz.bounds()).descend(best.x, _POLISHING).x


def _verify(experiment: Experiment) -> Result:
    return predict(experiment, compile_quadratic(experiment))


def _report(results: dict[str, Result], found: list[_Best], small: Experiment) -> Tuned:
    energies = {name: final_relative_energy(result) for name, result in results.items()}
    family = min(energies, key=energies.__getitem__)
    given, chosen = results[_GIVEN].experiment, results[family].experiment
    trained = {_GIVEN: None} | {best.ansatz.name: best.energy for best in found}
    notes = [f"Training used {small.system.sites} sites and {small.protocol.cycles} cycles."]
    if family == _GIVEN:
        notes.append("Nothing better than the given protocol was found.")
    elif replaced := _replaced_keys(given):
        notes.append(f"The tuned cycle is one Trotter circuit, repeated. It replaces {replaced}.")
    return Tuned(
        experiment=chosen,
        relative_energy=energies[family],
        initial_relative_energy=energies[_GIVEN],
        family=family,
        trials=tuple(Trial(name, value, energies.get(name)) for name, value in trained.items()),
        notes=(*notes, *results[family].notes),
    )


def _replaced_keys(experiment: Experiment) -> str:
    protocol, options = experiment.protocol, experiment.circuit
    given = {
        "the list in protocol.delta": len(experiment.frequencies()) > 1,
        "the list in protocol.time": len(protocol.time) > 1,
        "protocol.random_times": protocol.random_times,
        "protocol.slices": "slices" in experiment.to_dict()["protocol"],
        "circuit.synthesis": options.synthesis == "exact",
        "circuit.order": options.order in (1, 4),
        "circuit.tolerance": options.tolerance,
    }
    return ", ".join(key for key, value in given.items() if value)
