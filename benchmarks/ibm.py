"""The figures of the manual, all on the stored calibration of Boston."""

import functools
import itertools
import tempfile
from pathlib import Path

import numpy as np
import samplomatic
from qiskit import QuantumCircuit
from samplomatic.transpiler import generate_boxing_pass_manager

import qcool
from qcool.backends.calibration import Calibration, layer_factor
from qcool.backends.gate_noise import add_noise
from qcool.backends.schedule import Clock
from qcool.compiler.device import find_backend
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment
from qcool.jobs import fetch, submit

BACKEND = "fake_boston"
SEEDS = 200


def chain(sites: int, cycles: int) -> qcool.Experiment:
    """Return the open chain that all figures use."""
    return qcool.Experiment(
        system=qcool.Chain(sites=sites, theta="pi/8", boundary="open"),
        coupling=qcool.Coupling(g=0.3),
        protocol=qcool.Protocol(delta=0.744, time=3.33, cycles=cycles),
        circuit=qcool.CircuitOptions(steps=4),
    )


def measure(experiment: qcool.Experiment, **options) -> qcool.Result:
    """Submit and fetch."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "job.json"
        submit(experiment, backend=BACKEND, out=out, preview=lambda _: None, **options)
        return fetch(out)


def agreement_and_bias() -> None:
    """Compare the raw curve with the matchgate engine, and each energy with no noise at all."""
    experiment = chain(3, 6)
    engine = qcool.run(experiment.replace({"noise.device": BACKEND}), "matchgate").energy
    ideal = qcool.run(experiment, "matchgate").energy[-1]
    for zne in (None, [1, 3], [1, 3, 5]):
        result = measure(experiment, shots=100_000, zne=zne)
        rows = {f"readout, zne {zne}": (result.mitigated_energy, result.mitigated_energy_stderr)}
        if zne is None:
            pulls = (result.energy - engine) / result.energy_stderr
            print(f"raw less matchgate, in standard errors: {pulls.round(2)}")
            rows = {"raw": (result.energy, result.energy_stderr)} | rows
        for name, (energy, stderr) in rows.items():
            bias, error = np.array([energy[-1] - ideal, stderr[-1]]) / result.energy_scale
            print(f"bias in e, {name}: {bias:.4f} ± {error:.4f}")


def scatter() -> None:
    """Compare the scatter over neighbouring seeds with the stated standard error."""
    for kappa, zne in ((0.0, [1, 3]), (0.03, None)):
        experiment = chain(2, 1).replace({"noise.kappa": kappa})
        results = [
            measure(experiment, shots=4000, cycles=[1], zne=zne, seed=seed) for seed in range(SEEDS)
        ]
        for key in ("energy", "mitigated_energy"):
            energies, errors = (
                np.array([getattr(result, name)[1] for result in results])
                for name in (key, f"{key}_stderr")
            )
            ratio = energies.std(ddof=1) / np.sqrt(np.mean(errors**2))
            spread = (2 * SEEDS - 2) ** -0.5
            print(f"scatter / stated, kappa {kappa}, zne {zne}, {key}: {ratio:.2f} ± {spread:.2f}")


def runtime_twirling() -> None:
    """Show how much longer the runtime's own twirling would make a circuit."""
    backend = find_backend(BACKEND)
    device = Calibration(backend.target, range(backend.num_qubits))
    for sites, strategy in itertools.product((4, 50), ("active", "active_accum")):
        circuit = qcool.build_circuit(chain(sites, 5), backend).circuit
        boxed = generate_boxing_pass_manager(twirling_strategy=strategy).run(circuit)
        plain, twirled = (
            Clock(device).advance(each).ends.max()
            for each in (circuit, samplomatic.build(boxed)[0])
        )
        print(
            f"duration if runtime-twirled, {2 * sites} qubits, {strategy}: x{twirled / plain:.1f}"
        )


def device_range() -> None:
    """Show both ends of the prediction for the gallery's 100 qubits, and what lies between."""
    experiment = qcool.load(Path(__file__).parents[1] / "circuits" / "boston_100_qubits.toml")
    compiled = compile_experiment(experiment)
    (program,) = compiled.programs
    pieces = native_segments(program)
    result = qcool.run(experiment, "matchgate")
    factors = None, layer_factor(compiled.backend)
    for case, factor in itertools.product(("optimistic", "cautious"), factors):
        line = Calibration(compiled.backend.target, program.physical, factor)
        noisy = add_noise(pieces, experiment.replace({"noise.case": case}).noise, line)
        circuit = functools.reduce(QuantumCircuit.compose, noisy.segments)
        energy = qcool.matchgate.expectation(circuit, noisy.measured(program.observable))
        print(f"{case} timing, errors x{factor or 1:.2f}: e = {result.relative(energy):.4f}")


if __name__ == "__main__":
    device_range()
    agreement_and_bias()
    scatter()
    runtime_twirling()
