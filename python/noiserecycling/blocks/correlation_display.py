from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore  # before matplotlib, which then uses the same binding

# isort: split
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from .. import _checks
from ..studies.plots import draw_noise_overview
from ._frame_block import Faulting
from ._messages import model_of

_MODEL = pmt.intern("model")


class correlation_display(Faulting, gr.basic_block):
    """Shows the latest model from the ``model`` port: its correlations, its plan, and each channel's gain.

    It redraws at most once in ``interval`` seconds.
    """

    def __init__(self, interval: float = 0.5) -> None:
        milliseconds = round(1000 * _checks.real("interval", interval, 0.05, 3600))
        gr.basic_block.__init__(self, "correlation_display", None, None)
        self._latest: list[Any] = []
        self._canvas = FigureCanvasQTAgg(Figure(figsize=(9, 2.8)))
        self._canvas.setMinimumSize(720, 240)
        self._canvas.figure.text(0.5, 0.5, "Waiting for a noise model", ha="center")
        self._timer = QtCore.QTimer(self._canvas)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(milliseconds)
        self.message_port_register_in(_MODEL)
        self.set_msg_handler(_MODEL, self._on_model)

    def qwidget(self) -> Any:
        return self._canvas

    def _on_model(self, message: Any) -> None:
        self._latest[:] = [message]  # Qt draws only from its own thread

    def _refresh(self) -> None:
        if not self._latest:
            return
        try:
            draw_noise_overview(self._canvas.figure, model_of(self._latest.pop()))
        except ValueError as error:
            self._warn(f"not showing a message: {error}")
        self._canvas.draw_idle()
