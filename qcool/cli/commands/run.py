"""`qcool run`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import Changes, File, Json, Plot, check_outputs, read_experiment
from qcool.cli.output import computing, report_result
from qcool.outputs import document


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
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(help="Save the result here, as JSON.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Run an experiment beside its exact reference."""
    from qcool import engines

    experiment = read_experiment(file, changes)
    check_outputs(file, out=(out, document("result")), plot=plot)
    with computing("Cooling") as progress:
        result = engines.run(
            experiment, engine, shots=shots, samples=samples, seed=seed, progress=progress
        )
    report_result(result, as_json=as_json, out=out, plot=plot)
