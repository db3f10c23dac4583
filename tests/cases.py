"""Experiments that many tests share."""

import json
from pathlib import Path

import numpy as np

from qcool.model.experiment import Experiment

DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "reference_values.json").read_text())
"""Experiments with energies that were computed independently of qcool, good to 1e-9."""


def chain(sites=3, theta=0.4, boundary="periodic", **changes):
    """Return a small experiment. A keyword such as protocol__cycles=5 sets a key."""
    base = {
        "system": {"sites": sites, "theta": theta, "boundary": boundary},
        "coupling": {"g": 0.3},
        "protocol": {"delta": 0.744, "time": 3.33, "cycles": 3},
    }
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    return Experiment.from_dict(base).replace(dotted)


def random_experiment(seed, sites=(2, 3), **changes):
    """Return a seeded experiment that varies every key of the model but the environment."""
    rng = np.random.default_rng(seed)

    def table():
        offsets = [[0], [0, 1], [-1, 0, 1], [0, -2]][rng.integers(4)]
        return {j: rng.uniform(-1, 1) for j in offsets}

    drawn = {
        "sites": int(rng.choice(sites)),
        "theta": rng.uniform(-np.pi, np.pi),
        "boundary": str(rng.choice(["periodic", "open"])),
        "coupling": {"g": rng.uniform(0.1, 0.6), "lambda": table(), "mu": table()},
        "protocol__delta": rng.uniform(0.3, 1.5, rng.integers(1, 3)),
        "protocol__time": rng.uniform(0.5, 3, rng.integers(1, 4)),
        "protocol__initial": ["vacuum", "highest", "ground", "mixed"][seed % 4],
        "protocol__mode": str(rng.choice(["cooling", "dsp"], p=[0.8, 0.2])),
        "protocol__random_times": bool(rng.random() < 0.3),
        "protocol__seed": seed,
        "noise__kappa": float(rng.choice([0, 0.03])),
    }
    return chain(**drawn | changes)
