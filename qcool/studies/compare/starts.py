"""The occupations that a rival starts from.

They are chosen with knowledge of the ground state, which favours the rival. No rival without a bath
can change a conserved number, so a careless start would decide the comparison.
"""

import numpy as np

from qcool.adjoints.many_body import MOST_STATES
from qcool.errors import InputError
from qcool.model.fermions.fock_space import States, traceless_matrix
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.resolved.target import conserved_sector
from qcool.model.systems.levels import ground_states, states_of
from qcool.studies.compare.setting import Setting


def starts(setting: Setting) -> list[str]:
    """Return words such as "0110": the one of least energy, and the ground state's likeliest.

    Both lie in the sector that cooling keeps, if it keeps one. They are one word if they agree.
    """
    system, sector = setting.system, conserved_sector(setting.cooling)
    if system.is_quadratic and not sector:
        operator = system.majorana_form()
        basis = operator.normal_modes()[1]
        ground = basis @ blocks(-np.ones(system.sites)) @ basis.T
        found = [operator.matrix.diagonal(1)[::2] < 0, _likely_outcome(ground)]
    else:
        if (states := states_of(system, sector, MOST_STATES)) is None:
            raise InputError(
                f"Tuning it would take more than {MOST_STATES:,} states of {system.sites} "
                "interacting modes; use fewer modes."
            )
        found = [state >> np.arange(system.sites) & 1 for state in _best_states(setting, states)]
    return list(dict.fromkeys("".join(str(int(bit)) for bit in bits) for bits in found))


def _best_states(setting: Setting, states: States) -> list[int]:
    system = setting.system
    energies = traceless_matrix(system.terms(), system.sites, states)[0].diagonal().real
    # Rounded, so that the first of several equal states is taken on every machine.
    best = [int(states[(energies / setting.scale).round(9).argmin()])]
    if ground := ground_states(system, conserved_sector(setting.cooling)):
        held, amplitudes = ground
        best.append(int(held[np.linalg.norm(amplitudes, axis=1).round(6).argmax()]))
    return best


def _likely_outcome(covariance: Matrix) -> Matrix:
    """Measure the modes of a Gaussian state in turn, and keep the likelier outcome each time."""
    outcomes = []
    while len(covariance):
        sign = 1.0 if covariance[0, 1] > 1e-9 else -1.0
        outcomes.append(sign > 0)
        first, second = covariance[0, 2:], covariance[1, 2:]
        change = np.outer(second, first) - np.outer(first, second)
        covariance = covariance[2:, 2:] + change / (sign + covariance[0, 1])
    return np.array(outcomes)
