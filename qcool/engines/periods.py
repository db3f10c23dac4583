"""One pass through an experiment's cycles, as a linear map on the system's whole state."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qcool.fock import engine as fock
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes
from qcool.model.fermions.fock_space import FockState, parity, traceless_matrix
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.support.krylov import Vector


class Period(NamedTuple):
    """The map, on real vectors that hold a density matrix."""

    apply: Callable[[Vector], Vector]
    cycles: int
    start: Vector
    generic: Vector
    """A start with a part in every mode of the map. It has trace 1, and need not be positive."""
    energy: Vector
    """The product of a vector with this is <H_S>, less a constant."""
    state: Callable[[Vector], FockState]
    method: str
    notes: tuple[str, ...]
    measured: Mapping[str, Vector] = {}
    """For a circuit, the vector that gives each observable as it is read out."""
    cycles_before: int = 0
    """How many cycles lead to `start`."""


def model_period(experiment: Experiment) -> Period:
    """Return the exact model's period. A vector is Re rho + Im rho, where the parities agree."""
    system, states, schedule = experiment.system, fock.states_of(experiment), experiment.period()
    held, cycles = np.equal.outer(parity(states), parity(states)), fock.cycles_of(experiment)

    def vector(matrix: Any) -> Vector:
        return np.asarray((matrix.real + matrix.imag)[held])

    def state(values: Vector) -> FockState:
        both = np.zeros(held.shape, complex)
        both[held] = values
        return FockState(system.sites, states, (both + both.T + 1j * (both - both.T)) / 2)

    def apply(values: Vector) -> Vector:
        matrix = state(values).matrix
        for delta, time in zip(*schedule, strict=True):
            matrix = cycles.apply(matrix, delta, time)
        return vector(matrix)

    amplitudes = np.random.default_rng(0).normal(size=2 * len(states)).view(complex)
    return Period(
        apply=apply,
        cycles=len(schedule.times),
        start=vector(fock_state_of(initial_state(experiment), system).on(states)),
        generic=vector(np.outer(amplitudes, amplitudes.conj()) / np.linalg.norm(amplitudes) ** 2),
        energy=vector(traceless_matrix(system.terms(), system.sites, states)[0].toarray()),
        state=state,
        method="density matrix",
        notes=(*exact_model_notes(experiment), *fock.accuracy_notes(experiment)),
    )
