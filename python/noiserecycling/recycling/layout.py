"""Where each codeword lies in a frame."""

import math
from itertools import count

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import Modulation

CERTAIN = 60.0  # the LLR at which the detectors stop doubting


class Layout:
    """One codeword a data channel."""

    def __init__(self, modulation: Modulation, n: int) -> None:
        self.n = n
        self.symbols = modulation.symbols(n)
        self._bits = self.symbols * modulation.bits

    def slots(self, channels: int) -> Array:
        """For each symbol of each word in turn, its channel * symbols + its time."""
        return np.arange(channels * self.symbols)

    def split(self, llr: Array) -> Array:
        """From (data channels, frames, bits) to (words, frames, n)."""
        return llr[..., : self.n]

    def join(self, beliefs: Array) -> Array:
        """The reverse, in which the zeros that fill the rest are certain."""
        if self.n == self._bits:
            return beliefs
        return np.pad(beliefs, [(0, 0), (0, 0), (0, self._bits - self.n)], constant_values=-CERTAIN)


class SpreadLayout(Layout):
    """Codewords that are scattered over all the data channels and all the symbols."""

    def __init__(self, modulation: Modulation, n: int, channels: int, words: int) -> None:
        super().__init__(modulation, n)
        used, self._width = words * self.symbols, modulation.bits
        self.symbols = -(-used // channels)
        self._channels, self._words, slots = channels, words, channels * self.symbols
        # A stride near the golden section scatters neighbours, and visits every slot once. Recordings depend
        # on it.
        stride = next(step for step in count(slots * 382 // 1000 + 1) if math.gcd(step, slots) == 1)
        # A slot is channel * symbols + time. One that no word fills has the source -1.
        self._slots = (np.arange(used) * stride % slots).astype(np.int32)
        self._sources = np.full(slots, -1, np.int32)
        self._sources[self._slots] = np.arange(used)

    def slots(self, channels: int) -> Array:
        return self._slots

    def split(self, llr: Array) -> Array:
        return super().split(_native.moved_symbols(llr, self._width, self._slots, self._words, -CERTAIN))

    def join(self, beliefs: Array) -> Array:
        return _native.moved_symbols(
            super().join(beliefs), self._width, self._sources, self._channels, -CERTAIN
        )
