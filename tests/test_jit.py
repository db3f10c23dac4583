"""Compiled loops work where Numba has no folder for its cache."""

import runpy

import pytest
from numba.core import caching

from qcool.gaussian import kernels
from qcool.matchgate import codes


@pytest.mark.parametrize("compiled", [codes.compiled, kernels.compiled])
def test_a_loop_compiles_where_nothing_can_be_written(compiled, tmp_path, monkeypatch):
    def refuse(locator):
        raise PermissionError("read-only file system")

    (tmp_path / "loop.py").write_text("def double(x):\n    return 2 * x\n")
    double = runpy.run_path(str(tmp_path / "loop.py"))["double"]
    assert compiled(double).stats.cache_path

    # File modes do not stop root, so the folders are refused where Numba tries them.
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    uncached = compiled(double)
    assert uncached.stats.cache_path is None
    assert uncached(21) == 42
