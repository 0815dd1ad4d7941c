from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..air.interferer import Interferer
from ._frame_block import FrameBlock, Port


class interference(FrameBlock):
    """Adds an ``Interferer`` of mean power ``power_db`` to a complex stream. Further keywords go to it."""

    def __init__(
        self,
        kind: str = "narrowband",
        power_db: float = 0.0,
        frequency: float | Sequence[float] = 0.0,
        **options: Any,
    ) -> None:
        self._interferer = Interferer(kind, frequency, **options)
        super().__init__([Port(np.complex64)], [Port(np.complex64)], buffer=1 << 17)
        self.set_power_db(power_db)

    def set_power_db(self, power_db: float) -> None:
        self._amplitude = np.float32(10 ** (_checks.real("power_db", power_db, -200, 200) / 20))

    def set_frequency(self, frequency: float | Sequence[float]) -> None:
        self._interferer.frequency = frequency

    def _process(self, frames: list[Array]) -> list[Array]:
        return [frames[0][:, 0] + self._amplitude * self._interferer.draw(len(frames[0]))]
