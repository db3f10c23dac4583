"""What commands print: results on standard output, progress on standard error."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcool.progress import Progress

if TYPE_CHECKING:
    from qcool.results.result import Result
    from qcool.results.tables import Table


def print_json(data: dict[str, Any]) -> None:
    """Print one strict JSON object."""
    from qcool.results.storage import plain

    print(json.dumps(plain(data), allow_nan=False))


def print_table(table: "Table") -> None:
    """Print a table. Its text is never read as markup, and no number is cut to fit."""
    import rich.box
    import rich.console
    import rich.table

    console = rich.console.Console(markup=False, highlight=False, emoji=False)
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in table.columns:
        grid.add_column(name, justify="right", no_wrap=True)
    for row in table.rows():
        grid.add_row(*row)
    console.print(table.title, style="bold", soft_wrap=True)
    console.width = 10_000
    console.print(grid)
    for note in table.notes:
        console.print(note, soft_wrap=True)


def report_result(result: "Result", *, as_json: bool, out: Path | None, plot: Path | None) -> None:
    """Print a result, and then save it: if the disk is full, the numbers are still on screen."""
    from qcool.results.style import save_plot
    from qcool.results.tables import cooling_table

    if as_json:
        print_json(result.to_dict())
    else:
        print_table(cooling_table(result))
    if out:
        result.save(out)
    if plot:
        save_plot(result.plot(), plot)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a callback that shows a bar on a terminal, once the work has taken half a second."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label)
    begun = time.monotonic()

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if console.is_terminal and time.monotonic() - begun > 0.5:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
