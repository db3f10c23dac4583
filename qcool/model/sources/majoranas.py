"""From products of Majorana operators to ladder terms, with c_2n + i c_2n+1 = 2 a_n."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping

from qcool.model.fermions.ladder import MOST_FACTORS, MOST_TERMS, normal_ordered, sorting_sign
from qcool.model.fermions.majorana import Product, Terms

Word = tuple[int, ...]
"""The indices of a product of Majorana operators."""

_CANCELLED = 1e-13
"""A sum this small beside its parts is rounding. Kept, it would break a conservation law."""


def ladder_terms(words: Mapping[Word, complex]) -> Terms:
    """Return a sum of Majorana products in normal order.

    >>> ladder_terms({(0, 1): 1j})
    {((0, 1), (0, 0)): (2+0j), (): (-1+0j)}
    """
    total: Terms = defaultdict(complex)
    size: dict[Product, float] = defaultdict(float)
    for word, coefficient in words.items():
        if len(word) > MOST_FACTORS:
            fix = f"give each term {MOST_FACTORS} or fewer"
            raise ValueError(f"has a term of {len(word)} Majorana operators; {fix}")
        signed = coefficient * sorting_sign(word)
        left = sorted(index for index, count in Counter(word).items() if count % 2)
        factors = [
            _on_mode(n, list(group)) for n, group in itertools.groupby(left, lambda p: p // 2)
        ]
        for choice in itertools.product(*factors):
            product = tuple(itertools.chain(*(part for part, _ in choice)))
            value = signed * math.prod(weight for _, weight in choice)
            total[product] += value
            size[product] += abs(value)
        if len(total) > 4 * MOST_TERMS:
            raise ValueError(f"has too many terms as fermions; give {MOST_TERMS:,} or fewer")
    return normal_ordered({p: x for p, x in total.items() if abs(x) > _CANCELLED * size[p]})


def _on_mode(mode: int, indices: list[int]) -> list[tuple[Product, complex]]:
    """Return one or both of a mode's Majorana operators as a sum of ladder products."""
    create, annihilate = (mode, 1), (mode, 0)
    if len(indices) == 2:
        return [((), 1j), ((create, annihilate), -2j)]
    if indices[0] % 2:
        return [((create,), 1j), ((annihilate,), -1j)]
    return [((create,), 1), ((annihilate,), 1)]
