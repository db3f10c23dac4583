"""Write each gallery experiment's circuit, and the gallery's index."""

from pathlib import Path

import qcool

GALLERY = Path(__file__).parents[1] / "circuits"
MOST_GATES, MOST_QUBITS = 4000, 12
INTRODUCTION = """\
# Gallery

`qcool init FILE --example NAME` copies one of these, and `qcool run FILE` runs it on Aer. Without
gate noise, `--engine gaussian` is quicker, or with interactions `--engine fock`. Each `.qasm` file
holds its experiment's first cycle, with the paper's chain cut to four sites. A cycle of over 4,000
gates has no file, nor has an interacting one on over 12 qubits. `make gallery` writes those files
and this page.

| Experiment | Circuit | What it shows |
|---|---|---|
"""


def small(file: Path) -> qcool.Experiment:
    """Return the part of an experiment that is exported: one cycle, and at most four sites."""
    experiment = qcool.load(file, {"protocol.cycles": 1})
    if not experiment.is_quadratic:  # Readable gates on a few qubits, and not a device's.
        experiment = experiment.replace({"noise.device": None, "noise.case": None})
    if isinstance(experiment.system, qcool.Chain) and experiment.system.sites > 4:
        return experiment.replace({"system.sites": 4})
    return experiment


def regenerate(folder: Path) -> None:
    """Write the circuits and README.md into this folder."""
    rows = []
    for file in sorted(GALLERY.glob("*.toml"), key=lambda file: (file.stem != "quickstart", file)):
        circuit, link = f"{file.stem}.qasm", ""
        built = qcool.build_circuit(experiment := small(file)).circuit
        if len(built) <= MOST_GATES and (
            experiment.is_quadratic or built.num_qubits <= MOST_QUBITS
        ):
            qcool.export_circuit(experiment, folder / circuit)
            link = f"[qasm]({circuit})"
        caption = file.read_text().splitlines()[0].removeprefix("# ")
        rows.append(f"| [{file.name}]({file.name}) | {link} | {caption} |\n")
    (folder / "README.md").write_text(INTRODUCTION + "".join(rows))


if __name__ == "__main__":
    regenerate(GALLERY)
