"""Cutting a stream into frames. ``lib/ofdm/acquisition.h`` says how a preamble is found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from .stream import finite
from .waveform import Grid

_LONGEST_SEARCH = 128  # symbols
_CANDIDATES = 3  # the frame, a false repeat before it, and one to spare


@dataclass(frozen=True)
class Detection:
    samples: Array  # a whole frame
    offset: float  # of the frequency, in subcarriers
    start: int  # in the whole stream


class Acquisition(Lazy):
    """What it finds does not depend on the chunking.

    Frames that follow directly are ``spacing`` samples apart. Places count from the start of ``_held``.
    """

    def __init__(self, grid: Grid, spacing: int) -> None:
        self._grid, self._spacing, self._length = grid, spacing, grid.kernel.length
        self._held = [np.zeros(self._kernel.before + grid.period, np.complex64)]
        self._origin = -len(self._held[0])  # where ``_held`` starts in the whole stream
        self._missing = 0  # samples, until the next step can be taken
        self._cursor = self._kernel.before  # frames that start before it are dealt with
        self._expected: int | None = None  # where a frame would start if it followed the last one directly
        self._found: tuple[int, float] | None = None  # the start and offset of a frame that is not whole yet

    @cached_property
    def _kernel(self) -> _native.Acquisition:
        return _native.Acquisition(self._grid.kernel)

    def take(self, samples: Array) -> list[Detection]:
        """The frames that these samples complete. Those that are not finite count as zeros."""
        samples = finite(samples)
        self._missing -= len(samples)
        if self._missing > 0:
            self._held.append(samples.copy())
            return []
        stream, frames = np.concatenate([*self._held, samples]), []
        while found := self._found or self._next_start(stream):
            start, offset = self._found = found
            if not self._reaches(stream, start + self._length):
                break
            frames.append(Detection(stream[start : start + self._length], offset, self._origin + start))
            self._cursor, self._expected = start + self._kernel.length, start + self._spacing
            self._found = None
        done = self._cursor - self._kernel.before
        self._held, self._cursor = [stream[done:]], self._cursor - done
        self._origin += done
        self._expected = None if self._expected is None else self._expected - done
        self._found = (self._found[0] - done, self._found[1]) if self._found else None
        return frames

    def _reaches(self, stream: Array, end: int) -> bool:
        self._missing = end - len(stream)
        return self._missing <= 0

    def _search(self, stream: Array, start: int, span: int) -> tuple[int, float] | None:
        first = start - self._kernel.before
        clean = self._kernel.excised(stream[first : start + span + self._kernel.after])
        found = self._kernel.search(clean, _CANDIDATES)
        return (first + found[0][0], found[0][1]) if found else None

    def _next_start(self, stream: Array) -> tuple[int, float] | None:
        """Looks just behind the last frame, then inside it too, since samples may have been dropped."""
        after, period = self._kernel.after, self._grid.period
        if self._expected is not None:
            if not self._reaches(stream, self._expected + period + after):
                return None
            found, self._expected = self._search(stream, self._expected - period, 2 * period), None
            if found:
                return found
        span = min(self._length - after - 2 * period, _LONGEST_SEARCH * period)  # it ends before a frame does
        while self._reaches(stream, self._cursor + span + after):
            if found := self._search(stream, self._cursor, span):
                return found
            self._cursor += span - period
        return None
