"""A plan as a commented experiment file."""

import functools
import operator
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
    for section in (name for name in tables if name not in ("version", "system")):
        reasons = {
            dotted.removeprefix(f"{section}."): reason
            for dotted, reason in plan.reasons.items()
            if dotted.startswith(f"{section}.")
        }
        lines += ["", f"[{section}]"] if reasons else []
        for key, reason in reasons.items():
            value = functools.reduce(operator.getitem, key.split("."), tables[section])
            lines += [*_comment(reason), f"{key} = {inline(value)}"]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")
