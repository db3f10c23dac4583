"""A comparison as a table, and its verdict in words."""

import math
from collections.abc import Callable

from qcool.results.tables import Table, format_number
from qcool.studies.compare.findings import ENOUGH, Findings, Method


def table(found: Findings) -> Table:
    """Return the table. A column that no row has a figure for is left out."""
    on_device, rows = bool(found.experiment.noise.device), found.methods.values()
    largest = max(map(abs, found.angle_errors), default=0)

    def crossover(row: Method) -> str:
        if row is found.methods["cooling"] or not (row.held and found.methods["cooling"].held):
            return "-"
        cases = [row.crossover, *([row.cautious_crossover] if row.cautious_held else [])]
        return " / ".join(dict.fromkeys(_from_when(time, on_device) for time in cases))

    def worst_miscalibrated(row: Method) -> str:
        energies = [row.relative_energy, *row.miscalibrated] if row.miscalibrated else []
        return _short(max((e for e in energies if e is not None), default=None))

    cells: dict[str, Callable[[Method], str]] = {
        "e": lambda row: format_number(row.relative_energy, row.relative_energy_stderr),
        "e, cautious": lambda row: format_number(row.cautious_relative_energy),
        "qubits": lambda row: _count(row.qubits),
        "2q gates": lambda row: _count(row.two_qubit_gates),
        "2q depth": lambda row: _count(row.two_qubit_depth),
        "time": lambda row: _time(row.seconds if on_device else row.time, on_device),
        "cooling wins": crossover,
        "any start": lambda row: _short(row.from_unknown_start),
        f"angles ±{largest:.0%}": worst_miscalibrated,
    }
    columns = {"method": list(found.methods)}
    for heading, cell in cells.items():
        if set(column := [cell(row) for row in rows]) != {"-"}:
            columns[heading] = column
    descriptions = [f"{name}: {row.description}" for name, row in found.methods.items()]
    title = f"Cooling beside preparation with no bath, {conditions(found)}"
    return Table(title, columns, [*verdict(found), *descriptions, *found.notes])


def conditions(found: Findings) -> str:
    """Return what is compared, such as "on fake_boston"."""
    noise = found.experiment.noise
    if noise.device:
        return f"on {noise.device}" + (" in the cautious case" if noise.case == "cautious" else "")
    if noise.gate_keys:
        return "as circuits under gate noise"
    if noise.kappa:
        return f"in the model under kappa = {noise.kappa:g}"
    return "in the model with " + ("an environment" if noise.environment else "no noise")


def verdict(found: Findings) -> list[str]:
    """Return who wins, and from which holding time cooling does."""
    if found.is_tie:
        return [
            f"It is a tie: cooling and a rival both reach e of about {ENOUGH:g} or less, where the "
            "search for a rival stops. Compare their gates, or add noise."
        ]
    if (winner := found.winner) is None:
        return ["There is no verdict: it needs both cooling and a rival."]
    energies, on_device = found.contenders, bool(found.experiment.noise.device)
    rival = min((name for name in energies if name != "cooling"), key=energies.__getitem__)
    figures = f"e = {_short(energies['cooling'])} against {_short(energies[rival])}"
    outcome = "wins" if winner == "cooling" else "loses"
    lines = [f"Cooling {outcome}: {figures} for the best rival, {rival}."]
    errors = [found.methods[name].relative_energy_stderr or 0 for name in ("cooling", rival)]
    if abs(energies["cooling"] - energies[rival]) < 2 * math.hypot(*errors):
        lines[0] += " That is within two standard errors, so it may be chance."
    if missing := [name for name, row in found.methods.items() if row.relative_energy is None]:
        lines[0] += f" That leaves out {' and '.join(missing)}, which could not be computed."

    cautious = {name: found.methods[name].cautious_relative_energy for name in energies}
    known = {name: energy for name, energy in cautious.items() if energy is not None}
    if "cooling" in known and len(known) > 1:
        own, best = known.pop("cooling"), min(known, key=known.__getitem__)
        outcome = "wins" if own <= known[best] else "loses"
        lines.append(
            f"In the cautious case it {outcome}: {_short(own)} against {_short(known[best])} for "
            f"{best}."
        )
    product = found.methods.get("product")
    on_qubits = None if product is None or "product" in energies else product.relative_energy
    if on_qubits is not None and on_qubits < energies[winner]:
        lines.append(f"On qubits, the product state is lower than either: e = {_short(on_qubits)}.")
    if winner != "cooling" and all(found.methods[name].held for name in energies):
        if found.crossover is None:
            lines.append("Cooling is not seen to win at any holding time.")
        else:
            line = (
                f"Cooling wins if the state must be held past {_time(found.crossover, on_device)}"
            )
            if found.cautious_crossover is not None:
                line += f", or {_time(found.cautious_crossover, on_device)} in the cautious case"
            lines.append(f"{line}.")
    held = found.methods["cooling"].held or ()
    if None in held:
        last = _time(found.holding_times[held.index(None) - 1], on_device)
        lines.append(f"Cooling is followed for a holding time of {last}, and may heat after that.")
    return lines


def _from_when(time: float | None, on_device: bool) -> str:
    if time is None:
        return "not seen"
    return f"past {_time(time, on_device)}" if time else "always"


def _time(value: float | None, on_device: bool) -> str:
    if value is None:
        return "-"
    shown = f"{float(f'{value * (1e6 if on_device else 1):.3g}'):g}"
    return f"{shown} µs" if on_device else shown


def _short(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"


def _count(value: int | None) -> str:
    return "-" if value is None else f"{value:,}"
