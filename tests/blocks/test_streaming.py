"""What every stream block must do, whatever it computes."""

import time

import numpy as np
import pytest
from flowgraphs import Tap, bits_of, blocks, finish, gr, receive, run, source, tag, tags_of, wait_until
from gnuradio import noiserecycling as nr
from support import chain, random_bits, transmit, wrong

CODE = nr.RandomLinearCode(64, 46)
DECODER = nr.Orbgrand(CODE)


def clean_chain(decoder, modulation="bpsk"):
    n = decoder.code.n
    return [
        nr.encoder(decoder.code),
        nr.modulator(n, modulation),
        nr.demapper(n, 0.05, modulation),
        nr.decoder(decoder),
    ]


@pytest.mark.parametrize(
    ("decoder", "modulation", "frames", "chunk"),
    [
        (DECODER, "bpsk", 50, 7),
        (nr.Sgrand(nr.BchCode(31, 21)), "64qam", 999, None),
        (nr.CaScl(nr.PolarCode(101, 40)), "qpsk", 77, 100),
        (nr.BeliefPropagation(nr.LdpcCode(12800, 10000)), "16qam", 9, 512),
        (nr.BeliefPropagation(nr.LdpcCode(1 << 20, 700_001)), "bpsk", 2, None),
    ],
)
def test_any_frame_size_streams_at_any_chunking_and_leftovers_are_reported(
    decoder, modulation, frames, chunk, capfd
):
    k = decoder.code.k
    sent, stages = random_bits(frames * k + 5), clean_chain(decoder, modulation)
    graph, sink, counter = gr.top_block(), blocks.vector_sink_b(), nr.error_counter(k)
    bits = source(sent)
    graph.connect(bits, *stages, sink)
    graph.connect(bits, counter)
    graph.connect(stages[-1], (counter, 1))
    run(graph, chunk)
    assert np.array_equal(sink.data(), sent[:-5])
    assert (counter.frames, counter.block_errors[0], stages[0].leftover) == (frames, 0, 5)
    assert "5 items" in "".join(capfd.readouterr())


@pytest.mark.parametrize("chunk", [3, None])
def test_tags_land_on_their_frame(chunk):
    graph, sink, stages = gr.top_block(), blocks.vector_sink_b(), clean_chain(DECODER, "qpsk")
    graph.connect(
        source(
            random_bits(46 * 30),
            tags=[tag(0, "mark", 1), tag(46 * 7 + 45, "mark", 2), tag(46 * 29, "mark", 3)],
        ),
        *stages,
        sink,
    )
    run(graph, chunk)
    assert tags_of(sink, "mark") == [(0, 1), (46 * 7, 2), (46 * 29, 3)]
    assert tags_of(sink, "valid") == [(46 * frame, True) for frame in range(30)]
    assert min(value for _, value in tags_of(sink, "confidence")) > 0.999


class Failing:
    code = CODE

    def decode(self, llr):
        raise RuntimeError("out of order")


def test_a_fault_is_logged_and_ends_an_endless_flowgraph(capfd):
    graph, noise = gr.top_block(), nr.NoiseModel.gauss_markov(2, 0.5)
    channel, receiver = nr.correlated_channel(noise), nr.recycling_receiver(Failing(), noise)
    for port in 0, 1:
        graph.connect(blocks.null_source(4), (channel, port), (receiver, port), blocks.null_sink(1))
    run(graph)
    assert isinstance(receiver.fault, RuntimeError)
    assert "out of order" in "".join(capfd.readouterr())


def test_packed_bytes_are_a_fault_not_garbage():
    encoder = nr.encoder(CODE)
    assert not receive(encoder, np.full((1, 460), 200, np.uint8), 1)[0].data()
    assert "unpacked" in str(encoder.fault)


def test_locking_in_mid_frame_loses_nothing():
    sent, graph, sink = random_bits(46 * 100), gr.top_block(), blocks.vector_sink_b()
    tap = Tap()
    graph.connect(tap, *clean_chain(DECODER), sink)
    graph.start()
    for end in 100, 101, 2000, 3333, len(sent):
        tap.pour(sent[tap.poured : end])
        wait_until(lambda end=end: len(sink.data()) == end // 46 * 46)
        time.sleep(0.1)
        graph.lock()  # GNU Radio empties its own buffers here, so they were left to drain
        graph.unlock()
    graph.stop()
    finish(graph)
    assert np.array_equal(sink.data(), sent)


def test_a_restart_begins_a_new_stream():
    sent, graph, sink = random_bits(46 * 600 + 9), gr.top_block(), blocks.vector_sink_b()
    bits = source(sent)
    graph.connect(bits, *clean_chain(DECODER), sink)
    for _ in range(3):
        run(graph)
        assert np.array_equal(sink.data(), sent[:-9])
        bits.rewind()
        sink.reset()


def test_two_blocks_share_one_decoder():
    noise, graph = chain(CODE, 2, 0, 3), gr.top_block()
    _, y = transmit([CODE] * 2, noise, 5000)
    sinks = [blocks.vector_sink_b() for _ in y]
    for row, sink in zip(y, sinks, strict=True):
        graph.connect(source(row), nr.demapper(64, noise.variances[0]), nr.decoder(DECODER, tags=False), sink)
    run(graph, 4096)
    assert not wrong(
        nr.Receiver(DECODER, noise, "independent").decode(y), [bits_of(s, 46) for s in sinks]
    ).any()


@pytest.mark.parametrize(("measure", "window"), [("bler", 0), ("ber", 0), ("bler", 7)])
def test_the_error_counter(measure, window):
    sent = random_bits((200, 10))
    flips = (np.random.default_rng(1).random(sent.shape) < 0.05).astype(np.uint8)
    graph, counter, sink = (
        gr.top_block(),
        nr.error_counter(10, measure=measure, window=window),
        blocks.vector_sink_f(),
    )
    graph.connect(source(sent), counter, sink)
    graph.connect(source(sent ^ flips), (counter, 1))
    run(graph, 33)
    each = flips.any(axis=1) if measure == "bler" else flips.mean(axis=1)
    assert np.allclose(
        sink.data(), [each[max(0, end - (window or end)) : end].mean() for end in range(1, 201)]
    )
    assert (counter.bler[0], counter.ber[0]) == pytest.approx((flips.any(axis=1).mean(), flips.mean()))


@pytest.mark.parametrize(
    "make",
    [
        lambda: nr.encoder(DECODER),
        lambda: nr.decoder(CODE),
        lambda: nr.demapper(64, 0),
        lambda: nr.recycler(0.5j),
        lambda: nr.correlated_channel(nr.NoiseModel.gauss_markov(2, 0.5j)),
        lambda: nr.recycling_receiver(DECODER, nr.NoiseModel.gauss_markov(2, 0.5j)),
        lambda: nr.error_counter([10, 10], 3),
        lambda: nr.interference("tones", 0, 0.7),
        lambda: nr.ofdm_receiver(strategy="static"),
    ],
)
def test_constructors_refuse_bad_parameters(make):
    with pytest.raises(ValueError, match=r"must|needs"):
        make()
