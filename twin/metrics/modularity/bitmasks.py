"""Sets as bitmasks, and the step limit that ends a search over too many of them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from twin.arrays import Flags
from twin.errors import StormtwinError

Bits: TypeAlias = int
"""A set of positions: bit k is 1 if position k is a member."""


def bits_of(positions: Iterable[int]) -> Bits:
    bits = 0
    for position in positions:
        bits |= 1 << position
    return bits


def members(bits: Bits) -> Iterator[int]:
    """The positions in a set, the lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def membership(sets: Sequence[Bits], positions: int) -> Flags:
    """A row for each set and a column for each position."""
    width = positions // 8 + 1
    packed = np.frombuffer(b"".join(s.to_bytes(width, "little") for s in sets), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, bitorder="little")[:, :positions] > 0


class SearchTooLargeError(StormtwinError):
    """A search has used all the steps that it was allowed."""


class Allowance:
    """Counts steps, not seconds, so that a search ends alike on every machine."""

    def __init__(self, steps: int, search: str) -> None:
        self._steps = self._left = steps
        self._search = search

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            raise SearchTooLargeError(
                f"the search for {self._search} is too large: it takes over {self._steps:,} steps"
            )
