"""Running a flowgraph, and the ones that play to or listen to a radio."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import blocks, gr

from .._checks import Array
from ..blocks._sample_source import SampleSource

_SETTLING = 1 << 14  # samples after a radio starts


def run(graph: Any, watched: list[Any], finished: Callable[[], bool] = bool) -> None:
    """Run until the graph ends, ``finished`` is true, or Ctrl-C. A watched block's fault is raised."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    graph.start()
    waiter.start()
    try:
        while waiter.is_alive() and not finished():
            time.sleep(0.02)
    finally:
        graph.stop()
        waiter.join()
    for block in watched:
        if block.fault:
            raise block.fault


def play(arrays: Iterator[Array], sink: Any) -> None:
    graph, source = gr.top_block(), SampleSource(arrays)
    graph.connect(source, sink)
    run(graph, [source])


def listen(source: Any, sink: Any, antennas: int, samples: int | None, finished: Callable[[], bool]) -> None:
    """Feed one of our blocks from a radio, for a number of samples or without limit."""
    graph = gr.top_block()
    for antenna in range(antennas):
        limit = [] if samples is None else [blocks.head(gr.sizeof_gr_complex, samples)]
        graph.connect((source, antenna), *limit, (sink, antenna))
    run(graph, [sink], finished)


def capture(source: Any, samples: int, paths: list[str]) -> None:
    """Each antenna goes to a file of its own."""
    graph, size = gr.top_block(), gr.sizeof_gr_complex
    sinks = [blocks.file_sink(size, path) for path in paths]
    for antenna, sink in enumerate(sinks):
        graph.connect((source, antenna), blocks.skiphead(size, _SETTLING), blocks.head(size, samples), sink)
    run(graph, [])
    for sink in sinks:
        sink.close()
