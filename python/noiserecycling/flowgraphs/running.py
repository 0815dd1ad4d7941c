"""Running a flowgraph, and the ones that play to or listen to a radio."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._checks import Array
from ..blocks._sample_source import SampleSource

_SETTLING = 1 << 14  # samples after a radio starts
# In samples: a HackRF sends only full buffers, and has four on their way over USB. A Lime queues most.
_LONGEST_BUFFER, _IN_TRANSFER, _LONGEST_QUEUE = 1 << 17, 4 << 17, 1 << 22
_DELAY = 0.25  # seconds for which a driver or the scheduler may hold samples back
_CLOCK_ERROR = 200e-6  # between the radio and the computer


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


def play(arrays: Iterator[Array], radio: Any) -> None:
    """It returns once a ``radio_sink`` has had the time to send everything, since a stop drops its queue."""
    ratio, total, done_at = radio._rate / radio._sample_rate, math.inf, math.inf

    def padded() -> Iterator[Array]:
        nonlocal total
        count = 0
        for array in arrays:
            count += len(array)
            yield array
        total = count * ratio + _LONGEST_BUFFER
        yield np.zeros(math.ceil(_LONGEST_BUFFER / ratio) + _SETTLING, np.complex64)
        while True:
            yield np.zeros(0, np.complex64)

    def is_sent() -> bool:
        nonlocal done_at
        if radio._device.block.nitems_read(0) >= total:
            queued = min(total, _LONGEST_QUEUE) + _IN_TRANSFER
            done_at = min(done_at, time.monotonic() + queued / radio._rate + _DELAY)
        return time.monotonic() > done_at or source.fault is not None

    graph, source = gr.top_block(), SampleSource(padded())
    graph.connect(source, radio)
    run(graph, [source], is_sent)


class _Gaps:
    """Counts the times that a radio's samples fell behind the clock, for drivers that drop them silently."""

    def __init__(self, radio: Any) -> None:
        self._radio, self._least_lag, self.count = radio, math.inf, 0

    def check(self) -> None:
        if seconds := self._radio.seconds_heard:
            lag = time.monotonic() * (1 - _CLOCK_ERROR) - seconds
            is_gap = lag > self._least_lag + _DELAY
            self._least_lag, self.count = lag if is_gap else min(lag, self._least_lag), self.count + is_gap


def listen(radio: Any, sink: Any, samples: int | None, finished: Callable[[], bool]) -> int:
    """Feed a receiver from a ``radio_source``, for so many samples or until Ctrl-C. Gives the overflows."""
    graph, gaps = gr.top_block(), _Gaps(radio)
    sink.expect_radio()
    for antenna in range(radio.output_signature().max_streams()):
        limit = [] if samples is None else [blocks.head(gr.sizeof_gr_complex, samples)]
        graph.connect((radio, antenna), *limit, (sink, antenna))

    def is_finished() -> bool:
        gaps.check()
        return finished()

    with contextlib.suppress(KeyboardInterrupt):  # keeps what has arrived
        run(graph, [sink], is_finished)
    return int(max(sink.overflows, 0 if radio.tells_overflows else gaps.count))


def capture(source: Any, samples: int, paths: list[str]) -> None:
    """Each antenna goes to a file of its own."""
    graph, size = gr.top_block(), gr.sizeof_gr_complex
    sinks = [blocks.file_sink(size, path) for path in paths]
    for antenna, sink in enumerate(sinks):
        graph.connect((source, antenna), blocks.skiphead(size, _SETTLING), blocks.head(size, samples), sink)
    run(graph, [])
    for sink in sinks:
        sink.close()
