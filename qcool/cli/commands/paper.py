"""`qcool paper`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from qcool.cli.options import Json
from qcool.cli.output import computing, print_either, print_json, print_table, print_text
from qcool.support.files import make_folder
from qcool.support.outputs import PLOT, check_output, document

_FOLDER = Path("paper-figures")


def paper(
    figure: Annotated[
        str | None,
        typer.Argument(help="A name from --list, a printed number or a LaTeX label. Default: all."),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the plots and their data.")] = _FOLDER,
    listing: Annotated[bool, typer.Option("--list", help="Only list the figures.")] = False,
    as_json: Json = False,
) -> None:
    """Recompute the paper's figures, and print its numbers beside ours."""
    from qcool.results.tables import Table
    from qcool.studies.paper import FIGURES, figure_name, paper_figure

    names = list(FIGURES) if figure is None else [figure_name(figure)]
    if listing:
        columns = {
            "name": names,
            "place": [FIGURES[name].place for name in names],
            "label": [FIGURES[name].label for name in names],
        }
        note = "The label is that in the paper's LaTeX source. Any of the three names a figure."
        print_either(Table("The paper's figures", columns, [note]), columns, as_json=as_json)
        return

    make_folder(out, "--out", parents=True)
    for name in names:
        check_output(out / f"{name}.json", document("figure"))
        check_output(out / f"{name}.png", PLOT)
    summaries, verdicts = [], Counter[str]()
    for number, name in enumerate(names, 1):
        with computing(f"Computing {name} ({number} of {len(names)})"):
            result = paper_figure(name)
        if not as_json:
            print_table(result.table())
            print_text("")
        result.save(out)
        summaries.append(result.summary())
        verdicts.update(claim.verdict for claim in result.claims)
    if as_json:
        print_json({"figures": summaries, "verdicts": verdicts, "folder": str(out)})
    else:
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
        print_text(f"{counts}. The plots and their data are in {out}.")
