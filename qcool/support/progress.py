"""How long work reports its progress, and how no work silently takes more than an hour."""

import time
import warnings
from collections.abc import Callable
from contextvars import ContextVar

Progress = Callable[[int, int], None]
"""Called with (done, total) as work advances."""

LONG_SECONDS = 3600.0
"""Work that is expected to take longer than this is announced."""
_SETTLING_SECONDS = 3.0
"""The rate of progress is trusted once it has been watched for this long."""

Listener = Callable[[str, float, str], None]
"""Is told (what the work is, its expected seconds in all, a faster route or "")."""


def silent(done: int, total: int) -> None:
    """Report nothing."""


def describe_duration(seconds: float) -> str:
    """Return a time in the unit that suits it.

    >>> describe_duration(42), describe_duration(600), describe_duration(3e5)
    ('42 s', '10 min', '3.5 days')
    """
    for unit, size, least in (("years", 31_557_600, 2), ("days", 86_400, 2), ("hours", 3600, 1)):
        if seconds > least * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s"


def _warn_if_long(work: str, seconds: float, advice: str) -> None:
    if seconds > LONG_SECONDS:
        message = f"{work} will take about {describe_duration(seconds)}. {advice}"
        warnings.warn(message.strip(), stacklevel=2)


listener: ContextVar[Listener] = ContextVar("listener", default=_warn_if_long)
"""Who hears of estimates. In Python a long one is a warning; the command line stops instead."""


def announce(work: str, seconds: float, advice: str = "") -> None:
    """Say how long some work is expected to take, before it starts."""
    listener.get()(work, seconds, advice)


def watched(
    progress: Progress, work: str, *, seconds: float | None = None, advice: str = ""
) -> Progress:
    """Return a callback that passes progress on, and announces how long the work will take.

    An estimate in `seconds` is announced at once. If there is none, or the work overruns it
    threefold, the time is measured instead: from the rate at which progress is reported, after
    the first report, so that setting up does not count. That is announced once, if it is long.

    Args:
        progress: The caller's own callback.
        work: What is being done, as the start of a sentence.
        seconds: An estimate made beforehand, if there is one.
        advice: A sentence that names a faster route, if there is one.
    """
    if isinstance(progress, _Watch):  # Work inside watched work is part of it.
        return progress
    if seconds is not None:
        announce(work, seconds, advice)
    return _Watch(progress, work, advice, seconds or 0)


class _Watch:
    def __init__(self, progress: Progress, work: str, advice: str, estimate: float) -> None:
        self._progress, self._work, self._advice = progress, work, advice
        self._announced = estimate > LONG_SECONDS
        self._patience = max(_SETTLING_SECONDS, 3 * estimate)
        self._first: tuple[float, float] | None = None
        """The time of the first report, and the share that was then done."""

    def __call__(self, done: int, total: int) -> None:
        self._progress(done, total)
        if self._announced or not total:
            return
        now, share = time.monotonic(), done / total
        if self._first is None or share < self._first[1]:
            self._first = now, share
        elapsed, gained = now - self._first[0], share - self._first[1]
        if elapsed > self._patience and gained and (1 - share) * elapsed / gained > LONG_SECONDS:
            self._announced = True
            announce(self._work, (1 - self._first[1]) * elapsed / gained, self._advice)
