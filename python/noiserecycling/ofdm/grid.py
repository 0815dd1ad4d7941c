"""The layout of a segment: its subcarriers and symbols, and the cells that each field takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from ..codes.modulation import Modulation


@dataclass(eq=False)
class ResourceGrid(Lazy):
    """A run of OFDM symbols that share a channel estimate."""

    known: Array  # (symbols, bins): the training symbols and the pilots, with zeros elsewhere
    prefix: int
    training: int  # the first symbols, which are known whole
    data: Array  # the bins that have data in some symbol
    pilots: Array  # the bins that have a pilot in some symbol
    lead_in: Array | None = None  # by bin, a symbol before the first, whose end is heard
    is_tapered: bool = False  # each transmitter shapes its symbols' edges in its own way
    is_smooth: bool = True  # if not, the transmitter may weigh each subcarrier, as a beamformer does
    rolloff: int = 0  # as GNU Radio's cyclic prefixer has it; 2 mixes a single sample half and half
    is_empty: Array | None = None  # (symbols, bins): the cells of data bins that hold nothing, if any do
    # Decisions on these points, from this symbol on, follow the phase together with any pilots.
    guide: tuple[Modulation, int] | None = None

    @cached_property
    def size(self) -> int:
        return int(self.known.shape[1])

    @cached_property
    def period(self) -> int:
        return self.size + self.prefix

    @cached_property
    def kernel(self) -> _native.FrameLayout:
        cells = self.data, self.pilots, self.is_empty, self.lead_in
        shape = self.rolloff, self.is_tapered, self.is_smooth
        guide = (self.guide[0].kernel, self.guide[1]) if self.guide else None
        return _native.FrameLayout(self.known, self.prefix, self.training, *cells, *shape, guide)

    def with_symbols(self, symbols: int) -> "ResourceGrid":
        """The pilots behind the training are cut short, or repeated, to make so many symbols in all."""
        if symbols == len(self.known):
            return self
        cycle = np.arange(symbols - self.training) % (len(self.known) - self.training)
        rows = np.concatenate([np.arange(self.training), self.training + cycle])
        is_empty = None if self.is_empty is None else self.is_empty[rows]
        return replace(self, known=self.known[rows], is_empty=is_empty)

    def cells_of(self, first: int, end: int) -> Array:
        """The data cells of these symbols, in the order of ``data``."""
        starts = np.arange(first * self.size, end * self.size, self.size, dtype=np.int32)
        cells: Array = (starts[:, None] + self.data).ravel()
        return cells


@dataclass(eq=False)
class Field(Lazy):
    """A part of a frame, such as its header or its payload. The order of its cells is its interleaver."""

    modulation: Modulation
    cells: Array  # for each point, symbol * size + bin
    size: int  # of the FFT
    # (words, n): each codeword's places among the field's bits, of which the rest are zeros. Without them the
    # words follow each other, each padded to a whole point.
    places: Array | None = None

    @cached_property
    def kernel(self) -> _native.Field:
        return _native.Field(self.modulation.kernel, self.cells, self.size)

    def split(self, values: Array, words: int, n: int) -> Array:
        """From a value for each of the field's bits to a row for each codeword."""
        rows: Array = values.reshape(words, -1)[:, :n] if self.places is None else values[self.places]
        return rows

    def joined(self, rows: Array, zero: float = 0) -> Array:
        """The reverse. The bits that fill the rest get the value ``zero``."""
        values = np.full(len(self.cells) * self.modulation.bits, zero, rows.dtype)
        if self.places is None:
            values.reshape(len(rows), -1)[:, : rows.shape[1]] = rows
        else:
            values[self.places] = rows
        return values
