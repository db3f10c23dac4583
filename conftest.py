"""Examples in docstrings run in a scratch folder that holds the gallery."""

import shutil
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _scratch_folder_for_examples(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "circuits", folder / "circuits")
        request.getfixturevalue("monkeypatch").chdir(folder)
