"""Opening any file that qcool saved, whichever kind it is, to print it or plot it."""

import io
import json
import pkgutil
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.results.tables import Table, format_number, spread_rows
from qcool.support import outputs
from qcool.support.documents import LARGEST_FILE, read_document, reading
from qcool.support.files import read_bytes, read_text

_HEADINGS = re.compile(r"""(?im)^.*energy["' ]*([,;\t|]).*""")
"""The line of a CSV that names its columns, and what separates them."""


class Saved(NamedTuple):
    """The content of a file, in the three forms that `qcool show` offers."""

    table: Table
    content: dict[str, Any]
    source: Any = None
    """The record that it holds, if any."""

    def plot(self, observable: str | None, matrix: str | None) -> Any:
        """Draw the usual plot, or else one curve or a matrix of the state, and return the axes."""
        from qcool.results.result import Result

        if matrix and hasattr(self.source, "plot_state"):
            return self.source.plot_state(matrix)
        if observable and isinstance(self.source, Result):
            return self.source.plot(observable=observable)
        if matrix or observable or not hasattr(self.source, "plot"):
            asked = "--matrix" if matrix else "--observable" if observable else "--plot"
            raise InputError(f"This file has nothing for {asked}; drop it.")
        return self.source.plot()


def open_saved(path: Path) -> Saved:
    """Open a file, or a sweep's folder of points, by what it holds. No service is asked."""
    if path.is_dir():
        return _sweep_points(sorted(path.glob("*.json")), path)
    read_bytes(path, LARGEST_FILE)  # Says why, if it cannot be read.
    kind = outputs.kind_of(path)
    if not kind and outputs.is_csv(path) and _HEADINGS.search(read_text(path, LARGEST_FILE)):
        return _csv(path)  # Its columns were edited, so it can be shown but is never replaced.
    if kind not in _OPENERS:
        what = f"{kind.name}, which an image viewer opens" if kind else "no file that qcool saved"
        raise InputError(f"{path} is {what}. Name a result, a job or another of its files.")
    return _OPENERS[kind](path)


def _shown(found: Any) -> Saved:
    return Saved(found.table(), found.to_dict(), found)


def _document(name: str, path: Path) -> Saved:
    """Open the file of a public class. Only that class is imported, since some are slow to load."""
    from qcool.results.record import load_document

    found = load_document(pkgutil.resolve_name(f"qcool:{name}"), path)
    with reading(path):
        return _shown(found)


def _job(path: Path) -> Saved:
    """Show the result of the counts that are in, or the submission while there are none."""
    import numpy as np

    from qcool.backends.ibm.job_file import JobFile
    from qcool.backends.ibm.report import measured_result, summarize
    from qcool.engines import add_reference

    file = JobFile.load(path)
    if not np.isnan((result := measured_result(file, [])).energy).all():
        return _shown(add_reference(result))
    table = (submission := summarize(file, None)).summary()
    notes = [*table.notes, *submission.job_lines()]
    return Saved(Table(table.title, table.columns, notes), submission.to_dict())


def _experiment(path: Path) -> Saved:
    from qcool.model.experiment.file import load

    content = load(path).to_dict()
    keys = {
        f"{section}.{key}": value
        for section, table in content.items()
        if isinstance(table, dict)
        for key, value in table.items()
    }
    return Saved(_listing("An experiment, with its defaults", keys), content)


def _circuit(path: Path) -> Saved:
    content = read_bytes(path, LARGEST_FILE)
    with reading(path):
        if content.startswith(b"QISKIT"):  # Its description is plain JSON, so no gate is loaded.
            text = content[content.index(b'{"format"') :].decode(errors="replace")
        else:
            lines = read_text(path, LARGEST_FILE).splitlines()
            text = "".join(line[2:] for line in lines if line.startswith("//"))
        header = json.JSONDecoder().raw_decode(text.strip())[0]
        counts = {key: n for key, n in header.items() if isinstance(n, int) and key != "version"}
        return Saved(_listing(f"A circuit: {header['summary']}", counts, header["notes"]), header)


def _figure(path: Path) -> Saved:
    document = read_document(path, "figure", 1)
    with reading(path):
        title = f"The paper's figure {document['name']}"
        return Saved(_rows(title, document["claims"]), document)


def _sweep_points(files: list[Path], place: Path) -> Saved:
    """Show finished points, each with the keys in which the points differ."""
    import pandas

    kind = outputs.document("sweep-point")
    points = [read_document(f, "sweep-point", 1) for f in files if outputs.kind_of(f) == kind]
    if not points:
        raise InputError(f"{place} holds no point of a sweep. Name the folder of --store.")
    with reading(place):
        keys = pandas.json_normalize([_settings(point["task"]) for point in points])
        keys = keys.loc[:, keys.astype(str).nunique(dropna=False) > 1].to_dict(orient="index")
        rows = [
            keys[n]
            | {name: point["row"][name] for name in ("energy", "relative_energy", "fidelity")}
            | point["row"].get("observables", {})
            for n, point in enumerate(points)
        ]
    # Only numbers are ordered by value, since a column may also hold text, lists and tables.
    rows.sort(key=lambda row: [_rank(value) for value in row.values()])
    return Saved(_rows(f"{len(rows):,} finished points of a sweep", rows), {"points": points})


def _settings(task: dict[str, Any]) -> dict[str, Any]:
    """Return all that decides a point's numbers."""
    options = {"engine": task["engine"], "design": dict(task.get("design", ()))}
    return dict(task["experiment"] | task["sampling"] | options)


def _rank(value: Any) -> tuple[str, float]:
    return str(type(value)), value if isinstance(value, int | float) else 0


def _csv(path: Path) -> Saved:
    import pandas

    text = read_text(path, LARGEST_FILE)
    with reading(path):
        # A spreadsheet may have added lines above the headings, or changed the punctuation.
        heading = _HEADINGS.search(text)
        separator, body = (heading[1], text[heading.start() :]) if heading else (",", text)
        table = pandas.read_csv(
            io.StringIO(body), sep=separator, skipinitialspace=True, index_col=False, dtype=str
        )
    table = table.dropna(how="all").rename(columns=str.strip)
    table = table.apply(_as_numbers, decimal="." if separator == "," else ",")
    shown = table.drop(columns=["notes"], errors="ignore").dropna(axis=1, how="all")
    return Saved(
        _rows(f"A table of {len(table):,} rows", shown.to_dict(orient="records")),
        {"rows": table.to_dict(orient="records")},
    )


def _as_numbers(column: Any, decimal: str) -> Any:
    """Return a column as numbers if it holds nothing else."""
    cells = column.str.strip().str.replace(decimal, ".").str.replace("−", "-")
    try:
        return cells.astype(int if cells.str.fullmatch(r"-?\d{1,18}", na=False).all() else float)
    except ValueError:
        return column


def _cell(value: Any) -> str:
    text = format_number(value) if value is None or isinstance(value, float) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _listing(title: str, values: dict[str, Any], notes: Any = ()) -> Table:
    return Table(title, {"key": list(values), "value": list(map(_cell, values.values()))}, notes)


def _rows(title: str, rows: list[dict[str, Any]]) -> Table:
    shown, names = [rows[n] for n in spread_rows(len(rows))], {k: None for row in rows for k in row}
    return Table(title, {str(name): [_cell(row.get(name)) for row in shown] for name in names})


_OPENERS: dict[outputs.Kind | None, Callable[[Path], Saved]] = {
    outputs.document("result"): partial(_document, "Result"),
    outputs.document("steady-state"): partial(_document, "SteadyState"),
    outputs.document("comparison"): partial(_document, "Comparison"),
    outputs.document("optimum"): partial(_document, "Optimum"),
    outputs.document("figure"): _figure,
    outputs.document("sweep-point"): lambda path: _sweep_points([path], path),
    outputs.JOB: _job,
    outputs.EXPERIMENT: _experiment,
    outputs.CIRCUIT: _circuit,
    **dict.fromkeys((outputs.CURVES, outputs.MODES, outputs.SWEEP), _csv),
}
