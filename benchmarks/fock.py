"""One pulse on a Hubbard model at equal accuracy: fock, a plain split step, and QuTiP if installed.

Run it with: python benchmarks/fock.py [sites], for a chain of 5 (100 states) or 6 (400 states).
Each method finds where all states with an empty bath go. Its error is the largest in the chance of
a transition between two levels, against fock's series, which QuTiP confirms as it is tightened.
"""

import dataclasses
import importlib.util
import sys
import time

import numpy as np

import qcool
from qcool.fock.cycles import JointModes
from qcool.fock.propagators import evolve_vectors, kicked
from qcool.model.fermions.fock_space import traceless_matrix
from qcool.model.systems.sector import stated_sector

SITES = int(sys.argv[1]) if sys.argv[1:] else 5
DELTA, TIME, PULSE = 3.0, 40.0, qcool.Pulse(width=0.14, ramp=2)
EXPERIMENT = qcool.Experiment(
    system={"model": "hubbard", "lattice": [SITES], "interaction": 4}
    | {"electrons": SITES, "spin": SITES % 2},
    coupling={"kind": "density", "modes": [0], "g": 0.35},
    protocol={"delta": DELTA, "time": TIME, "cycles": 1, "pulse": PULSE},
)
STATES = stated_sector(EXPERIMENT.system).states()
SYSTEM, SIZE = traceless_matrix(EXPERIMENT.system.terms(), 2 * SITES, STATES)[0], len(STATES)
JOINT = JointModes(EXPERIMENT, STATES, SYSTEM)
[DRIVE] = JOINT.drives(DELTA, JOINT.stages[0])
START = np.eye(2 * SIZE, SIZE, dtype=complex)
LEVELS = np.linalg.eigh(SYSTEM.toarray().real)[1]


def fock(tolerance):
    pulse = PULSE.model_copy(update={"tolerance": tolerance})
    drive = dataclasses.replace(DRIVE, pulse=pulse)
    found = kicked(drive, TIME) if tolerance else None
    return evolve_vectors(drive, START, TIME) if found is None else found


def split_step(steps):
    """Strang's splitting between the eigenbases of H_S and of the coupling, in real arithmetic."""
    energies, vectors = np.linalg.eigh(SYSTEM.toarray().real)
    basis, step = np.kron(np.eye(2), vectors), TIME / steps
    strengths, kicks = np.linalg.eigh(basis.T @ DRIVE.coupling.toarray().real @ basis)
    energies, bath, state = np.tile(energies, 2), DRIVE.bath.diagonal().real, basis.T @ START
    for elapsed in (np.arange(steps) + 0.5) / steps:
        before, after = (
            np.exp(-0.5j * step * (energies + PULSE.frequency(elapsed + s / steps) * bath))[:, None]
            for s in (-0.25, 0.25)
        )
        state = (kicks.T @ (before * state).view(float)).view(complex)
        state *= np.exp(-1j * step * PULSE.envelope(elapsed) * strengths)[:, None]
        state = after * (kicks @ state.view(float)).view(complex)
    return basis @ state


def with_qutip(tolerance):
    import qutip

    fixed, coupling, bath = (qutip.Qobj(part) for part in (DRIVE.fixed, DRIVE.coupling, DRIVE.bath))
    varying = (
        [coupling, lambda t: PULSE.envelope(t / TIME)],
        [bath, lambda t: PULSE.frequency(t / TIME)],
    )
    options = {"method": "vern9", "atol": tolerance, "rtol": tolerance, "nsteps": 10**7}
    solver = qutip.SESolver(
        qutip.QobjEvo([fixed, *varying]), options=options | {"normalize_output": False}
    )
    return solver.run(qutip.Qobj(START), [0, TIME]).final_state.full()


def chances(propagator):
    return np.abs(LEVELS.T @ propagator.reshape(2, SIZE, SIZE) @ LEVELS) ** 2


METHODS = {
    "fock": (fock, [3e-2, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10]),
    "split step": (split_step, [100, 150, 220, 330, 500, 750, 1100, 1700, 2500, 3800]),
    "QuTiP": (with_qutip, [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12]),
}

if __name__ == "__main__":
    exact, found = chances(fock(None)), {}
    for name, (method, settings) in METHODS.items():
        for setting in settings if name != "QuTiP" or importlib.util.find_spec("qutip") else ():
            start = time.process_time()
            error = np.abs(chances(method(setting)) - exact).max()
            found.setdefault(name, []).append((time.process_time() - start, error))
    for wanted in (1e-2, 1e-3, 1e-4, 1e-6, 1e-9):
        best = {
            name: min((seconds for seconds, error in runs if error <= wanted), default=np.nan)
            for name, runs in found.items()
        }
        ours = best.pop("fock")
        ratios = ", ".join(
            f"{name} {seconds / ours:.1f} times that" for name, seconds in best.items()
        )
        print(
            f"{SIZE} states, error {wanted:g}: fock {ours:.2f} s; {ratios}".replace(
                "nan times that", "not reached"
            )
        )
