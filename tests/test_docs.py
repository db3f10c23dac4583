"""The manual's examples run, each page in order in an empty folder, and its links resolve.

A TOML block opens with `# NAME.toml`, and is saved under that name. So is a text block that follows
the words "as `NAME`:". `<!-- tests add: OPTIONS -->` before a block of commands appends those
options to each, to keep it quick. A real device is replaced by its stored calibration. A `console`
block is for setting up, and is not run.
"""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import pytest

import qcool

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:as `(?P<name>\S+)`:\n\n|<!-- tests add: (?P<options>[^\n]*) -->\n)?"
    r"```(?P<kind>\w*)\n(?P<code>.*?)```",
    re.DOTALL,
)


class Example(NamedTuple):
    kind: str
    content: object
    name: str | None = None


def examples(page):
    """Yield each file to save, each command's arguments and each piece of Python, in order."""
    for block in BLOCK.finditer(page.read_text()):
        kind, code = block["kind"], block["code"]
        if kind == "toml":
            yield Example("file", code, re.match(r"# (\S+\.toml)\n", code)[1])
        elif kind == "text" and block["name"]:
            yield Example("file", code, block["name"])
        elif kind == "python":
            yield Example("python", code)
        elif kind == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "qcool", line
                yield Example("command", words + shlex.split(block["options"] or ""))
        else:  # The examples in docstrings, which make up the API page, are doctests.
            assert kind in ("text", "console", "pycon"), f"{page.name}: ```{kind} would not be run"


def page_id(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if list(examples(page))], ids=page_id)
def test_the_examples_run_in_an_empty_folder(page, cli):
    assert list(Path().iterdir()) == []
    names = {"__name__": "__main__"}
    for kind, content, name in examples(page):
        if kind == "python":
            exec(compile(content, page.name, "exec"), names)
        elif kind == "command":
            outcome = cli(*(re.sub("^ibm_", "fake_", word) for word in content))
            assert outcome.status == 0, (content, outcome.err)
        else:
            Path(name).write_text(content)
    # A file that no example runs must be a whole experiment.
    text = page.read_text()
    for name in {example.name for example in examples(page)} - {None}:
        if text.count(name) == 1:
            qcool.run(qcool.load(name))
    plt.close("all")


@pytest.mark.slow
def test_the_readme_works_from_a_wheel(tmp_path):
    installed, empty = tmp_path / "installed", tmp_path / "empty"
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    empty.mkdir()

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(installed)}
        done = subprocess.run(
            [sys.executable, *words], cwd=empty, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert Path(python("-c", "import qcool; print(qcool.__file__)")).is_relative_to(installed)
    printed = [
        python("-c", content) if kind == "python" else python("-m", "qcool", *content)
        for kind, content, _ in examples(README)
    ]
    assert (empty / "cooling.png").read_bytes().startswith(b"\x89PNG")
    assert [float(e) for e in printed[-1].split()] == pytest.approx([0.05, 0.05], abs=0.001)


def anchors(page):
    """Return the anchors of a page's headings, with a repeated one numbered as GitHub does."""
    found = set()
    for heading in re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
        found.add(f"{anchor}-1" if anchor in found else anchor)
    return found


def links(page):
    """Yield the file and the anchor of each link within the project."""
    for link in re.findall(r"\]\(([^):\s]+)\)", BLOCK.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=page_id)
def test_the_links_resolve(page):
    broken = [
        (target, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert set(PAGES) - {target for target, _ in links(README)} == {README}
    linked = {target for page in PAGES for target, _ in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) <= linked
