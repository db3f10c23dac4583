"""The steady state of a period on the whole density matrix, and why it may not be unique."""

import functools
import itertools
import math
import reprlib

import numpy as np

from qcool.engines.periods import Period
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Eigenstates, FockState, parity
from qcool.model.fermions.majorana import Terms
from qcool.model.resolved.reach import target_warnings
from qcool.model.resolved.target import target_notes, target_of
from qcool.model.systems.state import state_of_fock
from qcool.results.steady import SETTLED, ManyBody, SteadyState, with_readings
from qcool.support.krylov import relax
from qcool.support.progress import Progress

_LEVELS = 10
_SAME = 1e-6
"""Limits that are closer than this are one steady state."""
_SEVERAL = "The cycles have several steady states, because "
_REACHED = (
    ". This is the one that protocol.initial reaches. The rate is the slowest of what does decay."
)


def solve(
    experiment: Experiment, period: Period, progress: Progress, *, keep_state: bool
) -> SteadyState:
    """Return the steady state that the start reaches. A generic start tells if there are others."""
    pulse = experiment.protocol.pulse
    precision = 1e-9 if pulse and pulse.tolerance else 1e-11
    relaxed = functools.partial(relax, period.apply, observable=period.energy, precision=precision)
    own = relaxed(period.start, progress=lambda n, of: progress(n, 2 * of))
    other = own and relaxed(
        period.generic, exact_rate=True, progress=lambda n, of: progress(of + n, 2 * of)
    )
    if not (own and other):
        raise InputError(
            "These cycles relax too slowly for their steady state to be found; couple the bath "
            "more strongly, or follow the cooling with `qcool run`."
        )
    system, target, fock = experiment.system, target_of(experiment), period.state(own.limit)
    levels = Eigenstates.of_terms(system.terms(), system.sites, fock.states)
    firsts = np.flatnonzero(np.diff(levels.energies, prepend=-np.inf) > levels.resolution)
    energies = levels.mean + levels.energies[firsts]
    weights = np.add.reduceat(levels.populations(fock), firsts)

    same = np.clip(10 * precision / other.rate, _SAME, 1e-3)  # A slow decay magnifies the error.
    notes, cause = target_warnings(experiment), None
    if other.oscillates or np.linalg.norm(own.limit - other.limit) > same:
        end = period.state(other.limit)
        moved = np.add.reduceat(levels.populations(end), firsts) - weights
        dark = (energies[np.abs(moved) > _SAME].round(6) + 0).tolist()
        if kept := _conserved(period.state(period.generic), end, fock):
            cause = f"a symmetry conserves {', '.join(kept)}"
        elif dark:
            cause = f"dark modes or a symmetry keep weight in the levels {reprlib.repr(dark)}"
        else:
            cause = "a symmetry keeps the states within a level of H_S apart"
    elif len(fock.states) < (whole := target.sector.size if target.sector else 2**system.sites):
        cause = f"a symmetry keeps the start to {len(fock.states):,} of {whole:,} occupation states"
    if cause:
        notes.append(_SEVERAL + cause + _REACHED)
    if own.oscillates:
        notes.append("Part of the state oscillates for ever. These are its means over time.")

    read = {name: float(vector @ own.limit) for name, vector in period.measured.items()}
    energy = read.pop("energy", float(energies @ weights))
    particles = read.pop(
        "particle_number", np.bitwise_count(fock.states) @ fock.matrix.diagonal().real
    )
    lowest, scale = target.ground_energy, target.energy_scale
    ground = target.ground_space(fock.states)
    fidelity = None if ground is None else np.vdot(ground, fock.matrix @ ground).real
    steady = SteadyState(
        experiment=experiment,
        method=period.method,
        period=period.cycles,
        mixed_energy=target.mixed_energy,
        relative_energy=(energy - lowest) / scale if scale and lowest is not None else None,
        mode_depth=np.zeros(0),
        mode_relative_energy=np.zeros(0),
        mode_cooling_rate=None,
        cooling_rate=other.rate / period.cycles,
        log_fidelity=None if fidelity is None else math.log(np.clip(fidelity, 1e-300, 1)),
        particle_number=float(particles),
        observables={**read},
        state=state_of_fock(fock, system),
        many_body=ManyBody(
            energy,
            lowest,
            energies[:_LEVELS].tolist(),
            weights[:_LEVELS].clip(0, 1).tolist(),
            period.cycles_before + period.cycles * own.count_to(SETTLED * scale) if scale else None,
        ),
        notes=(*notes, *period.notes, *target_notes(experiment, target), *system.notes),
    )
    return with_readings(steady, keep_state=keep_state)


def several_states(steady: SteadyState) -> str | None:
    """Return the sentence in which `solve` said why there are other steady states, if it did."""
    found = (note.removesuffix(_REACHED) for note in steady.notes if note.startswith(_SEVERAL))
    return next(found, None)


def _conserved(before: FockState, after: FockState, other: FockState) -> list[str]:
    """Name what keeps its value from a generic start to its limit, and differs in another limit."""
    first, last, elsewhere = map(_quantities, (before, after, other))
    found = [
        name for name, x in last.items() if abs(x - first[name]) < _SAME < abs(x - elsewhere[name])
    ]
    return found if len(found) < 6 else [*found[:4], f"and {len(found) - 4} more"]


def _quantities(state: FockState) -> dict[str, complex]:
    """Return the values of quantities that often are conserved. Even modes have spin up."""
    modes, chances = np.arange(state.modes), state.matrix.diagonal()
    filled = chances @ (state.states[:, None] >> modes & 1)
    values = {"the particle number": filled.sum(), "the parity": chances @ parity(state.states)}
    values |= {f"the occupation of mode {n}": filled[n] for n in modes}
    moves = {"parity under reflection": modes[::-1], "momentum": np.roll(modes, 1)}
    if state.modes % 2 == 0:
        values["the spin along z"] = filled @ (-1) ** modes
        flips = itertools.product(range(0, state.modes, 2), repeat=2)
        lowering: Terms = {((p, 1), (p + 1, 0), (q + 1, 1), (q, 0)): 1 for p, q in flips}
        values["the total spin"] = state.expectation(lowering)
        moves["parity under reflection of the sites"] = modes[::-1] ^ 1
        moves["parity under exchange of the spins"] = modes ^ 1
        moves["momentum along the sites"] = np.roll(modes, 2)
    return values | {f"the {name}": _moved(state, order.tolist()) for name, order in moves.items()}


def _moved(state: FockState, order: list[int]) -> complex:
    """Return the value of the operator that puts mode order[n] in the place of mode n."""
    filled = state.states[:, None] >> np.array(order) & 1
    images = filled @ (1 << np.arange(state.modes))
    crossings = np.vecdot(filled @ np.triu(np.greater.outer(order, order)), filled)
    _, starts, ends = np.intersect1d(images, state.states, return_indices=True)
    return complex((-1.0) ** crossings[starts] @ state.matrix[starts, ends])
