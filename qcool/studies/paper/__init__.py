"""The data figures and the table of Molpeceres, Lu, Cirac and Kraus, "Quantum algorithms for
cooling: a simple case study", recomputed from that paper's definitions.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from qcool.errors import InputError
from qcool.model.schema.section import suggest
from qcool.studies.paper import (
    depolarizing,
    environment,
    many_frequencies,
    one_frequency,
    optimised,
)
from qcool.studies.paper.figure import Figure
from qcool.studies.paper.size import Size


class Entry(NamedTuple):
    """Where the paper has a figure, its label in the paper's LaTeX source, and its recipe."""

    place: str
    label: str
    compute: Callable[[Size], Figure]


FIGURES = {
    entry.compute.__name__.replace("_", "-"): entry
    for entry in (
        Entry("Figure 2", "Fig1", one_frequency.dsp_bound),
        Entry("Figure 3", "Fig2", one_frequency.fixed_time),
        Entry("Figure 4", "Fig3", one_frequency.random_times),
        Entry("Figure 5", "Fig4old", one_frequency.angles),
        Entry("Figure 6", "Fig4", one_frequency.couplings),
        Entry("Figure 7", "Fig5", many_frequencies.three_frequencies),
        Entry("Figure 8", "Fig6", many_frequencies.nine_frequencies),
        Entry("Figure 9", "Fig8", many_frequencies.frequency_count),
        Entry("Figure 10", "Fig8b", many_frequencies.sizes),
        Entry("Section V C", "cooling_to_gs", many_frequencies.ground_state),
        Entry("Figure 11", "Fig10", depolarizing.noise),
        Entry("Figure 12", "FigNew3", depolarizing.noise_frequencies),
        Entry("Figure 13", "Fig2_opt", optimised.optimal_modes),
        Entry("Table I", "optimal_cool_avg", optimised.table),
        Entry("Figure 14", "cooling_specific_results", optimised.cooling_specific),
        Entry("Figure 15", "stateprep_specific_results", optimised.dsp_specific),
        Entry("Figure 16", "cooling_average_results", optimised.cooling_averaged),
        Entry("Figure 17", "stateprep_average_results", optimised.dsp_averaged),
        Entry("Figure 18", "spec", depolarizing.reoptimised),
        Entry("Figure 19", "DeltaEsweep_cooling", environment.environment_cooling),
        Entry("Figure 20", "DeltaEsweep_DSP", environment.environment_dsp),
        Entry("Figure 21", "noisy_reoptimization_stateprep", environment.reoptimised_dsp),
        Entry("Figure 22", "noisy_reoptimization", environment.reoptimised_cooling),
        Entry("Figure 23", "1bath_Nscaling_average", optimised.scalability),
    )
}


def figure_name(word: str | int) -> str:
    """Return the name of the figure with this name, printed number or LaTeX label.

    >>> figure_name(4), figure_name("Fig3"), figure_name("Random-Times")
    ('random-times', 'random-times', 'random-times')
    """
    wanted = str(word).strip().lower()
    for name, entry in FIGURES.items():
        place = entry.place.lower()
        if wanted in (name, entry.label.lower(), place, place.removeprefix("figure ")):
            return name
    raise InputError(
        f"figure = {word!r} is not a data figure of the paper; {suggest(wanted, FIGURES)}."
    )


def compute_figure(name: str, size: Size) -> Figure:
    """Run the recipe that FIGURES has under this name, at this size."""
    entry = FIGURES[name]
    return dataclasses.replace(entry.compute(size), name=name, place=entry.place)


def paper_figure(name: str | int) -> Figure:
    """Recompute one figure of the paper, and compare the numbers that it quotes with qcool's.

    The paper is Molpeceres, Lu, Cirac and Kraus, "Quantum algorithms for cooling: a simple case
    study". Most figures take seconds. Those with very large rings or many optimisations are slower.

    Args:
        name: The figure's name ("random-times"), its number in the paper (4), or its label in the
            paper's LaTeX source ("Fig3"). `qcool paper --list` prints all three.

    Returns:
        The figure, which prints as a table of its `claims`. Each claim names a `quantity`, and has
        the value in the `paper`, qcool's value as `ours`, and a `verdict`: "agrees", "differs", or
        "lower" where qcool found a lower minimum. `panels` holds the curves, `plot()` draws them,
        and `save(folder)` writes NAME.png and NAME.json into a folder that exists.

    Raises:
        InputError: If the paper has no such figure, or the figure is a sketch with no data.

    Example:
        >>> figure = paper_figure("random-times")
        >>> claim = figure.claims[0]
        >>> figure.place, claim.quantity, claim.paper, round(claim.ours), claim.verdict
        ('Figure 4', 'alpha/g^2 at k = N/4', '590', 628, 'agrees')
    """
    return compute_figure(figure_name(name), Size())
