"""The recent part of the antennas' streams of samples."""

import weakref
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array

_MOSTLY_STALE = 16  # so that at most one sample in so many is moved for the cache's sake

_Loan = Callable[[], Array | None]  # gives the view that was lent, while anything still holds that


def _no_loan() -> None:
    return None


class SampleBuffer:
    """The first sample has the place ``first``, and ``lead`` zeros lie before it.

    ``samples`` has a row for each antenna, and starts at the place ``origin``. Kernels read it in place.
    """

    def __init__(self, antennas: int, lead: int, padding: int, first: int = 0) -> None:
        self.samples, self.origin = np.zeros((antennas, lead + padding), np.complex64), first - lead
        self.antennas, self.end, self._padding = antennas, first, padding
        self.known_end = first  # of the samples and of any tail that stands in for further ones
        # These show a stuck antenna. A lone one has no other to harm, and its constant may be the DC of a
        # simulation without noise.
        self._latest_runs = [(0j, 0)] * antennas if antennas > 1 else []
        self._loan: _Loan = _no_loan
        self._spare: tuple[Array, _Loan] | None = None

    def add(self, rows: Sequence[Array] | Array, needed_from: int) -> None:
        """It copies them, and forgets what is not needed. Samples that are not finite become zeros."""
        used, count = self.end - self.origin, len(rows[0])
        first = min(max(needed_from, self.origin), self.end)
        # Starting again at the front, once little is needed, keeps to memory that is in the cache.
        is_stale = _MOSTLY_STALE * (self.end - first) < used and self._loan() is None
        if is_stale or used + count + self._padding > self.samples.shape[1]:
            kept = self.samples[:, first - self.origin : used]
            used, self.origin = kept.shape[1], first
            self._make_room(used, count + self._padding)
            self.samples[:, :used] = kept
        for antenna, row in enumerate(rows):
            if row.dtype != np.complex64:
                with np.errstate(all="ignore"):
                    row = row.astype(np.complex64)
            _native.copy_finite(row, self.samples, antenna, used)
        for antenna, run in enumerate(self._latest_runs):
            self._latest_runs[antenna] = _native.silence_stuck(self.samples, antenna, used, count, *run)
        self.known_end = self.end = self.end + count

    def _make_room(self, kept: int, added: int) -> None:
        """Chooses the array to go on in. Two take turns while one is lent, since fresh memory is slow."""
        size = self.samples.shape[1]
        if self._loan() is not None:
            spare, self._spare = self._spare, (self.samples, self._loan)
            if spare and spare[1]() is None and spare[0].shape[1] == size:
                self.samples = spare[0]
            else:  # if both are lent, they fill up too soon
                size *= 2 if spare and spare[0].shape[1] == size else 1
                self.samples = np.empty((self.antennas, size), np.complex64)
            self._loan = _no_loan
        if 2 * kept + added > size:  # or what is kept would be moved too often
            self.samples = np.empty((self.antennas, 3 * kept + added), np.complex64)

    def pad(self, tail: Array | None = None) -> None:
        """Puts any tail and then zeros behind the last sample, in place of those that have not come."""
        used = self.end - self.origin
        self.samples[:, used : used + self._padding] = 0
        if tail is not None:
            self.samples[:, used : used + tail.shape[1]] = tail
            self.known_end = self.end + tail.shape[1]

    def capture(self, start: int, end: int) -> "Capture":
        """A copy of these places, with zeros for any that lie beyond the last sample."""
        known = max(min(end, self.known_end) - start, 0)
        return Capture(
            _native.copy_padded(self.samples, start - self.origin, known, end - start - known), start
        )

    def lend(self) -> "Capture":
        """All the samples without a copy. They stay as they are for as long as the capture is kept."""
        if (view := self._loan()) is None:
            self._loan = weakref.ref(view := self.samples.view())
        return Capture(view, self.origin)


class Capture(NamedTuple):
    """Samples that a thread can keep."""

    samples: Array
    origin: int

    def cut(self, start: int, count: int) -> Array:
        return self.samples[:, start - self.origin : start - self.origin + count]

    def padded(self, count: int) -> "Capture":
        return Capture(_native.copy_padded(self.samples, 0, self.samples.shape[1], count), self.origin)
