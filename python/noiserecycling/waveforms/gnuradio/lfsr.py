"""The sequences of GNU Radio's additive scrambler."""

from functools import lru_cache

import numpy as np

from ..._checks import Array

_SHORTEST = 1 << 10  # bits that are made at once


@lru_cache(8)
def _sequence(mask: int, seed: int, length: int, count: int) -> Array:
    bits, register, seen = bytearray(), seed, {}
    while len(bits) < count and register not in seen:
        if len(bits) < 64:  # a register reaches its cycle within its own length
            seen[register] = len(bits)
        bits.append(register & 1)
        register = register >> 1 | (register & mask).bit_count() % 2 << length
    made = np.frombuffer(bits, np.uint8)
    return np.append(made, np.resize(made[seen.get(register, 0) :], count - len(made)))


def lfsr_bits(mask: int, seed: int, length: int, count: int) -> Array:
    """The first arguments are those of ``digital.additive_scrambler_bb``."""
    return _sequence(mask, seed, length, max(1 << count.bit_length(), _SHORTEST))[:count]
