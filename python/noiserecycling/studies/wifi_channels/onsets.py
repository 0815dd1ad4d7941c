"""Where the power rises over a channel's band, as it does when a frame starts.

This costs one short transform of the samples, and spares the search for preambles nearly everywhere else.
"""

import math

import numpy as np
from scipy import fft

from ..._checks import Array

SPACING = 2.5e6  # hertz between two trial centres. The detector covers 1.4 MHz to either side of each.
_CELLS = 6  # of that width, which make up the band of a trial
# In hertz, roughly. A strong neighbour then leaks less than -50 dB into the next channel's cells.
_BIN = 312.5e3
_TILE = 8e-6  # seconds, roughly. Two tiles are compared with the two before them, and no frame is shorter.
# In nepers of power. A cell counts for no more than the first, so that a narrowband interferer neither makes
# an onset nor hides one. Noise gives a mean of the second in one tile of a thousand, and the weakest frames
# that can be decoded give 0.45 (802.11b) and 0.7 (OFDM).
_MOST_CHANGE, _LEAST_RISE = 0.8, 0.33


class Onsets:
    """``centres`` are the trials', in hertz and ``SPACING`` apart. A tile has ``tile`` samples."""

    def __init__(self, rate: float, centres: Array) -> None:
        self._size = size = 1 << round(math.log2(rate / _BIN))
        self._transforms = round(_TILE * rate / size)  # in a tile
        self.tile = self._transforms * size
        # Tukey's window, whose flat half wastes fewer samples than Hann's does.
        inside = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size)) / (size / 4)
        self._window = np.square(np.sin(np.pi / 2 * np.minimum(inside, 1))).astype(np.float32)
        edges = centres[0] + SPACING * (np.arange(len(centres) + _CELLS) - _CELLS / 2)
        bins = np.round(edges * size / rate).astype(int)
        self._bins, self._firsts = np.arange(bins[0], bins[-1]) % size, bins[:-1] - bins[0]

    def find(self, samples: Array) -> Array:
        """By tile and trial, whether the power rises at the tile's start on any antenna."""
        tiles = samples.shape[1] // self.tile
        pieces = samples[:, : tiles * self.tile].reshape(len(samples), tiles, self._transforms, self._size)
        parts = fft.fft(pieces * self._window, overwrite_x=True).view(np.float32)
        squares = np.einsum("atkb,atkb->atb", parts, parts)
        powers = (squares[..., ::2] + squares[..., 1::2]).take(self._bins, axis=2)
        cells = np.add.reduceat(powers, self._firsts, axis=2)
        levels = np.log(cells[:, :-1] + cells[:, 1:] + np.finfo(np.float32).tiny)
        changes = np.clip(levels[:, 2:] - levels[:, :-2], -_MOST_CHANGE, _MOST_CHANGE)
        trials = changes.shape[2] - _CELLS + 1
        rises = sum(changes[..., first : first + trials] for first in range(_CELLS))
        return np.pad(np.any(rises > _CELLS * _LEAST_RISE, axis=0), [(2, 1), (0, 0)])
