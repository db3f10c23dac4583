"""Rows of bits as integers, and as the hexadecimal words of the job file. Bit 0 is the lowest."""

from collections.abc import Iterable

import numpy as np
from qiskit.primitives import BitArray

from qcool.compiler.measurement import Bits


def to_bits(numbers: Iterable[int] | Iterable[str], width: int) -> Bits:
    """Return a row of bits for each number or word.

    >>> to_bits([1, 6], 3).astype(int).tolist()
    [[1, 0, 0], [0, 1, 1]]
    """
    return np.asarray(BitArray.from_samples(numbers, width).to_bool_array("little"))


def to_numbers(bits: Bits) -> list[int]:
    """Return a number for each row."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def to_words(bits: Bits) -> list[str]:
    """Return a word for each row.

    >>> to_words(to_bits(["0x1", "0x1f0"], 9))
    ['0x1', '0x1f0']
    """
    return [hex(number) for number in to_numbers(bits)]
