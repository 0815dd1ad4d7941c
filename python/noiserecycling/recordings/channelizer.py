"""Cutting channels out of a wide band by fast convolution (overlap-save), and putting them back.

All channels share one forward transform, so each costs only an inverse transform at its own rate.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from .._checks import Array
from .resampling import Resampler

# A filter whose edge is B hertz wide rings for this many times 1 / B to either side. Beyond that, less than
# -60 dB is left of a signal that lies on the edge itself.
_RINGING = 5
_MARGINS_A_SEGMENT = 16  # so that an eighth of the work is spent on the overlap


class Channelizer:
    """The band is cut into segments that overlap. Segment n gives the recording's samples from n x ``step``
    on, and reads ``margin`` more on either side.

    A channel's rate is ``width`` times ``base_rate``, and its sample 0 lies at the time of the recording's.
    Its filter falls from so many hertz ``inside`` the channel's edge to so many ``outside``. What passes
    outside is aliased, as in any decimation.
    """

    def __init__(self, rate: float, base_rate: float, inside: float, outside: float) -> None:
        ratio, ringing = Resampler(rate, base_rate), _RINGING * base_rate / (inside + outside)
        # These count in periods, after which the samples of both rates meet again.
        margin = math.ceil(ringing / ratio.up)
        least = max(math.ceil(_MARGINS_A_SEGMENT * ringing / ratio.up), 4 * margin)
        size = int(fft.next_fast_len(least, True))
        self.margin, self.step = margin * ratio.down, (size - 2 * margin) * ratio.down
        self.base_margin, self.base_step = margin * ratio.up, (size - 2 * margin) * ratio.up
        self.size, self._base_size = size * ratio.down, size * ratio.up
        self.rate, self.base_rate = rate, rate * ratio.up / ratio.down
        self._inside, self._outside = self._bin(inside), self._bin(outside)
        self._filters: dict[int, Array] = {}

    def nearest(self, centre: float) -> float:
        """The centre that a channel truly gets, which is a whole number of bins."""
        return self._bin(centre) * self.rate / self.size

    def _bin(self, centre: float) -> int:
        return round(centre * self.size / self.rate)

    def is_whole(self, centre: float, width: int) -> bool:
        """Whether that channel is the recording itself."""
        return not self._bin(centre) and width * self._base_size == self.size

    def _apart(self, width: int) -> Array:
        """The bins that a channel's filter passes, counted from its centre and from the lowest up."""
        count = width * self._base_size
        return np.arange(-self._outside, count + self._outside) - count // 2

    def bins(self, centre: float, width: int) -> Array:
        """The same among the band's bins."""
        return (self._apart(width) + self._bin(centre)) % self.size

    def filter(self, width: int) -> Array:
        """On those bins. Its edges are raised cosines."""
        if width not in self._filters:
            room = width * self._base_size / 2 + self._outside - np.abs(self._apart(width))
            height = np.minimum(room / (self._inside + self._outside), 1)
            self._filters[width] = np.square(np.sin(np.pi / 2 * height)).astype(np.float32)
        return self._filters[width]

    def folded(self, spectra: Array) -> Array:
        """From those bins to the channel's own, in the order of its transform. It changes ``spectra``."""
        if extra := self._outside:
            spectra[..., extra : 2 * extra] += spectra[..., -extra:]
            spectra[..., -2 * extra : -extra] += spectra[..., :extra]
        own: Array = fft.ifftshift(spectra[..., extra : spectra.shape[-1] - extra], axes=-1)
        return own

    def turns(self, centre: float, segments: Array) -> Array:
        """As a column, the phase of a channel's carrier at the first sample that each segment reads."""
        places = (segments * self.step - self.margin) % self.size
        cycles = places * self._bin(centre) % self.size / self.size
        return np.array(np.exp(2j * np.pi * cycles), np.complex64)[:, None]

    def restored(self, samples: Array, centre: float, width: int, first: int) -> Array:
        """One antenna's samples of a channel, back at their place in the band.

        They are those of whole segments from ``first`` on, with both margins.
        """
        size = width * self._base_size
        if self.is_whole(centre, width):
            return samples[self.margin : -self.margin]
        spectra = fft.fft(_segments(samples, size, width * self.base_step)).take(self._apart(width), axis=1)
        spectra *= self.filter(width) * np.float32(self.size / size)
        spectra *= self.turns(centre, first + np.arange(len(spectra)))
        band = np.zeros((len(spectra), self.size), np.complex64)
        # A channel that is wider than the band has some bins twice, and the outer ones are left out.
        inner = np.abs(self._apart(width) + 0.25) < self.size / 2
        band[:, self.bins(centre, width)[inner]] = spectra[:, inner]
        restored: Array = fft.ifft(band, overwrite_x=True)[:, self.margin : -self.margin].ravel()
        return restored


def _segments(samples: Array, size: int, step: int) -> Array:
    return np.lib.stride_tricks.sliding_window_view(samples, size, axis=-1)[..., ::step, :]


class Segments:
    """Some segments from ``first`` on. The samples are finite, by antenna, and include both margins."""

    def __init__(self, channelizer: Channelizer, samples: Array, first: int = 0) -> None:
        self._channelizer, self._first = channelizer, first
        self._samples = _segments(samples, channelizer.size, channelizer.step)
        self.count = self._samples.shape[1]

    @cached_property
    def _spectra(self) -> Array:
        """A radio's DC is taken out, since it would be a tone in any channel that is not centred on it."""
        spectra: Array = fft.fft(self._samples)
        spectra[..., 0] -= np.median(spectra[..., 0].real, axis=1, keepdims=True)
        spectra[..., 0] -= 1j * np.median(spectra[..., 0].imag, axis=1, keepdims=True)
        return spectra

    def channel(self, centre: float, width: int = 1, chosen: Array | None = None) -> Array:
        """By antenna, its samples in all segments or in the ``chosen`` ones, one after another."""
        own = self._channelizer
        numbers = np.arange(self.count) if chosen is None else chosen
        if own.is_whole(centre, width) and chosen is None:
            samples = self._samples
        else:
            bins = own.bins(centre, width)
            spectra = (
                self._spectra.take(bins, axis=2)
                if chosen is None
                else self._spectra[:, chosen[:, None], bins]
            )
            spectra *= own.filter(width) * np.float32(width * own.base_step / own.step)
            spectra *= own.turns(centre, self._first + numbers).conj()
            samples = fft.ifft(own.folded(spectra), overwrite_x=True)
        margin = width * own.base_margin
        return np.ascontiguousarray(samples[..., margin:-margin]).reshape(len(samples), -1)
