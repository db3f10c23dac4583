"""`qcool fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import Json, Plot, check_outputs
from qcool.cli.output import progress_bar, report_result
from qcool.support.outputs import document


def fetch(
    job: Annotated[
        Path, typer.Argument(help="The job file from qcool submit.", show_default=False)
    ],
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait until no job is queued or running.")
    ] = False,
    account: Annotated[
        str | None, typer.Option(help="A saved IBM account, if not the one that submitted.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the result here, as JSON.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Collect a submission, and show it beside the prediction."""
    from qcool import jobs

    check_outputs(job, out=(out, document("result")), plot=plot)
    with progress_bar("Fetching"):
        result = jobs.fetch(job, wait=wait, account=account)
    report_result(result, as_json=as_json, out=out, plot=plot)
