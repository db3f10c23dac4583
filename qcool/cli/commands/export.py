"""`qcool export`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, Plot, read_experiment
from qcool.cli.output import print_json, print_table, progress_bar
from qcool.errors import InputError
from qcool.support.outputs import CIRCUIT


def export(
    file: File,
    out: Annotated[Path, typer.Option(help="The circuit file: .qasm or .qpy.")],
    backend: Annotated[
        str | None, typer.Option(help="Compile to this device's gates, such as fake_boston.")
    ] = None,
    changes: Changes = None,
    plot: Plot = None,
    allow_long: AllowLong = False,
    as_json: Json = False,
) -> None:
    """Write the circuit, and count or draw its gates."""
    from qcool.compiler.export import describe, export_circuit
    from qcool.results.style import save_plot
    from qcool.results.tables import Table

    experiment = read_experiment(file, changes, out=(out, CIRCUIT), plot=plot)
    if plot and not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves no cycle for --plot; give 1 or more.")
    with progress_bar("Compiling", allow_long=allow_long):
        built = export_circuit(experiment, out, backend=backend)
    if plot:
        save_plot(built.draw(), plot)
    if as_json:
        print_json(describe(built))
        return
    counts = built.resources()
    columns = {
        "resource": [name.replace("_", " ").replace("cz", "CZ") for name in counts],
        "count": [f"{count:,}" for count in counts.values()],
    }
    print_table(Table(f"Wrote {out}: {built.summary}", columns, built.notes))
