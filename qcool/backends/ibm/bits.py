"""Rows of bits as integers, and as the hexadecimal words of the job file. Bit 0 is the lowest."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]


def to_bits(numbers: Iterable[int], width: int) -> Bits:
    """Return a row of bits for each number.

    >>> to_bits([1, 6], 3).astype(int).tolist()
    [[1, 0, 0], [0, 1, 1]]
    """
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little") > 0


def to_numbers(bits: Bits) -> list[int]:
    """Invert `to_bits`."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def to_words(bits: Bits) -> list[str]:
    """Return a word for each row.

    >>> to_words(from_words(["0x1", "0x1f0"], 9))
    ['0x1', '0x1f0']
    """
    return [hex(number) for number in to_numbers(bits)]


def from_words(words: Iterable[str], width: int) -> Bits:
    """Invert `to_words`."""
    return to_bits((int(word, 16) for word in words), width)
