"""Preparing the initial state from qubits in |0>, which are the vacuum."""

import numpy as np

from qcool.compiler.compression import staircase, use_fresh_modes
from qcool.compiler.layout import Layout
from qcool.compiler.line import Line
from qcool.compiler.operations import Fill, Operations
from qcool.compiler.register import Register
from qcool.compiler.reset import reset_ancillas
from qcool.model.majorana import ZERO_MODE

_QUARTER_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
_LABEL = "preparation"


def prepare(register: Register, layout: Layout, initial: str, reset: str) -> Operations:
    """Return operations that leave the system in this state and the ancillas empty.

    Zero modes of H_S start half filled in "ground" and "highest": the equal mixture over a
    degenerate space is the one state in it that no choice of basis affects.
    """
    if initial == "vacuum":
        return ()
    line = Line(layout.modes)
    if initial == "mixed":
        _mix(line, register, layout, register.sites, reset)
        return line.operations()

    energies, basis = register.system.normal_modes()
    zero = int(np.count_nonzero(energies <= ZERO_MODE * register.largest_energy))
    if initial == "highest":
        basis[:, 1::2] *= -1
    # Rotations keep parity, so an odd state starts from one filled mode.
    odd = bool(np.linalg.det(basis) < 0)
    basis[:, 1] *= -1 if odd else 1
    system = [mode for mode in layout.modes if mode < register.sites]
    together = [*system, *(mode for mode in layout.modes if mode >= register.sites)]
    if zero:
        _mix(line, register, layout, zero, reset)
        line.arrange([(m,) for m in Line(together).slots])
    else:
        line = Line(together)
        if odd:
            line.add(Fill(0))
    rows = basis[line.slots[: len(basis)]]
    if empty := register.sites - max(zero, odd):
        rows = use_fresh_modes(rows, empty)
    for rotation in staircase(rows, _LABEL)[0]:
        line.add(rotation)
    if list(layout.modes) != together:
        # Under gate noise, the swaps back into place do not leave the ancillas empty.
        reset_ancillas(line, layout, reset)
    return line.operations()


def _mix(line: Line, register: Register, layout: Layout, count: int, reset: str) -> None:
    """Half fill the line's first system modes: entangle each with an ancilla, and reset that."""
    system = [mode for mode in layout.modes if mode < register.sites][:count]
    baths = [mode for mode in layout.modes if 0 <= mode - register.sites < register.baths]
    for start in range(0, count, len(baths)):
        pairs = [(2 * a, 2 * b) for a, b in zip(system[start:], baths, strict=False)]
        line.gather(pairs, layout.homes)
        for pair in pairs:
            line.rotate(pair, _QUARTER_TURN, _LABEL)
        reset_ancillas(line, layout, reset)
