"""Compiling loops with Numba, whether or not the machine code can be kept on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compile_cached(function: Function, **options: Any) -> Function:
    """Compile a function when it is first called, with these options of `numba.njit`.

    The machine code is kept for later runs. Where the installation and the home folder are both
    read-only, as on many clusters, each run compiles it again.
    """
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no folder that it may write to.
        return cast(Function, numba.njit(**options)(function))
