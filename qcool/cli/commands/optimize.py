"""`qcool optimize`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, check_outputs, read_experiment
from qcool.cli.output import report_result, searching
from qcool.errors import InputError
from qcool.support.outputs import EXPERIMENT, document


def optimize(
    file: File,
    out: Annotated[Path, typer.Option(help="Write the optimised experiment here.")],
    phase: Annotated[
        bool, typer.Option("--phase-averaged", help="Minimise the mean over theta's whole phase.")
    ] = False,
    starts: Annotated[
        int | None, typer.Option(help="Starting points: the file's own, then others.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed for the starting points.")] = 0,
    free_angles: Annotated[
        bool, typer.Option(help="Under gate noise, also free the angles of every layer.")
    ] = True,
    report: Annotated[
        Path | None, typer.Option(help="Also save the figures that are printed here, as JSON.")
    ] = None,
    changes: Changes = None,
    allow_long: AllowLong = False,
    as_json: Json = False,
) -> None:
    """Search for a better protocol: in the exact model, or under gate noise for the circuit."""
    from qcool.model.experiment.file import save
    from qcool.studies.optimize import optimize as optimize_model
    from qcool.studies.optimize import tune

    experiment = read_experiment(file, changes, out=(out, EXPERIMENT))
    check_outputs(file, out, out=(report, document("optimum")))
    options: dict[str, Any] = {"seed": seed} | ({} if starts is None else {"starts": starts})
    keys = experiment.noise.gate_keys
    if keys and phase:
        raise InputError(
            f"--phase-averaged is for the exact model, and {keys[0]} is noise on gates; "
            "drop one of the two."
        )
    if not keys and not free_angles:
        raise InputError(
            "--no-free-angles is for a noisy circuit, and this experiment has no noise on "
            "gates; drop it, or set noise.device or noise.two_qubit_error."
        )
    options |= {"free_angles": free_angles} if keys else {"thetas": "phase" if phase else None}
    search = tune if keys else optimize_model
    with searching("Optimising", allow_long, search, experiment, **options) as best:
        report_result(best, as_json=as_json)
        save(best.experiment, out)
        if report:
            best.save(report)
