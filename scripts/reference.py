"""Write docs/api.md from the docstrings of the public names."""

import functools
import inspect
import re
import textwrap
from pathlib import Path

import qcool
from qcool.support.signatures import plain_signature

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
INTRODUCTION = """\
# API reference

Every public name is `qcool.NAME`, and `help()` shows the same text. `make reference` writes this
page from the docstrings. Whatever lies in submodules may change.

An `Experiment` has a class for each section of [the experiment file](reference/experiment-file.md),
and all are immutable. Each [command](reference/commands.md) has a function. What that returns shows
as a table in Jupyter, and long computations take `progress`, which is called with the work done and
the total.
"""
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Examples?):\n((?:(?: {4}.*)?\n)*)", re.M)


def public_items():
    """Return each public function and class by its name."""
    items = {name: getattr(qcool, name) for name in sorted(qcool.__all__, key=str.lower)}
    for name, module in list(items.items()):
        if inspect.ismodule(module):
            del items[name]
            items |= {f"{name}.{inner}": getattr(module, inner) for inner in module.__all__}
    return items


def prose(text):
    """Return text that Markdown shows as it is written, and formulas as code."""

    def paragraph(block):
        if block.startswith((" ", "```")) or re.match(r"(H_S|kind) = ", block):
            return f"```text\n{textwrap.dedent(block)}\n```"
        pieces = re.split(r"(`[^`]*`)", block)
        return "".join(p if p.startswith("`") else re.sub(r"([*<])", r"\\\1", p) for p in pieces)

    return "\n\n".join(paragraph(block) for block in text.strip("\n").split("\n\n") if block)


def section(title, body):
    body = textwrap.dedent(body).strip("\n")
    if title.startswith("Example"):
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return f"**Returns:** {prose(body)}"
    entries = re.findall(r"^([\w.*]+): (.*(?:\n {4}.*)*)", body, re.M)
    lines = [f"- `{name}`: {prose(' '.join(text.split()))}" for name, text in entries]
    return f"**{title.replace('Args', 'Arguments')}:**\n\n" + "\n".join(lines)


def docstring(item):
    parts = _SECTION.split(inspect.getdoc(item) + "\n")
    blocks = [prose(parts[0])]
    for title, body, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        blocks += [section(title, body), prose(after)]
    return "\n\n".join(filter(None, blocks))


def members(cls):
    """Yield a line for each public method and property that qcool defines on a class."""
    seen = set()
    for owner in (base for base in cls.__mro__ if base.__module__.startswith("qcool")):
        for name, member in vars(owner).items():
            if name in seen:
                continue
            is_property = isinstance(member, property | functools.cached_property)
            internal = name.startswith(("_", "model_")) or name in ("of", "table")
            if not internal and (is_property or inspect.isroutine(member)) and member.__doc__:
                seen.add(name)
                call = "" if is_property else str(plain_signature(getattr(cls, name)))
                summary = " ".join(inspect.getdoc(member).split("\n\n")[0].split())
                yield f"- `.{name}{re.sub(r'self(, )?', '', call)}`: {prose(summary)}"


def page():
    """Return the text of the page."""
    blocks = [INTRODUCTION.rstrip()]
    for name, item in public_items().items():
        blocks.append(f"## {name}")
        if "Args:" in item.__doc__:
            call = textwrap.fill(f"{name}{plain_signature(item)}", 100, subsequent_indent="    ")
            blocks.append(f"```text\n{call}\n```")
        blocks.append(docstring(item))
        if inspect.isclass(item) and (lines := list(members(item))):
            blocks.append("**Members:**\n\n" + "\n".join(lines))
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
