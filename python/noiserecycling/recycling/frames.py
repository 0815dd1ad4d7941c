"""A batch of received frames, and where each codeword lies in it."""

from dataclasses import dataclass

import numpy as np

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
        if max(parts.max(initial=0), -parts.min(initial=0)) < _LARGEST_SAMPLE:
            return cls(samples, None, scales)
        erased = ~np.all(np.abs(parts) < _LARGEST_SAMPLE, axis=-1)
        return cls(np.where(erased, np.float32(0), samples), erased, scales)

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, frames: Array | slice) -> "Frames":
        erased, scales = (None if part is None else pick(part, frames) for part in (self.erased, self.scales))
        return Frames(pick(self.samples, frames), erased, scales, None if self.state is None else self.state[frames])


def pick(values: Array, frames: Array | slice) -> Array:
    """Some frames of an array whose second axis counts them."""
    return values[:, frames] if isinstance(frames, slice) else values.take(frames, axis=1)


class Layout:
    """One codeword a data channel. A subclass may lay them out otherwise."""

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
