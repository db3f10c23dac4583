"""The command line: parse, call the library, print.

Each module in `commands` holds one command, as a function of the module's name. Commands import
the library inside their bodies, so that `qcool --help` answers at once.
"""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated, Any

import typer

from qcool.cli import commands
from qcool.errors import InputError, QcoolError
from qcool.support.notes import printable


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"qcool {version('qcool')}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Take the options that belong to no one command."""


def _print_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def build_app() -> typer.Typer:
    """Return the application with every command."""
    app = typer.Typer(
        help="Cool fermions on a quantum computer, checked against exact references.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_before_any_command)
    for module in pkgutil.iter_modules(commands.__path__):
        source = importlib.import_module(f"{commands.__name__}.{module.name}")
        app.command(module.name)(getattr(source, module.name))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and any other explained failure with 1."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            build_app()(arguments, prog_name="qcool")
    except QcoolError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("error: Memory ran out. Use fewer sites, cycles or samples.", file=sys.stderr)
        sys.exit(1)
