"""The check of ``digital.crc32_bb``, and guessing a few wrong bits against it.

The guesses are flips of the least reliable bits, in the order of their likelihood. That is GRAND, which
Duffy, Li and Médard describe in "Capacity-achieving guessing random additive noise decoding".
"""

import zlib
from functools import cache, lru_cache
from itertools import combinations

import numpy as np

from ..._checks import Array
from ..wifi.psdu import FCS_BYTES, GOOD_RESIDUE, passes_fcs

MOST_GUESSES = 1 << 12
# Patterns of so many flips are looked for among so many of the weakest bits. Outside them, hardly any is
# among the likeliest few thousand.
_REACH = {1: 96, 2: 48, 3: 24, 4: 16, 5: 12, 6: 10}
# Expected wrong bits. With more, the guesses succeed too seldom to be worth their chance of a false packet.
_MOST_ERRORS = 10


def without_crc(checked: bytes) -> bytes | None:
    """This CRC-32 is the same as Wi-Fi's FCS."""
    return checked[:-FCS_BYTES] if passes_fcs(checked) else None


@cache
def _patterns() -> Array:
    """A row for each, with the ranks of its bits. Its unused places have a rank beyond all others."""
    most, rows = max(_REACH), []
    for flips, reach in _REACH.items():
        rows += [ranks + (_REACH[1],) * (most - flips) for ranks in combinations(range(reach), flips)]
    return np.array(rows).T.copy()


@lru_cache(4)
def _changes(most_bytes: int) -> Array:
    """By a byte's distance from the end and by bit, what flipping that bit does to the CRC."""
    table = np.array([zlib.crc32(bytes([value])) ^ zlib.crc32(bytes(1)) for value in range(256)], np.uint32)
    rows: Array = table[1 << np.arange(8)][None]
    while len(rows) < most_bytes:
        # The change is linear in the register, so moving it on by many bytes is a sum over its bits.
        zeros, moved = bytes(len(rows)), np.zeros_like(rows)
        for bit in range(32):
            moved ^= (rows >> bit & 1) * np.uint32(zlib.crc32(zeros, 1 << bit) ^ zlib.crc32(zeros, 0))
        rows = np.concatenate([rows, moved])
    return rows


def guessed(checked: bytes, reliability: Array, guesses: int) -> bytes | None:
    """The bytes with a few bits flipped so that their CRC passes, if one of so many guesses does that.

    ``reliability`` has the size of each bit's LLR, with each byte's lowest bit first.
    """
    if guesses < 1 or np.exp(-np.logaddexp(0, reliability[reliability < 12])).sum() > _MOST_ERRORS:
        return None
    weakest = np.argsort(reliability, kind="stable")[: _REACH[1]]
    costs, changes = np.full(_REACH[1] + 1, np.inf), np.zeros(_REACH[1] + 1, np.uint32)
    costs[: len(weakest)], costs[-1] = reliability[weakest], 0
    changes[: len(weakest)] = _changes(1 << len(checked).bit_length())[
        len(checked) - 1 - weakest // 8, weakest % 8
    ]
    patterns = _patterns()
    tried = patterns[:, np.argsort(costs[patterns].sum(axis=0), kind="stable")[:guesses]]
    hits = np.flatnonzero(np.bitwise_xor.reduce(changes[tried]) == zlib.crc32(checked) ^ GOOD_RESIDUE)
    if not len(hits):
        return None
    flipped, ranks = bytearray(checked), tried[:, hits[0]]
    for place in weakest[ranks[ranks < len(weakest)]].tolist():
        flipped[place // 8] ^= 1 << place % 8
    return bytes(flipped)
