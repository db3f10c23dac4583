"""A plan as a commented experiment file."""

import textwrap
from collections.abc import Mapping
from typing import Any

from qcool.model.experiment import FORMAT_VERSION
from qcool.model.schema.toml_text import inline
from qcool.studies.design.rules import Design


def commented_file(plan: Design, system: Mapping[str, Any]) -> str:
    """Return the file's text. `system` is its [system] section, as the user gave it."""
    tables = plan.experiment.to_dict()
    tables["coupling"].setdefault("kind", "exchange")
    lines = [*_comment(plan.summary), f"version = {FORMAT_VERSION}"]
    if plan.experiment.system.frame.moves_modes:
        lines.append('numbering = "system"  # The modes below are not those of the source.')
    lines += ["", "[system]", *(f"{key} = {inline(value)}" for key, value in system.items())]
    for section in tables:
        keys = [key.split(".")[1] for key in plan.reasons if key.startswith(f"{section}.")]
        lines += ["", f"[{section}]"] if keys else []
        for key in keys:
            lines += _comment(plan.reasons[f"{section}.{key}"])
            lines.append(f"{key} = {inline(tables[section][key])}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")
