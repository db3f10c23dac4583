"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcool.errors import InputError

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


def check_outputs(source: Path, *, out: Path | None = None, plot: Path | None = None) -> None:
    """Refuse, before any work, outputs that cannot be written or would overwrite another file."""
    from qcool.files import check_writable
    from qcool.results.style import check_plot_path

    paths = [path.resolve() for path in (source, out, plot) if path]
    if len(set(paths)) < len(paths):
        raise InputError(f"{source} and the outputs need a path each, or one would be overwritten.")
    if out:
        check_writable(out)
    if plot:
        check_plot_path(plot)
