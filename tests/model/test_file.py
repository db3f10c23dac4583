"""The experiment file as people save it and mistype it."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

import qcool
from qcool.errors import InputError
from qcool.model.experiment.file import LARGEST_FILE
from qcool.model.schema.toml_text import parse_changes
from tests.cases import chain, random_experiment

CLEAN = """\
# Température zéro
version = 1
[system]
sites = 4
theta = "pi/3"
boundary = "open"
[coupling]
g = 0.3
lambda = { 0 = 1.0, -1 = -0.25 }
[protocol]
delta = [0.7, 0.9]
time = 3.0
cycles = 3
random_times = true
"""
EXPECTED = chain(
    *(4, math.pi / 3, "open"),
    coupling__lambda={0: 1, -1: -0.25},
    protocol={"delta": [0.7, 0.9], "time": 3, "cycles": 3, "random_times": True},
)


@pytest.fixture
def load(tmp_path):
    def experiment(content, **changes):
        path = tmp_path / "cool.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qcool.load(path, changes)

    return experiment


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending(load, encoding, ending):
    assert load(CLEAN.replace("\n", ending).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("pi/3", "π/3"),
        ("pi/3", " 2π / 6 "),
        ("pi/3", "PI × 3^−1"),
        ('"pi/3"', "“pi/3”"),
        ("-0.25", "−0.25"),
        (" = ", "\u00a0=\u00a0"),
        ("3.0", "3"),
        ("3.0", "[3]"),
        ("sites = 4", "sites = 4.0"),
        ("sites = 4", 'Sites = "4"'),
        ("version = 1", 'VERSION = "1"'),
        ("version = 1", ""),
        ("[system]", "[System]"),
        ("lambda", "Lambda"),
        ("{ 0 =", '{ "+0" ='),
        ('"open"', '" Open "'),
        ('"open"', '"\uff4fpen"'),
        ("true", '"True"'),
        ("[0.7, 0.9]", "[0.7,0.9]  # not [0,7, 0,9]"),
    ],
)
def test_other_spellings_give_the_same_experiment(load, clean, typed):
    assert clean in CLEAN
    assert load(CLEAN.replace(clean, typed)) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("0.3", "0,3", r"line 8.*'g = 0,3'.*decimal comma"),
        ("0.3", '"0,3"', "coupling.g = '0,3' has a decimal comma; write 0.3"),
        ("-0.25", "-0,25", "decimal comma"),
        ("[0.7, 0.9]", "[0,7, 0,9]", "decimal commas"),
        ("[0.7, 0.9]", "[1,25, 1,5]", "decimal commas"),
        ("[0.7, 0.9]", "[\n  1,25,\n  1,5,\n]", "decimal commas"),
        ("[0.7, 0.9]", "[0.7, 1,5]", "decimal commas"),
        ("[0.7, 0.9]", "[0,744]", "decimal commas"),
        ("[0.7, 0.9]", "[0,7; 0,9]", "decimal comma"),
        ("[0.7, 0.9]", "[1,05, 2,5]", "decimal comma"),
        ("0.3", ".3", "digit on each side"),
        ("0.3", "", "has no value"),
        ('"pi/3"', "pi/3", "in quotes"),
        ('"pi/3"', "π/3", "in quotes"),
        ('"open"', "open", "in quotes"),
        ("true", "True", "lower case"),
        ("g = 0.3", "g: 0.3", "equals sign"),
        ("g = 0.3", "g = 0.3\ng = 0.4", "repeats a key"),
        ("g = 0.3", "g = 0.3\nG = 0.4", "coupling.g = 0.4 is given twice"),
        ("version = 1", "```toml", "Markdown fence"),
        ('theta = "pi/3"', r'hamiltonian = "C:\data\h.txt"', "with / in place"),
        ("theta", "tehta", "system.tehta = 'pi/3' is not a known key; did you mean theta"),
        ("theta", "hamiltonain", "did you mean hamiltonian"),
        ("cycles", "presets", "did you mean preset"),
        ("[protocol]", "[protocols]", "did you mean protocol"),
        ('"open"', '"opne"', "did you mean open"),
        ("version = 1", "version = 2", "upgrade qcool"),
        ("version = 1", "version = true", "is not version 1"),
        ("0.3", "9" * 5000, "too long"),
        ("0.3", "[" * 10**5, "nested more than 16"),
        ("g = 0.3", "a." * 10**5 + "g = 1", "nested more than 16"),
        ("zéro", " " * LARGEST_FILE, "past the limit"),
        (CLEAN, "", "system is missing"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_mistake_is_named(load, clean, typed, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN.replace(clean, typed))


def test_whole_numbers_in_lists_are_no_decimal_commas(load):
    experiment = load(CLEAN.replace("[0.7, 0.9]", "[1,2,3]").replace("g =", "modes = [0,1]\ng ="))
    assert (experiment.protocol.delta, experiment.coupling.modes) == ((1, 2, 3), (0, 1))


def test_a_foreign_code_page_is_harmless_in_comments_and_named_in_values(load):
    assert load(CLEAN.replace("Température zéro", "温度、ゼロ").encode("cp932")) == EXPECTED
    with pytest.raises(InputError, match="save the file as UTF-8"):
        load(CLEAN.replace("é", "e").replace("pi", "π").encode("cp1253"))


def test_one_entry_of_an_implied_table_keeps_the_others(load):
    bare = CLEAN.replace("lambda = { 0 = 1.0, -1 = -0.25 }", "")
    change = {"coupling.mu.1": 0.5}
    assert load(bare, **change).coupling.mu == {0: 1, 1: 0.5}
    assert load(bare, **change, **{"coupling.range": 1}).coupling.mu == {-1: 1, 0: 1, 1: 0.5}
    assert load(bare + 'preset = "trivial-1"', **change).coupling.mu == {-1: -0.15, 0: 0, 1: 0.5}


def test_values_of_set():
    texts = ["a=1", "b= pi/3", "c=[0,1]", "d=None", "e={ count = 2 }", "f=x=y", "g=1\nh=2", "i=0,3"]
    expected = [1, "pi/3", [0, 1], None, {"count": 2}, "x=y", "1\nh=2", "0,3"]
    assert list(parse_changes(texts).values()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [("protocol.cycles", "no value"), ("protocol.time=[0,5]", "decimal"), ("a=[pi]", "quotes")],
)
def test_bad_values_of_set(text, message):
    with pytest.raises(InputError, match=message):
        parse_changes([text])


@pytest.mark.parametrize("experiment", [*map(random_experiment, range(12))])
def test_a_saved_experiment_loads_as_its_equal(experiment, tmp_path):
    qcool.save(experiment, tmp_path / "saved.toml")
    assert qcool.load(tmp_path / "saved.toml") == experiment


def test_version_one_keeps_its_meaning():
    experiment = qcool.load(Path(__file__).parent / "data" / "experiment_v1.toml")
    hopping = {"0^ 1": 1 + 0.5j, "1^ 0": 1 - 0.5j}
    assert experiment == qcool.Experiment(
        system=qcool.CustomSystem(
            hamiltonian=hopping | {"constant": 0.5, "0^ 0 1^ 1": 2},
            sites=3,
            chemical_potential=0.25,
            boundary="open",
        ),
        coupling=qcool.Coupling(
            g=0.3, range=0.5, modes=[0, 2], lambda_={0: 1, 1: -0.4}, mu={0: 1, 1: 1}
        ),
        protocol=qcool.Protocol(
            delta=qcool.Frequencies(count=2, spacing="energy"),
            time=[1.5, math.pi / 2],
            cycles=3,
            initial="highest",
            random_times=True,
            seed=7,
            slices=[qcool.Slice(onsite=0.5), qcool.Slice(bonds=2, lambda_=0, mu=-1)],
        ),
        noise=qcool.Noise(
            kappa=0.001,
            two_qubit_error=0.003,
            reset_error=0.01,
            device="fake_boston",
            environment=qcool.Environment(coupling=0.05, delta=0.6, polarization=-0.5),
        ),
        circuit=qcool.CircuitOptions(order=4, steps=3, layout="blocked", reset="measure"),
    )
    assert qcool.Experiment.from_dict(experiment.to_dict()) == experiment


@pytest.mark.slow
def test_reading_a_file_loads_no_heavy_library():
    script = (
        "import sys, qcool; qcool.load(sys.argv[1]);"
        "print(*{'qiskit', 'openfermion', 'h5py', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    gallery = Path(__file__).parents[2] / "circuits" / "h2.toml"
    assert subprocess.check_output([sys.executable, "-c", script, gallery], text=True) == "\n"
