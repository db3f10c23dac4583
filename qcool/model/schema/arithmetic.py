"""Numbers written as arithmetic, such as "pi/3". The text is parsed and never evaluated."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping

_LONGEST = 200
_NO_NUMBER = 'is not a number; give one, or arithmetic on numbers and pi such as "pi/3"'
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_ALPHABET = re.compile(r"(pi|[-+*/(). \dej_])+")
NAME = re.compile(r"(?<![\w.])(?![Pp][Ii]\b|π\b)[^\W\d]\w*")
"""The name of a parameter: a word that starts with no digit, and is not pi."""
_SYMBOLS = str.maketrans({"π": "pi", "−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})


def parse_number(text: str) -> float:
    """Return the value of arithmetic on numbers and pi.

    >>> parse_number("3π/8") == 3 * math.pi / 8
    True
    """
    if isinstance(value := parse_formula(text), complex):
        raise ValueError(_NO_NUMBER)
    return value


def parse_formula(text: str, parameters: Mapping[str, float] | None = None) -> complex | float:
    """Return the value of arithmetic on real and imaginary numbers, pi and these parameters.

    >>> parse_formula("-t^2 / 2 + 1j * U", {"t": -3, "U": 4})
    (-4.5+4j)
    """
    if len(text) > _LONGEST:
        raise ValueError(f"is longer than {_LONGEST} characters; write it as a number")
    if re.search(r"\d,\d", text):
        raise ValueError(f"has a decimal comma; write {text.replace(',', '.')}")
    if parameters is not None:
        if unknown := [name for name in NAME.findall(text) if name not in parameters]:
            known = f", or choose from {', '.join(parameters)}" if parameters else ""
            fix = f"define it in system.parameters{known}"
            raise ValueError(f"has the unknown name {unknown[0]}; {fix}")
        text = NAME.sub(lambda name: f"({parameters[name[0]]!r})", text)
    source = " ".join(text.lower().translate(_SYMBOLS).split())
    if re.search(r"(/|\*\*)[-+ ]*[\d.]+(e[-+]?\d+)? ?pi", source):
        raise ValueError('can be read in two ways; use brackets, as in "1/(2pi)" or "(1/2)*pi"')
    if not source.isascii():
        raise ValueError('has an unknown symbol; write it like "pi/3", or save the file as UTF-8')
    source = re.sub(r"(?<=\d) ?(?=pi)", "*", source)
    try:
        if not _ALPHABET.fullmatch(source):
            raise SyntaxError
        return _value(ast.parse(source, mode="eval").body)
    except ArithmeticError:
        raise ValueError("divides by zero or overflows; give a finite number") from None
    except (SyntaxError, TypeError, ValueError):
        raise ValueError(_NO_NUMBER) from None


def _value(node: ast.AST) -> complex | float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Constant(value=complex() as value):
            return value
        case ast.Name(id="pi"):
            return math.pi
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left), _value(right))
    raise SyntaxError
