from collections.abc import Iterable

import numpy as np

from .._checks import Array
from ..ofdm.symbols import checked_layout, to_bins
from ._frame_block import FrameBlock, Port


class subcarrier_demodulator(FrameBlock):
    """Input: bare OFDM symbols from the first sample on, as with ideal synchronisation.

    Output: subcarrier vectors.
    """

    def __init__(
        self,
        fft_size: int = 64,
        prefix: int | None = None,
        subcarriers: Iterable[int] | None = None,
        length_tag: str = "",
    ) -> None:
        self._size, self._prefix, self._subcarriers = checked_layout(fft_size, prefix, subcarriers)
        super().__init__(
            [Port(np.complex64, self._size + self._prefix)],
            [Port(np.complex64, 1, len(self._subcarriers))],
            length_tag=length_tag,
        )

    def _process(self, frames: list[Array]) -> list[Array]:
        return [to_bins(frames[0], self._size, self._prefix)[:, self._subcarriers]]
