"""What every one of our blocks does besides its work."""

from typing import Any

from gnuradio import gr

from ._owners import keep_alive, stop_flowgraph

PRODUCED, DONE = -2, -1  # what a work function may return
_DRAINING = 1.0  # seconds after a fault, in which the blocks downstream can finish what they were given


class Block:
    """A mixin that comes before one of GNU Radio's block classes."""

    fault: Exception | None = None
    alias: Any
    gateway: Any
    _buffers: Any = None
    _is_limited = False

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self.gateway.to_basic_block()

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self.gateway.set_max_output_buffer(*port_and_items)
        self._is_limited = port_and_items[-1] > 0

    def _keep_minimum_buffers(self) -> None:
        """For ``stop``. GNU Radio records each buffer's size as its maximum, and then ignores its minimum."""
        if not self._is_limited:
            self.gateway.set_max_output_buffer(-1)

    def _is_new_stream(self) -> bool:
        """For ``start``. Unlocking a flowgraph keeps its buffers, but a restart begins a new stream."""
        before, self._buffers = self._buffers, self.gateway.detail()
        return self._buffers is not before

    def _warn(self, text: str) -> None:
        gr.logger(self.alias()).warn(text)

    def _fail(self, error: Exception) -> int:
        """An exception in a work function would hang the flowgraph.

        This logs it, and the block ends instead. That ends the blocks on its streams. A message port carries
        no such news upstream, so whatever still runs a little later is stopped.
        """
        self.fault = error
        gr.logger(self.alias()).error(f"stopping: {type(error).__name__}: {error}")
        stop_flowgraph(self, _DRAINING)
        return DONE
