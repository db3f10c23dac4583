"""`qcool budget`."""

from qcool.cli.options import Changes, File, Json, Plot, read_experiment
from qcool.cli.output import computing, report_result


def budget(file: File, changes: Changes = None, plot: Plot = None, as_json: Json = False) -> None:
    """Split the noisy circuit's final relative energy by cause."""
    from qcool.studies.budget import budget as split

    experiment = read_experiment(file, changes, plot=plot)
    with computing("Adding causes") as progress:
        found = split(experiment, progress=progress)
    report_result(found, as_json=as_json, plot=plot)
