"""A frame's bytes: the scrambler, the frame check sequence (FCS), and aggregates."""

import zlib
from functools import cache

import numpy as np

from ... import _native
from ..._checks import Array

MAX_LEGACY_BYTES, MAX_HT_BYTES = 4095, 65535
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
    key = np.packbits(scrambler_bits(PERIOD, 8 * (PERIOD + SERVICE_BYTES + MAX_HT_BYTES)), bitorder="little")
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


def split_aggregate(psdu: bytes, damaged: dict[int, bytes] | None = None) -> tuple[dict[int, bytes], bool]:
    """An A-MPDU's frames whose FCS passes, by their place; and whether nothing else was in it.

    After a damaged delimiter it looks for the next, at every fourth byte. Frames whose FCS fails are added
    to ``damaged``.
    """
    frames, place, is_whole = {}, 0, True
    while place + _DELIMITER_BYTES <= len(psdu):
        word = int.from_bytes(psdu[place : place + 2], "little")
        is_delimiter = psdu[place + 3 : place + 4] == _SIGNATURE and psdu[place + 2] == crc8(word, 16)
        place += _DELIMITER_BYTES
        if not is_delimiter:
            is_whole = False
        elif passes_fcs(mpdu := psdu[place : place + (word >> 4)]):
            frames[place] = mpdu
            place += len(mpdu) + -len(mpdu) % _DELIMITER_BYTES
        elif mpdu:  # a delimiter of no length is padding
            is_whole = False
            if damaged is not None:
                damaged[place] = mpdu
    return frames, is_whole and bool(frames)
