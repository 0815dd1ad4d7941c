"""The SIGNAL fields: what they say, and how they show a frame's format."""

from functools import reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...ofdm.detector import Detection
from ...ofdm.symbol_code import FieldCode
from ...ofdm.waveform import Unsupported
from .formats import LEGACY_FORMAT, WifiFormat
from .frame import PREAMBLE_SAMPLES, SCALE, SHORT_PREFIX, SIZE, SYMBOL
from .modes import HT, LEGACY, Mode
from .psdu import crc8, descrambled, scrambler_seed, split_aggregate

_RATE_FIELDS = [11, 15, 10, 14, 9, 13, 8, 12]  # from 6 Mb/s up, with the first bit lowest
_BY_RATE_FIELD = dict(zip(_RATE_FIELDS, LEGACY, strict=True))
SIGNAL_BITS, _HT_BITS, _CRC_BITS = 18, 34, 8  # without their tails
_HT_PREAMBLE_SYMBOLS = 4  # after SIGNAL
_MCS_OF_40_MHZ = 32
_TURNED = 2  # of the energy on Q over that on I. Noise alone reaches it in one symbol of a hundred.
_CLEARLY = 5  # of the energy on one axis over that on the other, which needs an SNR of about 4 dB
_REPEATED = 0.7  # the correlation of two symbols; unrelated ones stay five standard deviations below
_CODE = LEGACY[0].code
# The codeword of each of SIGNAL's bits alone, with a byte for each coded bit.
_SIGNAL_ROWS = [
    int.from_bytes(row, "big")
    for row in FieldCode(_CODE, SIGNAL_BITS).encode(np.eye(SIGNAL_BITS, dtype=np.uint8))
]


class Header(NamedTuple):
    """That of a frame which we can decode."""

    mode: Mode
    length: int  # bytes
    is_short_guard: bool = False
    is_aggregate: bool = False
    is_smooth: bool = True  # the smoothing bit, which a beamformer clears
    # Of an HT frame, the bits of HT-SIG, and the length that SIGNAL gave, or 0 if it could not be read.
    extension: tuple[int, int] = (0, 0)

    @property
    def format(self) -> WifiFormat:
        if self.mode.mcs is None:
            return LEGACY_FORMAT
        guard_us = 0.4 if self.is_short_guard else 0.8
        return WifiFormat("n", self.mode.mcs, guard_us=guard_us, beamformed=not self.is_smooth)

    @property
    def fields(self) -> tuple[tuple[str, int], ...]:
        return ()

    def rate_mbps(self, bandwidth: float) -> float:
        return self.mode.rate_mbps(bandwidth, self.is_short_guard)

    def report(self, measured: Any, detection: Detection) -> tuple[Array, float, float, float, float]:
        delay = detection.delay - (SHORT_PREFIX // 2 if self.is_short_guard else 0)
        return measured.report(delay, 1 / SCALE, detection.silence)  # type: ignore[no-any-return]

    def damaged(self, guess: bytes) -> dict[int, bytes]:
        damaged = {0: descrambled(guess)}
        if self.is_aggregate:
            split_aggregate(damaged.pop(0), damaged)
        return damaged

    def scrambler_seed(self, message: bytes) -> int:
        return scrambler_seed(message)


def ht_signal_bits(header: Header) -> Array:
    """As its points carry them."""
    count = _HT_BITS + _CRC_BITS
    return FieldCode(_CODE, count).encode([header.extension[0] >> place & 1 for place in range(count)])


def signal_bits(header: Header) -> Array:
    """Of a legacy frame's SIGNAL field, as its points carry them."""
    value = _RATE_FIELDS[LEGACY.index(header.mode)] | header.length << 5
    value |= value.bit_count() % 2 << SIGNAL_BITS - 1
    word = reduce(xor, [row for place, row in enumerate(_SIGNAL_ROWS) if value >> place & 1])
    return np.frombuffer(word.to_bytes(_CODE.coded_bits, "big"), np.uint8)


def read_signal(message: bytes) -> Header | None:
    """The reserved bit is ignored, as the standard asks."""
    value = int.from_bytes(message, "little")
    mode, length = _BY_RATE_FIELD.get(value & 0xF), value >> 5 & 0xFFF
    return Header(mode, length) if mode and length and value.bit_count() % 2 == 0 else None


def may_be_extended(header: Header | None) -> bool:
    """Later formats start as a frame at 6 Mb/s does, so that older receivers keep quiet for their length."""
    return header is None or header.mode is LEGACY[0]


def _unsupported(name: str, legacy: Header | None) -> Unsupported:
    """SIGNAL's length makes a frame at 6 Mb/s last as long as this one."""
    return Unsupported(
        name, PREAMBLE_SAMPLES + (1 + LEGACY[0].symbols(legacy.length)) * SYMBOL if legacy else 0
    )


def is_plainly_bpsk(llr: Array) -> bool:
    """Whether each of the three symbols from SIGNAL on lies clearly along one axis, as a clean header's
    do.
    """
    energies = np.square(llr.reshape(3, -1, 2), dtype=np.float64).sum(axis=1)
    return bool(np.all(energies.max(axis=1) > _CLEARLY * energies.min(axis=1)))


def _ht_signal(llr: Array) -> int | None:
    value = int.from_bytes(_CODE.packed(llr.ravel(), _HT_BITS + _CRC_BITS), "little")
    return value if value >> _HT_BITS == crc8(value, _HT_BITS) else None


def _ht_header(value: int, legacy: Header | None) -> Header | Unsupported | None:
    mcs, length, is_short_guard = value & 0x7F, value >> 8 & 0xFFFF, bool(value >> 31 & 1)
    obstacles = {
        "40 MHz": value >> 7 & 1 or mcs == _MCS_OF_40_MHZ,
        "two or more streams": mcs >= len(HT),
        "STBC": value >> 28 & 3,
        "LDPC": value >> 30 & 1,
        "sounding": value >> 32 & 3 or not length,
    }
    if name := next((name for name, is_there in obstacles.items() if is_there), None):
        return legacy and _unsupported(name, legacy)
    # SIGNAL covers the whole frame, which bounds a false length. It may cover a reply too.
    covered = LEGACY[0].symbols(legacy.length if legacy else 0xFFF) - _HT_PREAMBLE_SYMBOLS + 1
    if HT[mcs].symbols(length) * (SIZE + SHORT_PREFIX if is_short_guard else SYMBOL) > covered * SYMBOL:
        return None
    flags = is_short_guard, bool(value >> 27 & 1), bool(value >> 24 & 1)
    return Header(HT[mcs], length, *flags, (value, legacy.length if legacy else 0))


def read_extended(llr: Array, legacy: Header | None) -> Header | Unsupported | None:
    """``legacy`` is what SIGNAL said. A later format turns some of its header's symbols by 90°."""
    along, across = llr.reshape(3, -1, 2).astype(np.float64).transpose(2, 0, 1)
    on_i, on_q = (np.einsum("ij,ij->i", part, part).tolist() for part in (along, across))
    if on_q[1] + on_q[2] > on_i[1] + on_i[2] and (value := _ht_signal(across[1:])) is not None:
        return _ht_header(value, legacy)
    if on_q[0] > on_i[0] and on_q[1] > on_i[1] and _ht_signal(across[:2]) is not None:
        return Unsupported("greenfield")
    if legacy is None:
        return None
    if (
        along[0] @ along[1] > _REPEATED * (on_i[0] * on_i[1]) ** 0.5
        and read_signal(_CODE.packed(llr.reshape(3, -1)[1, ::2].copy(), SIGNAL_BITS)) == legacy
    ):
        return _unsupported("802.11ax or later", legacy)
    if on_q[2] > _TURNED * on_i[2] and legacy.length % 3 == 0:
        return _unsupported("802.11ac", legacy) if on_i[1] > on_q[1] else None
    return legacy
