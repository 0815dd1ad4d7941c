"""The frame: preamble, header, payload and one silent symbol. docs/radios.md describes it."""

import hashlib
import zlib
from functools import cached_property

import numpy as np

from ..._checks import Array
from ..._lazy import Lazy
from ...codes.modulation import modulation_named
from ...ofdm.grid import Field, ResourceGrid
from ...ofdm.symbols import RMS, to_samples
from ...recycling.layout import Layout, SpreadLayout
from .format import CHECK_BYTES, HEADER_CODE, PREAMBLE_SYMBOLS, OfdmFormat, header_symbols
from .header import Header

LENGTH_BYTES = 2  # come before data that leaves room for them
_QPSK = modulation_named("qpsk")


def _fixed_bits(purpose: str, count: int) -> Array:
    stream = hashlib.shake_256(f"gr-noiserecycling frame 1 {purpose}".encode("ascii")).digest(count // 8 + 1)
    return np.unpackbits(np.frombuffer(stream, np.uint8))[:count]


def _check(header: Header, body: bytes) -> bytes:
    return zlib.crc32(header.packed() + body).to_bytes(CHECK_BYTES, "big")


class Framing(Lazy):
    """Where everything lies in a format's frames, and how its bits are scrambled and checked."""

    def __init__(self, form: OfdmFormat) -> None:
        self.format, self.modulation = form, modulation_named(form.modulation)
        self._payload_start = PREAMBLE_SYMBOLS + header_symbols(len(form.subcarriers))
        settings = f"{form.modulation} {form.mapping} {form.code.n} {form.code.k} {form.codewords}"
        self.signature = zlib.crc32(settings.encode("ascii")) & 255  # tells of other payload settings

    @cached_property
    def layout(self) -> Layout:
        form = self.format
        if form.mapping == "spread":
            return SpreadLayout(self.modulation, form.code.n, len(form.subcarriers), form.codewords)
        return Layout(self.modulation, form.code.n)

    @cached_property
    def grid(self) -> ResourceGrid:
        form = self.format
        size, count = form.fft_size, self._payload_start + form.symbols
        used = np.r_[form.subcarriers, form.pilots]
        sequence = _QPSK.modulate(_fixed_bits("training", 2 * count * size)).reshape(count, size)
        known = np.zeros_like(sequence)
        known[:, form.pilots] = sequence[:, form.pilots]
        # Each second symbol of the preamble continues the first, so the pair repeats after fft_size samples.
        advance = np.exp(2j * np.pi * used * form.prefix / size)
        for first in range(0, PREAMBLE_SYMBOLS, 2):
            known[first, used] = sequence[first, used]
            known[first + 1, used] = sequence[first, used] * advance
        return ResourceGrid(known, form.prefix, PREAMBLE_SYMBOLS, form.subcarriers % size, form.pilots % size)

    @cached_property
    def header_field(self) -> Field:
        symbols = np.arange(PREAMBLE_SYMBOLS, self._payload_start)
        return Field(_QPSK, np.add.outer(symbols * self.grid.size, self.grid.data).ravel(), self.grid.size)

    @cached_property
    def payload_field(self) -> Field:
        channels, times = np.divmod(self.layout.slots(len(self.grid.data)), self.layout.symbols)
        cells = (self._payload_start + times) * self.grid.size + self.grid.data[channels]
        return Field(self.modulation, cells, self.grid.size)

    @cached_property
    def header_scrambler(self) -> Array:
        return _fixed_bits("header", 2 * len(self.header_field.cells))

    @cached_property
    def _scrambler(self) -> Array:
        return _fixed_bits("scrambler", self.format.codewords * self.format.code.k)

    @cached_property
    def header_places(self) -> Array:
        """For each bit of the header's field, its place in the codeword, which repeats to fill the field."""
        return np.arange(len(self.header_scrambler)) % HEADER_CODE.n

    def header_bits(self, codeword: Array) -> Array:
        bits: Array = codeword[self.header_places] ^ self.header_scrambler
        return bits

    def samples(self, header: Header, data: bytes) -> Array:
        """One whole frame."""
        form, grid = self.format, self.grid
        body = len(data).to_bytes(LENGTH_BYTES, "big") + data if header.spare == LENGTH_BYTES else data
        checked = body + _check(header, body)
        bits = np.unpackbits(np.frombuffer(checked, np.uint8), count=len(self._scrambler)) ^ self._scrambler
        words = form.code.encode(bits.reshape(form.codewords, -1))
        placed = self.layout.join(words[:, None].astype(np.float32))[:, 0] > 0
        cells = np.vstack([grid.known, np.zeros(grid.size, np.complex64)])
        header_word = HEADER_CODE.encode(np.unpackbits(np.frombuffer(header.packed(), np.uint8)))
        cells.ravel()[self.header_field.cells] = _QPSK.modulate(self.header_bits(header_word))
        cells[self._payload_start : -1, grid.data] = self.modulation.modulate(placed.astype(np.uint8)).T
        used = len(grid.data) + len(grid.pilots)
        return to_samples(cells * np.float32(RMS * np.sqrt(grid.size / used)), grid.prefix)

    def data(self, header: Header, messages: Array) -> bytes | None:
        """The bytes in a frame's decoded words, if they pass its check."""
        checked = np.packbits(messages.ravel() ^ self._scrambler).tobytes()
        if header.version == 1:
            start, end = 0, header.digest
        elif header.spare == LENGTH_BYTES:
            start, end = LENGTH_BYTES, LENGTH_BYTES + int.from_bytes(checked[:LENGTH_BYTES], "big")
        else:
            start, end = 0, self.format.capacity - header.spare
        # The check follows the data directly, so a short message survives errors in the codewords after it.
        intact = _check(header, checked[:end]) == checked[end : end + CHECK_BYTES]
        return checked[start:end] if intact else None
