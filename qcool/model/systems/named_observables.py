"""Observables that are given by name, such as "double occupancy" or "spin correlation 0 3"."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from qcool.model.fermions.majorana import Terms
from qcool.model.schema.section import fold, suggest
from qcool.model.sources.majoranas import ladder_terms
from qcool.model.systems.system import System

_ON_A_SITE = ("density", "double occupancy", "spin z")
_ON_A_PAIR = ("density correlation", "spin correlation", "spin z correlation", "bond energy")
NAMES = (*_ON_A_SITE, *_ON_A_PAIR)
_PHRASE = re.compile(r"(each )?([a-z ]*[a-z])((?: [0-9]{1,9})*)")


def _parts(text: str) -> re.Match[str] | None:
    return _PHRASE.fullmatch(" ".join(re.split(r"[\s_,]+|(?<=[a-z])-(?=[a-z])", fold(text))))


def asks_by_name(value: object, folder: Path = Path()) -> bool:
    """Whether a value is a name from here, or is like one and is no file in the folder."""
    if not isinstance(value, str) or len(value) > 200:
        return False
    if (parts := _parts(value)) and parts[2] in NAMES:
        return True
    is_like_one = parts is not None or fold(value).startswith(NAMES)
    return is_like_one and not (folder / value).is_file()


def named_terms(text: str, system: System) -> dict[str, Terms]:
    """Return the operators of a phrase, each under what is added to the user's name for it.

    A name alone is the mean over all sites, or over all bonds. Numbers after it choose one site or
    one pair. "each" before it gives an operator for every site or bond, under "_3" or "_3_4".
    """
    parts = _parts(text)
    if not parts or (name := parts[2]) not in NAMES:
        raise ValueError(f"is no file, and no known observable; {suggest(fold(text), NAMES)}")
    if system.spins == 1 and name.startswith(("spin", "double")):
        raise ValueError('needs two spins; use system.model = "hubbard", or give system.spin')
    count, length = 1 + (name in _ON_A_PAIR), system.sites // system.spins
    places: list[tuple[int, ...]]
    if chosen := tuple(map(int, parts[3].split())):
        if parts[1] or len(chosen) != count:
            example = f"{name} {'0 1' if count == 2 else '0'}"
            raise ValueError(f'is not clear; write "{name}", "{example}" or "each {name}"')
        if max(chosen) >= length:
            raise ValueError(f"names a site that the system lacks; use 0 to {length - 1}")
        places = [chosen]
    elif not (places := [*system.bonds()] if count == 2 else [(i,) for i in range(length)]):
        raise ValueError("needs a bond, and the system has none; name two sites, or remove it")
    if name == "bond energy":
        if chosen and tuple(sorted(chosen)) not in system.bonds():
            raise ValueError("names two sites that no bond joins; give neighbours")
        operators = _bond_energies(system, places)
    else:
        operators = [_on_sites(name, place, system.spins) for place in places]
    if parts[1]:
        return dict(zip(("".join(f"_{i}" for i in p) for p in places), operators, strict=True))
    return {"": _sum((1 / len(operators), operator) for operator in operators)}


def _on_sites(name: str, sites: tuple[int, ...], spins: int) -> Terms:
    def moves(site: int, start: int, end: int) -> Terms:
        return {((spins * site + end, 1), (spins * site + start, 0)): 1}

    def density(site: int) -> Terms:
        return _sum((1, moves(site, spin, spin)) for spin in range(spins))

    def spin_z(site: int) -> Terms:
        return _sum([(0.5, moves(site, 0, 0)), (-0.5, moves(site, 1, 1))])

    i, j = sites[0], sites[-1]
    match name:
        case "density":
            return density(i)
        case "double occupancy":
            return _times(moves(i, 0, 0), moves(i, 1, 1))
        case "spin z":
            return spin_z(i)
        case "density correlation":
            return _times(density(i), density(j))
    along_z = _times(spin_z(i), spin_z(j))
    flips = [(0.5, _times(moves(i, spin, 1 - spin), moves(j, 1 - spin, spin))) for spin in (0, 1)]
    return along_z if name == "spin z correlation" else _sum([(1, along_z), *flips])


def _bond_energies(system: System, pairs: list[tuple[int, ...]]) -> list[Terms]:
    """Return the part of H_S that acts on both sites of each pair, and on no other."""
    words: dict[frozenset[int], dict[tuple[int, ...], complex]] = defaultdict(dict)
    for indices, weight in system.majorana_form().monomials().items():
        sites = frozenset(p // (2 * system.spins) for p in indices)
        words[sites][indices] = weight * 1j ** (len(indices) // 2)
    return [ladder_terms(words[frozenset(pair)]) for pair in pairs]


def _times(left: Terms, right: Terms) -> Terms:
    return {p + q: x * y for p, x in left.items() for q, y in right.items()}


def _sum(weighted: Iterable[tuple[float, Terms]]) -> Terms:
    total: Terms = defaultdict(complex)
    for weight, terms in weighted:
        for product, value in terms.items():
            total[product] += weight * value
    return total
