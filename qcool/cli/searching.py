"""Running a search, so that Ctrl-C keeps its best so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from qcool.cli.output import progress_bar
from qcool.errors import Interrupted


@contextmanager
def searching(
    label: str, allow_long: bool, search: Callable[..., Any], *arguments: Any, **options: Any
) -> Iterator[Any]:
    """Yield what a search finds. If it is interrupted, yield its best so far and then exit."""
    try:
        with progress_bar(label, allow_long=allow_long) as progress:
            found = search(*arguments, progress=progress, **options)
    except Interrupted as interruption:
        yield interruption.best
        raise typer.Exit(130) from None
    yield found
