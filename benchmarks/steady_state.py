"""The steady state of N = 2000 with 50 frequencies and 5,000 drawn times, against batched NumPy.

Run it with: python benchmarks/steady_state.py
"""

import timeit
from time import process_time

import numpy as np

from qcool.gaussian.blocks import Blocks
from qcool.gaussian.engine import steady_state
from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Slice

TARGET = 20
EXPERIMENT = Experiment.from_dict(
    {
        "system": {"sites": 2000, "theta": "pi/3"},
        "coupling": {"g": 1e-3},
        "protocol": {
            "delta": {"count": 50, "spacing": "momentum"},
            "time": 50,
            "cycles": 5000,
            "random_times": True,
        },
    }
)


def batched_numpy(experiment):
    """Return e_k, with all k in one batch and the eigenvectors kept for each frequency."""
    blocks = Blocks(experiment)
    cached = {}
    for delta in experiment.frequencies():
        levels, vectors = np.linalg.eigh(blocks.hamiltonian(delta, Slice()))
        cached[delta] = levels, vectors[:, :2].copy(), vectors.conj().mT.copy()
    keep = np.broadcast_to(np.eye(2, dtype=complex), (len(blocks), 2, 2))
    source = np.zeros_like(keep)
    for delta, time in zip(*experiment.period(), strict=True):
        levels, top, inverse = cached[delta]
        rows = (top * np.exp(-1j * time * levels)[:, None]) @ inverse
        own, filled = rows[..., :2], rows[..., 3:]
        keep = own @ keep
        source = own @ source @ own.conj().mT + filled * filled.conj().mT
    transfer = np.einsum("kac,kbd->kabcd", keep, keep.conj()).reshape(-1, 4, 4)
    state = np.linalg.solve(np.eye(4) - transfer, source.reshape(-1, 4, 1))[..., 0].real
    return 1 + state[:, 0] - state[:, 3]


def main():
    ours = steady_state(EXPERIMENT).mode_relative_energy
    difference = np.abs(batched_numpy(EXPERIMENT) - ours).max()
    fast = min(
        timeit.repeat(lambda: steady_state(EXPERIMENT), timer=process_time, number=1, repeat=10)
    )
    slow = min(
        timeit.repeat(lambda: batched_numpy(EXPERIMENT), timer=process_time, number=1, repeat=2)
    )
    print(f"batched NumPy {slow:.3f} s, qcool {fast:.3f} s, both on one thread")
    print(f"ratio {slow / fast:.1f} (target {TARGET}); e_k differ by at most {difference:.1e}")
    if slow / fast < TARGET or difference > 1e-9:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
