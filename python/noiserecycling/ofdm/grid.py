"""The layout of a segment: its subcarriers and symbols, and the cells that each field takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from ..codes.modulation import Modulation


class SecondAntenna(NamedTuple):
    """It sends a second stream, or the first one's points again in Alamouti's space-time block code."""

    signs: Array  # (symbols, bins): its known cells over the first antenna's
    shift: Array  # by bin, the turn of its cyclic shift
    cycle: int  # the last rows of the signs, which the data symbols take in turn


@dataclass(eq=False)
class ResourceGrid(Lazy):
    """A run of OFDM symbols that share a channel estimate.

    With two spatial streams, a row of the cells that are sent holds the first stream's bins and then the
    second's. The second's known cells follow from the first's, and are zeros there.
    """

    known: Array  # (symbols, bins): the training symbols and the pilots, with zeros elsewhere
    prefix: int
    training: int  # the first symbols, which are known whole
    data: Array  # the bins that have data in some symbol
    pilots: Array  # the bins that have a pilot in some symbol
    lead_in: Array | None = None  # by bin, a symbol before the first, whose end is heard
    is_tapered: bool = False  # each transmitter shapes its symbols' edges in its own way
    is_smooth: bool = True  # if not, the transmitter may weigh each subcarrier, as a beamformer does
    rolloff: int = 0  # as GNU Radio's cyclic prefixer has it; 2 mixes a single sample half and half
    is_empty: Array | None = None  # (symbols, width): the cells of data bins that hold nothing, if any do
    # Decisions on these points, from this symbol on, follow the phase together with any pilots.
    guide: tuple[Modulation, int] | None = None
    # If the training was sent apart from the data, or with another length: the places of the samples that
    # make up the grid's first ones. ``training_sources`` gives them.
    sources: Array | None = None
    training_step: int = 1  # a training that was so many times as short has only every so many bins
    second: SecondAntenna | None = None
    rotation: Array | None = None  # by bin, a phase by which every cell is turned as it is sent
    streams: int = 1  # or 2, which needs a second antenna

    @cached_property
    def size(self) -> int:
        return int(self.known.shape[1])

    @cached_property
    def width(self) -> int:
        """Of a row of the cells that are sent."""
        return self.streams * self.size

    @cached_property
    def columns(self) -> Array:
        """Of a symbol's points in such a row: each bin of ``data`` has its streams in turn."""
        return columns_of(self.data, self.size, self.streams)

    @cached_property
    def period(self) -> int:
        return self.size + self.prefix

    @cached_property
    def kernel(self) -> _native.FrameLayout:
        cells = self.data, self.pilots, self.is_empty, self.lead_in
        shape = self.rolloff, self.is_tapered, self.is_smooth
        guide = (self.guide[0].kernel, self.guide[1]) if self.guide else None
        moved = np.zeros(0, np.int32) if self.sources is None else self.sources, self.training_step
        arguments = self.known, self.prefix, self.training, *cells, *shape, guide, *moved
        return _native.FrameLayout(*arguments, self.second, self.rotation, self.streams)

    def known_cells(self) -> Array:
        """A copy of ``known`` with room for the points of every stream."""
        cells = np.zeros((len(self.known), self.width), self.known.dtype)
        cells[:, : self.size] = self.known
        return cells

    def cut(self, samples: Array, index: int, count: int, offset: float) -> Array:
        """Each antenna's samples from the grid's start on. ``offset`` is in cycles a sample."""
        if self.sources is None:
            return samples[:, index : index + count]
        return self.kernel.gathered(samples, index, min(count, samples.shape[1] - index), offset)

    def with_symbols(self, symbols: int) -> "ResourceGrid":
        """The pilots behind the training are cut short, or repeated, to make so many symbols in all."""
        if symbols == len(self.known):
            return self
        cycle = np.arange(symbols - self.training) % (len(self.known) - self.training)
        rows = np.concatenate([np.arange(self.training), self.training + cycle])
        is_empty = None if self.is_empty is None else self.is_empty[rows]
        return replace(self, known=self.known[rows], is_empty=is_empty)

    def cells_of(self, first: int, end: int) -> Array:
        """The data cells of these symbols, in the order of ``columns``."""
        starts = np.arange(first * self.width, end * self.width, self.width, dtype=np.int32)
        cells: Array = (starts[:, None] + self.columns).ravel()
        return cells


def columns_of(bins: Array, size: int, streams: int) -> Array:
    columns: Array = (np.asarray(bins)[:, None] + size * np.arange(streams, dtype=np.int32)).ravel()
    return columns


def training_sources(size: int, prefix: int, step: int, gaps: list[int]) -> Array:
    """For training symbols that each end so many samples before the data begin.

    A grid is cut out half a prefix early. A short training is repeated from the part that no echo disturbs.
    """
    period, early = size + prefix, prefix // 2
    places = np.arange(len(gaps) * period + early)
    symbol = np.maximum(places - early, 0) // period
    before_end = (symbol + 1) * period + early - places
    if step > 1:
        before_end = (before_end - early - 1) % (size // step) + early + 1
    return np.array(len(places) - np.array(gaps)[symbol] - before_end, np.int32)


@dataclass(eq=False)
class Field(Lazy):
    """A part of a frame, such as its header or its payload. The order of its cells is its interleaver."""

    modulation: Modulation
    cells: Array  # for each point, symbol * size + its place in that row
    size: int  # of a row, which is its grid's width
    # (words, n): each codeword's places among the field's bits, of which the rest are zeros. Without them the
    # words follow each other, each padded to a whole point.
    places: Array | None = None
    twins: Array | None = None  # likewise, where each bit is sent again; ~place stands for an inverted one
    is_padding_known: bool = True  # if not, the rest may be anything

    @cached_property
    def kernel(self) -> _native.Field:
        return _native.Field(self.modulation.kernel, self.cells, self.size)

    def split(self, values: Array, words: int, n: int) -> Array:
        """From an LLR for each of the field's bits to a row for each codeword."""
        if self.places is None:
            return values.reshape(words, -1)[:, :n]
        rows: Array = values[self.places[:, :n]]
        if self.twins is not None:
            twins = self.twins[:, :n]
            rows += np.where(twins < 0, -values[~twins], values[twins])
        return rows

    def joined(self, rows: Array, zero: float = 0) -> Array:
        """The reverse, for bits or LLRs. Padding that is known gets the value ``zero``, and any other 0."""
        values = np.full(len(self.cells) * self.modulation.bits, zero * self.is_padding_known, rows.dtype)
        if self.places is None:
            values.reshape(len(rows), -1)[:, : rows.shape[1]] = rows
            return values
        values[self.places[:, : rows.shape[1]]] = rows
        if self.twins is not None:
            twins, inverted = self.twins[:, : rows.shape[1]], -rows if rows.dtype.kind == "f" else 1 - rows
            values[np.maximum(twins, ~twins)] = np.where(twins < 0, inverted, rows)
        return values
