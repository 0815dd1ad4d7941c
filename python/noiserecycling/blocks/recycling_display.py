from typing import Any

import pmt

from .. import _checks
from ..studies.frame_plot import FramePlot
from ._display import Display, waiting_canvas


class recycling_display(Display):
    """Shows the latest frame from an OFDM receiver's ``view`` port: its spectrogram, that of its
    residual, and its constellation before and after.

    It redraws at most once in ``interval`` seconds.
    """

    def __init__(self, label: str = "", interval: float = 0.5) -> None:
        canvas = waiting_canvas("Waiting for a frame")
        self._plot = FramePlot(canvas.figure, str(label))
        super().__init__("view", canvas, _checks.real("interval", interval, 0.05, 3600))

    def _show(self, message: Any) -> None:
        self._plot.draw(pmt.to_python(message))
        self._widget.draw_idle()
