"""Estimates of time against the time that the work then takes, on one thread."""

import tempfile
import time
from pathlib import Path

import qcool
from qcool.support.progress import listener


def ring(**changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    return qcool.load("circuits/quickstart.toml", keys)


def lattice(side):
    bonds = [(n, n + step) for n in range(side**2) for step in (1, side)]
    inside = [(p, q) for p, q in bonds if q < side**2 and (q - p == side or q % side)]
    table = {term: -1 for p, q in inside for term in (f"{p}^ {q}", f"{q}^ {p}")}
    return ring(system={"hamiltonian": table, "chemical_potential": 0.3})


def export(experiment):
    with tempfile.TemporaryDirectory() as folder:
        qcool.export_circuit(experiment, Path(folder, "circuit.qasm"))


def on(engine):
    return lambda experiment: qcool.run(experiment, engine)


def rehearse(experiment):
    qcool.submit(experiment, backend="fake_boston", shots=64, dry_run=True)


CASES = {
    "fock with kappa, time 2,000": (
        on("fock"),
        ring(noise__kappa=0.01, protocol__time=2000, protocol__cycles=1),
    ),
    "fock, a designed molecule": (
        on("fock"),
        qcool.design("tests/model/data/lih.fcidump").replace({"protocol.cycles": 1}),
    ),
    "a ring of 1e6 for 1,000 cycles": (
        on("gaussian"),
        ring(system__sites=10**6, protocol__cycles=1000),
    ),
    "an open chain of 300 for 200 cycles": (
        on("gaussian"),
        ring(system__sites=300, system__boundary="open", protocol__cycles=200),
    ),
    "steady, an open chain of 1,000": (
        qcool.steady_state,
        ring(system__sites=1000, system__boundary="open"),
    ),
    "steady, a 20 x 20 lattice": (qcool.steady_state, lattice(20)),
    "matchgate, 100 sites for 300 cycles": (
        on("matchgate"),
        ring(system__sites=100, protocol__cycles=300, noise__two_qubit_error=1e-3),
    ),
    "export, 10,000 cycles": (export, ring(protocol__cycles=10_000)),
    "submit --dry-run, 1,000 cycles": (rehearse, ring(protocol__cycles=1000)),
}

if __name__ == "__main__":
    for warm_up in ("gaussian", "matchgate"):
        qcool.run(ring(), warm_up)
    for name, (work, experiment) in CASES.items():
        estimates = []
        listener.set(lambda what, seconds, advice, heard=estimates: heard.append(seconds))
        start = time.process_time()
        work(experiment)
        taken = time.process_time() - start
        print(f"{name}: {estimates[0]:.1f} s for {taken:.1f} s, ratio {estimates[0] / taken:.2f}")
