"""A plan as a commented experiment file."""

import functools
import json
import operator
import textwrap
from collections.abc import Mapping
from typing import Any

from qcool.model.experiment import FORMAT_VERSION
from qcool.studies.design.rules import Design


def commented_file(plan: Design, system: Mapping[str, Any]) -> str:
    """Return the file's text. `system` is its [system] section, as the user gave it."""
    tables = plan.experiment.to_dict()
    tables["coupling"].setdefault("kind", "exchange")
    lines = [*_comment(plan.summary), f"version = {FORMAT_VERSION}"]
    if plan.experiment.system.frame.moves_modes:
        lines.append('numbering = "system"  # The modes below are not those of the source.')
    lines += ["", "[system]", *(f"{key} = {_toml(value)}" for key, value in system.items())]
    for section in (name for name in tables if name not in ("version", "system")):
        reasons = {
            dotted.removeprefix(f"{section}."): reason
            for dotted, reason in plan.reasons.items()
            if dotted.startswith(f"{section}.")
        }
        lines += ["", f"[{section}]"] if reasons else []
        for key, reason in reasons.items():
            value = functools.reduce(operator.getitem, key.split("."), tables[section])
            lines += [*_comment(reason), f"{key} = {_toml(value)}"]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    """Return a value on one line, or a list of tables with a line for each."""
    if isinstance(value, Mapping):
        keys = (key if key.isidentifier() and key.isascii() else _toml(key) for key in value)
        entries = (f"{k} = {_toml(item)}" for k, item in zip(keys, value.values(), strict=True))
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)
