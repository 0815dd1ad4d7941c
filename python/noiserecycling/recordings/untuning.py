"""Taking what a receiver has removed from its tuned samples out of the recording's own."""

import numpy as np

from .._checks import Array
from .recording import LARGEST_SAMPLE
from .resampling import Resampler
from .tuning import Tuning
from .windows import Held


class Untuning:
    """The output has the recording's rate, centre and order of I and Q, and matches it sample for sample.

    So whatever lies outside the receiver's band stays in it.
    """

    def __init__(self, tuning: Tuning) -> None:
        self._tuning, self._resampler = tuning, Resampler(tuning.link_rate, tuning.recording_rate)
        self._recorded, self._tuned, self._removed, self._done = Held(), Held(), Held(), 0

    def add(self, recorded: Array, tuned: Array) -> None:
        """The next samples as they were recorded, and as the receiver was given them."""
        self._recorded.add(recorded)
        self._tuned.add(tuned)

    def take(self, left: Array, is_last: bool) -> Array:
        """From the next samples that the receiver has left, as many of the output's as are now known."""
        resampler, tuning, start = self._resampler, self._tuning, self._done
        self._removed.add(_finite(self._tuned.read(self._removed.end, len(left))) - left)
        self._tuned.forget_before(self._removed.end)
        known = self._recorded.end if is_last else resampler.outputs(self._removed.end - resampler.reach - 1)
        count = max(min(known, self._recorded.end) - start, 0)
        removed = resampler.read(self._removed.read, start, count)
        removed = np.pad(removed, (0, count - len(removed)))
        if tuning.offset:
            turns = tuning.offset / tuning.recording_rate * np.arange(start, start + count) % 1
            removed = removed * np.exp(2j * np.pi * turns).astype(np.complex64)
        if tuning.swap_iq:
            removed = np.complex64(1j) * removed.conj()
        samples: Array = _finite(self._recorded.read(start, count)) - removed
        self._done += count
        self._recorded.forget_before(self._done)
        self._removed.forget_before(resampler.first_input(self._done))
        return samples


def _finite(samples: Array) -> Array:
    """As a receiver has them."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(samples) < LARGEST_SAMPLE, samples, np.complex64(0))
