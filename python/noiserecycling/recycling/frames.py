"""A batch of received frames."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import as_floats
from .rows import pick

_LARGEST_SAMPLE = 1e9


@dataclass(frozen=True)
class Frames:
    samples: Array  # (m, frames, symbols), finite
    erased: Array | None = None  # as samples: they were not finite, and are now zero
    inverse_gains: Array | None = None  # as samples: what an equaliser multiplied the noise by
    state: Array | None = None  # (frames, symbols): the index of the noise model that holds there

    @classmethod
    def cleaned(cls, samples: Array, inverse_gains: Array | None = None) -> "Frames":
        parts = as_floats(samples)
        if _native.all_below(parts, _LARGEST_SAMPLE):
            return cls(samples, None, inverse_gains)
        erased = ~np.all(np.abs(parts) < _LARGEST_SAMPLE, axis=-1)
        return cls(np.where(erased, np.float32(0), samples), erased, inverse_gains)

    def as_rows(self) -> tuple[Array, Array | None]:
        """The samples and the inverse gains for the kernels: floats of shape (m, positions, 1 or 2)."""
        m = len(self.samples)
        inverse_gains = None if self.inverse_gains is None else as_floats(self.inverse_gains.reshape(m, -1))
        return as_floats(self.samples.reshape(m, -1)), inverse_gains

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, frames: Array | slice) -> "Frames":
        erased, inverse_gains = (
            None if part is None else pick(part, frames) for part in (self.erased, self.inverse_gains)
        )
        return Frames(
            pick(self.samples, frames),
            erased,
            inverse_gains,
            None if self.state is None else self.state[frames],
        )
