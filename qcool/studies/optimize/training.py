"""Making a long chain short, to train a protocol on it. A local protocol hardly notices."""

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import Given, QubitProduct, is_occupations
from qcool.model.systems.chain import Chain

ADVICE = (
    "Give fewer starts, or search on a smaller system and then enlarge it: a local protocol hardly "
    "depends on the size."
)
"""For a search that would take too long."""


def shortened(experiment: Experiment, sites: int) -> Experiment:
    """Return the experiment without observables, on about this many sites if it can be shortened.

    Only the built-in chain can, where the bath meets every site alike and the start has a meaning
    at any length. Occupations keep their filling. protocol.delta must hold numbers.
    """
    system, coupling, initial = experiment.system, experiment.coupling, experiment.protocol.initial
    changes: dict[str, object] = {"observables": None}
    uniform = (
        isinstance(system, Chain) and coupling.modes is None and isinstance(coupling.kind, str)
    )
    uniform &= not any(np.ndim(part.field) for part in experiment.protocol.slices)
    sites = max(sites, 4 * max(map(abs, coupling.offsets), default=0) + 2)
    if uniform and sites < system.sites and not isinstance(initial, Given | QubitProduct):
        changes["system.sites"] = sites
        if isinstance(initial, str) and is_occupations(initial):
            changes["protocol.initial"] = _shorter_word(initial, sites)
    return experiment.replace(changes)


def _shorter_word(word: str, sites: int) -> str:
    """Return the start of a word of occupations, or evenly spread ones if its filling differs.

    >>> _shorter_word("01010101", 4), _shorter_word("11110000", 4)
    ('0101', '0101')
    """
    count = round(word.count("1") * sites / len(word))
    if word[:sites].count("1") == count:
        return word[:sites]
    return "".join(map(str, np.diff(np.arange(sites + 1) * count // sites)))
