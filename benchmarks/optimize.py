"""What `optimize` and `tune` reach on five problems, and the CPU time that each takes.

Run all with `python benchmarks/optimize.py`, or name some: hubbard, lih, ring, boston, chain.
Together they take about 15 minutes.
"""

import sys
import time
from pathlib import Path

import qcool

CIRCUITS = Path(__file__).parents[1] / "circuits"
PULSE = {"width": 0.17, "ramp": 0.8}
CASES = ("optimistic", "cautious")
DENSITY = {"kind": "density", "sequential": True}


def hubbard():
    """The half-filled Hubbard chain of 4 at U = 4, from alternating spins."""
    terms = {f"{2 * n}^ {2 * n} {2 * n + 1}^ {2 * n + 1}": 4.0 for n in range(4)}
    terms |= {f"{a}^ {b}": -1.0 for p in range(6) for a, b in ((p, p + 2), (p + 2, p))}
    return qcool.Experiment(
        system={"hamiltonian": terms},
        coupling={"g": 0.5} | DENSITY,
        protocol={"delta": 2, "time": 8, "cycles": 20, "pulse": PULSE, "initial": "10011001"},
    )


def lih():
    """OpenFermion's LiH in the STO-3G basis, from Hartree-Fock."""
    from openfermion.config import DATA_DIRECTORY

    return qcool.Experiment(
        system={"hamiltonian": Path(DATA_DIRECTORY) / "H1-Li1_sto-3g_singlet_1.45.hdf5"},
        coupling={"g": 0.2} | DENSITY,
        protocol={
            "delta": 0.7,
            "time": 30,
            "cycles": 40,
            "pulse": PULSE,
            "initial": "hartree-fock",
        },
    )


def ring():
    """The paper's ring of 200 at theta = pi/3, with local coupling."""
    return qcool.Experiment(
        system={"sites": 200, "theta": "pi/3"},
        coupling={"g": 0.3},
        protocol={"delta": 1, "time": 10, "cycles": 50, "pulse": PULSE},
    )


def boston():
    """An open chain of 50 on Boston's calibration, in the cautious case."""
    return qcool.Experiment(
        system={"sites": 50, "theta": "pi/8", "boundary": "open"},
        coupling={},
        protocol={"preset": "topological-0", "cycles": 10},
        noise={"device": "fake_boston", "case": "cautious"},
    )


def chain():
    """An interacting chain of 50 with no noise. Only Aer's matrix product states can judge it."""
    return qcool.Experiment(
        system={"sites": 50, "theta": "pi/8", "boundary": "open", "interaction": 0.5},
        coupling={},
        protocol={"preset": "topological-0", "cycles": 4},
    )


def measure(name):
    """Print what the search finds for one problem, and return the experiment."""
    experiment, start = PROBLEMS[name](), time.process_time()
    best = (qcool.tune if experiment.noise.gate_keys else qcool.optimize)(experiment)
    print(f"\n{name}: {time.process_time() - start:.0f} s of CPU\n{best}", flush=True)
    return best.experiment


def final_energy(experiment):
    """Return the predicted e after the last cycle."""
    return round(float(qcool.run(experiment, "matchgate").relative_energy[-1]), 4)


def check(name, experiment):
    """Print what else the manual says of an optimised experiment."""
    if name == "ring":
        short = experiment.replace({"system.sites": 20, "circuit.basis": "momentum"})
        print(f"its Trotter circuit: e = {qcool.run(short, 'matchgate').relative_energy[-1]:.2g}")
    if name == "lih":
        result = qcool.run(experiment, "fock")
        print("mHa above the ground state:", 1e3 * (result.energy[[0, -1]] - result.ground_energy))
    if name == "boston":
        print("as given:", [final_energy(boston().replace({"noise.case": case})) for case in CASES])
        changes = [{"circuit.reset": form} for form in ("deferred", "unitary", "measure")]
        for change in (*changes, {"noise.reset_error": 0.02}):
            versions = (experiment.replace(change | {"noise.case": case}) for case in CASES)
            print(change, [final_energy(version) for version in versions])
        critical = qcool.tune(boston().replace({"system.theta": "pi/4"}))
        versions = (critical.experiment.replace({"noise.case": case}) for case in CASES)
        print("theta = pi/4:", [final_energy(version) for version in versions], *critical.notes[:3])
    if name in ("hubbard", "lih"):
        # A pass is too large to build, and each of its steps costs the same.
        few = [{"protocol.cycles": 1, "circuit.steps": steps} for steps in (1, 2)]
        one, two = (
            qcool.build_circuit(experiment.replace(x)).resources()["cz_per_cycle"] for x in few
        )
        each = one + (two - one) * (experiment.circuit.steps - 1)
        print(f"CZ: {each:.3g} a pass, {each * experiment.protocol.cycles:.3g} in all")


PROBLEMS = {problem.__name__: problem for problem in (hubbard, lih, ring, boston, chain)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PROBLEMS:
        check(chosen, measure(chosen))
