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
    data: Array  # bins
    pilots: Array  # bins
    lead_in: Array | None = None  # by bin, a symbol before the first, whose end is heard
    is_tapered: bool = False  # a symbol's first sample is half its own, and half the one before's
    is_smooth: bool = True  # if not, the transmitter may weigh each subcarrier, as a beamformer does

    @cached_property
    def size(self) -> int:
        return int(self.known.shape[1])

    @cached_property
    def period(self) -> int:
        return self.size + self.prefix

    @cached_property
    def kernel(self) -> _native.FrameLayout:
        flags = self.is_tapered, self.is_smooth
        return _native.FrameLayout(
            self.known, self.prefix, self.training, self.data, self.pilots, self.lead_in, *flags
        )

    def with_symbols(self, symbols: int) -> "ResourceGrid":
        """The pilots behind the training are cut short, or repeated, to make so many symbols in all."""
        if symbols == len(self.known):
            return self
        pilots = self.known[self.training :].take(np.arange(symbols - self.training), axis=0, mode="wrap")
        return replace(self, known=np.concatenate([self.known[: self.training], pilots]))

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

    @cached_property
    def kernel(self) -> _native.Field:
        return _native.Field(self.modulation.kernel, self.cells)
