"""Messages that are published while a flowgraph stops.

GNU Radio ends all its threads at once. A sink's thread may thus be gone while a receiver still finishes its
last frames, and their messages would stay in the sink's queue. So the receiver delivers them itself.
"""

import threading
import weakref
from typing import Any

_sinks: "weakref.WeakSet[MessageSink]" = weakref.WeakSet()
_lock = threading.Lock()


class MessageSink:
    """A mixin for a block that must not lose a message from its one input port."""

    gateway: Any
    nmsgs: Any
    _port: Any

    def _on_message(self, message: Any) -> None:
        raise NotImplementedError

    def start(self) -> bool:
        with _lock:
            _sinks.discard(self)
        return True

    def stop(self) -> bool:
        with _lock:
            _sinks.add(self)
        deliver_late_messages()
        return True


def deliver_late_messages() -> None:
    """Empties the queues of the sinks that have stopped. The others will do so when they stop."""
    with _lock:
        for sink in _sinks:
            while sink.nmsgs(sink._port):
                sink._on_message(sink.gateway.delete_head_nowait(sink._port))
