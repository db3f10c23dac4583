"""Write each gallery experiment's circuit, and the gallery's index."""

from pathlib import Path

import qcool

GALLERY = Path(__file__).parents[1] / "circuits"
MOST_GATES = 4000
INTRODUCTION = """\
# Gallery

Run one with `qcool run circuits/NAME.toml`. For a quicker answer add `--engine gaussian`, or with
interactions `--engine fock`; for a device add `--engine matchgate`. Each `.qasm` file holds its
experiment's first cycle, with a chain cut to four sites. A cycle of over 4,000 gates has no file.
`make gallery` writes those files and this page.

| Experiment | Circuit | What it shows |
|---|---|---|
"""


def small(file: Path) -> qcool.Experiment:
    """Return the part of an experiment that is exported: one cycle, and at most four sites."""
    experiment = qcool.load(file, {"protocol.cycles": 1})
    if isinstance(experiment.system, qcool.Chain) and experiment.system.sites > 4:
        return experiment.replace({"system.sites": 4})
    return experiment


def regenerate(folder: Path) -> None:
    """Write the circuits and README.md into this folder."""
    rows = []
    for file in sorted(GALLERY.glob("*.toml"), key=lambda file: (file.stem != "quickstart", file)):
        circuit, link = f"{file.stem}.qasm", ""
        if len(qcool.build_circuit(small(file)).circuit) <= MOST_GATES:
            qcool.export_circuit(small(file), folder / circuit)
            link = f"[qasm]({circuit})"
        caption = file.read_text().splitlines()[0].removeprefix("# ")
        rows.append(f"| [{file.name}]({file.name}) | {link} | {caption} |\n")
    (folder / "README.md").write_text(INTRODUCTION + "".join(rows))


if __name__ == "__main__":
    regenerate(GALLERY)
