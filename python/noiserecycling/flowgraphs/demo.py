"""The flowgraph of the demo."""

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
from ..codes.modulation import noise_variance
from ..decoders.grand import Orbgrand
from ..noise.model import NoiseModel
from ..ofdm.symbols import default_subcarriers
from ..studies.trial import random_bits
from .running import run

DEMO_SUBCARRIERS = default_subcarriers(64)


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
