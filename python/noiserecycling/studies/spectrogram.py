"""The spectrogram of a stream of any length, in flat memory."""

import numpy as np
from scipy import fft

from .._checks import Array

BINS = 256
_HOP = BINS // 2
_MOST_COLUMNS = 2048  # about the pixels across a figure. Once there are so many, neighbours are merged.


class Spectrogram:
    """Each column is the mean power of ``step`` samples. White noise shows at its own power."""

    def __init__(self) -> None:
        window = np.blackman(BINS).astype(np.float32)
        self._window, self._rest = window / np.linalg.norm(window), np.zeros(_HOP // 2, np.complex64)
        self._sums, self._counts = np.zeros((_MOST_COLUMNS, BINS)), np.zeros(_MOST_COLUMNS, int)
        self._windows, self._merged = 0, 1  # so far, and in each column
        self.samples = 0

    @property
    def step(self) -> int:
        return self._merged * _HOP

    def add(self, samples: Array) -> None:
        self.samples += len(samples)
        joined = np.concatenate([self._rest, samples])
        count = max((len(joined) - BINS) // _HOP + 1, 0)
        self._rest = joined[count * _HOP :]
        if not count:
            return
        while self._windows + count > _MOST_COLUMNS * self._merged:
            for table in self._sums, self._counts:
                table[: _MOST_COLUMNS // 2] = table[::2] + table[1::2]
                table[_MOST_COLUMNS // 2 :] = 0
            self._merged *= 2
        with np.errstate(all="ignore"):
            pieces = np.lib.stride_tricks.sliding_window_view(joined, BINS)[::_HOP] * self._window
            powers = np.nan_to_num(np.square(np.abs(fft.fft(pieces)), dtype=float), posinf=0)
        columns, firsts, counts = np.unique(
            (self._windows + np.arange(count)) // self._merged, return_index=True, return_counts=True
        )
        self._sums[columns] += np.add.reduceat(powers, firsts)
        self._counts[columns] += counts
        self._windows += count

    def decibels(self) -> Array:
        """By frequency from the lowest up, and by time."""
        used = max(np.count_nonzero(self._counts), 1)
        means = self._sums[:used] / np.maximum(self._counts[:used, None], 1)
        levels: Array = 10 * np.log10(fft.fftshift(means, axes=1).T + 1e-30)
        return levels
