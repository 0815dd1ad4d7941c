"""The port on which a receiver shows a few frames a second."""

import time
from typing import Any

import pmt

from .._checks import Array

VIEW = pmt.intern("view")
_INTERVAL = 0.2  # seconds; a display draws no faster


class ViewPort:
    """A mixin for a block that has registered ``VIEW`` as an output."""

    message_subscribers: Any
    message_port_pub: Any
    _next_view = 0.0

    def _is_view_due(self) -> bool:
        return time.monotonic() >= self._next_view and not pmt.is_null(self.message_subscribers(VIEW))

    def _show(self, view: dict[str, Array]) -> None:
        self._next_view = time.monotonic() + _INTERVAL
        self.message_port_pub(VIEW, pmt.to_pmt(view))
