"""Time against the sites and the cycles of a ring, and the memory of a million sites.

Run it with: python benchmarks/gaussian_scaling.py
"""

import resource
import sys
import time

from qcool.gaussian.engine import run, steady_state
from qcool.model.experiment import Experiment

MOST_MEMORY = 1e9
MOST_GROWTH = 15
"""For ten times the work, where linear time gives 10."""


def seconds(function, sites, cycles, random_times=True, repeats=3):
    protocol = {"delta": 1, "time": 10, "cycles": cycles, "random_times": random_times}
    experiment = Experiment.from_dict(
        {"system": {"sites": sites, "theta": "pi/3"}, "coupling": {"g": 0.01}, "protocol": protocol}
    )
    timings = []
    for _ in range(repeats):
        start = time.process_time()
        function(experiment)
        timings.append(time.process_time() - start)
    return min(timings)


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def main():
    growths = []
    for function in (steady_state, run):
        base = seconds(function, 4000, 2200)
        growths += [seconds(function, *size) / base for size in ((40_000, 2200), (4000, 22_000))]
        print(
            f"{function.__name__}: N = 4000 with 2,200 drawn cycles takes {base:.3f} s; "
            f"10 times the sites {growths[-2]:.1f} times that, the cycles {growths[-1]:.1f}"
        )
    for function, cycles in ((steady_state, 1), (run, 10), (run, 1000)):
        taken = seconds(function, 10**6, cycles, random_times=False, repeats=1)
        print(
            f"{function.__name__}: N = 1,000,000 with {cycles} cycle(s) takes {taken:.1f} s; "
            f"the process has peaked at {peak_memory() / 1e6:.0f} MB"
        )
    if max(growths) > MOST_GROWTH or peak_memory() > MOST_MEMORY:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
