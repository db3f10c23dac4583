import io
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from qcool.cli.output import progress_bar

QUICKSTART = Path(__file__).parents[2] / "circuits" / "quickstart.toml"


def test_the_bar_shows_while_work_reports_nothing(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Compiling" in text:
                drawn.set()
            return super().write(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_bar("Compiling"):
        assert drawn.wait(60)
    assert sys.stderr is terminal


def test_running_out_of_memory_is_explained(cli, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("qcool.engines.run", exhaust)
    cli("init", "cool.toml")
    assert cli("run", "cool.toml")[::2] == (
        1,
        "error: Memory ran out. Use fewer sites, cycles or samples.\n",
    )


def test_ctrl_c_ends_a_computation_without_waiting_for_python():
    script = """
import signal
from qcool.cli.output import computing

signal.signal(signal.SIGINT, signal.default_int_handler)
with computing("First"):
    pass
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler, flush=True)
with computing("Second"):
    signal.raise_signal(signal.SIGINT)
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (-signal.SIGINT, "True\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run", "--engine", "gaussian", "--json"], ["steady"]])
def test_a_reader_that_leaves_early_loses_no_file(command, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [*command, str(QUICKSTART), "--out", str(tmp_path / "kept.json")]
    script = f"from qcool.cli import main; main({arguments!r})"
    ended = subprocess.run([sys.executable, "-c", script], stdout=writing, check=False)
    os.close(writing)
    assert ended.returncode == 0
    assert json.loads((tmp_path / "kept.json").read_text())["energy"]
