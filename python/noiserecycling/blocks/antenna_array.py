from typing import Any

import numpy as np

from .._checks import Array
from ..air.antenna_array import AntennaArray
from ._frame_block import FrameBlock, Port


class antenna_array(FrameBlock):
    """Inputs: each transmitter's samples. Outputs: each antenna's. The arguments are ``AntennaArray``'s."""

    def __init__(self, antennas: int = 2, transmitters: int = 1, **options: Any) -> None:
        self._array = AntennaArray(antennas, transmitters, **options)
        outputs, inputs = ([Port(np.complex64)] * count for count in self._array.taps.shape[:2])
        super().__init__(inputs, outputs, buffer=1 << 18)

    def set_noise_db(self, noise_db: float | None) -> None:
        self._array.noise_db = noise_db

    def _process(self, frames: list[Array]) -> list[Array]:
        return list(self._array.apply(np.stack(frames)[..., 0]))
