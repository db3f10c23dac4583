"""The data figures and the table of Molpeceres, Lu, Cirac and Kraus, "Quantum algorithms for
cooling: a simple case study", recomputed from that paper's definitions.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

from qcool.errors import InputError
from qcool.model.schema.section import suggest
from qcool.studies.paper import many_frequencies, noisy, one_frequency, optimised
from qcool.studies.paper.figure import Figure, Parts
from qcool.studies.paper.setting import Size


class Entry(NamedTuple):
    """Where the paper has a figure, its label in the paper's LaTeX source, and its recipe."""

    place: str
    label: str
    recipe: Callable[[Size], Parts]


def _dsp(recipe: Callable[..., Parts]) -> Callable[[Size], Parts]:
    return functools.partial(recipe, mode="dsp")


FIGURES = {
    "dsp-bound": Entry("Figure 2", "Fig1", one_frequency.dsp_bound),
    "fixed-time": Entry("Figure 3", "Fig2", one_frequency.fixed_time),
    "random-times": Entry("Figure 4", "Fig3", one_frequency.random_times),
    "angles": Entry("Figure 5", "Fig4old", one_frequency.angles),
    "couplings": Entry("Figure 6", "Fig4", one_frequency.couplings),
    "three-frequencies": Entry("Figure 7", "Fig5", many_frequencies.three_frequencies),
    "nine-frequencies": Entry("Figure 8", "Fig6", many_frequencies.nine_frequencies),
    "frequency-count": Entry("Figure 9", "Fig8", many_frequencies.frequency_count),
    "sizes": Entry("Figure 10", "Fig8b", many_frequencies.sizes),
    "ground-state": Entry("Section V C", "cooling_to_gs", many_frequencies.ground_state),
    "noise": Entry("Figure 11", "Fig10", noisy.noise),
    "noise-frequencies": Entry("Figure 12", "FigNew3", noisy.noise_frequencies),
    "optimal-modes": Entry("Figure 13", "Fig2_opt", optimised.optimal_modes),
    "table": Entry("Table I", "optimal_cool_avg", optimised.table),
    "cooling-specific": Entry("Figure 14", "cooling_specific_results", optimised.specific),
    "dsp-specific": Entry("Figure 15", "stateprep_specific_results", _dsp(optimised.specific)),
    "cooling-averaged": Entry("Figure 16", "cooling_average_results", optimised.averaged),
    "dsp-averaged": Entry("Figure 17", "stateprep_average_results", _dsp(optimised.averaged)),
    "reoptimised": Entry("Figure 18", "spec", noisy.reoptimised),
    "environment-cooling": Entry("Figure 19", "DeltaEsweep_cooling", noisy.environment),
    "environment-dsp": Entry("Figure 20", "DeltaEsweep_DSP", _dsp(noisy.environment)),
    "reoptimised-dsp": Entry("Figure 21", "noisy_reoptimization_stateprep", _dsp(noisy.adapted)),
    "reoptimised-cooling": Entry("Figure 22", "noisy_reoptimization", noisy.adapted),
    "scalability": Entry("Figure 23", "1bath_Nscaling_average", optimised.scalability),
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
    return Figure.of(name, FIGURES[name].place, FIGURES[name].recipe(size))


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
