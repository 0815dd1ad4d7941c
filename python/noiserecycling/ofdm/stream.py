"""The recent part of the antennas' streams of samples."""

import numpy as np

from .._checks import Array
from ..recycling.frames import Frames
from .pace import Pace
from .stuck import StuckWatch


def _finite(samples: Array) -> Array:
    """As complex64, with zeros for those that are not finite."""
    with np.errstate(all="ignore"):
        return Frames.cleaned(samples.astype(np.complex64, copy=False)).samples


class Incomplete(Exception):
    """The stream has to reach ``end`` first."""

    def __init__(self, end: int) -> None:
        self.end = end


class Stream:
    """Samples have a row for each antenna. Places count from the first, and ``lead`` zeros lie before it."""

    def __init__(self, antennas: int, lead: int) -> None:
        self._samples, self._origin = np.zeros((antennas, lead), np.complex64), -lead
        self.antennas, self.end = antennas, 0
        self.pace = Pace()
        # A lone antenna has no other to harm, and its constant may be the DC of a simulation without noise.
        self._watches = [StuckWatch() for _ in range(antennas)] if antennas > 1 else []
        self.padded_to = 0  # the furthest place that a cut has filled with zeros

    def add(self, samples: Array, needed_from: int) -> None:
        """It copies them, and forgets what is not needed. Samples that are not finite count as zeros."""
        used, count = self.end - self._origin, samples.shape[1]
        if used + count > self._samples.shape[1]:
            first = min(max(needed_from, self._origin), self.end)
            kept = self._samples[:, first - self._origin : used]
            used, self._origin = kept.shape[1], first
            if used + count > self._samples.shape[1]:
                self._samples = np.empty((self.antennas, 2 * (used + count)), np.complex64)
            self._samples[:, :used] = kept
        for antenna in range(self.antennas):
            self._samples[antenna, used : used + count] = _finite(samples[antenna])
        for antenna, watch in enumerate(self._watches):
            watch.silence(self._samples[antenna, used : used + count])
        self.end += count

    def view(self) -> "Stream":
        """The same samples until the next ``add``, with nothing padded yet."""
        view = object.__new__(Stream)
        vars(view).update(vars(self), padded_to=0)
        return view

    def cut(self, start: int, count: int, spare: int = 0) -> Array:
        """Zeros stand in for up to ``spare`` samples that are still to come. The next ``add`` spoils it."""
        missing = start + count - self.end
        if missing > spare:
            raise Incomplete(start + count - spare)
        samples = self._samples[:, start - self._origin : min(start + count, self.end) - self._origin]
        if missing <= 0:
            return samples
        self.padded_to = max(self.padded_to, start + count)
        return np.hstack([samples, np.zeros((self.antennas, count - samples.shape[1]), np.complex64)])
