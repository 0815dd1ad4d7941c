"""Parts of a stream of samples, in flat memory."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array


class Held:
    """The part of one antenna's stream that is still needed. ``first`` is the place of its first sample."""

    def __init__(self, first: int = 0) -> None:
        self._samples, self._origin = np.zeros(0, np.complex64), first

    @property
    def end(self) -> int:
        return self._origin + len(self._samples)

    def add(self, samples: Array) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def read(self, start: int, count: int) -> Array:
        """A view, through which they may be changed."""
        return self._samples[start - self._origin :][:count]

    def forget_before(self, place: int) -> None:
        place = min(max(place, self._origin), self.end)
        self._samples, self._origin = self._samples[place - self._origin :], place


class Window(NamedTuple):
    start: int  # the place in the stream of its first own sample
    length: int  # of its own samples
    margin: int
    # By antenna, with a margin on either side, and finite. Zeros lie before and behind the stream, and fill
    # the last window up to a whole number of units.
    samples: Array

    def cut(self, margin: int) -> Array:
        """With a narrower margin."""
        return self.samples[:, self.margin - margin : self.samples.shape[1] - self.margin + margin]


def windows(blocks: Iterable[Array], antennas: int, unit: int, units: int, margin: int) -> Iterator[Window]:
    """Each has so many ``units`` of its own samples. It has fewer at the end, and where an empty block tells
    that a pipe has paused.
    """
    held, start, filled = np.zeros((antennas, unit * units + 2 * margin), np.complex64), 0, margin

    def taken(count: int) -> Window:
        nonlocal held, start, filled
        window = Window(start, count, margin, held[:, : -(-count // unit) * unit + 2 * margin])
        kept, held = held[:, count:filled], np.zeros_like(held)
        held[:, : kept.shape[1]] = kept
        start, filled = start + count, filled - count
        return window

    for block in blocks:
        if not block.size and filled >= unit + 2 * margin:
            yield taken((filled - 2 * margin) // unit * unit)
        while block.size:
            count = min(block.shape[1], held.shape[1] - filled)
            for antenna, row in enumerate(block):
                _native.copy_finite(row[:count], held, antenna, filled)
            block, filled = block[:, count:], filled + count
            if filled == held.shape[1]:
                yield taken(unit * units)
    while filled > margin:
        yield taken(min(filled - margin, unit * units))
