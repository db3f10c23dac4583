"""`qcool budget`."""

from qcool.cli.options import Changes, File, Json, Plot, check_outputs, read_experiment
from qcool.cli.output import computing, show


def budget(file: File, changes: Changes = None, plot: Plot = None, as_json: Json = False) -> None:
    """Split the noisy circuit's final relative energy by cause."""
    from qcool.results.style import save_plot
    from qcool.studies.budget import budget as split

    experiment = read_experiment(file, changes)
    check_outputs(file, plot=plot)
    with computing("Adding causes") as progress:
        found = split(experiment, progress=progress)
    show(found, as_json=as_json)
    if plot:
        save_plot(found.plot(), plot)
