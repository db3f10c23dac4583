"""The data figures and the table of Molpeceres, Lu, Cirac and Kraus, "Quantum algorithms for
cooling: a simple case study", recomputed from that paper's definitions.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from qcool.errors import InputError
from qcool.model.section import suggest
from qcool.studies.paper import (
    depolarizing,
    environment,
    many_frequencies,
    one_frequency,
    optimised,
)
from qcool.studies.paper.figure import Figure


class Entry(NamedTuple):
    """Where the paper has a figure, its label in the paper's LaTeX source, and its recipe."""

    place: str
    label: str
    compute: Callable[[], Figure]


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


def paper_figure(name: str | int) -> Figure:
    """Recompute one figure, given by its name, its printed number or its LaTeX label."""
    name = figure_name(name)
    return dataclasses.replace(FIGURES[name].compute(), name=name, place=FIGURES[name].place)
