import threading
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source, tag, tags_of
from gnuradio import channels
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm.stages import FrameDecoder
from support import cli, ofdm_traffic, ruined, through_the_air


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


@pytest.mark.parametrize("batch", [1, 3, 16])
def test_a_block_that_is_behind_delivers_what_the_library_does(batch, monkeypatch):
    stream = through_the_air(ruined(ofdm_traffic(None, 72)[1], None, [3, 4, 40]), 15)[:-100]
    library = nr.OfdmReceiver()
    expected = library.receive(stream)
    threads, steps = set(), FrameDecoder.steps

    def watched(decoder):
        threads.add(threading.current_thread().name)
        time.sleep(0.002)  # so that the input piles up, and the second thread has time
        return steps(decoder)

    monkeypatch.setattr(FrameDecoder, "steps", watched)
    graph, receiver = gr.top_block(), nr.ofdm_receiver(batch=batch)
    # One call of this source fills the buffer, so the receiver is behind from the start.
    received, status = listen(graph, source(stream), receiver)
    assert len(expected) == 69
    assert (received, status) == (
        expected,
        pytest.approx(
            {
                **vars(library.status),
                "overflows": 0,
                "clipped_samples": 0,
                "skipped_frames": 0,
                "unsearched_samples": 0,
                "sent_frames": 0,
                "samples": min(status["samples"], len(stream)),
            }
        ),
    )
    assert "noiserecycling" in threads


def test_the_view_shows_the_interferer_alone_and_the_points_without_it():
    samples = ofdm_traffic(None, 1)[1]
    tone = 0.6 * nr.Interferer("tones", 0.163).draw(len(samples))
    graph, receiver, views = gr.top_block(), nr.ofdm_receiver(), blocks.message_debug()
    graph.msg_connect(receiver, "view", views, "store")
    listen(graph, source(np.pad(samples + tone, (0, 500))), receiver)
    view = pmt.to_python(stored(views)[0])
    assert np.std(view["received"]) == pytest.approx(np.hypot(0.2, 0.6), rel=0.02)
    assert np.allclose(abs(view["residual"][20:]), 0.6, atol=0.05)
    before, after = (
        np.median(abs(abs(view[name].view(np.float32)) - 0.5**0.5)) for name in ("before", "after")
    )
    assert after < before / 5


def test_the_front_end_and_a_change_of_interferer_in_a_flowgraph():
    faults = {"full_scale": 3, "phase_noise_deg": 2, "image_db": -30, "dc_db": -30}
    graph, interferer, sink = gr.top_block(), nr.interference("tones", 0, 0.1), blocks.vector_sink_c()
    interferer.set_kind("Chirp")
    graph.connect(source(np.zeros(50_000, np.complex64)), interferer, nr.front_end(8, **faults), sink)
    run(graph)
    expected = nr.FrontEnd(8, **faults).apply(nr.Interferer("chirp", 0.1).draw(50_000))
    assert np.array_equal(sink.data(), expected)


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
