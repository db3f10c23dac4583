"""`qcool compare`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, Plot, read_experiment
from qcool.cli.output import report_result, searching
from qcool.errors import InputError
from qcool.support.files import make_folder
from qcool.support.outputs import EXPERIMENT, check_output, document

_RIVALS = ("adiabatic", "variational", "product", "sequential")


def compare(
    file: File,
    out: Annotated[Path | None, typer.Option(help="Save the comparison here, as JSON.")] = None,
    rivals: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write each rival's experiment file into this folder."),
    ] = None,
    starts: Annotated[int, typer.Option(help="Starting points of each search.")] = 5,
    seed: Annotated[int, typer.Option(help="Seed for the starting points.")] = 0,
    robustness: Annotated[
        bool, typer.Option(help="Also try holding, an unknown start and miscalibrated angles.")
    ] = True,
    allow_long: AllowLong = False,
    changes: Changes = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Put the file's cooling beside the best preparations that need no bath."""
    from qcool.model.experiment.file import save
    from qcool.results.style import save_plot
    from qcool.studies.compare import compare as run_all

    experiment = read_experiment(file, changes, out=(out, document("comparison")), plot=plot)
    paths = {}
    if rivals:
        taken = [path for path in (file, out, plot) if path]
        if any(rivals.resolve() == path.resolve() for path in taken):
            raise InputError(f"--rivals {rivals} is a file of this run; name a folder.")
        make_folder(rivals, "--rivals")
        paths = {name: check_output(rivals / f"{name}.toml", EXPERIMENT, taken) for name in _RIVALS}
    options = {"starts": starts, "seed": seed, "robustness": robustness}
    with searching("Comparing", allow_long, run_all, experiment, **options) as found:
        report_result(found, as_json=as_json, out=out)
        for name, path in paths.items():
            if name in found.methods and (rival := found.methods[name].experiment) is not None:
                save(rival, path)
        if plot:
            save_plot(found.plot(), plot)
