"""The least e over families of cycles: trained on a small system, and verified on the whole one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcool.backends import matchgate
from qcool.compiler.register import site_register
from qcool.compiler.splitting import Formula
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.results.result import Result
from qcool.studies.optimize.knobs import written_out
from qcool.studies.optimize.training import shortened
from qcool.studies.search import Search, divide
from qcool.studies.tuning.ansatz import Ansatz, Constant, Handover, Layered
from qcool.studies.tuning.objective import Objective
from qcool.studies.tuning.tuned import GIVEN, Trial, Tuned
from qcool.support.progress import Progress

STEPS = range(1, 9)
LAYERS = range(3, 12)
TRAINING_SITES, TRAINING_CYCLES = 10, 16
PATIENCE = 2
"""Deeper families are searched until this many in a row bring no gain."""
_POLISHING_QUBITS, _POLISHING_CYCLES = 160, 40
_SCOUTING, _DESCENDING, _POLISHING = 40, 200, 60
_FINALISTS = 3
_USUAL_FAMILIES = 4
"""Of each kind, before patience ends."""
_REPLACES = 0.1
"""A cycle that keeps less than this share of the state before it is said to replace that."""


class _Best(NamedTuple):
    energy: float
    ansatz: Ansatz
    x: Matrix


def takes(experiment: Experiment) -> bool:
    """Whether the cycle is a plain one of matchgates, which layers of free angles generalise."""
    protocol = experiment.protocol
    shaped = protocol.pulse or protocol.temperature or experiment.coupling.sequential
    if shaped or experiment.circuit.layout == "reused":
        return False
    return not matchgate.obstacle(experiment.replace({"observables": None}))


def tune(
    experiment: Experiment, starts: int, seed: int, free_angles: bool, progress: Progress
) -> Tuned:
    """Return the best of the constant cycles, and then of the layers with free angles."""
    checking, *training, finishing = divide(progress, _seconds(experiment, starts, free_angles))
    results = {GIVEN: _verify(experiment, checking)}
    matchgate.final_relative_energy(results[GIVEN])
    if _defers(experiment):
        experiment = experiment.replace({"circuit.reset": "deferred"})
    small, by_family = _shrunk(experiment), dict[str, _Best]()
    for count, share in zip(_passes(starts), training, strict=True):
        for best in _train(experiment, count, seed, free_angles, share):
            by_family[best.ansatz.name] = _least([by_family.get(best.ansatz.name, best), best])
    found = list(by_family.values())

    # Where the compiler may multiply the layers out, training has overrated the noise of depth.
    finalists = found if small.system == experiment.system else _finalists(found)
    for best, share in zip(finalists, divide(finishing, [1] * len(finalists)), strict=True):
        polishing, verifying = divide(share, [_POLISHING * _polishes(experiment, small), 10])
        x = _polish(best, experiment, polishing) if _polishes(experiment, small) else best.x
        candidate = best.ansatz.experiment(x, experiment, rounded=True)
        results[best.ansatz.name] = _verify(candidate, verifying)
    return _report(results, found, small)


def _passes(starts: int) -> list[int]:
    """Return the starts of each pass through the families.

    Each family begins from the best of those before it, and a better early one can lead to a worse
    late one. So the pass from a single start is always made, and further starts only add to it.
    """
    return sorted({1, starts})


def _train(
    experiment: Experiment, starts: int, seed: int, free_angles: bool, progress: Progress
) -> list[_Best]:
    """Return the best cycle of each family that is tried, on the small system."""
    small, rng, found = _shrunk(experiment), np.random.default_rng(seed), list[_Best]()
    kinds = _layered_kinds(experiment, free_angles)
    constants, *layered = divide(progress, [1] * (1 + len(kinds)))

    def deepen(families: Sequence[Ansatz], progress: Progress) -> None:
        """Search ever deeper families, until the noise of further gates outweighs them."""
        energies = []
        shares = divide(progress, [1 if n < _USUAL_FAMILIES else 0.1 for n in range(len(families))])
        for ansatz, share in zip(families, shares, strict=True):
            if within := [best for best in found if ansatz.holds(best.ansatz)]:
                first = ansatz.like(*_least(within)[1:])
            else:
                first = ansatz.given() if isinstance(ansatz, Constant) else ansatz.draw(rng)
            points = [first, *(ansatz.draw(rng) for _ in range(starts - 1))]
            search = Search(Objective(ansatz, small), ansatz.bounds())
            energy, x = search.best_of(points, _SCOUTING, _DESCENDING, share)
            found.append(_Best(energy, ansatz, x))
            energies.append(energy)
            if len(energies) - np.argmin(energies) > PATIENCE:
                return

    deepen([Constant(experiment, steps) for steps in STEPS], constants)
    _, constant, x = _least(found)
    for kind, share in zip(kinds, layered, strict=True):
        time, depths = constant.weights(x)[1], LAYERS[kind is Handover :]
        deepen([kind(experiment, layers, time) for layers in depths], share)
    return found


def seconds(experiment: Experiment, starts: int, free_angles: bool) -> float:
    """Return about how long `tune` takes."""
    return sum(_seconds(experiment, starts, free_angles))


def _seconds(experiment: Experiment, starts: int, free_angles: bool) -> list[float]:
    """Return the time to check what is given, to make each pass of training, and to finish."""
    small, kinds = _shrunk(experiment), 1 + len(_layered_kinds(experiment, free_angles))
    calls = [count * _SCOUTING + _DESCENDING / 2 for count in _passes(starts)]
    families = [_run_seconds(small) + count * _call_seconds(small) for count in calls]
    finalist = _run_seconds(experiment)
    if _polishes(experiment, small):
        finalist += _run_seconds(experiment) + _POLISHING * _call_seconds(experiment)
    finalists = kinds * _USUAL_FAMILIES if small.system == experiment.system else _FINALISTS
    return [
        matchgate.seconds(experiment),
        *[kinds * _USUAL_FAMILIES * family for family in families],
        finalists * finalist,
    ]


def _gates(experiment: Experiment) -> float:
    """Return about how many matchgates a short cycle has, with swaps for any long bonds."""
    qubits = sum(mode_counts(experiment))
    bonds = site_register(experiment).system.matrix.nnz / (4 * experiment.system.sites)
    return qubits * 4 * (1 if bonds <= 1.5 else min(qubits, bonds * qubits**0.5) / 2)


def _call_seconds(experiment: Experiment) -> float:
    cycles = min(experiment.protocol.cycles, _POLISHING_CYCLES)
    return 1e-3 + _gates(experiment) * cycles * (2e-6 + 8e-8 * sum(mode_counts(experiment)))


def _run_seconds(experiment: Experiment) -> float:
    """Return about how long it takes to compile a short cycle and predict its noisy circuit."""
    passes = experiment.protocol.cycles * 2e-8 * sum(mode_counts(experiment))
    return 0.02 + _gates(experiment) * (1.5e-3 + passes)


def _layered_kinds(experiment: Experiment, free_angles: bool) -> list[type[Layered]]:
    if not free_angles:
        return []
    return [Layered, Handover] if Handover.suits(experiment) else [Layered]


def _defers(experiment: Experiment) -> bool:
    """Whether all qubits would wait for the parity carry before they are read out."""
    noise = experiment.noise
    return bool(noise.device) and noise.case == "cautious" and experiment.circuit.reset == "unitary"


def _shrunk(experiment: Experiment) -> Experiment:
    """Return the experiment to train on."""
    cycles = min(experiment.protocol.cycles, TRAINING_CYCLES)
    return shortened(written_out(experiment).replace({"protocol.cycles": cycles}), TRAINING_SITES)


def _least(found: Sequence[_Best]) -> _Best:
    return min(found, key=lambda best: best.energy)


def _finalists(found: list[_Best]) -> list[_Best]:
    """Return the best, and then the best of ever fewer layers: a longer line has worse qubits."""
    chosen: list[_Best] = []
    while found and len(chosen) < _FINALISTS:
        chosen.append(_least(found))
        found = [best for best in found if best.ansatz.layers < chosen[-1].ansatz.layers]
    return chosen


def _polishes(experiment: Experiment, small: Experiment) -> bool:
    """Whether a few more steps on the whole system, on its own qubits, are worth their time."""
    fits = sum(mode_counts(experiment)) <= _POLISHING_QUBITS and experiment.circuit.basis == "site"
    return fits and small.system != experiment.system


def _polish(best: _Best, experiment: Experiment, progress: Progress) -> Matrix:
    cycles = min(experiment.protocol.cycles, _POLISHING_CYCLES)
    objective = Objective(best.ansatz, experiment.replace({"protocol.cycles": cycles}))
    return Search(objective, best.ansatz.bounds()).descend(best.x, _POLISHING, progress).x


def _verify(experiment: Experiment, progress: Progress) -> Result:
    return matchgate.predict(experiment, matchgate.compile_quadratic(experiment), progress=progress)


def _report(results: dict[str, Result], found: list[_Best], small: Experiment) -> Tuned:
    energies = {name: matchgate.final_relative_energy(result) for name, result in results.items()}
    family = min(energies, key=energies.__getitem__)
    given, chosen = results[GIVEN].experiment, results[family].experiment
    trained = {GIVEN: None} | {best.ansatz.name: best.energy for best in found}
    notes = [f"Training used {small.system.sites} sites and {small.protocol.cycles} cycles."]
    if given.circuit.layout == "blocked" or given.circuit.basis == "momentum":
        notes.append(
            "It used the interleaved layout on sites, and only the verified figures are for the "
            "experiment's own."
        )
    if family == GIVEN:
        notes.append("Nothing better than the given protocol was found.")
    elif replaced := _replaced_keys(given):
        notes.append(f"The tuned cycle is one Trotter circuit, repeated. It replaces {replaced}.")
    if chosen.circuit.reset != given.circuit.reset:
        notes.append('circuit.reset is now "deferred", so that the readout does not wait for it.')
    if family != GIVEN and (kept := kept_share(_shrunk(chosen))) < _REPLACES:
        notes.append(
            f"This cycle replaces the state: it keeps {kept:.1%} of what came before. It prepares "
            "its state afresh each time, and further cycles add nothing to the first."
        )
    return Tuned(
        experiment=chosen,
        relative_energy=energies[family],
        initial_relative_energy=energies[GIVEN],
        family=family,
        trials=tuple(Trial(name, value, energies.get(name)) for name, value in trained.items()),
        notes=(*notes, *results[family].notes),
        sites=chosen.system.sites,
        value=energies[family],
        initial_value=energies[GIVEN],
    )


def kept_share(experiment: Experiment) -> float:
    """Return the share of H_S's modes, weighted by energy, that a noiseless cycle keeps.

    It is 1 if the system never meets the bath, and 0 if the cycle exchanges the two. The cycle must
    be one Trotter circuit of order 2.
    """
    register, protocol = site_register(experiment), experiment.protocol
    formula, size = Formula(2, experiment.circuit.steps or 1), 2 * register.sites
    delta = float(experiment.frequencies()[0])
    kept = register.rotation(delta, protocol.time[0], formula, register.stages[0])[:size, :size]
    energies, basis = register.system.normal_modes()
    return float(np.average(((basis.T @ kept) ** 2).sum(axis=1), weights=np.repeat(energies, 2)))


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
