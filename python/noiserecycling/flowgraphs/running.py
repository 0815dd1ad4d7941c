"""Running a flowgraph, and the ones that play to or listen to a radio."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import blocks, gr

from .._checks import Array
from ..blocks._sample_source import SampleSource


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


def listen(source: Any, sink: Any, samples: int | None, finished: Callable[[], bool]) -> None:
    """Feed one of our blocks from a radio, for a number of samples or without limit."""
    graph = gr.top_block()
    graph.connect(source, *([] if samples is None else [blocks.head(gr.sizeof_gr_complex, samples)]), sink)
    run(graph, [sink], finished)


def capture(source: Any, samples: int, path: str) -> None:
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, path)
    graph.connect(
        source,
        blocks.skiphead(gr.sizeof_gr_complex, 1 << 14),
        blocks.head(gr.sizeof_gr_complex, samples),
        sink,
    )
    run(graph, [])
    sink.close()
