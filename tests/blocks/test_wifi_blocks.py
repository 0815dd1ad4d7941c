"""The Wi-Fi blocks in flowgraphs."""

import os
import time

import numpy as np
import pytest
from flowgraphs import blocks, finish, gr, pmt, run, source, tag, wait_until
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.blocks import _messages, _sample_clock
from wifi_frames import RMS, ht_frame, mpdu, noise, packets, records, signal, traffic, with_preamble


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


@pytest.mark.parametrize("real_time", [False, True])
@pytest.mark.parametrize("width_mhz", [40, 80])
def test_a_wide_receiver_gives_each_frame_its_own_channel(width_mhz, real_time):
    """The last frame ends with the input. The allowed delay is too long for the machine's speed to matter."""
    bandwidth, lowest = 1e6 * width_mhz, 5190 - (width_mhz - 40) // 2 - 10
    kinds = [(None, 0, lowest), (nr.WifiFormat("n", 5), 1, lowest + 20)] * 4
    kinds += [(nr.WifiFormat("ac", 7, width_mhz=width_mhz), 0, 5190)] * 4
    send, sent = nr.WifiTransmitter(bandwidth=bandwidth).send, [mpdu(300, seed) for seed in range(12)]
    frames = [send(psdu, format=form, subchannel=at) for psdu, (form, at, _) in zip(sent, kinds, strict=True)]
    samples = np.concatenate([np.pad(each, (2000, 0)) for each in frames])
    samples += noise(len(samples), 35) + 0.3 * RMS * nr.Interferer("tones", 0.1).draw(len(samples))
    receiver = nr.wifi_receiver(bandwidth=bandwidth, real_time=real_time, max_delay=60)
    heard(samples, receiver, nr.pcap_sink("out.pcap", 5190e6, bandwidth=bandwidth))
    assert [(each.frame, each.megahertz) for each in records("out.pcap")] == [
        (psdu, kind[2]) for psdu, kind in zip(sent, kinds, strict=True)
    ]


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


def heard(samples, receiver, sink=None, tags=()):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(source(samples.astype(np.complex64), tags=tags), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    if sink:
        graph.msg_connect(receiver, "pdus", sink, "pdus")
    run(graph)
    return store


@pytest.mark.parametrize("keep_fcs", [True, False])
def test_pdus_have_what_gr_ieee802_11_and_gr_foo_read(keep_fcs):
    sent, samples = traffic([6, 9, 12, 18, 24, 36, 48, 54])
    samples = np.convolve(np.r_[samples, ht_frame(mpdu(50), 3), ht_frame(mpdu(50), 7)], [1, 0.5j])
    store = heard(samples, nr.wifi_receiver(keep_fcs=keep_fcs), nr.pcap_sink("out.pcap"))
    expected = [psdu[: None if keep_fcs else -4] for psdu in [*sent, mpdu(50), mpdu(50)]]
    assert [data for _, data in pdus(store)] == packets("out.pcap") == expected
    assert [known["encoding"] for known, _ in pdus(store)] == [*range(8), 4, 7]
    assert pmt.is_uint64(pmt.dict_ref(pmt.car(store.get_message(0)), pmt.intern("encoding"), pmt.PMT_NIL))
    assert {record.flags for record in records("out.pcap")} == {0x10 * keep_fcs}
    response = 1 + 0.5j * np.exp(-2j * np.pi * np.r_[-26:0, 1:27] / 64)
    for known, _ in pdus(store):
        assert (known["crc_included"], known["snr"]) == (keep_fcs, known["snr_db"])
        np.testing.assert_allclose(known["csi"], response, atol=0.15)


def test_the_pcap_sink_takes_gr_ieee802_11s_pdus():
    sink, began = nr.pcap_sink("out.pcap", 2412e6, bandwidth=10e6), time.time()
    theirs = pmt.dict_add(
        pmt.to_pmt({"snr": 20.0, "nominal frequency": 5.89e9}), pmt.intern("encoding"), pmt.from_uint64(4)
    )
    for known, data in (theirs, mpdu(40)[:-4]), (pmt.PMT_NIL, mpdu(40)):
        sink.to_basic_block()._post(
            pmt.intern("pdus"), pmt.cons(known, pmt.init_u8vector(len(data), list(data)))
        )
    sink.stop()
    bare, checked = records("out.pcap")
    assert (bare.flags, bare.rate, bare.snr, bare.megahertz) == (0, 24, 20, 5890)
    assert (checked.flags, checked.megahertz) == (0x10, 2412)
    assert began - 0.01 < bare.seconds < time.time() + 0.01


@pytest.mark.parametrize(("given", "channels"), [(None, [2422, 2472]), (2412e6, [2412, 2462])])
def test_the_pcap_follows_a_retune_and_dates_a_radios_uptime(given, channels):
    """With a frequency given, a mixer behind the radio has picked a channel 10 MHz below its centre."""
    samples, began = np.tile(np.pad(traffic([24])[1], 500), 2), time.time()
    second = len(samples) // 2
    tags = [tag(0, "rx_freq", 2422e6), tag(second, "rx_freq", 2472e6)]
    tags += [tag(0, "rx_time", (3, 0.0)), tag(second, "rx_time", (5, 0.5))]
    heard(samples, nr.wifi_receiver(), nr.pcap_sink("out.pcap", given), tags)
    found = records("out.pcap")
    assert [each.megahertz for each in found] == channels
    assert began - 0.1 < found[0].seconds < time.time()
    assert (found[1].ns - found[0].ns, found[0].tsft) == (2_500_000_000, 3_000_060)


@pytest.mark.parametrize(
    ("is_live", "calls", "lost_ms"),
    [
        # Each call has the computer's clock in milliseconds, and whether a tag tells of an overflow.
        (True, [(10, False), (45, False), (30, False), (40, False)], 0),
        (True, [(10, False), (20, False), (530, False), (540, False)], 500),
        (True, [(10, False), (500, False), (330, False), (340, False)], 300),
        (True, [(10, False), (11, False), (12, False), (13, False)], 0),
        (False, [(10, False), (20, False), (60, True), (70, False)], 30),
        (False, [(10, False), (900, False), (1800, False), (2700, False)], 0),
    ],
)
def test_the_computers_clock_measures_what_a_radio_lost(is_live, calls, lost_ms, monkeypatch):
    clock = _sample_clock.SampleClock(1e3, is_live)
    for call, (now_ms, is_tagged) in enumerate(calls):
        monkeypatch.setattr(_sample_clock.time, "time_ns", lambda now_ms=now_ms: 10**18 + now_ms * 10**6)
        tags = {10 * call: {"rx_freq": 1e9}} if is_tagged else {}
        clock.advance(10 * call + 10, tags, set(tags))
    assert [clock.at(place, 0).date_ns - 10**18 for place in (5, 35)] == [5 * 10**6, (35 + lost_ms) * 10**6]


def test_every_frame_that_is_counted_while_it_stops_is_written():
    samples = traffic([24] * 100, 500, snr_db=25)[1]
    samples += 10 * RMS * nr.Interferer("bluetooth", 0.16).draw(len(samples))
    graph, receiver = gr.top_block(), nr.wifi_receiver()
    graph.connect(blocks.vector_source_c(samples, True), receiver)
    graph.msg_connect(receiver, "pdus", nr.pcap_sink("out.pcap"), "pdus")
    for _ in range(2):
        enough = receiver.status.frames + 3
        graph.start()
        wait_until(lambda enough=enough: receiver.status.frames >= enough)
        graph.stop()
        finish(graph)
        assert len(packets("out.pcap")) == receiver.status.frames


class Wrapped(gr.hier_block2):
    def __init__(self, sink):
        gr.hier_block2.__init__(self, "wrapped", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        receiver = nr.wifi_receiver()
        self.connect(self, receiver)
        self.msg_connect(receiver, "pdus", sink, "pdus")


def test_a_fault_in_the_pcap_sink_ends_the_flowgraph():
    reader, writer = os.pipe()
    graph, sink = gr.top_block(), nr.pcap_sink(f"/dev/fd/{writer}")
    os.close(reader), os.close(writer)
    graph.connect(blocks.vector_source_c(traffic([24])[1], True), blocks.throttle(8, 1e5), Wrapped(sink))
    run(graph)
    assert isinstance(sink.fault, BrokenPipeError)


def test_a_fault_in_a_receiver_ends_the_source_of_its_messages_too():
    graph, transmitter, receiver = gr.top_block(), nr.wifi_transmitter(), nr.wifi_receiver()
    receiver._stream.feed = lambda *_: 1 / 0
    graph.msg_connect(blocks.message_strobe(pmt.intern("text"), 20), "strobe", transmitter, "pdus")
    graph.connect(transmitter, receiver)
    run(graph)
    assert isinstance(receiver.fault, ZeroDivisionError)


def test_counts_beyond_a_windows_long_go_as_unsigned_numbers(monkeypatch):
    monkeypatch.setattr(_messages, "LARGEST_LONG", 2**31 - 1)
    counts = {"small": 2**31 - 1, "large": 2**31}
    for message in _messages.status_message(counts), pmt.car(_messages.bytes_message(b"x", counts)):
        assert pmt.to_python(message) == counts
        assert [pmt.is_uint64(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)) for key in counts] == [
            False,
            True,
        ]


def test_messages_that_share_the_end_of_their_metadata_each_keep_their_own_values():
    shared = _messages.dict_message({"rate_mbps": 54.0, "is_aggregated": False})
    messages = [_messages.pdu_sharing(b"x", {"start": start, "snr": 3.0}, shared) for start in (1, 2)]
    assert [pmt.to_python(pmt.car(message)) for message in messages] == [
        {"start": start, "snr": 3.0, "rate_mbps": 54.0, "is_aggregated": False} for start in (1, 2)
    ]
    assert all(pmt.is_pdu(message) and pmt.length(pmt.car(message)) == 4 for message in messages)
