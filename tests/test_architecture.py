"""Imports run one way, the two sides of the evidence stay apart, and start-up stays light."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import qcool

PACKAGE = Path(qcool.__file__).parent
BASE = {"errors", "support"}
DATA = BASE | {"model", "results"}
ENGINES = DATA | {"gaussian", "fock", "compiler", "matchgate", "backends"}
MAY_IMPORT = dict.fromkeys(BASE, BASE) | {
    "model": BASE,
    "results": DATA,
    "gaussian": DATA,
    "fock": DATA,
    "compiler": DATA,
    "matchgate": BASE,
    "backends": DATA | {"compiler", "matchgate"},
    "engines": ENGINES,
    "jobs": ENGINES | {"engines"},
    "adjoints": ENGINES,
    "studies": ENGINES | {"engines", "adjoints"},
    "cli": ENGINES | {"engines", "jobs", "studies"},
    "__main__": {"cli"},
}


def imported_parts(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            paths = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (path[1] for path in paths if path[0] == "qcool")


@pytest.mark.slow
def test_imports_run_one_way():
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part != "__init__":
            assert set(imported_parts(file)) - {part} <= MAY_IMPORT[part], file


MODEL_FLOORS = ["schema", "fermions", "sources", "systems", "experiment", "resolved"]


def test_imports_run_one_way_within_the_model():
    for height, floor in enumerate(MODEL_FLOORS):
        for file in (PACKAGE / "model" / floor).rglob("*.py"):
            paths = [module.split(".") for module in imported_modules(file)]
            used = {path[2] for path in paths if path[1] == "model"}
            assert used <= set(MODEL_FLOORS[: height + 1]), file


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from qcool.cli import build_app; build_app(); "
        "print(sorted({'numpy', 'pydantic', 'qiskit', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_missing_extra_is_named_with_its_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.fake_provider", None)
    cli("init", "e.toml")
    status, _, err = cli("run", "e.toml", "--set", "noise.device=fake_unseen")
    assert status == 2
    assert 'pip install ".[ibm]"' in err


def imported_modules(file):
    """Yield the modules of the package that a file names in its imports, wherever they stand."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qcool"):
            for alias in node.names:
                inner = PACKAGE.parent.joinpath(*node.module.split("."), alias.name)
                is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                yield f"{node.module}.{alias.name}" if is_module else node.module


@pytest.mark.slow
def test_no_modules_import_each_other_in_a_circle():
    def name(file):
        return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)

    imports = {
        name(file).removesuffix(".__init__"): set(imported_modules(file))
        for file in PACKAGE.rglob("*.py")
    }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
