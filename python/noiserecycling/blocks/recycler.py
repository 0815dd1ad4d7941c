import numpy as np

from .. import _checks
from .._checks import Array
from ..recycling.static import recycled
from ._frame_block import FrameBlock, channel_ports


class recycler(FrameBlock):
    """Inputs: a channel's samples, and its parent's noise. Output: samples - weight * noise.

    ``plan.weight(j)`` gives the weight for channel j, and ``plan.variance(j)`` the variance that remains.
    """

    def __init__(self, weight: complex, complex_samples: bool = False) -> None:
        self._complex = bool(complex_samples)
        ports = channel_ports(2, self._complex, vector=False)
        # The samples queue here while their parent's frame is decoded, so the buffer must hold the longest.
        super().__init__(ports, ports[:1], buffer=_checks.MAX_CODE_LENGTH + 2)
        self.set_weight(weight)

    def set_weight(self, weight: complex) -> None:
        value = _checks.numeric("weight", weight)
        if value.ndim or not np.isfinite(value) or (value.imag and not self._complex):
            raise ValueError(
                f"weight must be a finite number, and real for real samples, not {_checks.quoted(weight)}"
            )
        self._weight = value if self._complex else value.real

    def _process(self, frames: list[Array]) -> list[Array]:
        return [recycled(frames[0], frames[1], self._weight)]
