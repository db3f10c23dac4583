from pathlib import Path

import pytest

import qcool

NAMES = sorted(file.stem for file in (Path(__file__).parents[2] / "circuits").glob("*.toml"))


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_copied_with_the_files_that_it_needs(name, cli):
    Path("folder").mkdir()
    assert cli("init", "folder/e.toml", "--example", name).status == 0
    assert qcool.load("folder/e.toml") == qcool.example(name)


def test_an_example_never_replaces_another_file(cli):
    Path("h2.txt").write_text("mine")
    outcome = cli("init", "e.toml", "--example", "h2")
    assert outcome.status == 2 and "h2.txt" in outcome.err
    assert Path("h2.txt").read_text() == "mine" and not Path("e.toml").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--example", "quickstar"), "did you mean quickstart"),
        (("--example", "../pyproject"), "is not an example"),
        (("--example", "h2", "--temperature", 1), "copies a file as it is"),
        (("--model", "hubbard", "--hamiltonian", "h.txt"), "keep one"),
        (("--model", "hubard", "--set", "system.lattice=[2]"), "did you mean hubbard"),
        (("--model", "hubbard"), "lattice is missing"),
        (("--device", "fake_bostn"), "did you mean fake_boston"),
        (("--set", "noise.kappa=0.1"), "set it in the file"),
    ],
)
def test_refusals(options, words, cli):
    outcome = cli("init", "e.toml", *options)
    assert outcome.status == 2 and words in outcome.err and not Path("e.toml").exists()
