"""`qcool show`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import Json, Observable, Plot, check_outputs
from qcool.cli.output import print_either
from qcool.errors import InputError


def show(
    file: Annotated[
        Path,
        typer.Argument(help="A file that qcool saved, or a sweep's folder.", show_default=False),
    ],
    plot: Plot = None,
    observable: Observable = None,
    matrix: Annotated[
        str | None,
        typer.Option(help="Plot the kept state instead: its correlation or anomalous matrix."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Print or plot any file that qcool saved."""
    from qcool.cli.saved import open_saved
    from qcool.results.style import save_plot

    check_outputs(file, plot=plot)
    if (observable or matrix) and not plot:
        raise InputError("--observable and --matrix choose what to plot; add --plot FILE.")
    saved = open_saved(file)
    axes = saved.plot(observable, matrix) if plot else None
    print_either(saved.table, saved.content, as_json=as_json)
    if plot and axes:
        save_plot(axes, plot)
