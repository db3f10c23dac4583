"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcool.errors import InputError
from qcool.support.outputs import PLOT, Kind, check_output

if TYPE_CHECKING:
    from qcool.model.experiment import Experiment

File = Annotated[Path, typer.Argument(help="The experiment file.", show_default=False)]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key, as in protocol.cycles=5; repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
AllowLong = Annotated[
    bool, typer.Option("--allow-long", help="Go ahead even if it will take more than an hour.")
]
KeepState = Annotated[
    bool, typer.Option("--state", help="Keep the last state in --json and --out.")
]
Observable = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Plot this curve: one of [observables], fidelity and so on."),
]
Plot = Annotated[Path | None, typer.Option(help="Save a plot here (.png, .pdf or .svg).")]


def read_experiment(file: Path, changes: list[str] | None) -> "Experiment":
    """Load the experiment with each --set applied."""
    return read_with_sources(file, changes)[0]


def read_with_sources(file: Path, changes: list[str] | None) -> tuple["Experiment", list[Path]]:
    """Load the experiment with each --set applied, and list the files that it was read from."""
    from qcool.model.experiment.file import ExperimentFile
    from qcool.model.schema.toml_text import parse_changes

    source = ExperimentFile(file)
    return source.replace(parse_changes(changes or [])), source.sources


def check_observable(name: str | None, experiment: "Experiment", plot: Path | None) -> None:
    """Refuse, before any work, an --observable that there will be no plot or no curve for."""
    from qcool.model.schema.section import suggest
    from qcool.results.result import QUANTITIES

    if name is not None and plot is None:
        raise InputError("--observable chooses what to plot; add --plot FILE, or drop it.")
    if name is not None and name not in (known := [*QUANTITIES, *experiment.observables]):
        raise InputError(f"--observable {name} is not a curve; {suggest(name, known)}.")


def check_outputs(
    *inputs: Path, out: tuple[Path | None, Kind] | None = None, plot: Path | None = None
) -> None:
    """Refuse, before any work, an output that would destroy data or could not be written.

    Args:
        inputs: The files that the command reads.
        out: The value of --out, and the kind of file that it will hold.
        plot: The value of --plot.
    """
    taken = list(inputs)
    for path, kind in (*filter(None, [out]), (plot, PLOT)):
        if path is not None:
            taken.append(check_output(path, kind, taken))
