"""The header of a user's frame: one of GNU Radio's formats, or a function of its bits."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Array
from ..._lazy import Lazy
from ...codes.constellations import constellation_of
from ...decoders.compiled import CompiledDecoder
from ...recycling.bank import Bank
from . import packet_header
from .coding import checked_decoder
from .lfsr import lfsr_bits
from .packet_header import History

# These send the same bits, and differ only in how they scramble them.
_PACKET_HEADERS = "packet_header_ofdm", "packet_header_default", "header_format_ofdm", "header_format_crc"
_ACCESS_CODE_HEADERS = {"header_format_default": 2, "header_format_counter": 4}  # with so many 16-bit fields
_SCRAMBLER = 0x8A, 0x6F, 7
_MOST_BITS = 1 << 14
_SURE_LLR = 7.0  # of every bit of a header that has only its user's check; one in a thousand is then wrong


@dataclass(frozen=True)
class Announcement:
    """What a header says, which is a payload's context."""

    length: int | None = None  # in bytes, as they are sent
    mode: Hashable = None
    is_sure: bool = True
    is_scrambled: bool = False  # the header
    number: int | None = field(default=None, compare=False)  # of the packet
    llr: Array | None = field(default=None, compare=False)  # of the header's field
    bits: Array | None = field(default=None, compare=False)  # of that field, if a function has read them


class OfdmHeader(Lazy):
    """The first points of a frame, which give its payload's length.

    Args:
        format: one of GNU Radio's header objects, or the name "packet_header_ofdm", "packet_header_default",
            "header_format_ofdm" or "header_format_crc". Or your own function from the header's bits to the
            payload's length in bytes as they are sent, or to that and a key of the waveform's ``modes``. It
            returns None for a header that fails its check, and any thread may call it.
        bits: how many are sent. By default they fill one OFDM symbol, or one codeword.
        constellation: as for the payload.
        decoder: of a header that your function reads, if that has a code.
        scrambled: whether the transmitter scrambles one of GNU Radio's formats. The receiver finds that out.
        build: for the transmitter, the reverse of your function: from a length and a mode to the bits.

    Examples:
        >>> def length_of(bits):
        ...     return int(bits[:8] @ 2 ** np.arange(8)) if (bits[:8] == bits[8:]).all() else None
        >>> header = nr.OfdmHeader(length_of, bits=16)
    """

    def __init__(
        self,
        format: Any = "packet_header_ofdm",
        bits: int | None = None,
        constellation: Any = "bpsk",
        decoder: Any = None,
        *,
        scrambled: bool = False,
        build: Callable[[int, Any], Any] | None = None,
    ) -> None:
        self._modulation, self._level = constellation_of("the header's constellation", constellation)
        self._decoder = None if decoder is None else checked_decoder("the header's decoder", decoder)
        self._is_scrambled, self._build = bool(scrambled), build
        self._function: Callable[[Array], Any] | None = None
        self._access_code = b""
        self._name, own_bits = type(format).__name__, self._decoder.code.n if self._decoder else None
        if isinstance(format, str):
            self._name = _checks.choice("a header's format", format, _PACKET_HEADERS)
            own_bits = packet_header.BITS if self._name == "header_format_crc" else None
        elif hasattr(format, "header_len"):
            self._name, own_bits = _PACKET_HEADERS[0], format.header_len() * self._modulation.bits
        elif self._name in _ACCESS_CODE_HEADERS:
            own_bits = 8 * format.header_nbytes()
            octets = format.header_nbytes() - 2 * _ACCESS_CODE_HEADERS[self._name]
            self._access_code = (format.access_code() % (1 << 8 * octets)).to_bytes(octets, "big")
        elif self._name in _PACKET_HEADERS:
            own_bits = 8 * format.header_nbytes()
        elif callable(format):
            self._function = format
        else:
            raise ValueError(
                "a header must be one of digital's packet_header or header_format objects, the name of one, "
                f"or a function of its bits; not {_checks.quoted(format)}"
            )
        if self._decoder and not self._function:
            raise ValueError(f"{self._name} has no code, so its header takes no decoder")
        self._bits = own_bits if bits is None else _checks.integer("the header's bits", bits, 1, _MOST_BITS)
        if self._decoder and self._bits != self._decoder.code.n:
            raise ValueError(f"the header has {bits} bits, but its codeword has {self._decoder.code.n}")


class HeaderField(Lazy):
    """A header in a frame whose first symbol has so many data carriers."""

    def __init__(self, header: OfdmHeader, carriers: int) -> None:
        self._own, self.modulation, self.level = header, header._modulation, header._level
        self.points = self.modulation.symbols(header._bits) if header._bits else carriers
        self.bits = self.points * self.modulation.bits
        self.has_number = not header._function and header._name in _PACKET_HEADERS
        self.is_foreign = header._decoder is not None and not isinstance(header._decoder, CompiledDecoder)
        self.longest = packet_header.VALUES - 1 if self.has_number else (1 << 16) - 1
        if self.has_number:
            self.longest = min(self.longest, (1 << self.bits) - 1)

    @cached_property
    def _scrambler(self) -> Array:
        if self._own._name != "header_format_ofdm":
            return lfsr_bits(*_SCRAMBLER, self.bits)
        # It scrambles only a point's worth of the lowest bits of each byte.
        rows = np.zeros((-(-self.bits // 8), 8), np.uint8)
        rows[:, : self.modulation.bits] = lfsr_bits(*_SCRAMBLER, len(rows) * self.modulation.bits).reshape(
            len(rows), -1
        )
        return rows.ravel()[: self.bits]

    @cached_property
    def _signs(self) -> Array:
        return np.float32(1) - 2 * self._scrambler.astype(np.float32)

    def _versions(self, llr: Array) -> list[tuple[bool, Array]]:
        """As it may be read without the scrambler and with it, the one that the user has stated first."""
        stated = self._own._is_scrambled
        both = [(each, llr * self._signs if each else llr) for each in (stated, not stated)]
        return [(each, own) for each, own in both if packet_header.has_zero_filling(own)]

    def guess(self, llr: Array, history: History) -> Announcement | None:
        length = packet_header.likeliest_length(llr * self._signs if history.is_scrambled else llr, history)
        return Announcement(length, None, False, history.is_scrambled, None, llr) if length else None

    def read(self, llr: Array) -> Announcement | None:
        if not self.has_number:
            return self._read_by_function(llr) if self._own._function else self._read_repeated(llr)
        stated = self._own._is_scrambled
        own = llr * self._signs if stated else llr
        if (sure := packet_header.sure_reading(own)) and packet_header.has_zero_filling(own):
            return Announcement(sure.length, None, True, stated, sure.number, llr)
        versions = self._versions(llr)
        for is_scrambled, own in versions if self.bits >= packet_header.BITS else ():
            if sure := packet_header.sure_reading(own):
                # Without filling zeros, one header in 256 passes under the wrong scrambler.
                return Announcement(sure.length, None, len(versions) == 1, is_scrambled, sure.number, llr)
        for is_scrambled, own in versions:
            if length := packet_header.likeliest_length(own, History()):
                return Announcement(length, None, False, is_scrambled, None, llr)
        return None

    def likeliest_number(self, said: Announcement, history: History) -> int:
        assert said.llr is not None and said.length is not None
        own = said.llr * self._signs if said.is_scrambled else said.llr
        return packet_header.likeliest_number(own, said.length, history)

    def _read_repeated(self, llr: Array) -> Announcement | None:
        """An access code, and then the length twice, with its high byte first."""
        code = np.unpackbits(np.frombuffer(self._own._access_code, np.uint8), bitorder="little")
        copies = llr[len(code) : len(code) + 32].reshape(2, -1)
        if not packet_header.has_zero_filling(
            np.append(np.zeros(packet_header.BITS), llr[: len(code)] * (1 - 2.0 * code))
        ):
            return None
        summed, bits = copies.sum(axis=0), (llr > 0).astype(np.uint8)
        bits[: len(code) + 32] = np.concatenate([code, summed > 0, summed > 0])
        length = int.from_bytes(np.packbits(summed > 0, bitorder="little").tobytes(), "big")
        is_sure = np.abs(summed).min() > _SURE_LLR and np.array_equal(*(copies > 0))
        return Announcement(length, None, bool(is_sure), bits=bits)

    def _read_by_function(self, llr: Array) -> Announcement | None:
        own = self._own
        assert own._function
        llr = llr[: own._bits]
        sent = given = (llr > 0).astype(np.uint8)
        is_sure = np.abs(llr).min() > _SURE_LLR
        if own._decoder:
            out = Bank([own._decoder]).decode(llr[None], np.zeros(1, int), soft=False)
            sent, given, is_sure = (
                out.codeword[0],
                out.message[0],
                out.valid[0] and out.confidence[0] > 0.9999,
            )
        said = own._function(given.astype(int))
        if said is None or said is False:
            return None
        length, mode = said if isinstance(said, tuple) and len(said) == 2 else (said, None)
        length = _checks.integer("the length that the header's function returns", length, -(2**63), 2**63)
        return Announcement(length, mode, bool(is_sure), bits=self.modulation.padded(sent))

    def sent_bits(self, said: Announcement) -> Array:
        """Those of the field, as far as they are known."""
        if said.bits is not None:
            return said.bits
        assert said.length is not None
        number = self.likeliest_number(said, History()) if said.number is None else said.number
        bits = packet_header.header_bits(said.length, number, self.bits)
        return bits ^ self._scrambler if said.is_scrambled else bits

    def announced(self, length: int, mode: Hashable, number: int, point_bits: int) -> Announcement:
        """For the transmitter. Its payload has points of so many bits."""
        own = self._own
        if self.has_number:
            return Announcement(length, None, True, own._is_scrambled, number % packet_header.VALUES)
        if not own._function:
            fields = [length, length, point_bits, number % (1 << 16)][: _ACCESS_CODE_HEADERS[own._name]]
            octets = own._access_code + b"".join(each.to_bytes(2, "big") for each in fields)
            bits = np.unpackbits(np.frombuffer(octets, np.uint8), count=self.bits, bitorder="little")
            return Announcement(length, bits=bits)
        if not own._build:
            raise ValueError("to send a header of your own, give OfdmHeader a function as build")
        bits = _checks.bits("what the header's build returns", own._build(length, mode))
        wanted = own._decoder.code.k if own._decoder else own._bits or self.bits
        if bits.shape != (wanted,):
            raise ValueError(f"the header's build must return {wanted} bits, not shape {bits.shape}")
        sent = own._decoder.code.encode(bits[None])[0] if own._decoder else bits
        return Announcement(length, mode, bits=self.modulation.padded(sent))
