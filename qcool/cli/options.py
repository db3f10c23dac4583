"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcool.outputs import PLOT, Kind, check_output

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
Plot = Annotated[Path | None, typer.Option(help="Save a plot here (.png, .pdf or .svg).")]


def read_experiment(file: Path, changes: list[str] | None) -> "Experiment":
    """Load the experiment with each --set applied."""
    from qcool.model.file import load
    from qcool.model.toml_text import parse_changes

    return load(file, parse_changes(changes or []))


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
