import re
import shutil

import nbformat
import pytest

from scripts.notebooks import NOTEBOOKS, execute

pytestmark = pytest.mark.slow


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def plots(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_cleanly_and_is_saved_with_its_plots(path, tmp_path):
    shutil.copy(path, tmp_path)
    saved, fresh = nbformat.read(path, as_version=4), execute(tmp_path / path.name)
    assert plots(saved) == plots(fresh) > 0
    assert [output.text for output in outputs(fresh) if output.get("name") == "stderr"] == []
    assert not re.search(r"""[\s"'(]/(home|root|tmp|work|Users)/""", path.read_text())
