"""The Wi-Fi blocks in flowgraphs."""

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source, tag, wait_until
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.waveforms.wifi.read_ahead import ReadAhead
from wifi_frames import mpdu, packets, signal, traffic, with_preamble


def pdus(store):
    messages = [store.get_message(index) for index in range(store.num_messages())]
    return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages]


@pytest.mark.parametrize("chunk", [None, 500])
def test_pdus_have_the_frame_and_its_measurements(chunk):
    sent, samples = traffic([3, 27, 12] * 20, bandwidth=10e6)
    samples = np.r_[with_preamble([signal(4095)]), samples]
    expected = nr.WifiReceiver(bandwidth=10e6).receive(samples)
    overflow = expected[7].start - 50
    tags = tag(0, "rx_time", (100, 0.25)), tag(overflow, "rx_time", (200, 0.5))
    graph, receiver, store = gr.top_block(), nr.wifi_receiver(bandwidth=10e6), blocks.message_debug()
    graph.connect(source(samples, tags=tags), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.msg_connect(receiver, "pdus", nr.pcap_sink("out.pcap"), "pdus")
    run(graph, chunk)
    assert [psdu for _, psdu in pdus(store)] == packets("out.pcap") == sent
    assert (receiver.overflows, receiver.status.frames) == (1, 60)
    for (metadata, _), frame in zip(pdus(store), expected, strict=True):
        began = 100.25 if frame.start < overflow else 200.5 - overflow / 10e6
        assert metadata["time"] == pytest.approx(began + frame.start / 10e6, abs=1e-9)
        for key in "rate_mbps", "snr_db", "frequency_offset", "start", "channel", "rounds":
            assert metadata[key] == pytest.approx(getattr(frame, key), abs=1e-3)


def test_the_second_thread_changes_nothing():
    sent, samples = traffic([54, 48, 6, 54, 54, 36] * 15, snr_db=19)
    alone, helped = nr.WifiReceiver(), nr.WifiReceiver()
    helped._scanner.read_ahead = ahead = ReadAhead()
    results, quick_reading = [], ahead.quick_reading
    ahead.quick_reading = lambda *args: results.append(quick_reading(*args)) or results[-1]
    first, second = ([(f.psdu, f.start, f.snr_db) for f in each.receive(samples)] for each in (alone, helped))
    assert (first, alone.status) == (second, helped.status)
    assert len(sent) > sum(bool(reading and reading.is_whole) for reading in results) > len(sent) / 2


def test_a_lone_message_crosses_a_loopback_and_a_bad_one_is_dropped():
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = nr.wifi_transmitter(append_fcs=True, gap=0), nr.wifi_receiver()
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    try:
        for count, rate in enumerate([6, 54], 1):
            transmitter.set_rate_mbps(rate)
            for data in bytes(4092), mpdu(4095)[:-4]:
                body = pmt.init_u8vector(len(data), list(data))
                transmitter.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, body))
            wait_until(lambda count=count: store.num_messages() == count)
    finally:
        graph.stop()
        graph.wait()
    assert [(known["rate_mbps"], psdu) for known, psdu in pdus(store)] == [(6, mpdu(4095)), (54, mpdu(4095))]


def test_the_pcap_sink_writes_what_waits_when_it_stops():
    sink = nr.pcap_sink("out.pcap")
    body, odd = pmt.init_u8vector(30, list(mpdu(30))), {"time": float("nan"), "snr_db": -9.0, "mcs": "text"}
    for message in pmt.cons(pmt.to_pmt(odd), body), pmt.from_long(3), body:
        sink.to_basic_block()._post(pmt.intern("pdus"), message)
    sink.stop()
    assert packets("out.pcap") == [mpdu(30)] * 2


def test_the_pcap_sink_names_a_bad_path():
    with pytest.raises(ValueError, match="cannot write"):
        nr.pcap_sink("no/such/folder.pcap")
