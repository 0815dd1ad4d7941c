"""What every one of our blocks does besides its work."""

import inspect
from typing import Any

from gnuradio import gr

PRODUCED, DONE = -2, -1  # what a work function may return


class Block:
    """A mixin that comes before one of GNU Radio's block classes."""

    fault: Exception | None = None
    name: Any
    gateway: Any

    def to_basic_block(self) -> Any:
        """Called on connecting, which gives the calling flowgraph a reference to this object.

        Otherwise it would keep only the block's C++ half, and crash once Python freed the other.
        """
        caller = inspect.currentframe()
        for _ in range(4):
            caller = caller.f_back if caller else None
            graph = caller.f_locals.get("self") if caller else None
            if isinstance(graph, gr.hier_block2 | gr.top_block):
                vars(graph).setdefault("_noiserecycling_blocks", set()).add(self)
                break
        return self.gateway.to_basic_block()

    def _warn(self, text: str) -> None:
        gr.logger(self.name()).warn(text)

    def _fail(self, error: Exception) -> int:
        """An exception in a work function would hang the flowgraph.

        This logs it, and the block ends instead.
        """
        self.fault = error
        gr.logger(self.name()).error(f"stopping: {type(error).__name__}: {error}")
        return DONE
