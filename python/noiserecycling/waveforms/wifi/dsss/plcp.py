"""The bits of an 802.11b frame: its preamble, its PLCP header and its scrambler.

A run of bits is a Python integer, whose lowest bit is sent first.
"""

import binascii
from typing import NamedTuple

RATES = (1.0, 2.0, 5.5, 11.0)  # Mb/s
HEADER_BITS = 48
REGISTER_BITS = 7  # of the scrambler
LOCKED_CLOCKS, PBCC, LENGTH_EXTENSION = 0x04, 0x08, 0x80  # bits of the SERVICE field
_LONG_SYNC, _SHORT_SYNC, _SFD_BITS = 128, 56, 16
_LONG_SFD, _SHORT_SFD = 0xF3A0, 0x05CF
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Preamble(NamedTuple):
    """The SYNC field and the start frame delimiter (SFD), which are sent at a bit a microsecond."""

    is_short: bool
    seed: int  # the scrambler's register at the start. Its highest bit is the newest, Z1.

    @property
    def bits(self) -> int:
        return (_SHORT_SYNC if self.is_short else _LONG_SYNC) + _SFD_BITS

    @property
    def value(self) -> int:
        return _SHORT_SFD << _SHORT_SYNC if self.is_short else (_LONG_SFD + 1 << _LONG_SYNC) - 1

    @property
    def header_rate(self) -> float:
        return 2.0 if self.is_short else 1.0

    @property
    def header_end_us(self) -> int:
        return self.bits + round(HEADER_BITS / self.header_rate)


LONG, SHORT = Preamble(False, 0b1101100), Preamble(True, 0b0011011)


def scrambled(value: int, count: int, register: int) -> int:
    """The quotient by p(D) = 1 + D^4 + D^7.

    Over GF(2), p(D) squared is p(D^2). So 1 / p(D) is the product p(D) p(D^2) p(D^4) ..., of which only a few
    factors reach into ``count`` bits.
    """
    mask, step = (1 << count) - 1, 1
    value ^= register ^ register >> 3
    while 4 * step < count:
        value = (value ^ value << 4 * step ^ value << 7 * step) & mask
        step *= 2
    return value & mask


def register_after(value: int, count: int, register: int) -> int:
    return scrambled(value, count, register) >> count - REGISTER_BITS


def descrambled(value: int, count: int, register: int) -> int:
    both = value << REGISTER_BITS | register
    return (value ^ both >> 3 ^ both) & (1 << count) - 1


def _crc16(fields: bytes) -> bytes:
    """CCITT's CRC, preset to ones and inverted. Its highest term is sent first."""
    check = binascii.crc_hqx(fields.translate(_REVERSED), 0xFFFF) ^ 0xFFFF
    return check.to_bytes(2, "big").translate(_REVERSED)


class PlcpHeader(NamedTuple):
    signal: int  # the rate, in units of 100 kb/s
    service: int
    duration_us: int  # of the PSDU; the standard calls it LENGTH

    @classmethod
    def of(cls, length: int, rate_mbps: float) -> "PlcpHeader":
        """At 11 Mb/s a microsecond holds more than a byte, so an extension bit tells two lengths apart."""
        signal = round(10 * rate_mbps)
        duration = -(-80 * length // signal)
        return cls(signal, LOCKED_CLOCKS | LENGTH_EXTENSION * (duration * signal // 80 - length), duration)

    @classmethod
    def read(cls, value: int) -> "PlcpHeader | None":
        """None if its CRC fails."""
        data = value.to_bytes(HEADER_BITS // 8, "little")
        is_intact = _crc16(data[:4]) == data[4:]
        return cls(data[0], data[1], int.from_bytes(data[2:4], "little")) if is_intact else None

    @property
    def value(self) -> int:
        fields = bytes([self.signal, self.service]) + self.duration_us.to_bytes(2, "little")
        return int.from_bytes(fields + _crc16(fields), "little")

    @property
    def rate_mbps(self) -> float:
        return self.signal / 10

    @property
    def length(self) -> int:
        """Of the PSDU, in bytes."""
        is_extended = self.rate_mbps == RATES[-1] and bool(self.service & LENGTH_EXTENSION)
        return self.duration_us * self.signal // 80 - is_extended
