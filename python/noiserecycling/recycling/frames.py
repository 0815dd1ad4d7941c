"""A batch of received frames, and where each codeword lies in it."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import Modulation, as_floats

CERTAIN = 60.0  # the LLR at which the detectors stop doubting
_LARGEST_SAMPLE = 1e9


@dataclass(frozen=True)
class Frames:
    samples: Array  # (m, frames, symbols), finite
    erased: Array | None = None  # as samples: they were not finite, and are now zero
    scales: Array | None = None  # as samples: what an equaliser multiplied the noise by
    state: Array | None = None  # (frames, symbols): the index of the noise model that holds there

    @classmethod
    def cleaned(cls, samples: Array, scales: Array | None = None) -> "Frames":
        parts = as_floats(samples)
        if _native.all_below(parts, _LARGEST_SAMPLE):
            return cls(samples, None, scales)
        erased = ~np.all(np.abs(parts) < _LARGEST_SAMPLE, axis=-1)
        return cls(np.where(erased, np.float32(0), samples), erased, scales)

    def as_rows(self) -> tuple[Array, Array | None]:
        """The samples and the scales as the kernels take them: floats of shape (m, positions, 1 or 2)."""
        m = len(self.samples)
        scales = None if self.scales is None else as_floats(self.scales.reshape(m, -1))
        return as_floats(self.samples.reshape(m, -1)), scales

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, frames: Array | slice) -> "Frames":
        erased, scales = (None if part is None else pick(part, frames) for part in (self.erased, self.scales))
        return Frames(
            pick(self.samples, frames), erased, scales, None if self.state is None else self.state[frames]
        )


def pick(values: Array, frames: Array | slice) -> Array:
    """Some frames of an array whose second axis counts them."""
    return (
        np.ascontiguousarray(values[:, frames]) if isinstance(frames, slice) else values.take(frames, axis=1)
    )


class Layout:
    """One codeword a data channel."""

    def __init__(self, modulation: Modulation, n: int) -> None:
        self.n = n
        self.symbols = modulation.symbols(n)
        self._bits = self.symbols * modulation.bits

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

    def split(self, llr: Array) -> Array:
        return super().split(_native.moved_symbols(llr, self._width, self._slots, self._words, -CERTAIN))

    def join(self, beliefs: Array) -> Array:
        return _native.moved_symbols(
            super().join(beliefs), self._width, self._sources, self._channels, -CERTAIN
        )
