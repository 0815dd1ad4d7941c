from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..air.interferer import KINDS, Interferer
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
        self._options, self._interferer = options, Interferer(kind, frequency, **options)
        super().__init__([Port(np.complex64)], [Port(np.complex64)], buffer=1 << 17)
        self.set_power_db(power_db)

    def set_kind(self, kind: str) -> None:
        """A different kind starts from its beginning, with the same settings."""
        if _checks.choice("kind", kind, KINDS) != self._interferer.kind:
            self._interferer = Interferer(kind, self._interferer.frequency.tolist(), **self._options)

    def set_power_db(self, power_db: float) -> None:
        self._amplitude = np.float32(10 ** (_checks.real("power_db", power_db, -200, 200) / 20))

    def set_frequency(self, frequency: float | Sequence[float]) -> None:
        self._interferer.frequency = frequency

    def _process(self, frames: list[Array]) -> list[Array]:
        return [frames[0][:, 0] + self._amplitude * self._interferer.draw(len(frames[0]))]
