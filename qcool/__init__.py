"""Cool fermions on a quantum computer, checked against exact references.

Start with `design` or `load` for an experiment, and then `run` it:

    >>> import qcool
    >>> experiment = qcool.design(qcool.Chain(sites=20, theta="pi/8"))
    >>> bool(qcool.run(experiment, "gaussian").relative_energy[-1] < 0.01)
    True

The public names are listed in `__init__.pyi`. Each is imported when first used, so that a command
loads only the libraries that it needs.
"""

from typing import Any

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    from qcool.support.signatures import with_plain_signature

    return with_plain_signature(_load(name))
