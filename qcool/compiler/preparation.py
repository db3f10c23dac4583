"""Preparing the initial state from qubits in |0>, which are the vacuum."""

import math

import numpy as np

from qcool.compiler import given_gates
from qcool.compiler.compression import staircase, use_fresh_modes
from qcool.compiler.layout import Layout
from qcool.compiler.line import Line
from qcool.compiler.operations import Clifford, Operation, Operations, QubitGate
from qcool.compiler.register import Register
from qcool.compiler.reset import reset_ancillas
from qcool.compiler.routing import route
from qcool.errors import InputError
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.fermions.covariance import natural_modes
from qcool.model.fermions.majorana import ZERO_MODE, Matrix, blocks
from qcool.model.resolved.initial import Gibbs, Occupations, Start
from qcool.model.systems.state import State

_LABEL = "preparation"


def prepare(register: Register, layout: Layout, start: Start, reset: str) -> Operations:
    """Return operations that leave the system in a state, and the ancillas empty.

    The state must be a product of qubits, or Gaussian: `checks` refuses any other.
    """
    unrouted, sites = layout.unrouted, register.sites
    place = {mode: qubit for qubit, mode in enumerate(unrouted.modes)}
    operations: list[Operation] = []
    if isinstance(start, QubitProduct):
        for mode, (polar, azimuth) in enumerate(start.angles):
            qubits = (place[mode],)
            for angle in (polar, azimuth - register.gauge):
                operations += [Clifford("sx", qubits), QubitGate(qubits, (angle + math.pi,))]
    elif isinstance(start, Occupations) and (register.momentum is None or not start.chances[1:]):
        chances = start.of(sites)
        if (chances % 1).any():
            line = Line(unrouted.modes)
            _mix(line, register, unrouted, chances, reset)
            operations += line.operations()
        else:
            operations += [Clifford("x", (place[mode],)) for mode in range(sites) if chances[mode]]
    else:
        operations += _gaussian(register, unrouted, *_independent_modes(register, start), reset)
    return route(tuple(operations), layout)


def _independent_modes(
    register: Register, start: Gibbs | Occupations | State
) -> tuple[Matrix, Matrix]:
    """Return a Gaussian state as `natural_modes` does, on the register's Majorana operators."""
    if isinstance(start, Gibbs):
        energies, basis = register.system.normal_modes()
        energies[energies <= ZERO_MODE * register.largest_energy] = 0
        basis[:, 1::2] *= math.copysign(1, start.beta)
        return Gibbs(abs(start.beta)).occupations(energies), basis
    embedding = register.embedding()
    if isinstance(start, Occupations):
        whole = blocks(2 * start.of(embedding.shape[0] // 2) - 1)
    else:
        whole = start.covariance()
    covariance = embedding.T @ (image := whole @ embedding)
    if np.abs(embedding @ covariance - image).max() > 1e-9:
        raise InputError(
            'protocol.initial joins different momenta, and circuit.basis = "momentum" keeps them '
            'apart; use "site".'
        )
    return natural_modes(covariance)


def _gaussian(
    register: Register, layout: Layout, chances: Matrix, basis: Matrix, reset: str
) -> Operations:
    """Fill the first modes of the line with these chances, and rotate them into the basis."""
    # Rotations keep parity, so an odd state starts with its first mode filled in place of empty.
    if np.linalg.det(basis) < 0:
        basis[:, 1], chances[0] = -basis[:, 1], 1 - chances[0]
    used = int(np.count_nonzero(chances))
    system = [mode for mode in layout.modes if mode < register.sites]
    together = [*system, *(mode for mode in layout.modes if mode >= register.sites)]
    if (chances % 1).any():
        line = Line(layout.modes)
        _mix(line, register, layout, chances[:used], reset)
        line.arrange([(m,) for m in Line(together).slots])
    else:
        line = Line(together)
        if used:
            line.add(Clifford("x", (0,)))

    rows = basis[line.slots[: len(basis)]]
    if empty := register.sites - used:
        rows = use_fresh_modes(rows, empty)
    for rotation in staircase(rows, _LABEL)[0]:
        line.add(rotation)
    if list(layout.modes) != together:
        # Under gate noise, the swaps back into place do not leave the ancillas empty.
        reset_ancillas(line, layout, reset)
    return line.operations()


def _mix(line: Line, register: Register, layout: Layout, chances: Matrix, reset: str) -> None:
    """Partly fill the line's first system modes: entangle each with an ancilla, and reset that."""
    system = [mode for mode in layout.modes if mode < register.sites][: len(chances)]
    baths = [mode for mode in layout.modes if 0 <= mode - register.sites < register.baths]
    if not baths:
        raise InputError(
            "protocol.initial is a mixed state, which a circuit makes with a bath, and "
            'coupling.kind is "none"; start from a pure state.'
        )
    if layout.name == given_gates.NAME:
        for operation in given_gates.partly_filled(register, chances):
            line.add(operation)
        return
    for start in range(0, len(chances), len(baths)):
        pairs = [(2 * a, 2 * b) for a, b in zip(system[start:], baths, strict=False)]
        line.gather(pairs, layout.homes)
        for pair, chance in zip(pairs, chances[start:], strict=False):
            cos, sin = 1 - 2 * chance, 2 * math.sqrt(chance * (1 - chance))
            line.rotate(pair, np.array([[cos, sin], [-sin, cos]]), _LABEL)
        reset_ancillas(line, layout, reset)
