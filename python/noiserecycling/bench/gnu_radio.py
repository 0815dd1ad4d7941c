"""Speed cases that need GNU Radio: gr-fec's decoders, stock blocks, and our blocks in flowgraphs."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, fec, gr
from gnuradio.fec import polar as polar_design

from .._checks import Array
from ..air.interferer import Interferer
from ..blocks.correlated_channel import correlated_channel
from ..blocks.ofdm_receiver import ofdm_receiver
from ..blocks.recycling_receiver import recycling_receiver
from ..codes.code import Code
from ..codes.convolutional import ConvolutionalCode
from ..codes.linear import LinearCode, RandomLinearCode
from ..codes.modulation import demodulate, noise_variance
from ..decoders.belief import BeliefPropagation
from ..decoders.gr_fec import GrFecDecoder
from ..decoders.grand import Orbgrand
from ..decoders.trellis import Bcjr, Viterbi
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from ..waveforms.transmitter import OfdmTransmitter
from .library import chain, decoding, polar_contenders, received, receiving
from .race import QUIET_REPEATS, Case, Contender

_STOCK_PACKET = 263  # bytes, a quarter of our frame; digital.ofdm_tx stalls on a whole one


def _stock_decoding(
    name: str, adapter: GrFecDecoder, code: Code, ebn0_db: float, frames: int, scale: Callable[[float], float]
) -> Contender:
    """Times gr-fec's decoder alone, without the adapter's re-encoding.

    ``scale`` of the variance multiplies y.
    """
    variance = noise_variance(ebn0_db, code.rate)
    sent, y = received(code, NoiseModel([[variance]]), frames)
    given = y[0] * np.float32(scale(variance))
    if adapter._codec.object.get_input_conversion() == "uchar":
        given = np.clip(np.rint(given + adapter._codec.object.get_shift()), 0, 255).astype(np.uint8)
    return Contender(name, partial(adapter._codec.each_frame, given, code.k), frames, sent[0])


def polar(size: int) -> Iterator[Case]:
    with contextlib.redirect_stdout(None):
        design = polar_design.load_frozen_bits_info(False, polar_design.CHANNEL_TYPE_BEC, 256, 170, 3.0, 16)
    frozen = list(design["positions"]), list(design["values"])
    adapter = GrFecDecoder(
        fec.polar_encoder.make(256, 170, *frozen, False),
        fec.polar_decoder_sc_list.make(32, 256, 170, *frozen),
    )
    stock = _stock_decoding(
        "gr-fec, L = 32, no CRC", adapter, adapter.code, 3, 30 * size, lambda variance: 2 / variance
    )
    yield Case("Polar (256,170), 3 dB", "frame", [stock, *polar_contenders(size)])


def alist(size: int) -> Iterator[Case]:
    path = str(Path(gr.prefix()) / "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
    code = LinearCode.from_alist(path, message="last")
    deviation = noise_variance(2.5, code.rate) ** 0.5
    adapter = GrFecDecoder(
        fec.ldpc_encoder_make(path), fec.ldpc_decoder.make(path, deviation / 2, 20)
    )  # it needs half
    stock = _stock_decoding("gr-fec", adapter, adapter.code, 2.5, 10 * size, lambda _: 1)
    yield Case(
        "Alist LDPC (1800,902), 2.5 dB",
        "frame",
        [stock, decoding("BeliefPropagation", BeliefPropagation(code), code, 2.5, 500 * size)],
    )


def viterbi(size: int) -> Iterator[Case]:
    code, settings = ConvolutionalCode(8000), (8000, 7, 2, [109, 79], 0)
    adapter = GrFecDecoder(
        fec.cc_encoder_make(*settings, fec.CC_TERMINATED, False),
        fec.cc_decoder.make(*settings, 0, fec.CC_TERMINATED, False),
    )
    stock = _stock_decoding("gr-fec", adapter, code, 4, 100 * size, lambda _: 48)  # as its own blocks scale
    ours = [decoding(kind.__name__, kind(code), code, 4, 100 * size) for kind in (Viterbi, Bcjr)]
    variance = noise_variance(4, code.rate)
    sent, y = received(code, NoiseModel([[variance]]), 100 * size)
    bare = partial(Viterbi(code).messages, demodulate(y[0], variance))
    ours.insert(0, Contender("Viterbi.messages", bare, 100 * size, sent[0]))
    yield Case("Convolutional, K = 7, 8,000 bits, 4 dB", "frame", [stock, *ours])


def channel(size: int) -> Iterator[Case]:
    count = size << 20

    def run(ours: bool) -> None:
        graph, correlated = gr.top_block(), correlated_channel(NoiseModel.gauss_markov(2, 0.6))
        for port in range(2):
            adder = (correlated, port) if ours else blocks.add_ff()
            graph.connect(blocks.null_source(4), blocks.head(4, count), adder, blocks.null_sink(4))
            if not ours:
                graph.connect(analog.noise_source_f(analog.GR_GAUSSIAN, 1, port + 1), (adder, 1))
        graph.run()

    names = "noise source and adder", "correlated_channel"
    yield Case(
        "Two noisy channels",
        "sample",
        [Contender(name, partial(run, bool(ours)), 2 * count) for ours, name in enumerate(names)],
    )


def _replay(samples: Array, folder: str) -> Callable[[], Any]:
    """Makes sources of these samples. A vector source would spend the time on converting them."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        samples.tofile(file)
    return partial(blocks.file_source, samples.itemsize, file.name, False)


def flowgraph(size: int) -> Iterator[Case]:
    code, frames = RandomLinearCode(128, 110), 12_000 * size
    noise = chain(code, 2, 0.6, 4)
    sent, y = received(code, noise, frames)
    decoder = Orbgrand(code)
    with tempfile.TemporaryDirectory() as folder:
        sources = [_replay(row, folder) for row in y]

        def run() -> Array:
            graph, receiver = gr.top_block(), recycling_receiver(decoder, noise)
            sinks = [blocks.file_sink(1, f"{folder}/{port}") for port in range(2)]
            for port, (source, sink) in enumerate(zip(sources, sinks, strict=True)):
                graph.connect(source(), (receiver, port), sink)
            graph.run()
            for sink in sinks:
                sink.close()
            return np.array([np.fromfile(f"{folder}/{port}", np.uint8) for port in range(2)])

        library = receiving("Receiver", code, noise, frames, "static")
        yield Case(
            "Scenario A, 4 dB, static",
            "codeword",
            [library, Contender("recycling_receiver", run, 2 * frames, sent)],
        )


def stock_ofdm_samples(messages: Array) -> Array:
    """What ``digital.ofdm_tx`` sends for these bytes, with QPSK and our frames' RMS."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    packets = blocks.stream_to_tagged_stream(1, 1, _STOCK_PACKET, "length")
    graph.connect(
        blocks.vector_source_b(messages.ravel().tolist()),
        packets,
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        sink,
    )
    graph.run()
    samples = np.array(sink.data(), np.complex64)
    padded: Array = np.pad(samples * np.float32(0.2 / samples.std()), 2000)
    return padded


def stock_ofdm_bytes(source: Any) -> int:
    """How many bytes ``digital.ofdm_rx`` delivers. It drops the packets that fail their CRC."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2), sink)
    graph.run()
    return len(sink.data())


def ofdm(size: int) -> Iterator[Case]:
    transmitter = OfdmTransmitter()
    messages = np.random.default_rng(1).integers(0, 256, (100 * size, transmitter.format.capacity), np.uint8)
    ours, theirs = (
        np.concatenate([transmitter.send(row.tobytes()) for row in messages]),
        stock_ofdm_samples(messages),
    )
    white, ones = NoiseSource(NoiseModel([[4e-4]]), 1, True), np.ones((len(messages), 1))

    def delivered(count: int) -> Array:
        return (np.arange(len(messages)) < count).astype(float)

    def receive(source: Callable[[], Any]) -> Array:
        graph, receiver = gr.top_block(), ofdm_receiver()
        graph.connect(source(), receiver)
        graph.run()
        return delivered(receiver.status.frames)

    with tempfile.TemporaryDirectory() as folder:
        clean = ours + white.draw(len(ours))[0]
        quiet, stock = _replay(clean, folder), _replay(theirs + white.draw(len(theirs))[0], folder)
        interferers = {
            "interferer at +10 dB": (10, Interferer("narrowband", 0.163, seed=2)),
            "interferer at +40 dB": (40, Interferer("narrowband", 0.163, seed=2)),
            "bursts at +20 dB": (20, Interferer("narrowband", 0.163, duty=0.3, seed=2)),
        }
        contenders = [
            Contender(
                "digital.ofdm_rx, uncoded, no interferer",
                lambda: delivered(stock_ofdm_bytes(stock()) // messages.shape[1]),
                len(theirs),
                ones,
            ),
            Contender("ofdm_receiver, no interferer", partial(receive, quiet), len(ours), ones),
        ]
        for name, (power_db, interferer) in interferers.items():
            jammed = clean + interferer.draw(len(ours)) * np.float32(0.2 * 10 ** (power_db / 20))
            contenders.append(
                Contender(
                    f"ofdm_receiver, {name}", partial(receive, _replay(jammed, folder)), len(ours), ones
                )
            )
        yield Case("OFDM, 20 dB SNR", "sample", contenders, QUIET_REPEATS)
