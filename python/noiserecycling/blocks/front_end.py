from typing import Any

import numpy as np

from .._checks import Array
from .._samples import checked_antennas
from ..air.front_end import FrontEnd
from ._frame_block import FrameBlock, Port


class front_end(FrameBlock):
    """Puts each antenna's complex stream through one ``FrontEnd``, which takes the other arguments."""

    def __init__(self, bits: int | None = None, *, antennas: int = 1, **faults: Any) -> None:
        self._front_end = FrontEnd(bits, **faults)
        ports = [Port(np.complex64)] * checked_antennas(antennas)
        super().__init__(ports, ports, buffer=len(ports) << 17)

    def set_full_scale(self, full_scale: float) -> None:
        self._front_end.full_scale = full_scale

    def _process(self, frames: list[Array]) -> list[Array]:
        return list(self._front_end.apply(np.stack(frames)[..., 0]))
