"""The base of the Qt blocks."""

from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore

from ._block import Block


def waiting_canvas(text: str) -> Any:
    """A matplotlib widget that shows this text until it is drawn on."""
    # Imported after Qt, so that matplotlib takes the same binding.
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasQTAgg(Figure(figsize=(9, 2.8)))
    canvas.setMinimumSize(720, 240)
    canvas.figure.text(0.5, 0.5, text, ha="center")
    return canvas


class Display(Block, gr.basic_block):
    """Keeps a port's latest message, and has ``_show`` draw it from Qt's own thread at intervals."""

    def __init__(self, port: str, widget: Any, interval: float) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self._widget = widget
        self._latest: list[Any] = []
        self._timer = QtCore.QTimer(widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * interval))
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), self._on_message)

    def qwidget(self) -> Any:
        return self._widget

    def _on_message(self, message: Any) -> None:
        self._latest[:] = [message]

    def _refresh(self) -> None:
        try:
            if self._latest:
                self._show(self._latest.pop())
        except (ValueError, TypeError) as error:
            self._warn(f"not showing a message: {error}")

    def _show(self, message: Any) -> None:
        raise NotImplementedError
