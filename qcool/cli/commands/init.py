"""`qcool init`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from qcool.cli.options import AllowLong
from qcool.cli.output import print_table, print_text, searching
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
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy this example, such as quickstart.")
    ] = None,
    hamiltonian: Annotated[
        Path | None, typer.Option(help="Design a protocol that cools the Hamiltonian in this file.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Design for a built-in lattice: hubbard or spinless."),
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(help="Aim for the Gibbs state at this temperature.")
    ] = None,
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Train a short cycle for a device, such as fake_boston."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Design for a key of [system] or [noise], as in system.electrons=4; repeatable.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an experiment file.")] = False,
    allow_long: AllowLong = False,
) -> None:
    """Write a commented experiment: a starter, an example, or one designed for your system."""
    if file.exists() and not force:
        raise InputError(f"{file} exists. Choose another name, or replace it with --force.")
    check_output(file, EXPERIMENT, [hamiltonian] if hamiltonian else [], force=force)
    designs = hamiltonian or model or temperature is not None or device or changes
    if example and designs:
        raise InputError("--example copies a file as it is; drop the options that design one.")
    if hamiltonian and model:
        raise InputError("--hamiltonian and --model both name the system; keep one.")
    if designs:
        system = {"hamiltonian": hamiltonian} if hamiltonian else {"model": model} if model else {}
        noise = {"device": device, "case": "cautious"} if device else {}
        _design(file, {"system": system, "noise": noise}, temperature, changes or [], allow_long)
    else:
        _write(file, _example(file, example) if example else STARTER)


def _write(file: Path, text: str, engine: str | None = None) -> None:
    write_atomically(file, text)
    print_text(f"Wrote {file}. Next: qcool run {file}" + f" --engine {engine}" * bool(engine))


def _example(file: Path, name: str) -> str:
    """Return an example's text, and put the files that it names beside `file`."""
    from qcool.model.experiment.examples import example_file
    from qcool.model.experiment.file import ExperimentFile

    original = ExperimentFile(example_file(name))
    original.replace({})  # Reading it finds its sources.
    text, *others = original.sources
    for source in others:
        if not (copy := file.with_name(source.name)).exists():
            write_atomically(copy, source.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != source.read_bytes():
            raise InputError(f"The example needs its own {copy}, which exists; use another folder.")
    return text.read_text(encoding="utf-8")


def _design(
    file: Path,
    tables: dict[str, dict[str, Any]],
    temperature: float | None,
    changes: list[str],
    allow_long: bool,
) -> None:
    """Write the experiment that is designed for the sections [system] and [noise] in `tables`."""
    from qcool.engines import exact_engine
    from qcool.model.experiment import Experiment
    from qcool.model.schema.changes import key_path
    from qcool.model.schema.toml_text import parse_changes, parse_toml
    from qcool.studies.design.rules import plan
    from qcool.studies.design.text import commented_file

    starter = parse_toml(STARTER, "the starter")
    tables["system"] = tables["system"] or starter["system"]
    for key, value in parse_changes(changes).items():
        if len(path := key_path(key)) != 2 or path[0] not in tables or path[1] == "hamiltonian":
            raise InputError(
                f"--set {key} is no key to design for; give one of [system] or [noise], such as "
                "system.electrons, and edit the others in the file."
            )
        tables[path[0]][path[1]] = value
    asked = Experiment.from_dict(starter | tables)
    system = {key: value for key, value in tables["system"].items() if value is not None}
    source = system.get("hamiltonian")
    if source and not source.is_absolute():  # A path in the file starts from the file's folder.
        source = Path(os.path.relpath(source.resolve(), file.parent.resolve()))
    if source:
        system["hamiltonian"] = source.as_posix()
    if not asked.noise.gate_keys:
        if tables["noise"]:
            raise InputError("The rules design for no noise but that on gates; set it in the file.")
        design = plan(asked.system, temperature)
        print_text(design.summary)
        _write(file, commented_file(design, system), exact_engine(design.experiment))
        return

    from qcool.studies.design.device import as_design, trained

    with searching(
        "Training", allow_long, trained, asked.system, temperature, asked.noise
    ) as found:
        print_table(found.table())
        if found.experiment.system != asked.system:
            system["chemical_potential"] = found.experiment.system.chemical_potential
        _write(file, commented_file(as_design(found), system))
