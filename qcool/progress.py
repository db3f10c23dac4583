"""How long work reports its progress, whoever displays it."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with (done, total) as work advances."""


def silent(done: int, total: int) -> None:
    """Report nothing."""
