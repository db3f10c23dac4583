"""Every test here may reach one address: that of the server it has started, if it has."""

import functools
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from qcool.backends.ibm import dispatch
from tests.backends.ibm.loopback import API, INSTANCES, TOKEN, Loopback

GUARD = Path(__file__).parent / "guard"


@functools.cache
def _install_guard():
    return runpy.run_path(str(GUARD / "sitecustomize.py"))


@pytest.fixture(autouse=True)
def trespasses(tmp_path_factory, monkeypatch):
    """The file of attempts to reach any other address, which must end up empty."""
    _install_guard()
    home = tmp_path_factory.mktemp("home")
    (log := home / "trespasses").touch()
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name.startswith(("QISKIT_", "IBM_", "GLOBAL_")):
            monkeypatch.delenv(name)
    root = Path(__file__).parents[3]
    for name, value in {
        "HOME": home,
        "USERPROFILE": home,
        "QCOOL_TEST_ADDRESS": "none",
        "QCOOL_TEST_LOG": log,
        "PYTHONPATH": os.pathsep.join(map(str, (GUARD, root))),
    }.items():
        monkeypatch.setenv(name, str(value))
    # The client settles on its account file when it is imported.
    monkeypatch.setattr(
        "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE",
        str(home / ".qiskit" / "qiskit-ibm.json"),
    )
    yield log
    assert not log.read_text()


@pytest.fixture
def server(trespasses, monkeypatch):
    """A loopback service, with saved accounts on its two instances: "main" is the default."""
    with Loopback() as loopback:
        url = f"http://{loopback.address}"
        monkeypatch.setenv("QCOOL_TEST_ADDRESS", loopback.address)
        for name in ("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL"):
            monkeypatch.setenv(name, url)
        monkeypatch.setenv("USAGE_DATA_OPT_OUT", "True")
        account = {"channel": "ibm_quantum_platform", "token": TOKEN, "url": url + API}
        accounts = {
            "main": account | {"instance": INSTANCES[0], "is_default_account": True},
            "other": account | {"instance": INSTANCES[1]},
            "either": account | {"instance": "auto"},
        }
        (folder := Path.home() / ".qiskit").mkdir()
        (folder / "qiskit-ibm.json").write_text(json.dumps(accounts))
        monkeypatch.setattr(dispatch, "PATIENCE", 0.0)
        monkeypatch.setattr(dispatch, "PAUSE", 0.01)
        yield loopback


@pytest.fixture
def spawn():
    """Start Python in a new process, which ends with the test."""
    started = []

    def start(*arguments):
        command = [sys.executable, *map(str, arguments)]
        pipe = subprocess.PIPE
        started.append(subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
