"""The 100-qubit Boston circuit on Aer with true relaxation, against the twirled prediction.

The cycles after the first few are all close to the steady state, so each trajectory's mean over
them is one sample of the gap, with a smaller error than the last cycle alone has.
"""

import sys
import time
from pathlib import Path

import numpy as np

import qcool
from qcool.backends.aer import mps
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.plan import Plan
from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import compile_experiment
from qcool.compiler.writers import UnitaryWriter
from qcool.support.progress import silent

FILE = Path(__file__).parents[1] / "circuits" / "boston_100_qubits.toml"
SETTLED = slice(3, None)


def main(count: int = 200) -> None:
    """Print the gap in e after the last cycle, and over the settled ones."""
    twirled = qcool.run(qcool.load(FILE), "matchgate")
    experiment, start = qcool.load(FILE, {"noise.relaxation": "thermal"}), time.process_time()
    compiled, plan = compile_experiment(experiment), Plan.of(experiment, samples=count)
    (program,) = compiled.programs
    noisy = noisy_program(program, experiment.noise, UnitaryWriter)
    observed = ObservedProgram.of(program, noisy, "mps")
    samples = mps.sample(observed, count, plan.truncation, np.random.default_rng(0), silent)
    seconds = time.process_time() - start

    gaps = (samples.values[0] - twirled.energy[:, None]) / twirled.energy_scale
    print(f"{count} trajectories in {seconds:.0f} s; estimated {plan.seconds / seconds:.2f} times")
    print(f"Twirled: e = {twirled.relative_energy[-1]:.4f} after the last cycle")
    for name, each in (("last cycle", gaps[-1]), ("settled cycles", gaps[SETTLED].mean(axis=0))):
        error = each.std(ddof=1) / np.sqrt(count)
        print(f"True less twirled, {name}: {each.mean():+.4f} +- {error:.4f}")
    cost = samples.truncation[0].sum() / twirled.energy_scale
    print(f"Bond dimension {samples.bond_dimension}; truncation costs up to {cost:.0e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
