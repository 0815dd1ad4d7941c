"""The port on which a receiver shows a few frames a second."""

import time
from collections.abc import Callable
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

    def _viewer(self) -> Callable[[dict[str, Array]], None] | None:
        """What publishes a view, if one is due and anything listens."""
        is_watched = time.monotonic() >= self._next_view and not pmt.is_null(self.message_subscribers(VIEW))
        return self._show if is_watched else None

    def _show(self, view: dict[str, Array]) -> None:
        self._next_view = time.monotonic() + _INTERVAL
        self.message_port_pub(VIEW, pmt.to_pmt(view))
