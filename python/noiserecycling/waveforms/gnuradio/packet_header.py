"""GNU Radio's usual header: 12 bits of length, 12 of a running number and a CRC-8, each lowest bit first.

It has no other code, so it is corrected by finding the likeliest length and number whose CRC fits.
"""

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._checks import Array

BITS, _FIELD = 32, 12
VALUES = 1 << _FIELD
# The chance that the next frame has one of the recent lengths, and that its number follows closely.
_FAMILIAR, _RECENT_LENGTHS = 0.9, 8
_LOST = 0.3  # the chance that one more frame was lost in between
# Three weak bits cannot all be wrong unnoticed, since the CRC's codewords differ in four. So a header that
# passes is sure if its four weakest LLRs add up to this.
_SURE_SUM = 8.0
_SURE_LLR = 10.0  # of each bit of the length, where the header is too short to hold its CRC
# LLRs are clipped, since interference that has not been found makes some of them sure and wrong.
_MOST_LLR = 12.0
# One doubtful header in ten is taken to be ruined, as by an impulse, so that its bits are random. Then only
# the earlier frames say what it held.
_RUINED = 0.1 / 2**BITS
_LEAST_CHANCE = 0.3  # of a length that is worth decoding
_MOST_CONTRADICTION = 0.2  # the share of the filling zeros' LLRs that may say otherwise


class Reading(NamedTuple):
    length: int
    number: int


def _crc8(octets: bytes, register: int) -> int:
    for octet in octets:
        register ^= octet
        for _ in range(8):
            register = (register << 1 ^ 0x07 * (register >> 7)) & 0xFF
    return register


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Each value's bits; and the parts that a length and a number have in the CRC, which is their sum."""
    bits = (np.arange(VALUES)[:, None] >> np.arange(_FIELD) & 1).astype(np.uint8)
    parts = []
    for shift, start in (0, 0xFF), (16, 0):
        rows = np.array(
            [_crc8((1 << shift + bit).to_bytes(4, "little"), 0) for bit in range(_FIELD)], np.uint8
        )
        parts.append(np.bitwise_xor.reduce(bits * rows, axis=1) ^ _crc8(bytes(4), start))
    return bits.astype(np.float32), parts[0], parts[1]


@cache
def _sums() -> Array:
    sums: Array = np.arange(256, dtype=np.uint8)[:, None] ^ np.arange(256, dtype=np.uint8)
    return sums


def _word(length: int, number: int) -> int:
    _, of_length, of_number = _tables()
    return length | number << _FIELD | int(of_length[length] ^ of_number[number]) << 2 * _FIELD


def header_bits(length: int, number: int, count: int) -> Array:
    """Cut short, or filled with zeros, to make so many."""
    octets = np.frombuffer(_word(length, number).to_bytes(BITS // 8, "little"), np.uint8)
    return np.unpackbits(octets, count=count, bitorder="little")


def has_zero_filling(llr: Array) -> bool:
    filling = llr[BITS:]
    if not len(filling) or filling.max() < 0:
        return True
    return bool(np.maximum(filling, 0).sum() < _MOST_CONTRADICTION * np.abs(filling).sum())


def sure_reading(llr: Array) -> Reading | None:
    """If the header passes as it stands, and is strong enough to have done so rightly."""
    own = llr[:BITS]
    word = int.from_bytes(np.packbits(own > 0, bitorder="little").tobytes(), "little")
    reading = Reading(word % VALUES, word >> _FIELD & VALUES - 1)
    if _word(*reading) % (1 << len(own)) != word:
        return None
    if len(own) < BITS:
        return reading if np.abs(own[:_FIELD]).min() > _SURE_LLR else None
    return reading if sum(sorted(map(abs, own.tolist()))[:4]) > _SURE_SUM else None


def _chances(llr: Array) -> tuple[Array, Array, Array]:
    """The chances that the LLRs give each length, each number and each CRC.

    Bits that were cut off say nothing.
    """
    whole = np.zeros(BITS)
    whole[:_FIELD] = -_MOST_LLR  # but a length must fit the bits that there are
    whole[: len(llr)] = np.clip(np.nan_to_num(llr[:BITS]), -_MOST_LLR, _MOST_LLR)
    bits = _tables()[0]
    parts = (bits, whole[:_FIELD]), (bits, whole[_FIELD : 2 * _FIELD]), (bits[:256, :8], whole[2 * _FIELD :])
    lengths, numbers, checks = (
        np.exp((rows * own).sum(axis=1) - np.logaddexp(0, own).sum()) for rows, own in parts
    )
    return lengths, numbers, checks


class History:
    """The lengths that have passed of late, and the latest number."""

    def __init__(self) -> None:
        self.lengths: deque[int] = deque(maxlen=_RECENT_LENGTHS)
        self.number: int | None = None
        self.is_scrambled = False  # the latest header

    def length_prior(self) -> Array:
        if not self.lengths:
            return np.full(VALUES, 1 / VALUES)
        recent = np.bincount(list(self.lengths), minlength=VALUES) / len(self.lengths)
        return _FAMILIAR * recent + (1 - _FAMILIAR) / VALUES

    def number_prior(self) -> Array:
        if self.number is None:
            return np.full(VALUES, 1 / VALUES)
        prior, lost = np.full(VALUES, (1 - _FAMILIAR) / VALUES), np.arange(16)
        prior[(self.number + 1 + lost) % VALUES] += _FAMILIAR * (1 - _LOST) * _LOST**lost
        return prior


def likeliest_number(llr: Array, length: int, history: History) -> int:
    lengths, numbers, checks = _chances(llr)
    _, of_length, of_number = _tables()
    likelihoods = lengths[length] * numbers * checks[of_number ^ of_length[length]] + _RUINED
    return int(np.argmax(likelihoods * history.number_prior()))


def likeliest_length(llr: Array, history: History) -> int | None:
    """Its chance is summed over all numbers, which the CRC sorts into 256 classes."""
    lengths, numbers, checks = _chances(llr)
    _, of_length, of_number = _tables()
    by_class = np.bincount(of_number, numbers * history.number_prior(), 256)
    likelihoods = lengths * (checks[_sums()] * by_class).sum(axis=1)[of_length] + _RUINED
    chances = likelihoods * history.length_prior()
    best = int(np.argmax(chances))
    return best if chances[best] > _LEAST_CHANCE * chances.sum() else None
