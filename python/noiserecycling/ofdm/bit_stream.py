"""A payload whose coded bits form one stream, which each symbol takes in the same order.

The code is a convolutional one, or several words of a block code. Several convolutional encoders give the
stream's bits in turn. Each bit may be sent twice, and padding may follow the stream's end.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _native
from .._checks import Array
from ..recycling.bank import Bank
from .grid import Field
from .shared_words import SharedWords, SharedWordsDecoder
from .symbol_code import SymbolCode
from .waveform import Layout, SegmentFormat


class BitOrder(NamedTuple):
    places: Array  # of one symbol's coded bits, among the bits of its points
    twins: Array  # where each is sent again, if any is; ~place stands for an inverted one


class StreamSizes(Hashable, Protocol):
    """How a message of so many bits is sent."""

    @property
    def group(self) -> int:
        """The last symbols, which share what is left of the stream evenly."""

    def sent_bits(self, bits: int, /) -> int: ...

    def words(self, bits: int, /) -> SharedWords:
        """Only a block code has them."""


@lru_cache(1024)  # most frames on a channel have one of a few lengths
def _words(sizes: StreamSizes, bits: int) -> SharedWords:
    return sizes.words(bits)


@dataclass(eq=False, kw_only=True)
class StreamFormat(SegmentFormat):
    """A convolutional ``code`` only punctures. Without one, ``sizes`` gives the words of a block code."""

    order: BitOrder
    sizes: StreamSizes

    fills_symbols, is_coded, gives_bytes = False, True, True

    @cached_property
    def can_excise(self) -> bool:
        return self.grid.second is None or self.grid.streams > 1

    @cached_property
    def _encoders(self) -> int:
        return self.code.encoders if isinstance(self.code, SymbolCode) else 1

    def layout(self, symbols: int, bits: int) -> Layout:
        (places, twins), count, group = self.order, symbols - self.first, self.sizes.group
        in_last = (self.sizes.sent_bits(bits) - (count - group) * len(places)) // group
        starts = np.arange(count, dtype=np.int32)[:, None] * (len(self.grid.columns) * self.modulation.bits)

        def in_stream(rows: Array) -> Array:
            return np.append(rows[:-group], rows[-group:, :in_last]).reshape(-1, self._encoders).T

        field = Field(
            self.modulation,
            self.grid.cells_of(self.first, symbols),
            self.grid.width,
            in_stream(starts + places),
            in_stream(np.where(twins < 0, twins - starts, twins + starts)) if len(twins) else None,
            is_padding_known=False,
        )
        return Layout(self.grid.with_symbols(symbols), field)

    def words(self, bits: int) -> SharedWords:
        return _words(self.sizes, bits)

    def bank(self, bits: int) -> Bank:
        return super().bank(bits) if self.code else Bank([SharedWordsDecoder(self.words(bits))])

    @cached_property
    def _fast_path(self) -> _native.FastPath:
        path = _native.FastPath(self.grid.kernel, self.modulation.kernel, self.first)
        path.set_order(*self.order, self.sizes.group, self._encoders)
        return path

    def fast_path(self, bits: int) -> _native.FastPath:
        return self._fast_path

    def fast_stream(self, bits: int) -> tuple[Any, int]:
        if isinstance(self.code, SymbolCode):
            return self.code.kernel(bits), self.sizes.sent_bits(bits)
        return (words := self.words(bits)).kernel, words.n
