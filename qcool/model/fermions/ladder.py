"""Sums of ladder terms that users give: how they are spelled, and which are Hamiltonians.

OpenFermion's arithmetic is not used, because it drops every coefficient below 1e-8.
"""

import functools
import itertools
import numbers
import re
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qcool.model.fermions.majorana import Product, Terms, adjoint, expand
from qcool.model.schema.arithmetic import NAME
from qcool.model.schema.frozen import FrozenTable
from qcool.model.schema.section import LARGEST_NUMBER, to_number

MOST_MODES = 100_000
MOST_TERMS = 200_000
MOST_FACTORS = 12
HERMITIAN = 1e-11
"""A term may differ from its adjoint's conjugate by this much, relative to the largest term."""

_FACTOR = re.compile(r"([0-9]{1,12})([\^†]?)")


def parse_product(text: str) -> Product:
    """Read a product in OpenFermion's spelling.

    >>> parse_product("3^ 0"), parse_product("constant")
    (((3, 1), (0, 0)), ())
    """
    if text.strip().lower() == "constant":
        return ()
    factors = [_FACTOR.fullmatch(word) for word in text.split()]
    if not all(factors):
        fix = 'write a_0† a_1 as "0^ 1", and no operator as "constant"'
        raise ValueError(f"has {reprlib.repr(text)}, which is not a product of modes; {fix}")
    return tuple((int(factor[1]), int(bool(factor[2]))) for factor in factors if factor)


def format_product(product: Product) -> str:
    """Invert `parse_product`."""
    return " ".join(f"{mode}{'^' * creates}" for mode, creates in product) or "constant"


def format_number(value: complex) -> float | str:
    """Return a coefficient as a file holds it."""
    return repr(value).strip("()") if value.imag else value.real


def to_coefficient(value: Any) -> complex:
    """Return a finite complex number from a number, from arithmetic or from text like "1+2j"."""
    if type(value) in (float, complex) and abs(value.real) + abs(value.imag) <= LARGEST_NUMBER:
        return complex(value)
    if isinstance(value, str) and re.search(r"[\d.]\s*[jJ]", value):
        try:
            value = complex(re.sub(r"\s*([-+])\s*", r"\1", value.replace("−", "-")))
        except ValueError:
            if "," not in value:
                raise ValueError('is not a complex number; write it like "0.5-0.2j"') from None
    is_plain = isinstance(value, str | int | float | complex | np.generic | np.ndarray)
    if not is_plain and (hasattr(value, "__complex__") or hasattr(value, "__float__")):
        try:  # It is another library's number, such as SymPy's sqrt(2).
            value = complex(value)
        except (TypeError, ValueError, RuntimeError, OverflowError):
            raise ValueError("has no value; put a number in place of each symbol") from None
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return complex(to_number(value.real), to_number(value.imag))
    return complex(to_number(value))


def sorting_sign(indices: Sequence[int]) -> int:
    """Return the sign that anticommuting operators gain when they are sorted by these indices.

    >>> sorting_sign([2, 0, 1]), sorting_sign([1, 0, 1])
    (1, -1)
    """
    return -1 if sum(a > b for a, b in itertools.combinations(indices, 2)) % 2 else 1


def normal_ordered(terms: Mapping[Product, complex]) -> Terms:
    """Return the same operator with creators first, and modes descending among each kind.

    >>> normal_ordered({((0, 0), (0, 1)): 1})
    {(): (1+0j), ((0, 1), (0, 0)): (-1+0j)}
    """
    ordered: Terms = defaultdict(complex)
    pending = list(terms.items())
    while pending:
        product, value = pending.pop()
        for n in range(len(product) - 1):
            left, right = product[n : n + 2]
            if left == right:
                break
            if left[::-1] < right[::-1]:
                pending.append(((*product[:n], right, left, *product[n + 2 :]), -value))
                if left[0] == right[0]:
                    pending.append((product[:n] + product[n + 2 :], value))
                break
        else:
            ordered[product] += value
    return dict(ordered)


class Hamiltonian(FrozenTable[Product, complex]):
    """An immutable sum of ladder terms that is Hermitian and even in parity.

    `modes` counts the modes of its source, such as the rows of a matrix, touched or not. `notes`
    says which conventions were assumed in reading it, and what was dropped. `electrons` and `spin`
    are those that a molecule's source states. Equality looks at the terms alone.
    """

    formulas: Mapping[str, float | str] | None = None
    """The table as it was written, if a coefficient in it names a parameter."""
    source: Any = None
    """What it was read from, while it waits for the system that decides how to read it."""

    def __init__(
        self,
        terms: Mapping[Product, Any],
        modes: int = 0,
        *,
        notes: Iterable[str] = (),
        electrons: int | None = None,
        spin: int | None = None,
    ) -> None:
        self.notes, self.electrons, self.spin = tuple(notes), electrons, spin
        self._entries = read_terms(terms)
        self.modes = max(modes, modes_in(terms))
        if self.modes > MOST_MODES:
            raise ValueError(f"has {self.modes:,} modes; give {MOST_MODES:,} or fewer")
        if asymmetry := next(asymmetries(self._entries), None):
            raise NotHermitian(self._entries, *asymmetry)

    def to_table(self) -> dict[str, float | str]:
        """Return a table like {"0^ 1": "0.5j", "1^ 0": "-0.5j", "constant": 2}, unrounded."""
        if self.formulas:
            return dict(self.formulas)
        return {format_product(product): format_number(value) for product, value in self.items()}

    def parameters(self) -> set[str]:
        """Return the names in its formulas."""
        texts = (value for value in (self.formulas or {}).values() if isinstance(value, str))
        return {name for text in texts for name in NAME.findall(text)}

    @functools.cached_property
    def is_quadratic(self) -> bool:
        """Whether no interaction is left once the terms are multiplied out."""
        long = {product: value for product, value in self.items() if len(product) > 2}
        if not long:
            return True
        # A shortcut: only the terms on the widest set of modes have parts that span all of it.
        widest = max(({mode for mode, _ in product} for product in long), key=len)
        local = {p: value for p, value in long.items() if {mode for mode, _ in p} == widest}
        if any({p // 2 for p in term} == widest for term in expand(local, self.modes).interactions):
            return False
        return not expand(long, self.modes).interactions

    def __repr__(self) -> str:
        return f"<{len(self)} terms>"


def require_few_terms(count: int) -> None:
    """Refuse an operator with more terms than an experiment can hold."""
    if count > MOST_TERMS:
        raise ValueError(f"has {count:,} terms; give {MOST_TERMS:,} or fewer")


def modes_in(terms: Mapping[Product, Any]) -> int:
    """Return one more than the highest mode that the terms name."""
    return max((mode + 1 for product in terms for mode, _ in product), default=0)


def read_terms(terms: Mapping[Product, Any]) -> Terms:
    """Return the terms that are not 0, sorted, and refuse any that no Hamiltonian has."""
    require_few_terms(len(terms))
    read = {product: _read_term(product, value) for product, value in terms.items()}
    products = sorted(filter(read.get, read), key=lambda product: (len(product), product))
    return {product: read[product] for product in products}


def largest_coefficient(terms: Mapping[Product, complex]) -> float:
    """Return the largest size of a coefficient, the constant aside."""
    return max((abs(value) for product, value in terms.items() if product), default=0.0)


def _read_term(product: Product, value: Any) -> complex:
    try:
        coefficient = to_coefficient(value) + 0  # adding 0 turns -0.0 into 0.0
    except ValueError as error:
        problem = f"whose coefficient {reprlib.repr(value)} {error}"
    else:
        if len(product) > MOST_FACTORS:
            problem = f"which is too long; give each term {MOST_FACTORS} operators or fewer"
        elif len(product) % 2 and coefficient:
            problem = "which changes the fermion parity; give each term an even number of operators"
        else:
            return coefficient
    raise ValueError(f"has the term [{format_product(product)}], {problem}")


def asymmetries(terms: Terms) -> Iterator[tuple[Product, complex, complex]]:
    """Yield each normal-ordered product whose coefficient is not the conjugate of its adjoint's.

    It comes with the two coefficients. The largest terms come first.
    """
    ordered = normal_ordered(terms)
    scale = largest_coefficient(terms)
    for product, value in sorted(ordered.items(), key=lambda term: -abs(term[1])):
        # Turning the adjoint into normal order reverses its creators and its annihilators.
        creators = sum(creates for _, creates in product)
        sign = (-1) ** (creators // 2 + (len(product) - creators) // 2)
        found = sign * ordered.get(tuple(sorted(adjoint(product), key=lambda f: f[::-1])[::-1]), 0)
        if abs(found - value.conjugate()) > HERMITIAN * max(scale, abs(value)):
            yield product, value, found


class NotHermitian(ValueError):
    """The refusal of one of an operator's `asymmetries`, in the order that the user wrote it."""

    def __init__(self, terms: Terms, product: Product, value: complex, found: complex) -> None:
        def show(number: complex) -> str:
            return f"{number + 0 if number.imag else number.real + 0:.12g}"

        for written in (each for each in terms if sorted(each) == sorted(product)):
            if sign := normal_ordered({written: 1}).get(product):
                product, value, found = written, sign * value, sign * found
                break
        partner, fix = adjoint(product), "make it real"
        cause = f"the term [{format_product(product)}] has coefficient {show(value)}"
        if sorted(partner) != sorted(product):
            cause += f", and its adjoint [{format_product(partner)}] has {show(found)}"
            fix = f"give it {show(value.conjugate())}"
        super().__init__(f"is not Hermitian: {cause}; {fix}")
