from pathlib import Path

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source, tag, tags_of
from gnuradio import channels
from gnuradio import noiserecycling as nr
from support import cli, ofdm_traffic, through_the_air


def stored(store):
    return [store.get_message(index) for index in range(store.num_messages())]


def listen(graph, *chain):
    messages, status = blocks.message_debug(), blocks.message_debug()
    graph.connect(*chain)
    graph.msg_connect(chain[-1], "pdus", messages, "store")
    graph.msg_connect(chain[-1], "status", status, "store")
    run(graph)
    return [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in stored(messages)], pmt.to_python(
        stored(status)[-1]
    )


def test_pdus_cross_an_interferer_and_the_flowgraph_ends():
    sent = [b"", b"short", bytes(range(256)) * 20, b"last"]
    graph, transmitter, sink = gr.top_block(), nr.ofdm_transmitter(length_tag="burst"), blocks.vector_sink_c()
    for message in [
        pmt.from_long(3),
        *(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(m), list(m))) for m in sent),
    ]:
        transmitter.to_basic_block()._post(pmt.intern("pdus"), message)
    transmitter.to_basic_block()._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.connect(transmitter, sink)
    air = channels.channel_model(0.02, 0.01, 1.0, [1, 0.3j], 1)
    received, status = listen(graph, transmitter, air, nr.interference("tones", 0, 0.163), nr.ofdm_receiver())
    assert received == sent
    assert (status["frames"], status["lost_frames"], status["failed_codewords"]) == (8, 0, 0)
    assert status["frequency_offset"] == pytest.approx(0.64, abs=0.01)
    assert status["predicted_gain_db"] > 10
    length = nr.OfdmFormat().frame_samples
    assert tags_of(sink, "burst") == [(frame * length, length) for frame in range(8)]


@pytest.mark.parametrize("batch", [1, 3, 64])
def test_a_block_that_is_behind_delivers_what_the_library_does(batch):
    stream, library = through_the_air(ofdm_traffic(None, 24)[1], 4)[:-100], nr.OfdmReceiver()
    expected = library.receive(stream)
    stream.tofile("air.cf32")
    received, status = listen(
        gr.top_block(), blocks.file_source(8, "air.cf32"), nr.ofdm_receiver(batch=batch)
    )
    assert 10 < len(expected) < 24
    assert (received, status) == (expected, {**vars(library.status), "overflows": 0})


def test_a_decoders_error_ends_a_block_that_is_behind():
    class Broken:
        code = nr.OfdmFormat().code

        def decode(self, llr):
            raise RuntimeError("broken")

    ofdm_traffic(None, 12)[1].tofile("air.cf32")
    graph, receiver = gr.top_block(), nr.ofdm_receiver(decoder=Broken(), batch=2)
    graph.connect(blocks.file_source(8, "air.cf32"), receiver)
    run(graph)
    assert str(receiver.fault) == "broken"


def test_reception_resumes_after_an_overflow_and_counts_the_lost_frames():
    sent, samples = ofdm_traffic(None, 10)
    length = len(samples) // 10
    gap = 3 * length + 5000
    tags = [
        tag(at, key, value)
        for at in (0, gap)
        for key, value in [("rx_time", (at, 0.5)), ("rx_rate", 2e6), ("rx_freq", 433e6)]
    ]
    stream = np.delete(through_the_air(samples), slice(gap, gap + 2 * length + 777))
    received, status = listen(gr.top_block(), source(stream, tags=tags), nr.ofdm_receiver())
    assert received == sent[:3] + sent[6:]
    assert (status["lost_frames"], status["overflows"]) == (3, 1)


@pytest.mark.parametrize(
    ("size", "offset", "ppm", "level", "fft_size"),
    [
        (10**6, 2, 40, 0.001, 64),
        (10**5, -2, -40, 1, 64),
        (10**5, 0.5, 40, 0.03, 256),
        (60_000, -1.5, 40, 1, 1024),
    ],
)
def test_a_file_crosses_gnu_radios_channel_model(size, offset, ppm, level, fft_size):
    Path("sent").write_bytes(np.random.default_rng(0).bytes(size))
    cli("transmit", "sent", "--to", "link.sigmf-meta", "--fft-size", fft_size)
    taps = np.array([1, 0, 0, 0.5j, 0, 0, 0, -0.3, 0, 0, 0, 0.15j])
    air = channels.channel_model(
        0.02, offset / fft_size, 1 + ppm * 1e-6, (taps / np.linalg.norm(taps)).tolist(), 1
    )
    graph, sink = gr.top_block(), blocks.file_sink(8, "air.cf32")
    graph.connect(
        nr.recording_source("link.sigmf-meta"),
        blocks.delay(8, 4321),
        air,
        blocks.multiply_const_cc(level),
        sink,
    )
    run(graph)
    sink.close()
    cli("receive", "air.cf32", "--to", "got", "--fft-size", fft_size)
    assert Path("got").read_bytes() == Path("sent").read_bytes()
