"""`qcool steady`."""

from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import AllowLong, Changes, File, Json, KeepState, Plot, read_experiment
from qcool.cli.output import computing, print_json, print_table, print_text
from qcool.errors import InputError
from qcool.support.outputs import MODES, document, is_csv


def steady(
    file: File,
    engine: Annotated[
        str | None,
        typer.Option(
            help="gaussian or fock for the model, aer for its circuit. The default chooses."
        ),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="Estimate the cycles that bring e this close to its steady value.")
    ] = 1e-3,
    theory: Annotated[
        bool, typer.Option("--theory", help="Also give the paper's weak-coupling formulas.")
    ] = False,
    keep_state: KeepState = False,
    changes: Changes = None,
    out: Annotated[
        Path | None, typer.Option(help="Save the steady state here: .json or .csv.")
    ] = None,
    plot: Plot = None,
    allow_long: AllowLong = False,
    as_json: Json = False,
) -> None:
    """Find the exact steady state, and how fast it is reached."""
    from qcool.engines.steady import steady_state
    from qcool.gaussian.theory import weak_coupling
    from qcool.results.style import save_plot

    kind = MODES if is_csv(out) else document("steady-state")
    experiment = read_experiment(file, changes, out=(out, kind), plot=plot)
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance {tolerance:g} is out of range; give one between 0 and 1.")
    prediction = weak_coupling(experiment) if theory else None
    with computing("Solving", allow_long=allow_long) as progress:
        state = steady_state(experiment, engine, state=keep_state, progress=progress)

    cycles = state.cycles_to(tolerance)
    if as_json:
        content = state.to_dict() | {"tolerance": tolerance, "cycles_to_tolerance": cycles}
        print_json(content | {"weak_coupling": prediction.to_dict()} if prediction else content)
    else:
        print_table(state.table())
        if cycles:
            aim = f"within {tolerance:g} of its steady value"
            print_text(f"About {cycles:,} cycles bring e {aim}, from any start.")
        if prediction:
            print_text("")
            print_table(prediction.table())
    if out:
        state.save(out)
    if plot:
        axes = state.plot()
        save_plot(prediction.plot(axes) if prediction else axes, plot)
