"""What commands print: results on standard output, progress on standard error."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcool.errors import InputError, Interrupted
from qcool.support.notes import printable
from qcool.support.progress import LONG_SECONDS, Progress, describe_duration, listener

if TYPE_CHECKING:
    from qcool.results.tables import Table


_WORTH_SAYING = 60.0
"""Seconds of work past which the estimate is printed."""


def print_text(text: str) -> None:
    """Print text, which may hold a user's own, with nothing in it that could steer a terminal."""
    _print(printable(text))


def _print(text: str) -> None:
    """Print at once. A reader that leaves early, as `head` does, must not stop the saving."""
    try:
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_json(data: dict[str, Any]) -> None:
    """Print one strict JSON object."""
    from qcool.results.storage import plain

    print_text(json.dumps(plain(data), allow_nan=False))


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
    with console.capture() as captured:
        console.print(table.title, style="bold", soft_wrap=True)
        console.width = 10_000
        console.print(grid)
        for note in table.notes:
            console.print(note, soft_wrap=True)
    _print(captured.get().removesuffix("\n"))


def print_either(table: "Table", content: dict[str, Any], *, as_json: bool) -> None:
    """Print a table, or with --json the content that it shows."""
    if as_json:
        print_json(content)
    else:
        print_table(table)


def report_result(
    found: Any, *, as_json: bool, out: Path | None = None, plot: Path | None = None, **curve: Any
) -> None:
    """Print a record, and then save it: if the disk is full, the numbers are still on screen.

    `curve` has the keywords of the record's `plot`.
    """
    from qcool.results.style import save_plot

    if as_json:
        print_json(found.to_dict())
    else:
        print_table(found.table())
    if out:
        found.save(out)
    if plot:
        save_plot(found.plot(**curve), plot)


@contextmanager
def progress_bar(label: str, *, allow_long: bool = True) -> Iterator[Progress]:
    """Yield a callback that shows a bar and the time left, once the work has taken half a second.

    The bar is for terminals only. Work that expects to take minutes says so in any case, and
    without `allow_long` it is stopped if it expects to take more than an hour.
    """
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def hear(work: str, seconds: float, advice: str) -> None:
        sentence = f"{work} will take about {describe_duration(seconds)}. {advice}".strip()
        if seconds > LONG_SECONDS and not allow_long:
            raise InputError(f"{sentence} To go ahead anyway, add --allow-long.")
        if seconds > _WORTH_SAYING:
            console.print(printable(sentence), markup=False, highlight=False, soft_wrap=True)

    def start() -> None:
        bar.start()
        console.show_cursor()  # A process that is killed could not bring it back.

    # A timer starts the bar, because work such as compiling reports nothing for a long while.
    timer = threading.Timer(0.5, start)
    if console.is_terminal:
        timer.start()
    earlier = listener.set(hear)
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        listener.reset(earlier)
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if bar.live.is_started:
            bar.stop()


@contextmanager
def computing(label: str, *, allow_long: bool = True) -> Iterator[Progress]:
    """Show a bar during work that writes nothing, and let Ctrl-C end the process at once.

    Python's own handler would wait for Aer, LAPACK or a compiled kernel, which can take minutes.
    """
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if replaced := usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        with progress_bar(label, allow_long=allow_long) as progress:
            yield progress
    finally:
        if replaced:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def searching(
    label: str, allow_long: bool, search: Callable[..., Any], *arguments: Any, **options: Any
) -> Iterator[Any]:
    """Yield what a search finds. If Ctrl-C interrupts it, yield its best so far and then exit."""
    try:
        with progress_bar(label, allow_long=allow_long) as progress:
            found = search(*arguments, progress=progress, **options)
    except Interrupted as interruption:
        yield interruption.best
        sys.exit(130)
    yield found
