"""A frame's bytes: the scrambler, the frame check sequence (FCS), and aggregates."""

import zlib
from functools import cache, lru_cache

import numpy as np

from ... import _native
from ..._checks import Array

MAX_LEGACY_BYTES, MAX_HT_BYTES = 4095, 65535
MAX_LONG_BYTES = 11454  # of one MAC frame from 802.11ac on
_LONGEST_FIELD = 1_000_000  # bytes, which is more than the fastest format sends in the longest frame
FCS_BYTES = 4
SERVICE_BYTES = 2
PERIOD = 127  # of the scrambler
GOOD_RESIDUE = 0x2144DF1C  # the CRC-32 of anything that ends in its own CRC-32
_DELIMITER_BYTES = 4
_SIGNATURE = b"N"


def scrambler_bits(seed: int, count: int) -> Array:
    """x^7 + x^4 + 1. The seed's highest bit is the register's oldest."""
    bits = [seed >> place & 1 for place in reversed(range(7))]
    for _ in range(PERIOD):
        bits.append(bits[-7] ^ bits[-4])
    return np.resize(np.array(bits[7:], np.uint8), count)


@cache
def _keystream() -> tuple[Array, dict[int, int]]:
    """Every phase of the sequence starts at some byte. Gives the bytes, and places by their first 7 bits."""
    key = np.resize(
        np.packbits(scrambler_bits(PERIOD, 8 * PERIOD), bitorder="little"), PERIOD + _LONGEST_FIELD
    )
    return key, {int(byte) & 0x7F: place for place, byte in enumerate(key[:PERIOD])}


def descrambled(field: bytes) -> bytes:
    """The PSDU. The SERVICE field in front of it starts with zeros, and so shows the scrambler's state."""
    key, places = _keystream()
    if (place := places.get(field[0] & 0x7F)) is None:  # a register of zeros scrambles nothing
        return field[SERVICE_BYTES:]
    return _native.xor_bytes(field, key, place)[SERVICE_BYTES:]


def scrambler_seed(field: bytes) -> int:
    """The register before the SERVICE field, whose first seven bits are the register after them."""
    bits = [field[0] >> place & 1 for place in range(7)]
    for _ in range(7):
        bits.insert(0, bits[6] ^ bits[2])
    return sum(bit << 6 - place for place, bit in enumerate(bits[:7]))


def with_fcs(frame: bytes) -> bytes:
    return frame + zlib.crc32(frame).to_bytes(FCS_BYTES, "little")


def passes_fcs(mpdu: bytes) -> bool:
    """Four zeros would pass, and they are what a decoder makes of nothing."""
    return len(mpdu) > FCS_BYTES and zlib.crc32(mpdu) == GOOD_RESIDUE


def crc8(value: int, bits: int) -> int:
    """The check of 19.3.9.4.4, which HT-SIG and delimiters share. Numbers have their first bit lowest."""
    register = 0xFF
    for place in range(bits):
        register = register >> 1 ^ 0xE0 * ((register ^ value >> place) & 1)
    return register ^ 0xFF


@lru_cache(4096)
def _delimiter(length: int, is_last: bool) -> bytes:
    """The length's two highest bits, which 802.11ac has added, come before the others."""
    word = is_last | length >> 12 << 2 | (length & 0xFFF) << 4
    return (word | crc8(word, 16) << 16).to_bytes(3, "little") + _SIGNATURE


@lru_cache(4096)
def _delimited_length(delimiter: bytes) -> int | None:
    word = int.from_bytes(delimiter[:2], "little")
    return word >> 4 | (word >> 2 & 3) << 12 if delimiter[2] == crc8(word, 16) else None


_END = _delimiter(0, True)  # from 802.11ac on, these fill the last symbol


def aggregate(mpdus: list[bytes], marks_single: bool) -> bytes:
    """An A-MPDU. From 802.11ac on, a lone frame's delimiter says that it is the last."""
    is_last = marks_single and len(mpdus) == 1
    padded = [_delimiter(len(mpdu), is_last) + mpdu + bytes(-len(mpdu) % _DELIMITER_BYTES) for mpdu in mpdus]
    return b"".join(padded)[: sum(map(len, padded)) - -len(mpdus[-1]) % _DELIMITER_BYTES]


def filled(psdu: bytes, length: int) -> bytes:
    """An A-MPDU with the padding that brings it to this length."""
    aligned = psdu + bytes(-len(psdu) % _DELIMITER_BYTES)
    return (aligned + _END * ((length - len(aligned)) // _DELIMITER_BYTES)).ljust(length, b"\0")[:length]


def unfilled_length(psdu: bytes) -> int:
    """The reverse, in whole delimiters' lengths."""
    frames = split_aggregate(psdu)[0]
    return max((-(-(place + len(mpdu)) // _DELIMITER_BYTES) for place, mpdu in frames.items()), default=0)


def split_aggregate(psdu: bytes, damaged: dict[int, bytes] | None = None) -> tuple[dict[int, bytes], bool]:
    """An A-MPDU's frames whose FCS passes, by their place; and whether nothing else was in it.

    After a damaged delimiter it looks for the next, at every fourth byte. Frames whose FCS fails are added
    to ``damaged``.
    """
    frames: dict[int, bytes] = {}
    signatures, index, expected, is_whole = psdu[_DELIMITER_BYTES - 1 :: _DELIMITER_BYTES], 0, 0, True
    while (index := signatures.find(_SIGNATURE, index) + 1) > 0:
        place = _DELIMITER_BYTES * index
        is_whole = is_whole and index == expected + 1
        length = _delimited_length(delimiter := psdu[place - _DELIMITER_BYTES : place])
        if delimiter == _END and is_whole:
            return frames, bool(frames)
        if length is None:
            is_whole = False
        elif passes_fcs(mpdu := psdu[place : place + length]):
            frames[place] = mpdu
            index -= -length // _DELIMITER_BYTES
        elif mpdu:  # a delimiter of no length is padding
            is_whole = False
            if damaged is not None:
                damaged[place] = mpdu
        expected = index
    return frames, is_whole and expected >= len(signatures) and bool(frames)
