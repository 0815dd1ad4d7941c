"""What a frame's signal fields say, and the legacy one of those, which is called SIGNAL."""

from functools import cache, reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...ofdm.detector import Detection
from ...ofdm.symbol_code import FieldCode, SymbolCode
from .carriers import HE_SIZE
from .formats import LEGACY_FORMAT, WifiFormat, subchannels_of
from .frame import PREAMBLE_SAMPLES, PREFIX, SCALE, SIZE, SYMBOL
from .grids import period_of, prefix_of, timing_bias
from .modes import LEGACY, Mode
from .psdu import descrambled, scrambler_seed, split_aggregate

_RATE_FIELDS = [11, 15, 10, 14, 9, 13, 8, 12]  # from 6 Mb/s up, with the first bit lowest
_BY_RATE_FIELD = dict(zip(_RATE_FIELDS, LEGACY, strict=True))
SIGNAL_BITS = 18  # without its tail
_rate_mbps = cache(Mode.rate_mbps)  # rounding it takes longer than all of a frame's counting


class Extension(NamedTuple):
    """What the signal field of 802.11n, ac or ax adds."""

    bits: int  # of the message, from SERVICE to before any tail
    has_extra: bool | None  # whether the LDPC code has an extra step, if the field says that
    value: int  # of the field with its CRC, and with the first bit lowest
    legacy_length: int  # that SIGNAL gave, or 0 if it could not be read


class Header(NamedTuple):
    """That of an OFDM frame which we can decode."""

    mode: Mode
    length: int  # of the PSDU, in bytes
    format: WifiFormat = LEGACY_FORMAT
    is_aggregate: bool = False
    fields: tuple[tuple[str, int], ...] = ()
    extension: Extension | None = None

    def rate_mbps(self, bandwidth: float) -> float:
        """The ``bandwidth`` is that of one subchannel."""
        return _rate_mbps(self.mode, bandwidth, period_of(self.format) if self.extension else SYMBOL)

    def report(self, measured: Any, detection: Detection) -> tuple[Array, float, float, float, float]:
        delay = detection.delay
        if self.extension:
            delay += (prefix_of(self.format) - PREFIX) // 2 * subchannels_of(self.format)
            delay -= timing_bias(self.format)
        found: tuple[Array, float, float, float, float] = measured.report(delay, 1 / SCALE, detection.silence)
        if self.format.standard == "ax":
            return found[0], found[1] * SIZE / HE_SIZE, *found[2:]
        return found

    def psdu(self, message: bytes) -> bytes:
        """A few bits of padding may follow it."""
        return descrambled(message)[: self.length]

    def damaged(self, guess: bytes) -> dict[int, bytes]:
        damaged = {0: self.psdu(guess)}
        if self.is_aggregate:
            split_aggregate(damaged.pop(0), damaged)
        return damaged

    def scrambler_seed(self, message: bytes) -> int:
        return scrambler_seed(message)


@cache
def _codeword_rows(code: SymbolCode, bits: int) -> tuple[list[int], int]:
    """The codeword of each bit alone, with a byte for each coded bit; and the number of those."""
    rows = FieldCode(code, bits).encode(np.eye(bits, dtype=np.uint8))
    return [int.from_bytes(row, "big") for row in rows], rows.shape[1]


def encoded(code: SymbolCode, value: int, bits: int) -> Array:
    """A signal field's bits, as its points carry them. For one field, this is far quicker than NumPy."""
    rows, count = _codeword_rows(code, bits)
    word = reduce(xor, [row for place, row in enumerate(rows) if value >> place & 1], 0)
    return np.frombuffer(word.to_bytes(count, "big"), np.uint8)


def signal_bits(header: Header) -> Array:
    """Of a legacy frame's SIGNAL field."""
    value = _RATE_FIELDS[LEGACY.index(header.mode)] | header.length << 5
    return encoded(LEGACY[0].code, value | value.bit_count() % 2 << SIGNAL_BITS - 1, SIGNAL_BITS)


def read_signal(message: bytes) -> Header | None:
    """The reserved bit is ignored, as the standard asks."""
    value = int.from_bytes(message, "little")
    mode, length = _BY_RATE_FIELD.get(value & 0xF), value >> 5 & 0xFFF
    return Header(mode, length) if mode and length and value.bit_count() % 2 == 0 else None


def may_be_extended(header: Header | None) -> bool:
    """Later formats start as a frame at 6 Mb/s does, so that older receivers keep quiet for their length."""
    return header is None or header.mode is LEGACY[0]


def covered_by(legacy_length: int) -> int:
    """The samples of a frame at 6 Mb/s, which lasts at least as long as one of a later format."""
    return PREAMBLE_SAMPLES + (1 + LEGACY[0].symbols(legacy_length)) * SYMBOL
