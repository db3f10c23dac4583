"""Refusing work that cannot fit, before it starts."""

import math
from pathlib import Path

import psutil

from qcool.errors import InputError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def total_memory() -> int:
    """Return the bytes of memory that this machine, or this container, has."""
    total = int(psutil.virtual_memory().total)
    try:
        return min(total, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return total


def require_memory(needed: float, what: str, fix: str) -> None:
    """Refuse if `what`, which names the key and its value, needs more bytes than there are."""
    if needed > (total := total_memory()):
        size = f"about {needed / 2**30:.3g} GiB of" if math.isfinite(needed) else "far too much"
        raise InputError(
            f"{what} needs {size} memory, and this machine has {total / 2**30:.3g} GiB; {fix}."
        )
