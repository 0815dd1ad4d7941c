"""The frame: preamble, header, payload and one silent symbol. docs/radios.md describes it."""

import hashlib
import zlib
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ... import _checks
from ..._checks import Array
from ..._lazy import Lazy
from ...codes.code import Encoder, checked_code
from ...codes.ldpc import LdpcCode
from ...codes.modulation import modulation_named
from ...codes.polar import PolarCode
from ...ofdm.symbols import (
    checked_geometry,
    checked_subcarriers,
    default_pilots,
    default_subcarriers,
    to_samples,
)
from ...recycling.layout import Layout, SpreadLayout
from .header import Header

PREAMBLE_SYMBOLS = 4
HEADER_CODE = PolarCode(384, 56)
MAPPINGS = ("spread", "subcarrier")
_CHECK_BYTES = 4
LENGTH_BYTES = 2  # come before data that leaves room for them
_SYMBOL_RANGE = 24, 2048  # of a payload
_RMS = 0.2  # leaves a converter's full scale 14 dB of headroom
_QPSK = modulation_named("qpsk")


def _fixed_bits(purpose: str, count: int) -> Array:
    stream = hashlib.shake_256(f"gr-noiserecycling frame 1 {purpose}".encode("ascii")).digest(count // 8 + 1)
    return np.unpackbits(np.frombuffer(stream, np.uint8))[:count]


class OfdmFormat(Lazy):
    """The settings that both ends of a link share.

    subcarriers, pilots: lists that count from the centre, which stays empty. ``empty`` takes some out of
    both.
    mapping: "spread" lays codewords over all subcarriers, in about ``symbols`` OFDM symbols a frame;
        "subcarrier" gives each subcarrier one codeword.
    code: by default 5G LDPC (12288, 8448) when spread, and otherwise CA-Polar (256, 176).
    """

    def __init__(
        self,
        fft_size: int = 64,
        prefix: int | None = None,
        *,
        code: Encoder | None = None,
        modulation: str = "qpsk",
        mapping: str = "spread",
        subcarriers: Iterable[int] | None = None,
        pilots: Iterable[int] | None = None,
        empty: Iterable[int] = (),
        symbols: int = 128,
    ) -> None:
        self.fft_size, self.prefix = checked_geometry(fft_size, prefix)
        self.subcarriers, self.pilots = self._placed(subcarriers, pilots, empty)
        self.mapping = _checks.choice("mapping", mapping, MAPPINGS)
        self._scheme = modulation_named(modulation)
        self.modulation = self._scheme.name
        spread, count = self.mapping == "spread", len(self.subcarriers)
        self.code = checked_code(
            code or (LdpcCode.code_block(12288, 8448, 1) if spread else PolarCode(256, 176))
        )
        wanted, word_symbols = (
            _checks.integer("symbols", symbols, *_SYMBOL_RANGE),
            self._scheme.symbols(self.code.n),
        )
        fewest = -(-_SYMBOL_RANGE[0] * count // word_symbols)
        self._words = max(fewest, round(wanted * count / word_symbols)) if spread else count
        self.symbols = -(-self._words * word_symbols // count) if spread else word_symbols
        _checks.integer(
            f"the OFDM symbols that {self.code!r} fills with the {self.mapping} mapping",
            self.symbols,
            *_SYMBOL_RANGE,
        )
        self.capacity = self._words * self.code.k // 8 - _CHECK_BYTES
        _checks.integer(
            "the bytes a frame holds (set by the code, modulation and symbols)", self.capacity, 1, 65535
        )
        self._header_symbols = -(-HEADER_CODE.n // (2 * count))
        self._payload_start = PREAMBLE_SYMBOLS + self._header_symbols
        self._period = self.fft_size + self.prefix
        self.frame_samples = (self._payload_start + self.symbols + 1) * self._period

    def _placed(
        self, data: Iterable[int] | None, pilots: Iterable[int] | None, empty: Iterable[int]
    ) -> tuple[Array, Array]:
        size = self.fft_size
        spare = checked_subcarriers("empty", empty, size)
        given = None if data is None else checked_subcarriers("subcarriers", data, size)
        if pilots is None:
            known = np.setdiff1d(default_pilots(size), [] if given is None else given)
        else:
            known = checked_subcarriers("pilots", pilots, size)
        if given is None:
            given = np.setdiff1d(np.union1d(default_subcarriers(size), default_pilots(size)), known)
        carrying, known = np.setdiff1d(given, spare), np.setdiff1d(known, spare)
        if 0 in carrying or 0 in known:
            raise ValueError("subcarrier 0 must stay empty, since radios leak DC into it")
        if len(both := np.intersect1d(carrying, known)):
            raise ValueError(f"subcarrier {both[0]} cannot carry both data and a pilot")
        if len(known) < 2 or len(carrying) < size // 4:
            raise ValueError(
                f"synchronisation needs at least 2 pilots and {size // 4} data subcarriers, "
                f"not {len(known)} and {len(carrying)}"
            )
        return carrying, known

    def __repr__(self) -> str:
        return f"<OfdmFormat: FFT {self.fft_size}, {self.modulation}, {self.code!r}, {self.capacity} bytes>"

    @cached_property
    def _used(self) -> Array:
        return np.concatenate([self.subcarriers, self.pilots])

    @cached_property
    def _layout(self) -> Layout:
        if self.mapping == "spread":
            return SpreadLayout(self._scheme, self.code.n, len(self.subcarriers), self._words)
        return Layout(self._scheme, self.code.n)

    @cached_property
    def _signature(self) -> int:
        """A byte that lets a receiver tell that the transmitter has other payload settings."""
        settings = f"{self.modulation} {self.mapping} {self.code.n} {self.code.k} {self._words}"
        return zlib.crc32(settings.encode("ascii")) & 255

    @cached_property
    def _scrambler(self) -> Array:
        return _fixed_bits("scrambler", self._words * self.code.k)

    @cached_property
    def _known(self) -> Array:
        """The preamble and the pilots, of shape (symbols, fft_size), with zeros elsewhere."""
        size, count = self.fft_size, self._payload_start + self.symbols
        sequence = _QPSK.modulate(_fixed_bits("training", 2 * count * size)).reshape(count, size)
        known = np.zeros_like(sequence)
        known[:, self.pilots] = sequence[:, self.pilots]
        # Each second symbol of the preamble continues the first, so the pair repeats after fft_size samples.
        advance = np.exp(2j * np.pi * self._used * self.prefix / size)
        for first in range(0, PREAMBLE_SYMBOLS, 2):
            known[first, self._used] = sequence[first, self._used]
            known[first + 1, self._used] = sequence[first, self._used] * advance
        return known

    @cached_property
    def _header_mask(self) -> Array:
        return _fixed_bits("header", 2 * self._header_symbols * len(self.subcarriers))

    def _header_grid(self, header: Header) -> Array:
        """The header's symbols on the data subcarriers. Its codeword repeats to fill them."""
        word = HEADER_CODE.encode(np.unpackbits(np.frombuffer(header.packed(), np.uint8)))
        return _QPSK.modulate(np.resize(word, len(self._header_mask)) ^ self._header_mask).reshape(
            self._header_symbols, -1
        )

    def _samples(self, header: Header, data: bytes) -> Array:
        """One whole frame."""
        body = len(data).to_bytes(LENGTH_BYTES, "big") + data if header.spare == LENGTH_BYTES else data
        checked = body + _check(header, body)
        bits = np.unpackbits(np.frombuffer(checked, np.uint8), count=len(self._scrambler)) ^ self._scrambler
        words = self.code.encode(bits.reshape(self._words, -1))
        placed = self._layout.join(words[:, None].astype(np.float32))[:, 0] > 0
        grid = np.vstack([self._known, np.zeros(self.fft_size, np.complex64)])
        grid[PREAMBLE_SYMBOLS : self._payload_start, self.subcarriers] = self._header_grid(header)
        grid[self._payload_start : -1, self.subcarriers] = self._scheme.modulate(placed.astype(np.uint8)).T
        return to_samples(grid * np.float32(_RMS * np.sqrt(self.fft_size / len(self._used))), self.prefix)

    def _data(self, header: Header, messages: Array) -> bytes | None:
        """The bytes in a frame's decoded words, if they pass its check."""
        checked = np.packbits(messages.ravel() ^ self._scrambler).tobytes()
        if header.version == 1:
            start, end = 0, header.digest
        elif header.spare == LENGTH_BYTES:
            start, end = LENGTH_BYTES, LENGTH_BYTES + int.from_bytes(checked[:LENGTH_BYTES], "big")
        else:
            start, end = 0, self.capacity - header.spare
        # The check follows the data directly, so a short message survives errors in the codewords after it.
        intact = _check(header, checked[:end]) == checked[end : end + _CHECK_BYTES]
        return checked[start:end] if intact else None


def _check(header: Header, body: bytes) -> bytes:
    return zlib.crc32(header.packed() + body).to_bytes(_CHECK_BYTES, "big")


def checked_format(frame_format: object) -> OfdmFormat:
    if frame_format is not None and not isinstance(frame_format, OfdmFormat):
        raise ValueError(f"frame_format must be an OfdmFormat, not {_checks.quoted(frame_format)}")
    return frame_format or OfdmFormat()
