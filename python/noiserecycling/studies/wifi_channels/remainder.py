"""A wide recording without what the receivers of its channels have removed from their own samples."""

import math

import numpy as np

from ..._checks import Array
from ...recordings.channelizer import Channelizer
from ...recordings.windows import Held
from .plan import Channel


class Remainder:
    """The first antenna's samples, from which each channel's ``Removal`` subtracts its share."""

    def __init__(self) -> None:
        self.samples, self._done = Held(), 0

    def take(self, end: float) -> Array:
        """The next samples before this place, where nothing more will be subtracted."""
        start, self._done = self._done, max(self._done, int(min(end, self.samples.end)))
        taken = self.samples.read(start, self._done - start)
        self.samples.forget_before(self._done)
        return taken


class Removal:
    """One channel's share, from the segment ``first`` on."""

    def __init__(self, channelizer: Channelizer, channel: Channel, first: int, remainder: Remainder) -> None:
        self._channelizer, self._channel, self._remainder = channelizer, channel, remainder
        self._step, self._margin = (
            channel.width * channelizer.base_step,
            channel.width * channelizer.base_margin,
        )
        self._next = first  # the segment that is subtracted next
        self._heard, self._removed = Held(first * self._step), Held(first * self._step - self._margin)
        self._removed.add(np.zeros(self._margin, np.complex64))
        self.last_place = math.inf  # in the recording, behind which nothing is subtracted

    @property
    def done(self) -> int:
        """The place in the recording up to which it has been subtracted."""
        return self._next * self._channelizer.step

    def add(self, heard: Array, left: Array, is_last: bool) -> None:
        """The next samples that the receiver was given, and the next that it has left of those."""
        removed, step, margin = self._removed, self._step, self._margin
        self._heard.add(heard)
        removed.add(self._heard.read(removed.end, len(left)) - left)
        self._heard.forget_before(removed.end)
        if is_last:
            removed.add(np.zeros(-removed.end % step + margin, np.complex64))
        if (count := (removed.end - margin) // step - self._next) <= 0:
            return
        samples = removed.read(self._next * step - margin, count * step + 2 * margin)
        restored = self._channelizer.restored(samples, *self._channel, self._next)
        own = self._remainder.samples.read(
            self.done, int(min(len(restored), max(self.last_place - self.done, 0)))
        )
        own -= restored[: len(own)]
        self._next += count
        removed.forget_before(self._next * step - margin)
