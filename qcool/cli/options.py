"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
Output = tuple[Path | None, Kind]
"""The value of --out, and the kind of file that it will hold."""


def read_experiment(
    file: Path, changes: list[str] | None, *, out: Output | None = None, plot: Path | None = None
) -> "Experiment":
    """Load the experiment with each --set applied, and check the outputs against its sources."""
    from qcool.model.experiment.file import ExperimentFile
    from qcool.model.schema.toml_text import parse_changes

    source = ExperimentFile(file)
    experiment = source.replace(parse_changes(changes or []))
    check_outputs(*source.sources, out=out, plot=plot)
    return experiment


def check_outputs(*inputs: Path, out: Output | None = None, plot: Path | None = None) -> None:
    """Refuse, before any work, an output that would destroy data or could not be written."""
    taken = list(inputs)
    for path, kind in (*filter(None, [out]), (plot, PLOT)):
        if path is not None:
            taken.append(check_output(path, kind, taken))
