"""`qcool run`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import (
    AllowLong,
    Changes,
    File,
    Json,
    KeepState,
    Observable,
    Plot,
    read_experiment,
)
from qcool.cli.output import computing, report_result
from qcool.errors import InputError
from qcool.support.outputs import CURVES, document, is_csv


def run(
    file: File,
    engine: Annotated[str, typer.Option(help="aer, gaussian, matchgate or fock.")] = "aer",
    shots: Annotated[
        int | None, typer.Option(help="Measure, with this many shots for each setting and cycle.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(help="Trajectories, or draws of random times, where the run needs them."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Seed for all sampling. The default is protocol.seed.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(help="On Aer: density_matrix, trajectories or mps. The default chooses."),
    ] = None,
    bond_dimension: Annotated[
        int | None, typer.Option(help="The largest that the mps method keeps.")
    ] = None,
    aer_only: Annotated[
        bool,
        typer.Option("--aer-only", help="Let Aer apply every gate, even where NumPy is faster."),
    ] = False,
    state: KeepState = False,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(help="Save the result here: .json or .csv.")] = None,
    plot: Plot = None,
    observable: Observable = None,
    allow_long: AllowLong = False,
    as_json: Json = False,
) -> None:
    """Run an experiment beside its exact reference."""
    from qcool import engines
    from qcool.model.schema.section import suggest
    from qcool.results.result import QUANTITIES

    kind = CURVES if is_csv(out) else document("result")
    experiment = read_experiment(file, changes, out=(out, kind), plot=plot)
    if observable is not None and plot is None:
        raise InputError("--observable chooses what to plot; add --plot FILE, or drop it.")
    known = [*QUANTITIES, *experiment.observables]
    if observable is not None and observable not in known:
        raise InputError(f"--observable {observable} is not a curve; {suggest(observable, known)}.")
    with computing("Cooling", allow_long=allow_long) as progress:
        result = engines.run(
            experiment, engine, shots=shots, samples=samples, seed=seed, method=method,
            bond_dimension=bond_dimension, aer_only=aer_only, state=state, progress=progress,
        )  # fmt: skip
    report_result(result, as_json=as_json, out=out, plot=plot, observable=observable)
