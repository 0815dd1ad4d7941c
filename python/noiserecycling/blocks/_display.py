"""The base of the Qt blocks."""

from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore

from ._block import Block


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
