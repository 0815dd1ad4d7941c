"""The flowgraph of the demo."""

import tempfile
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._checks import Array
from ..blocks.correlated_channel import correlated_channel
from ..blocks.encoder import encoder
from ..blocks.modulator import modulator
from ..blocks.recycling_receiver import recycling_receiver
from ..blocks.subcarrier_demodulator import subcarrier_demodulator
from ..blocks.subcarrier_modulator import subcarrier_modulator
from ..codes.linear import RandomLinearCode
from ..codes.modulation import modulate, noise_variance
from ..decoders.grand import Orbgrand
from ..noise.model import NoiseModel
from ..ofdm.symbols import default_subcarriers, to_bins
from ..studies.filters import FILTERS
from ..studies.trial import random_bits
from .running import run

DEMO_SUBCARRIERS = default_subcarriers(64)
DEMO_CORRELATION = 0.8  # between neighbours, as in the paper's experiments on many channels
_CODE = RandomLinearCode(128, 110)


def _decoded(chain: list[Any], strategies: list[str], graph: Any) -> list[Array]:
    """Runs the graph, in which the chain gives OFDM samples, with a receiver for each strategy."""
    demodulator, decoders = subcarrier_demodulator(), [Orbgrand(_CODE)] * len(DEMO_SUBCARRIERS)
    receivers = [
        recycling_receiver(decoders, None, name, modulation="qpsk", vector=True) for name in strategies
    ]
    sinks = [blocks.vector_sink_b() for _ in strategies]
    graph.connect(*chain, demodulator)
    for receiver, sink in zip(receivers, sinks, strict=True):
        graph.connect(demodulator, receiver, sink)
    run(graph, [*chain[1:], demodulator, *receivers])
    return [np.array(sink.data(), np.uint8) for sink in sinks]


def _air(interferer: Any, variance: float, seed: int) -> list[Any]:
    """The blocks from the subcarriers' symbols to the samples that are heard."""
    if interferer is None:
        noise = NoiseModel.gauss_markov(len(DEMO_SUBCARRIERS), DEMO_CORRELATION, variance)
        return [correlated_channel(noise, seed, complex_samples=True, vector=True), subcarrier_modulator()]
    white = correlated_channel(NoiseModel([[variance]]), seed, complex_samples=True)
    return [subcarrier_modulator(), interferer, white]


def subcarrier_errors(
    interferer: Any, strategies: list[str], frames: int, ebn0_db: float, seed: int
) -> dict[str, Array]:
    """By strategy, which codewords of shape (frames, subcarriers) are wrong. Every receiver learns its noise.

    That noise is an interference block's and white noise. Without such a block it is the paper's, in which
    each subcarrier's noise correlates with its neighbours'.

    "filter" is added: the independent strategy behind whichever textbook filter leaves the fewest raw errors.
    """
    m, graph = len(DEMO_SUBCARRIERS), gr.top_block()
    sent = random_bits([seed], (frames * m, _CODE.k))
    bits = blocks.vector_source_b(sent.ravel().tolist())
    air = _air(interferer, noise_variance(ebn0_db, _CODE.rate, "qpsk"), seed)
    chain = [bits, encoder(_CODE), modulator(_CODE.n, "qpsk", m), *air]

    def wrong(decoded: Array) -> Array:
        errors: Array = (decoded.reshape(sent.shape) != sent).any(axis=1).reshape(frames, m)
        return errors

    with tempfile.TemporaryDirectory() as folder:
        tap = blocks.file_sink(gr.sizeof_gr_complex, f"{folder}/heard")
        graph.connect(chain[-1], tap)
        errors = dict(zip(strategies, map(wrong, _decoded(chain, strategies, graph)), strict=True))
        tap.close()
        heard = np.fromfile(f"{folder}/heard", np.complex64)
        points = modulate(_CODE.encode(sent), "qpsk").reshape(frames, m, -1).transpose(0, 2, 1).reshape(-1, m)
        min((clean(heard) for clean in FILTERS.values()), key=partial(_raw_errors, points)).tofile(
            f"{folder}/cleaned"
        )
        source = blocks.file_source(gr.sizeof_gr_complex, f"{folder}/cleaned")
        return {**errors, "filter": wrong(*_decoded([source], ["independent"], gr.top_block()))}


def _raw_errors(points: Array, samples: Array) -> int:
    """Of the bits before decoding."""
    heard = to_bins(samples, 64, 16).take(DEMO_SUBCARRIERS, axis=1)
    return int(
        np.count_nonzero(heard.real * points.real <= 0) + np.count_nonzero(heard.imag * points.imag <= 0)
    )
