"""A state's correlation or anomalous matrix as a picture, beside the exact one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from qcool.errors import InputError
from qcool.model.schema.section import suggest
from qcool.model.systems.state import State
from qcool.results.style import COLOUR_MAP, plain_text, styled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MATRICES = {
    "correlation": r"$|\langle a_p^\dagger a_q \rangle|$",
    "anomalous": r"$|\langle a_p a_q \rangle|$",
}
_MOST_MODES = 1000


def plot_states(states: Mapping[str, State | None], matrix: str) -> "Axes":
    """Draw a panel for each state on one colour scale, and return the first panel."""
    import matplotlib.pyplot as plt

    if matrix not in _MATRICES:
        raise InputError(f"matrix = {matrix!r} is not a choice; {suggest(str(matrix), _MATRICES)}.")
    if next(iter(states.values())) is None:
        raise InputError("The state was not kept; run again with state=True, or --state.")
    sizes = {
        title: np.abs(getattr(state, matrix)[:_MOST_MODES, :_MOST_MODES])
        for title, state in states.items()
        if state is not None
    }
    figure, panels = plt.subplots(
        1, len(sizes), figsize=(1.2 + 3.2 * len(sizes), 3.5), layout="constrained", squeeze=False
    )
    largest = max(1e-12, *(size.max() for size in sizes.values()))
    for panel, (title, size) in zip(panels[0], sizes.items(), strict=True):
        styled_axes(panel, "mode $q$", "mode $p$").grid(False)
        image = panel.imshow(size, cmap=COLOUR_MAP, vmin=0, vmax=largest)
        panel.set_title(plain_text(title), fontsize="medium")
        panel.locator_params(integer=True)
    figure.colorbar(image, ax=panels, label=_MATRICES[matrix])
    first: Axes = panels[0, 0]
    return first
