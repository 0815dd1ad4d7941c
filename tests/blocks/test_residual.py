"""Every receiver block's residual and cleaned samples, beside the parts that its input was made of."""

import time
from functools import partial

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source, tag, tags_of, wait_until
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm.scheduler import Scheduler
from own_frames import ofdm_tx, on_the_air, packets, plan
from support import shared
from wifi_frames import ht_frame, mpdu

OWN = nr.OfdmWaveform(*plan(128, 20, "moving"), "8psk", nr.Viterbi(nr.ConvolutionalCode(1600)))
SCRAMBLED = {"scramble_bits": True}
CASES = {
    "Wi-Fi": (nr.wifi_receiver, lambda: [nr.WifiTransmitter().send(mpdu(n), 24) for n in (14, 300, 99)]),
    "802.11n": (nr.wifi_receiver, lambda: [ht_frame(mpdu(300), 2, short=short) for short in (0, 1, 0)]),
    "the link": (nr.ofdm_receiver, lambda: [nr.OfdmTransmitter().send(each) for each in packets(3, 900)]),
    "own": (partial(nr.ofdm_receiver, OWN), lambda: list(map(nr.OfdmTransmitter(OWN).send, packets(3, 196)))),
    "ofdm_rx": (partial(nr.ofdm_rx, **SCRAMBLED), lambda: ofdm_tx(packets(3, 150), rolloff=6, **SCRAMBLED)),
}  # fmt: skip


def db(part, whole):
    return 10 * np.log10(np.sum(np.abs(part) ** 2) / np.sum(np.abs(whole) ** 2))


def connected(receiver, start, count=2):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(count)]
    graph.connect(start, receiver)
    for port, sink in enumerate([blocks.null_sink(1)] * isinstance(receiver, nr.ofdm_rx) + sinks):
        graph.connect((receiver, port), sink)
    return graph, sinks


@pytest.mark.parametrize("name", CASES)
def test_the_residual_lacks_the_frames_and_the_cleaned_samples_the_interferer(name):
    receiver, frames = (make() for make in CASES[name])
    signal, rest = on_the_air(frames, 30, "tones", 0, parts=True)
    graph, sinks = connected(receiver, source((signal + rest).astype(np.complex64), tags=[tag(1234, "mark")]))
    run(graph, 3000)
    residual, cleaned = (np.array(sink.data()) for sink in sinks)
    assert receiver.status.frames == 3
    assert db(residual - rest, signal) < -25
    assert db(cleaned - signal, signal) < -22
    assert [tags_of(sink, "mark") for sink in sinks] == [[(1234, True)]] * 2


def test_the_packet_under_a_wifi_frame_can_be_decoded_from_the_residual():
    """It is frequency-shift keying, 15 dB below the frame."""
    signal, noise = on_the_air([nr.WifiTransmitter().send(mpdu(600), 12)], 35, parts=True)
    bits = np.random.default_rng(0).integers(2, size=len(signal) // 10)
    under = 0.18 * np.exp(1j * np.cumsum(np.resize(np.repeat(bits - 0.5, 10) * np.pi / 10, len(signal))))
    heard = (signal + noise + under).astype(np.complex64)
    graph, (sink,) = connected(nr.wifi_receiver(), source(heard), 1)
    run(graph)

    def errors(samples):
        smooth = np.convolve(samples, np.ones(5), "same")[: 10 * len(bits)].reshape(-1, 10)
        return np.count_nonzero((np.angle(smooth[:, -1] * smooth[:, 0].conj()) > 0) != bits)

    assert errors(np.array(sink.data())) == 0 < 100 < errors(heard)


def test_a_frame_that_starts_with_the_first_sample_is_subtracted():
    frame = nr.WifiTransmitter().send(mpdu(100), 12)
    graph, (sink,) = connected(nr.wifi_receiver(), source(frame), 1)
    run(graph)
    assert db(np.array(sink.data()), frame) < -25


def test_a_live_residual_goes_on_without_the_frames_that_no_thread_gets_to(monkeypatch):
    monkeypatch.setattr(Scheduler, "_serve", lambda self: None)  # as if its threads were always busy
    heard = on_the_air(CASES["Wi-Fi"][1](), 35)
    receiver = nr.wifi_receiver(real_time=True, max_delay=0.05)
    graph, (sink,) = connected(receiver, source(heard), 1)
    run(graph)
    assert (receiver.status.frames, np.array_equal(sink.data(), heard)) == (3, True)


def test_threads_and_chunks_change_neither_stream():
    heard, streams = on_the_air(CASES["Wi-Fi"][1]() * 4, 25, "bluetooth", 0), []
    for threads, chunk in (1, None), (3, 700):
        graph, sinks = connected(nr.wifi_receiver(threads=threads), source(heard))
        run(graph, chunk)
        streams.append([np.array(sink.data()) for sink in sinks])
    assert np.array_equal(*streams)


def test_one_block_can_read_both_streams_through_small_buffers():
    heard, graph, sink = on_the_air(CASES["the link"][1]() * 3, 25), gr.top_block(), blocks.vector_sink_c()
    receiver, adder = (
        nr.ofdm_receiver(nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24), batch=1),
        blocks.add_cc(),
    )
    graph.connect(source(heard), receiver, adder, sink)
    graph.connect((receiver, 1), (adder, 1))
    run(graph)
    assert len(sink.data()) == len(heard)


def test_both_streams_stay_aligned_across_a_long_pause():
    class Pausing(gr.sync_block):
        def __init__(self):
            gr.sync_block.__init__(self, "pausing", None, [np.complex64])
            self.sent, self.allowed = 0, 3000

        def work(self, input_items, output_items):
            time.sleep(0.001)
            part = heard[self.sent : self.allowed][: len(output_items[0])]
            output_items[0][: len(part)], self.sent = part, self.sent + len(part)
            return len(part) if len(part) or self.sent < len(heard) else -1

    signal, rest = on_the_air(CASES["Wi-Fi"][1](), 30, gap=4000, parts=True)
    heard, start = (signal + rest).astype(np.complex64), Pausing()
    graph, sinks = connected(nr.wifi_receiver(), start)
    graph.start()
    wait_until(lambda: len(sinks[1].data()) == 3000)
    start.allowed = len(heard)
    wait_until(lambda: len(sinks[1].data()) >= len(heard))
    graph.wait()
    assert db(np.array(sinks[0].data()) - rest, signal) < -25
    assert db(np.array(sinks[1].data()) - heard, signal) < -25


def test_real_frames_are_subtracted_but_for_their_symbols_edges():
    heard = (np.fromfile(shared("wifi/real/a_36mbps.cs16"), "<i2") / np.float32(32768)).view(np.complex64)
    graph, (sink,) = connected(nr.wifi_receiver(), source(heard), 1)
    run(graph)
    assert db(np.array(sink.data()), heard) < -17


def test_a_block_without_a_decoder_publishes_llrs_and_the_noise():
    waveform = nr.OfdmWaveform(*plan(), "qpsk", None, payload_bits=800)
    graph, store, sent = gr.top_block(), blocks.message_debug(), packets(1, 100)[0]
    receiver = nr.ofdm_receiver(waveform)
    graph.connect(source(on_the_air([nr.OfdmTransmitter(waveform).send(sent)], 25)), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.msg_connect(receiver, "model", models := blocks.message_debug(), "store")
    run(graph)
    assert pmt.length(pmt.cdr(models.get_message(0))) == 64 * 64
    llr = np.array(pmt.f32vector_elements(pmt.cdr(store.get_message(0))))
    assert np.packbits(llr > 0, bitorder="little").tobytes() == sent
