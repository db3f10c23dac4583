"""The site. Its source folder is the whole repository, so the pages' own relative links work."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "qcool"
extensions = ["myst_nb", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/**.md",
    "circuits/*.md",
    "notebooks/*.ipynb",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # Quoted text is often a value to be typed.
nb_execution_mode = "off"  # They are saved with their outputs, and the tests run them.

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False

GUIDES = ("paper", "hamiltonian", "device", "figures", "rivals", "recipes")
REFERENCE = (
    *("commands", "experiment-file", "formats", "state", "results"),
    *("physics", "engines", "steady-states", "optimising", "sweeps"),
    *("circuits", "gate-noise", "ibm", "benchmarks"),
)
SIDEBAR = {
    "Start": ["docs/tutorial"],
    "Guides": [f"docs/guides/{page}" for page in GUIDES],
    "Examples": ["circuits/README", "notebooks/*"],
    "Reference": [*(f"docs/reference/{page}" for page in REFERENCE), "docs/api"],
    "Development": ["docs/architecture", "CONTRIBUTING"],
}


def add_sidebar(app: Sphinx, name: str, source: list[str]) -> None:
    """Give the README the site's table of contents, which would clutter the plain file."""
    if name == root_doc:
        for caption, pages in SIDEBAR.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Let the README be the page that a web server opens first."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
