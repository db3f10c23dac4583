"""Making a long chain short, to train a protocol on it. A local protocol hardly notices."""

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import Given, QubitProduct, is_occupations
from qcool.model.experiment.protocol import Frequencies


def shortened(experiment: Experiment, sites: int) -> Experiment:
    """Return the experiment without observables, on about this many modes if it can be shortened.

    It can if the system repeats, the bath meets every site alike, and the start has a meaning at
    any length. Occupations keep their filling, and a rule for delta is written out first.
    """
    coupling, protocol = experiment.coupling, experiment.protocol
    changes: dict[str, object] = {"observables": None}
    reach = 4 * max(map(abs, coupling.offsets), default=0) + 2
    system, initial = experiment.system.smaller(max(sites, reach)), protocol.initial
    uniform = coupling.modes is None and isinstance(coupling.kind, str) and not protocol.gates
    uniform &= not any(np.ndim(part.field) for part in protocol.slices)
    if uniform and system != experiment.system and not isinstance(initial, Given | QubitProduct):
        changes["system"] = system
        if isinstance(initial, str) and is_occupations(initial):
            changes["protocol.initial"] = _shorter_word(initial, system.sites)
    return written_out(experiment).replace(changes)


def written_out(experiment: Experiment) -> Experiment:
    """Return the experiment with any rule in protocol.delta replaced by its numbers."""
    if isinstance(experiment.protocol.delta, Frequencies):
        return experiment.replace({"protocol.delta": experiment.frequencies()})
    return experiment


def _shorter_word(word: str, sites: int) -> str:
    """Return the start of a word of occupations, or evenly spread ones if its filling differs.

    >>> _shorter_word("01010101", 4), _shorter_word("11110000", 4)
    ('0101', '0101')
    """
    count = round(word.count("1") * sites / len(word))
    if word[:sites].count("1") == count:
        return word[:sites]
    return "".join(map(str, np.diff(np.arange(sites + 1) * count // sites)))
