"""`qcool compare`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, Plot, check_outputs, read_with_sources
from qcool.cli.output import show
from qcool.cli.searching import searching
from qcool.errors import InputError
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

    experiment, sources = read_with_sources(file, changes)
    check_outputs(*sources, out=(out, document("comparison")), plot=plot)
    paths = {} if rivals is None else _rival_paths(rivals, sources, [out, plot])
    options = {"starts": starts, "seed": seed, "robustness": robustness}
    with searching("Comparing", allow_long, run_all, experiment, **options) as found:
        show(found, as_json=as_json)
        if out:
            found.save(out)
        for name, path in paths.items():
            if name in found.methods and (rival := found.methods[name].experiment) is not None:
                save(rival, path)
        if plot:
            save_plot(found.plot(), plot)


def _rival_paths(folder: Path, inputs: list[Path], outputs: list[Path | None]) -> dict[str, Path]:
    """Return each rival's file, refusing before any work one that could not be written."""
    taken = [*inputs, *filter(None, outputs)]
    if any(folder.resolve() == path.resolve() for path in taken):
        raise InputError(f"--rivals {folder} is a file of this run; name a folder.")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"--rivals {folder} cannot be a folder: {error.strerror}. Name another."
        ) from None
    return {name: check_output(folder / f"{name}.toml", EXPERIMENT, taken) for name in _RIVALS}
