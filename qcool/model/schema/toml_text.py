"""TOML as people type it: what is forgiven, and what is refused with its cause."""

import itertools
import json
import re
import tomllib
from collections.abc import Iterable
from typing import Any

from qcool.errors import InputError

DEEPEST = 16
"""The limit on nested brackets, and on the parts of a dotted key."""

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", "")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u2212\u2013", "-")
)
_STRING_OR_COMMENT = re.compile(r"""("[^"\n]*+"|'[^'\n]*+')|#.*""")
_NUMBER_LISTS = re.compile(r"\b(?:delta|time)[ \t]*=[ \t]*\[([-+\d.,\s]*+)\]", re.IGNORECASE)
_CAUSES = {
    r"=\s*[-+]?\d+,\d|\d,\d+\s*;": "It has a decimal comma; write a point, as in 0.5",
    r"=.*(?<![\w.])(?:\.\d|\d+\.(?!\d))": "Put a digit on each side of the point, as in 0.5",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"^\s*```": "It is a Markdown fence; remove it",
    r"^[^=]*[^\x00-\x7f][^=]*=": 'Put a key that is not in ASCII in quotes, as in "μ" = 1',
    r"=\s*$": "It has no value; give one, or remove the line",
    r"^[^=\[]*:|\{[^=]*:": "Write key = value, with an equals sign",
    r"=.*(?:[/*^π]|(?<![\w.])[A-Za-z]\w*+(?!\s*=)|\dpi)": 'Put it in quotes, as in "pi/3"',
}


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Return the tables. Spaces, quotes and dashes may be those of a word processor."""
    skeleton = _STRING_OR_COMMENT.sub(lambda found: '""' if found[1] else "", text)
    _refuse_deep_nesting(skeleton, source)
    for found in _NUMBER_LISTS.finditer(skeleton):
        # "[0,7, 0,9]" is valid TOML, for four whole numbers.
        joined = re.search(r"(?<![\d.])\d++,\d++(?!\.)", found[1])
        if joined and re.search(r",\s+[-+\d]|^\s*-?0,", found[1]):
            raise InputError(
                f"{source} seems to have decimal commas in {found[0][:80]!r}. Write points, as in "
                "[0.7, 0.9], or for whole numbers a space after every comma."
            )
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {_explain(error, text)}.") from None


def parse_value(text: str, key: str = "The value") -> Any:
    """Read a value typed on the command line: TOML, a bare word, or "none" to remove the key.

    >>> parse_value("[1, 2.5]"), parse_value("pi/3"), parse_value("none")
    ([1, 2.5], 'pi/3', None)
    """
    text = text.strip()
    if text.lower() == "none":
        return None
    name = next((end for end in ("delta", "time") if key.lower().endswith(end)), "value")
    try:
        (value,) = parse_toml(f"{name} = {text}", key).values()
    except ValueError:
        if text.startswith(("[", "{")):
            raise
        return text
    return value


def parse_changes(texts: Iterable[str]) -> dict[str, Any]:
    """Read the KEY=VALUE of each --set."""
    changes = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text} has no value; write it like protocol.cycles=5.")
        changes[key] = parse_value(value, key)
    return changes


def _refuse_deep_nesting(skeleton: str, source: str) -> None:
    steps = (1 if mark[0] in "[{" else -1 for mark in re.finditer(r"[\[\]{}]", skeleton))
    dotted = re.search(rf"(?:\.[\w\" \t-]++){{{DEEPEST}}}", skeleton)
    if dotted or any(depth > DEEPEST for depth in itertools.accumulate(steps)):
        raise InputError(f"{source} is nested more than {DEEPEST} deep, which no experiment is.")


def _explain(error: Exception, text: str) -> str:
    """Return the parser's complaint with the line that it is about, and the likely fix."""
    if not isinstance(error, tomllib.TOMLDecodeError):
        return "a value is too long. Shorten it"
    lines = text.split("\n")
    place = re.search(r"\(at line (\d+)", str(error))
    line = lines[int(place[1]) - 1 if place else -1].strip()[:200]
    bare = _STRING_OR_COMMENT.sub('""', line)
    fix = next((fix for sign, fix in _CAUSES.items() if re.search(sign, bare)), "Correct it")
    if "overwrite" in str(error) or "twice" in str(error):
        fix = "It repeats a key or a section; keep one"
    elif "\\" in line:
        fix = "Write a path with / in place of \\"
    return f"{error}, in {line!r}. {fix}"


def inline(value: Any) -> str:
    """Return a value as TOML on one line, or a list of tables with a line for each."""
    if isinstance(value, dict):
        keys = (key if key.isidentifier() and key.isascii() else inline(key) for key in value)
        entries = (f"{k} = {inline(item)}" for k, item in zip(keys, value.values(), strict=True))
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {inline(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)
