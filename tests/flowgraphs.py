"""Helpers for tests that run flowgraphs."""

import os
import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from support import COMMAND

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


# Runs a generated Qt flowgraph until a condition holds, having moved its sliders.
QT_DRIVER = """
import importlib, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
name, change, condition = sys.argv[1:4]
top = getattr(importlib.import_module(name), name)(**eval(sys.argv[4]))
top.start()
top.show()
exec(change)
deadline = time.time() + 45
while not (eval(condition) and len(top.display.qwidget().figure.axes) > 2):
    assert time.time() < deadline, "the condition never held"
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
assert not [block for block in vars(top).values() if getattr(block, "fault", None)]
print("held")
"""


def compile_flowgraphs(paths, folder):
    done = subprocess.run(
        [*COMMAND, "grcc", "-o", folder, *paths],
        capture_output=True,
        text=True,
        env={**os.environ, "HOME": str(folder)},
    )
    assert done.returncode == 0, done.stdout + done.stderr


def run_script(path, *words, **options):
    done = subprocess.run(
        [sys.executable, path, *words], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    assert ":error:" not in done.stdout + done.stderr
    return done.stdout


def run_qt(compiled, name, change, condition, arguments="{}", env=os.environ):
    if not shutil.which("xvfb-run"):
        pytest.skip("xvfb-run is absent")
    command = ["xvfb-run", "-a", sys.executable, "-c", QT_DRIVER, name, change, condition, arguments]
    done = subprocess.run(
        command, cwd=compiled, capture_output=True, text=True, timeout=120, env={**env, "HOME": str(compiled)}
    )
    # A whole line, since some versions of xvfb-run send "never held" to stdout too.
    assert "held" in done.stdout.splitlines(), done.stdout + done.stderr
