"""How cold `qcool.design` gets with no search, on systems that its rules were not tuned on."""

import sys
import time
from pathlib import Path

import openfermion

import qcool

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.studies.disordered import disordered


def worst(title, cases, measure):
    """Design and run each case, and print the worst figure and the longest time."""
    figures, seconds = [], []
    for system, temperature in cases:
        start = time.process_time()
        experiment = qcool.design(system, temperature)
        result = qcool.run(experiment, "gaussian" if experiment.is_quadratic else "fock")
        figures.append(measure(result))
        seconds.append(time.process_time() - start)
    print(f"{title}: worst of {len(figures)} is {max(figures):.2g}; up to {max(seconds):.1f} s")


def relative(result):
    return result.relative_energy[-1]


def from_gibbs(result):
    return abs(result.energy[-1] - result.thermal_energy) / result.energy_scale


def millihartree(result):
    return 1000 * (result.energy[-1] - result.ground_energy)


if __name__ == "__main__":
    free = [disordered(seed, 30, interacting=False) for seed in range(200, 212)]
    interacting = [disordered(seed, 6, interacting=True) for seed in range(200, 212)]
    worst("e, 30 free modes", [(system, None) for system in free], relative)
    worst("e, 6 interacting modes", [(system, None) for system in interacting], relative)
    molecules = sorted(Path(openfermion.config.DATA_DIRECTORY).glob("H2_sto-3g*.hdf5"))
    worst("mHa, H2", [(path, None) for path in molecules], millihartree)
    for temperature in (0.2, 0.5, 2):
        cases = [(system, temperature) for system in free[:3] + interacting[:3]]
        worst(f"e from the Gibbs state at T = {temperature}", cases, from_gibbs)
