"""`qcool init`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.errors import InputError
from qcool.files import write_atomically
from qcool.outputs import EXPERIMENT, check_output

STARTER = """\
# A ring of four fermionic modes, cooled from the vacuum. Run it with: qcool run FILE
version = 1

[system]
sites = 4
theta = "pi/8"         # a number, or arithmetic on numbers and pi; pi/4 is critical
boundary = "periodic"  # or "open"

[coupling]
g = 0.3
lambda = { 0 = 1.0 }   # hopping to the bath mode j sites away: j = value
mu = { 0 = 1.0 }       # pairing, likewise

[protocol]
delta = 0.744          # the bath frequency, or a list to take in turn
time = 3.33            # the length of a cycle, or a list
cycles = 12
initial = "vacuum"     # or "highest", "ground", "mixed"
mode = "cooling"       # "dsp" switches H_S off during the cycle
random_times = false   # true draws each time from [0, 2 * time]
seed = 0

[noise]
# kappa = 0.001            # the paper's Lindblad rate
# two_qubit_error = 0.003  # depolarizing, after each two-qubit gate
# reset_error = 0.01

[circuit]
synthesis = "trotter"  # "exact" has no Trotter error
order = 2              # 1, 2 or 4
steps = 8              # per cycle
"""


def init(
    file: Annotated[Path, typer.Argument(help="The experiment file to create.")],
    force: Annotated[bool, typer.Option("--force", help="Replace an experiment file.")] = False,
) -> None:
    """Write a commented starter experiment."""
    if file.exists() and not force:
        raise InputError(f"{file} exists. Choose another name, or replace it with --force.")
    write_atomically(check_output(file, EXPERIMENT, force=force), STARTER)
    print(f"Wrote {file}. Next: qcool run {file}")
