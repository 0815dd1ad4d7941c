from typing import Any

import pmt

from ..recordings.contents import checked_rate
from ..studies.frame_plot import FramePlot
from ._display import Display, keep_layout, waiting_canvas


class recycling_display(Display):
    """Shows the latest frame from an OFDM receiver's ``view`` port: its spectrogram, that of its residual,
    the error on each subcarrier, and its constellation. The last two are before and after the interference
    goes.

    It redraws at most once in ``interval`` seconds. With a ``sample_rate``, the axes are in seconds and
    hertz.
    """

    def __init__(self, label: str = "", interval: float = 0.5, sample_rate: float | None = None) -> None:
        canvas = waiting_canvas("Waiting for a frame")
        rate = checked_rate("sample_rate", sample_rate) if sample_rate else None
        self._plot = FramePlot(canvas.figure, str(label), rate)
        keep_layout(canvas)
        super().__init__({"view": 0}, canvas, interval)

    def _show(self, messages: dict[int, Any]) -> None:
        for message in messages.values():
            self._plot.draw(pmt.to_python(message))
            self._widget.draw()
