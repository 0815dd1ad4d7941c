"""Keeping a Python block alive for as long as a flowgraph may run it.

GNU Radio's C++ half of a block points to the Python half without owning it, and a flowgraph owns only the C++
halves. So on being connected, a block asks the calling flowgraph's Python object to hold it. A hier block
that holds one asks the same of its own caller. Until a top block is reached, this module holds what is left
over. The same links lead a block that has failed to the top block, which it stops.
"""

import inspect
import threading
import weakref
from functools import partial
from typing import Any

from gnuradio import gr

_HELD, _OWNER, _STOPPER = (f"_noiserecycling_{name}" for name in ("held", "owner", "stopper"))
_CALLERS = 5  # frames up to GNU Radio's ``connect``, with room for its decorator and a subclass's wrapper
_unowned: dict[int, object] = {}
_connected: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


def keep_alive(block: Any) -> None:
    """Call it from ``to_basic_block``."""
    graph, _connected[id(block)] = _calling_graph(block), block
    if graph is None:
        if _OWNER not in vars(block):
            _unowned[id(block)] = block
        return
    if _HELD not in vars(graph):
        vars(graph)[_HELD] = {}
        if not isinstance(graph, gr.top_block):
            _unowned[id(graph)] = graph
            graph.to_basic_block = partial(_on_connecting, graph, graph.to_basic_block)
    vars(graph)[_HELD][id(block)] = block
    vars(block)[_OWNER] = weakref.ref(graph)
    if stopper := vars(graph).pop(_STOPPER, None):  # its owner is mending it
        stopper.cancel()
    _unowned.pop(id(block), None)


def connected_blocks() -> list[Any]:
    """Ours, in any flowgraph."""
    return [block for block in list(_connected.values()) if not isinstance(block, gr.hier_block2)]


def top_block_of(block: Any) -> Any:
    """None if it is in none."""
    graph = block
    while graph is not None and not isinstance(graph, gr.top_block):
        graph = vars(graph).get(_OWNER, lambda: None)()
    return graph


def stop_flowgraph(block: Any, seconds: float) -> None:
    """After so long, and from a thread of its own, since a block's thread cannot wait for itself."""
    graph = top_block_of(block)
    if graph is not None and _STOPPER not in vars(graph):
        stopper = vars(graph)[_STOPPER] = threading.Timer(seconds, _stop, [weakref.ref(graph)])
        stopper.daemon = True
        stopper.start()


def _stop(reference: "weakref.ref[Any]") -> None:
    if (graph := reference()) is not None:
        vars(graph).pop(_STOPPER, None)
        graph.stop()


def _on_connecting(hier_block: Any, to_basic_block: Any) -> Any:
    keep_alive(hier_block)
    return to_basic_block()


def _calling_graph(block: Any) -> Any:
    """The flowgraph that is being connected, unless that is the block itself, joining its own ports."""
    caller = inspect.currentframe()
    for _ in range(_CALLERS + 2):
        caller = caller.f_back if caller else None
        graph = caller.f_locals.get("self") if caller else None
        if isinstance(graph, gr.hier_block2 | gr.top_block):
            return None if graph is block else graph
    return None
