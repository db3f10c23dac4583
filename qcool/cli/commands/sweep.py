"""`qcool sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import Changes, File, Json, Plot, check_outputs
from qcool.cli.output import print_json, print_table, progress_bar
from qcool.errors import InputError
from qcool.support.outputs import SWEEP, is_csv


def sweep(
    file: File,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Values of a key: a,b,c or start:stop:count[:log] or a TOML list; repeatable.",
        ),
    ] = None,
    average: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Give the mean and its standard error over these, as in system.seed=0:19:20.",
        ),
    ] = None,
    design: Annotated[
        bool, typer.Option("--design", help="Choose the protocol anew at each point, as init does.")
    ] = False,
    engine: Annotated[
        str, typer.Option(help="aer, gaussian, matchgate, fock, or steady for the steady state.")
    ] = "aer",
    shots: Annotated[int | None, typer.Option(help="As in qcool run.")] = None,
    samples: Annotated[int | None, typer.Option(help="As in qcool run.")] = None,
    seed: Annotated[int | None, typer.Option(help="As in qcool run, at every point.")] = None,
    changes: Changes = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes to use. The default is one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the points on this Dask scheduler.")
    ] = None,
    store: Annotated[
        Path | None,
        typer.Option(help="The folder of finished points. The default is NAME.sweep, here."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the table here, as CSV.")] = None,
    plot: Plot = None,
    column: Annotated[
        str | None,
        typer.Option(help="The column to plot, such as an observable. Default: relative_energy."),
    ] = None,
    lines: Annotated[
        bool, typer.Option("--lines", help="Plot two keys as lines, and not as a heat map.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run a grid of experiments. Run it again to resume."""
    from qcool.model.schema.toml_text import parse_changes
    from qcool.results.style import save_plot
    from qcool.studies.sweep import possible_columns
    from qcool.studies.sweep import sweep as run_sweep
    from qcool.studies.sweep.grid import Grid, parse_axes

    if not (over or average):
        raise InputError("There is nothing to sweep over; add --over, as in coupling.g=0.1,0.2.")
    axes, averaged = parse_axes(over or []), parse_axes(average or [], "--average")
    fixed = parse_changes(changes or [])
    check_outputs(file, out=(out, SWEEP), plot=plot)
    if out and not is_csv(out):
        raise InputError(f"--out {out} would hold CSV; end it in .csv.")
    if plot:
        from qcool.studies.sweep.plots import plotted_keys, require_column

        plotted_keys({key: len(values) for key, values in axes.items()}, lines)
        if column is not None:
            grid = Grid(axes, fixed, averaged)
            require_column(column, possible_columns(file, grid, engine, design=design))
    elif column or lines:
        raise InputError("--column and --lines shape a plot; add --plot FILE, or drop them.")
    with progress_bar("Sweeping") as progress:
        result = run_sweep(
            file,
            axes,
            engine,
            changes=fixed,
            design=design,
            average=averaged,
            shots=shots,
            samples=samples,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            store=store or f"{file.stem}.sweep",
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(result.summary())
    if out:
        result.save(out)
    if plot:
        save_plot(result.plot(column=column, lines=lines), plot)
    if result.failed:
        typer.echo(f"warning: {result.failed:,} of {len(result.table):,} points failed.", err=True)
