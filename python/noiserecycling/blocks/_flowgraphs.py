"""The flowgraphs that commands run."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._checks import Array
from ..codes.linear import RandomLinearCode
from ..codes.modulation import noise_variance
from ..decoders.grand import Orbgrand
from ..noise.model import NoiseModel
from ..ofdm.symbols import default_subcarriers
from ..studies.trial import random_bits
from ._sample_source import SampleSource
from .correlated_channel import correlated_channel
from .encoder import encoder
from .modulator import modulator
from .recycling_receiver import recycling_receiver
from .subcarrier_demodulator import subcarrier_demodulator
from .subcarrier_modulator import subcarrier_modulator

DEMO_SUBCARRIERS = default_subcarriers(64)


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


def subcarrier_errors(
    interferer: Any, strategies: list[str], frames: int, ebn0_db: float, seed: int
) -> dict[str, Array]:
    """By strategy, which codewords of shape (frames, subcarriers) are wrong.

    Every receiver learns its noise.
    """
    code, m, graph = RandomLinearCode(128, 110), len(DEMO_SUBCARRIERS), gr.top_block()
    sent = random_bits([seed], (frames * m, code.k))
    white = correlated_channel(
        NoiseModel([[noise_variance(ebn0_db, code.rate, "qpsk")]]), seed, complex_samples=True
    )
    chain = [
        encoder(code),
        modulator(code.n, "qpsk", m),
        subcarrier_modulator(),
        interferer,
        white,
        subcarrier_demodulator(),
    ]
    graph.connect(blocks.vector_source_b(sent.ravel().tolist()), *chain)
    decoders = [Orbgrand(code)] * m
    receivers = [
        recycling_receiver(decoders, None, name, modulation="qpsk", vector=True) for name in strategies
    ]
    sinks = [blocks.vector_sink_b() for _ in strategies]
    for receiver, sink in zip(receivers, sinks, strict=True):
        graph.connect(chain[-1], receiver, sink)
    run(graph, chain + receivers)
    decoded = (np.array(sink.data(), np.uint8).reshape(sent.shape) for sink in sinks)
    return {
        name: (bits != sent).any(axis=1).reshape(frames, m)
        for name, bits in zip(strategies, decoded, strict=True)
    }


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
