"""The part of a wide band that a frame fills, and moving samples between the two."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._checks import Array
from ..buffer import Capture, SampleBuffer

# The low-pass filter reaches so far to either side, in samples of one subchannel. With Kaiser's window it
# passes 0.46 of a subchannel on each side of the centre, and stops 60 dB from 0.54 on. 802.11ax, the widest
# of Wi-Fi's formats, loses under a decibel on its outermost subcarriers.
REACH, _BETA = 24, 5.65


@cache
def _taps(parts: int, reach: int) -> Array:
    """For one of so many parts of the band. They reach so many of the band's samples to either side."""
    delays = np.arange(-reach, reach + 1)
    return np.array(np.sinc(delays / parts) / parts * np.kaiser(len(delays), _BETA), np.float32)


@cache
def _bank(parts: int, reach: int) -> _native.FilterBank:
    return _native.FilterBank(parts, _taps(parts, reach)[:-1])  # the last tap is a zero


def split(wide: Capture, parts: int, total: int, first: int, end: int) -> Array:
    """By part and antenna, the samples between these places of a part. The band has ``total`` subchannels.

    A part's sample n lies at the time of the wide band's sample n x parts, and no chunking changes it.
    """
    return _bank(parts, REACH * total).split(
        wide.samples, first * parts - wide.origin, end - first, first % 2 == 1
    )


class Band(NamedTuple):
    """``count`` subchannels from ``first`` on, among ``total``. Its samples have a rate of their own."""

    first: int
    count: int  # type: ignore[assignment]
    total: int

    @property
    def step(self) -> int:
        """The wide band's samples for each of its own."""
        return self.total // self.count

    @property
    def centre(self) -> float:
        """In cycles a sample of the wide band."""
        return (self.first + self.count / 2) / self.total - 0.5

    @property
    def subchannels(self) -> range:
        return range(self.first, self.first + self.count)

    @classmethod
    def around(cls, subchannels: list[int], total: int, least: int = 1) -> "Band":
        """The narrowest that holds these. A band starts at a multiple of its width."""
        count = least
        while min(subchannels) // count != max(subchannels) // count:
            count *= 2
        return cls(min(subchannels) // count * count, count, total)

    @classmethod
    def of_all(cls, bands: list["Band"]) -> "Band":
        """The narrowest that holds these, which are equally wide."""
        return cls.around([band.first for band in bands], bands[0].total, bands[0].count)

    def with_reach(self, first: int, end: int) -> tuple[int, int]:
        """The wide band's places from which its own samples between these places are made."""
        reach = REACH * self.total if self.step > 1 else 0
        return first * self.step - reach, end * self.step + reach

    def earliest(self, buffer: SampleBuffer) -> int:
        """Its first place for which the wide band's buffer still has the samples."""
        return -((self.with_reach(0, 0)[0] - buffer.origin) // self.step)

    def lowered(self, wide: Capture, first: int, end: int) -> Capture:
        """Its own samples between these places."""
        if self.step == 1:
            return wide
        return Capture(split(wide, self.step, self.total, first, end)[self.first // self.count], first)

    def captured(self, buffer: SampleBuffer, first: int, end: int) -> Capture:
        return self.lowered(buffer.capture(*self.with_reach(first, end)), first, end)

    def raised(self, samples: Array, first: int = 0) -> Array:
        """The reverse, for samples that start at its own place ``first``. The filter's tails are cut off."""
        if self.step == 1:
            return samples
        from scipy import signal

        taps = _taps(self.step, REACH * self.total)
        dense = signal.resample_poly(samples, self.step, 1, axis=-1, window=taps)
        # The centre is a whole number of turns in this many samples, which keeps the phase exact.
        period = 2 * self.step
        turn = np.exp(2j * np.pi * self.centre * (np.arange(period) + first % 2 * self.step))
        return np.array(dense * np.resize(turn, dense.shape[-1]), np.complex64)

    def placed(self, first: int, samples: Array) -> tuple[int, Array]:
        """The same with the tails, and with the wide band's place of the first sample."""
        reach = self.with_reach(0, 0)[1] // self.step
        padded = np.pad(samples, [(0, 0), (reach, reach)]) if reach else samples
        return (first - reach) * self.step, self.raised(padded, first - reach)


WHOLE = Band(0, 1, 1)  # of a receiver that has no subchannels
