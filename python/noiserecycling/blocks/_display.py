"""The base of the Qt blocks."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .. import _checks
from ._block import Block

# Drawing holds Python's lock, which the flowgraph's blocks need. So a display that is slow to draw waits for
# longer, up to so many seconds, and takes no more than this share of the time.
_LONGEST_PAUSE, _MOST_LOAD = 2.0, 0.12
_MOST_INPUTS = 8  # as many as have colours of their own


def waiting_canvas(text: str) -> Any:
    """A matplotlib widget that shows this text until it is drawn on."""
    # Imported after Qt, so that matplotlib takes the same binding.
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasQTAgg(Figure(figsize=(9, 2.8)))
    canvas.setMinimumSize(720, 240)
    canvas.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
    canvas.figure.text(0.5, 0.5, text, ha="center")
    return canvas


def keep_layout(canvas: Any) -> None:
    """Laying a figure out takes longer than drawing it, so it is done only at first and when the size
    changes.
    """
    canvas.mpl_connect("draw_event", lambda _: canvas.figure.set_layout_engine("none"))
    canvas.mpl_connect("resize_event", lambda _: canvas.figure.set_layout_engine("constrained"))


def add_reset_button(canvas: Any, reset: Callable[[], None]) -> None:
    """In its top right corner."""
    button, layout = QtWidgets.QPushButton("Reset"), QtWidgets.QVBoxLayout(canvas)
    button.clicked.connect(lambda: reset())
    layout.setContentsMargins(4, 4, 4, 4)
    layout.addWidget(button, alignment=QtCore.Qt.AlignTop | QtCore.Qt.AlignRight)


def checked_labels(labels: Sequence[str]) -> list[str]:
    listed = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    _checks.integer("the number of labels", len(listed), 0, _MOST_INPUTS)
    if len(set(listed)) < len(listed):
        raise ValueError(f"each input needs a label of its own, unlike {_checks.quoted(listed)}")
    return listed


def numbered_ports(count: int) -> dict[str, int]:
    """By name, the inputs in0, in1 and so on. Companion leaves the number out if there is only one."""
    return {**{f"in{index}": index for index in range(count)}, **({"in": 0} if count == 1 else {})}


class Display(Block, gr.basic_block):
    """Keeps each input's latest message, and has ``_show`` draw them from Qt's own thread at intervals."""

    def __init__(self, ports: dict[str, int], widget: Any, interval: float) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self._widget = widget
        self._latest: dict[int, Any] = {}
        self._timer = QtCore.QTimer(widget)
        self._timer.timeout.connect(self._refresh)
        self._interval = _checks.real("interval", interval, 0.05, 3600)
        self._timer.start(round(1000 * self._interval))
        for port, index in ports.items():
            # GNU Radio calls a handler by its name, as an attribute of the block.
            handler = partial(self._on_message, index)
            vars(handler)["__name__"] = name = f"_on_{port}"
            setattr(self, name, handler)
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def qwidget(self) -> Any:
        return self._widget

    def _on_message(self, index: int, message: Any) -> None:
        self._latest[index] = message

    def _refresh(self) -> None:
        began = time.thread_time()
        try:
            self._show({index: self._latest.pop(index) for index in list(self._latest)})
        except (ValueError, TypeError) as error:
            self._warn(f"not showing a message: {error}")
        pause = min((time.thread_time() - began) / _MOST_LOAD, _LONGEST_PAUSE)
        self._timer.setInterval(round(1000 * max(self._interval, pause)))

    def _show(self, messages: dict[int, Any]) -> None:
        """Those that have come since the last call, by input."""
        raise NotImplementedError
