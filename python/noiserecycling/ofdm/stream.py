"""The recent part of a stream of samples, for a waveform whose frames differ in length."""

import numpy as np

from .._checks import Array
from ..recycling.frames import Frames


def finite(samples: Array) -> Array:
    """As complex64, with zeros for those that are not finite."""
    with np.errstate(all="ignore"):
        return Frames.cleaned(samples.astype(np.complex64, copy=False)).samples


class Incomplete(Exception):
    """The stream has to reach ``end`` first."""

    def __init__(self, end: int) -> None:
        self.end = end


class Stream:
    """Places count from the stream's first sample. ``lead`` zeros lie before it."""

    def __init__(self, lead: int) -> None:
        self._samples, self._origin = np.zeros(lead, np.complex64), -lead
        self.end = 0
        self.padded_to = 0  # the furthest place that a cut has filled with zeros

    def add(self, samples: Array, needed_from: int) -> None:
        """It copies them, and forgets what is not needed. Samples that are not finite count as zeros."""
        samples = finite(samples)
        used = self.end - self._origin
        if used + len(samples) > len(self._samples):
            first = min(max(needed_from, self._origin), self.end)
            kept = self._samples[first - self._origin : used]
            used, self._origin = len(kept), first
            if used + len(samples) > len(self._samples):
                self._samples = np.empty(2 * (used + len(samples)), np.complex64)
            self._samples[:used] = kept
        self._samples[used : used + len(samples)] = samples
        self.end += len(samples)

    def cut(self, start: int, count: int, spare: int = 0) -> Array:
        """Zeros stand in for up to ``spare`` samples that are still to come. The next ``add`` spoils it."""
        missing = start + count - self.end
        if missing > spare:
            raise Incomplete(start + count - spare)
        samples = self._samples[start - self._origin : min(start + count, self.end) - self._origin]
        if missing <= 0:
            return samples
        self.padded_to = max(self.padded_to, start + count)
        return np.concatenate([samples, np.zeros(count - len(samples), np.complex64)])
