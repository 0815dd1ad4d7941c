from typing import Any

import numpy as np

from .._checks import Array
from ..air.front_end import FrontEnd
from ._frame_block import FrameBlock, Port


class front_end(FrameBlock):
    """Puts a complex stream through a ``FrontEnd``, which takes the arguments."""

    def __init__(self, bits: int | None = None, **faults: Any) -> None:
        self._front_end = FrontEnd(bits, **faults)
        super().__init__([Port(np.complex64)], [Port(np.complex64)], buffer=1 << 17)

    def set_full_scale(self, full_scale: float) -> None:
        self._front_end.full_scale = full_scale

    def _process(self, frames: list[Array]) -> list[Array]:
        return [self._front_end.apply(frames[0][:, 0])]
