"""`qcool submit`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, check_outputs, read_experiment
from qcool.cli.output import print_json, print_table, print_text, progress_bar
from qcool.errors import InputError, QcoolError
from qcool.support.notes import printable
from qcool.support.outputs import JOB
from qcool.support.progress import Progress


def submit(
    file: File,
    backend: Annotated[
        str,
        typer.Option(
            help="A device such as ibm_boston, or fake_boston to rehearse on Aer. "
            "Add +reset_2 or +rzz to use that instruction."
        ),
    ],
    shots: Annotated[int, typer.Option(help="Shots for each circuit.")],
    out: Annotated[Path | None, typer.Option(help="The job file, for qcool fetch.")] = None,
    cycles: Annotated[
        str | None,
        typer.Option(metavar="N,N,...", help="Cycle counts to measure. The default is up to nine."),
    ] = None,
    draws: Annotated[
        int | None, typer.Option(help="Random versions of each circuit. The default is about 32.")
    ] = None,
    twirl: Annotated[bool, typer.Option(help="Pauli-twirl gates and measurements.")] = True,
    readout: Annotated[
        bool | None,
        typer.Option("--readout/--no-readout", help="Correct readout errors; on when twirling."),
    ] = None,
    decouple: Annotated[
        bool, typer.Option("--decouple", help="Put X pairs in the waits of system qubits.")
    ] = False,
    zne: Annotated[
        str | None,
        typer.Option(metavar="1,3,...", help="Extrapolate to zero from these odd noise factors."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Seeds the draws. Another seed is another submission.")
    ] = None,
    account: Annotated[str | None, typer.Option(help="The name of a saved IBM account.")] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Pay for failed, cancelled and unknown jobs again.")
    ] = False,
    max_seconds: Annotated[
        int | None,
        typer.Option(help="The most QPU time to pay for. The default is twice the estimate."),
    ] = None,
    validate: Annotated[
        bool, typer.Option("--validate", help="Have IBM check and price the jobs first, for free.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the cost and the prediction; send nothing.")
    ] = False,
    changes: Changes = None,
    allow_long: AllowLong = False,
    as_json: Json = False,
) -> None:
    """Send an experiment to IBM. Repeating the command never pays twice."""
    from qcool import jobs
    from qcool.backends.ibm.dispatch import LOST

    progress: Progress

    def preview(planned: jobs.Submission) -> None:
        nonlocal progress
        bars.close()
        table = planned.summary()
        if not as_json:
            print_table(replace(table, notes=()))
        for warning in planned.warnings:
            typer.echo(f"warning: {printable(warning)}", err=True)
        if not as_json:
            # The table's notes begin with those warnings.
            print_text("\n".join(table.notes[len(planned.warnings) :]))
            if "unsent" not in planned.statuses:
                print_text("These jobs were sent before, so nothing is sent or paid for again.")
        progress = bars.enter_context(progress_bar("Submitting"))

    experiment = read_experiment(file, changes)
    check_outputs(file, out=(out, JOB))
    with ExitStack() as bars:
        progress = bars.enter_context(progress_bar("Planning", allow_long=allow_long))
        submission = jobs.submit(
            experiment, backend=backend, shots=shots, out=out, cycles=_numbers("--cycles", cycles),
            draws=draws, twirl=twirl, readout=readout, decouple=decouple,
            zne=_numbers("--zne", zne), seed=seed, account=account, retry=retry, dry_run=dry_run,
            max_seconds=max_seconds, validate=validate, preview=preview,
            progress=lambda done, total: progress(done, total),
        )  # fmt: skip
    if as_json:
        print_json(submission.to_dict())
    if not dry_run and set(submission.statuses) & set(LOST):
        raise QcoolError("\n".join(submission.job_lines()))
    if not as_json:
        if any(submission.job_ids):
            print_text("\n".join(submission.job_lines()))
        print_text(
            "This was a dry run: nothing is paid for." if dry_run else f"Next: qcool fetch {out}"
        )


def _numbers(option: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text} is not a list of whole numbers, such as 1,3.") from None
