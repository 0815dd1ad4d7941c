from collections.abc import Iterable

import numpy as np

from .._checks import Array
from ..ofdm.symbols import checked_layout, to_samples
from ._frame_block import FrameBlock, Port


class subcarrier_modulator(FrameBlock):
    """Input: vectors of one symbol a subcarrier. Output: bare OFDM symbols, with no preamble or pilots."""

    def __init__(
        self,
        fft_size: int = 64,
        prefix: int | None = None,
        subcarriers: Iterable[int] | None = None,
        length_tag: str = "",
    ) -> None:
        self._size, self._prefix, self._subcarriers = checked_layout(fft_size, prefix, subcarriers)
        super().__init__(
            [Port(np.complex64, 1, len(self._subcarriers))],
            [Port(np.complex64, self._size + self._prefix)],
            length_tag=length_tag,
        )

    def _process(self, frames: list[Array]) -> list[Array]:
        grid = np.zeros((len(frames[0]), self._size), np.complex64)
        grid[:, self._subcarriers] = frames[0].reshape(len(grid), -1)
        return [to_samples(grid, self._prefix)]
