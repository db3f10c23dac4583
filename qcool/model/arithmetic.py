"""Numbers written as arithmetic, such as "pi/3". The text is parsed and never evaluated."""

import ast
import math
import operator
import re
from collections.abc import Callable

_LONGEST = 200
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_SYMBOLS = str.maketrans({"π": "pi", "−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})


def parse_number(text: str) -> float:
    """Return the value of arithmetic on numbers and pi.

    >>> parse_number("3π/8") == 3 * math.pi / 8
    True
    """
    if re.search(r"\d,\d", text):
        raise ValueError(f"has a decimal comma; write {text.replace(',', '.')}")
    source = re.sub(r"(?<=\d)\s*(?=pi)", "*", text.strip().lower().translate(_SYMBOLS))
    if len(source) > _LONGEST:
        raise ValueError(f"is longer than {_LONGEST} characters; write it as a number")
    try:
        return _value(ast.parse(source, mode="eval").body)
    except ArithmeticError:
        raise ValueError("divides by zero or overflows; give a finite number") from None
    except (SyntaxError, ValueError):
        raise ValueError(
            'is not a number; give one, or arithmetic on numbers and pi such as "pi/3"'
        ) from None


def _value(node: ast.AST) -> float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name(id="pi"):
            return math.pi
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left), _value(right))
    raise SyntaxError
