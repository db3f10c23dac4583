"""`qcool init`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from qcool.errors import InputError
from qcool.support.files import write_atomically
from qcool.support.outputs import EXPERIMENT, check_output

STARTER = """\
# A ring of four fermionic modes, cooled from the vacuum. Run it with: qcool run FILE
version = 1

[system]
sites = 4
theta = "pi/8"         # a number, or arithmetic on numbers and pi; pi/4 is critical
boundary = "periodic"  # or "open"

[coupling]
g = 0.3
lambda = { 0 = 1.0 }   # hopping to the bath mode j sites away: j = value
mu = { 0 = 1.0 }       # pairing, likewise

[protocol]
delta = 0.744          # the bath frequency, or a list to take in turn
time = 3.33            # the length of a cycle, or a list
cycles = 12
initial = "vacuum"     # or "highest", "ground", "mixed"
mode = "cooling"       # "dsp" switches H_S off during the cycle
random_times = false   # true draws each time from [0, 2 * time]
seed = 0

[noise]
# kappa = 0.001            # the paper's Lindblad rate
# two_qubit_error = 0.003  # depolarizing, after each two-qubit gate
# reset_error = 0.01

[circuit]
synthesis = "trotter"  # "exact" has no Trotter error
order = 2              # 1, 2 or 4
steps = 8              # per cycle
"""


def init(
    file: Annotated[Path, typer.Argument(help="The experiment file to create.")],
    hamiltonian: Annotated[
        Path | None, typer.Option(help="Design a protocol that cools the Hamiltonian in this file.")
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(help="Aim for the Gibbs state at this temperature.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="system.KEY=VALUE",
            help="Design for a system with this key, as in system.electrons=4; repeatable.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an experiment file.")] = False,
) -> None:
    """Write a commented experiment: a starter, or one designed for your Hamiltonian."""
    if file.exists() and not force:
        raise InputError(f"{file} exists. Choose another name, or replace it with --force.")
    check_output(file, EXPERIMENT, [hamiltonian] if hamiltonian else [], force=force)
    text, engine = STARTER, ""
    if hamiltonian or temperature is not None or changes:
        text, engine = _designed(file, hamiltonian, temperature, changes or [])
    write_atomically(file, text)
    print(f"Wrote {file}. Next: qcool run {file}{engine}")


def _designed(
    file: Path, hamiltonian: Path | None, temperature: float | None, changes: list[str]
) -> tuple[str, str]:
    """Return the text of a designed experiment, and the option that runs its exact model."""
    from qcool.engines import exact_engine
    from qcool.model.experiment import Experiment
    from qcool.model.schema.changes import key_path
    from qcool.model.schema.toml_text import parse_changes, parse_toml
    from qcool.studies.design.rules import plan
    from qcool.studies.design.text import commented_file

    starter = parse_toml(STARTER, "the starter")
    system: dict[str, Any] = {} if hamiltonian else starter["system"]
    for key, value in parse_changes(changes).items():
        if len(path := key_path(key)) != 2 or path[0] != "system" or path[1] == "hamiltonian":
            raise InputError(
                f"--set {key} is no key to design for; give one of [system], such as "
                "system.electrons, and edit the others in the file."
            )
        system[path[1]] = value
    system = {key: value for key, value in system.items() if value is not None}
    source = {"hamiltonian": hamiltonian} if hamiltonian else {}
    found = plan(Experiment.from_dict(starter | {"system": source | system}).system, temperature)
    if hamiltonian:  # A path in the file starts from the file's folder.
        place = hamiltonian if hamiltonian.is_absolute() else _relative(hamiltonian, file)
        system = {"hamiltonian": place.as_posix()} | system
    engine = exact_engine(found.experiment)
    return commented_file(found, system), f" --engine {engine}" if engine else ""


def _relative(path: Path, file: Path) -> Path:
    return Path(os.path.relpath(path.resolve(), file.parent.resolve()))
