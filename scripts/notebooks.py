"""Run the notebooks, and save them with fresh outputs."""

from pathlib import Path

import nbclient
import nbformat

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def execute(path: Path) -> nbformat.NotebookNode:
    """Return the notebook after running it from top to bottom in its own folder."""
    notebook = nbformat.read(path, as_version=4)
    return nbclient.execute(notebook, cwd=str(path.parent), timeout=900, record_timing=False)


if __name__ == "__main__":
    for path in NOTEBOOKS:
        nbformat.write(execute(path), path)
