"""A number that the paper quotes, beside ours. The verdict follows from the two by a fixed rule."""

import math
from decimal import Decimal
from typing import NamedTuple

CLOSE = 0.1
"""The share by which a quoted value may be off. A draw of random times scatters as much."""
SAME_ORDER = math.sqrt(10)


class Claim(NamedTuple):
    """`ours` agrees if it lies from `low` to `high`. A minimum below `low` is "lower"."""

    quantity: str
    paper: str
    ours: float
    low: float
    high: float
    minimised: bool = False

    @property
    def verdict(self) -> str:
        """One of "agrees", "lower" and "differs"."""
        if self.low <= self.ours <= self.high:
            return "agrees"
        return "lower" if self.minimised and self.ours < self.low else "differs"

    def worded(self, words: str) -> "Claim":
        """The paper has words and no number. How they are read goes in brackets."""
        return self._replace(paper=f"{words} [{self.paper}]")


def about(quantity: str, quoted: float, ours: float) -> Claim:
    """The paper gives a positive value: ours agrees if it is close, or rounds to it.

    >>> about("e", 0.052, 0.053).verdict, about("e", 0.1, 0.02).verdict
    ('agrees', 'differs')
    """
    last_digit = 10.0 ** int(Decimal(f"{quoted:g}").normalize().as_tuple().exponent)
    slack = max(CLOSE * quoted, last_digit / 2)
    return Claim(quantity, f"{quoted:g}", float(ours), quoted - slack, quoted + slack)


def of_order(quantity: str, quoted: float, ours: float, *, minimised: bool = False) -> Claim:
    """The paper gives a power of ten."""
    low, high = quoted / SAME_ORDER, quoted * SAME_ORDER
    return Claim(quantity, f"order {quoted:g}", float(ours), low, high, minimised)


def below(quantity: str, bound: float, ours: float) -> Claim:
    """The paper gives an upper bound."""
    return Claim(quantity, f"< {bound:g}", float(ours), -math.inf, bound)


def above(quantity: str, bound: float, ours: float) -> Claim:
    """The paper gives a lower bound."""
    return Claim(quantity, f"> {bound:g}", float(ours), bound, math.inf)


def within(quantity: str, low: float, high: float, ours: float) -> Claim:
    """The paper gives a range."""
    return Claim(quantity, f"{low:g} to {high:g}", float(ours), low, high)
