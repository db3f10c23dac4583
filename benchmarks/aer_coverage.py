"""How often two standard errors of Aer's trajectories cover the exact value, over 100 seeds."""

import numpy as np
import textbook

from qcool.backends import aer

CASES = {
    "ring of 7, 200 state vectors": (textbook.chain(7, cycles=3), "trajectories", 200),
    "open chain of 4, 20 MPS": (textbook.chain(4, "open", cycles=3), "mps", 20),
}


def main() -> None:
    """Print, by cycle, the share of runs that cover, and the stated error over the true one."""
    for name, (base, method, samples) in CASES.items():
        for g in (0.3, 0.003):
            experiment = base.replace({"coupling.g": g})
            exact = aer.run(experiment)
            runs = [aer.run(experiment, method=method, samples=samples, seed=s) for s in range(100)]
            for curve in ("energy", "particle_number"):
                gaps = np.array([getattr(run, curve) - getattr(exact, curve) for run in runs])
                errors = np.array([getattr(run, f"{curve}_stderr") for run in runs])
                covered = (np.abs(gaps) <= 2 * errors).mean(axis=0)[1:]
                ratio = np.sqrt(np.mean(errors[:, -1] ** 2) / np.mean(gaps[:, -1] ** 2))
                print(f"{name}, g = {g}, {curve}: {covered}, last error {ratio:.2f} times the true")


if __name__ == "__main__":
    main()
