"""A picture of one cycle, in which each kind of layer has its colour."""

from collections.abc import Iterator

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Patch

from qcool.compiler import given_gates
from qcool.compiler.operations import SWAP, Clifford, Interaction, Reset, Rotation
from qcool.compiler.program import Program
from qcool.compiler.two_qubit import count_cz
from qcool.errors import InputError
from qcool.results.style import COLOURS, REFERENCE, styled_axes

_COLOURS = {
    "local": COLOURS[0],
    "compressed": COLOURS[0],
    "bonds": COLOURS[1],
    "coupling": COLOURS[2],
    "interactions": COLOURS[3],
    "environment": COLOURS[5],
    SWAP: "#BBBBBB",
    "parity carry": COLOURS[4],
    "measure and reset": REFERENCE,
    "reset": COLOURS[6],
}
_MOST_LABELS = 40


def draw_cycle(program: Program, title: str, ax: Axes | None = None) -> Axes:
    """Draw a block for each reset and each entangling operation, as early as it can run."""
    if not program.cycles:
        raise InputError("protocol.cycles = 0 leaves no cycle to draw; give 1 or more.")
    blocks = list(_blocks(program))
    depth = 1 + max((layer for layer, _, _ in blocks), default=0)
    if ax is None:
        size = (min(16, max(6.5, 3.5 + 0.3 * depth)), min(12, 1.6 + 0.22 * program.qubits))
        ax = plt.subplots(figsize=size, layout="constrained")[1]
    axes = styled_axes(ax, "layer", "qubit")
    axes.grid(False)
    for qubit, role in enumerate(program.roles):
        style = "-" if role.startswith("system") else ":"
        axes.axhline(qubit, color=REFERENCE, linewidth=0.6, linestyle=style, zorder=0)
    for layer, qubits, label in blocks:
        corner, height = (layer + 0.75, min(qubits) - 0.25), max(qubits) - min(qubits) + 0.5
        axes.add_patch(FancyBboxPatch(corner, 0.5, height, "round,pad=0.08", color=_COLOURS[label]))
    if program.qubits <= _MOST_LABELS:
        wires = program.physical or range(program.qubits)
        names = [f"{role}  ({wire})" for role, wire in zip(program.roles, wires, strict=True)]
        axes.set_yticks(range(program.qubits), names, fontsize="small")
    axes.locator_params(axis="x", integer=True)
    axes.set(xlim=(0.3, depth + 0.7), ylim=(program.qubits - 0.3, -0.7))
    axes.set_title(f"One cycle: {title}", fontsize="medium")
    shown = {label for _, _, label in blocks}
    handles = [
        Patch(color=colour, label=name) for name, colour in _COLOURS.items() if name in shown
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes


def _blocks(program: Program) -> Iterator[tuple[int, tuple[int, ...], str]]:
    free = [0] * program.qubits
    for operation in program.cycles[0]:
        qubits = operation.qubits
        if not (isinstance(operation, Reset) or count_cz((operation,))):
            continue
        match operation:
            case Rotation():
                label = operation.label
            case Interaction(bath=bath):
                label = "interactions" if bath is None else "coupling"
            case Clifford(name):
                label = SWAP if name == "swap" else "parity carry"
            case Reset(qubit, corrects):
                qubits, label = (qubit,), "measure and reset" if corrects else "reset"
            case _ if program.layout.name == given_gates.NAME:
                label = "bonds" if max(qubits) < program.layout.sites else "coupling"
            case _:  # An interaction, fused with the swap after it.
                label = "interactions"
        layer = max(free[qubit] for qubit in qubits)
        for qubit in qubits:
            free[qubit] = layer + 1
        yield layer, qubits, label
