"""Helpers for tests that run flowgraphs."""

import threading
import time

import numpy as np
import pytest

gr = pytest.importorskip("gnuradio.gr")
blocks = pytest.importorskip("gnuradio.blocks")
pmt = pytest.importorskip("pmt")


def source(values, vector=1, tags=()):
    letter = {"u": "b", "f": "f", "c": "c"}[values.dtype.kind]
    return getattr(blocks, f"vector_source_{letter}")(values.ravel().tolist(), False, vector, list(tags))


class Tap(gr.sync_block):
    """A source of the bytes that a test pours into it."""

    def __init__(self):
        gr.sync_block.__init__(self, "tap", None, [np.uint8])
        self.values, self.poured, self.sent = np.zeros(0, np.uint8), 0, 0

    def pour(self, values):
        self.values = np.concatenate([self.values, values])
        self.poured = len(self.values)

    def work(self, input_items, output_items):
        ready = self.values[self.sent :][: len(output_items[0])]
        output_items[0][: len(ready)] = ready
        self.sent += len(ready)
        return len(ready)


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)


def tag(offset, key, value=True):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": pmt.to_pmt(value), "srcid": pmt.PMT_F}
    )


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if pmt.to_python(t.key) == key]


def bits_of(sink, k):
    return np.array(sink.data(), np.uint8).reshape(-1, k)


def finish(graph, seconds=60):
    """Wait for a started flowgraph, and fail if it does not end by itself in time."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    if waiter.is_alive():
        graph.stop()
        pytest.fail("the flowgraph hangs")


def run(graph, chunk=None):
    graph.start(*([chunk] if chunk else []))
    finish(graph)


def receive(block, y, outputs, chunk=None):
    """Feed a block one row of y a port, and return its byte sinks."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(outputs)]
    for port, row in enumerate(y):
        graph.connect(source(row), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    run(graph, chunk)
    return sinks
