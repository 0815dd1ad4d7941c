"""The Wi-Fi transmitter block's formats, outputs and aggregates."""

from contextlib import contextmanager

import numpy as np
import pytest
from flowgraphs import blocks, finish, gr, pmt, wait_until
from gnuradio import noiserecycling as nr
from wifi_frames import mpdu

Format = nr.WifiFormat


def post(transmitter, *psdus):
    for psdu in psdus:
        body = pmt.init_u8vector(len(psdu), list(psdu))
        transmitter.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, body))


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        finish(graph)


def test_the_format_changes_while_it_runs_and_stbc_takes_the_second_output():
    graph, store, second = gr.top_block(), blocks.message_debug(), blocks.vector_sink_c()
    transmitter, array = (
        nr.wifi_transmitter(antennas=2, length_tag="burst"),
        nr.antenna_array(1, 2, noise_db=-60),
    )
    graph.connect(transmitter, array, receiver := nr.wifi_receiver())
    graph.connect((transmitter, 1), (array, 1))
    graph.connect((transmitter, 1), second)
    graph.msg_connect(receiver, "pdus", store, "store")
    settings = [(None, 5.5), (Format("ax", 10, ldpc=True), 5.5), (Format("ac", 2, stbc=True), None)]
    with running(graph):
        for count, setting in enumerate(settings, 1):
            transmitter.set_format(*setting)
            post(transmitter, mpdu(80))
            wait_until(lambda count=count: store.num_messages() == count)
    known = [pmt.to_python(pmt.car(store.get_message(index))) for index in range(3)]
    assert [(each["format"], each.get("mcs"), each.get("stbc")) for each in known] == [
        ("802.11b", None, None), ("802.11ax", 10, False), ("802.11ac", 2, True)
    ]  # fmt: skip
    bursts = [(each.offset, pmt.to_long(each.value)) for each in second.tags()]
    assert [np.any(second.data()[start : start + length]) for start, length in bursts] == [False, False, True]


def test_a_wide_loopback_carries_every_width_and_two_streams():
    """The primary subchannel is the highest."""
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter = nr.wifi_transmitter(bandwidth=80e6, format=Format("n", streams=2), subchannel=3)
    array, receiver = nr.antenna_array(2, 2, noise_db=-60), nr.wifi_receiver(antennas=2, bandwidth=80e6)
    for port in range(2):
        graph.connect((transmitter, port), (array, port), (receiver, port))
    graph.msg_connect(receiver, "pdus", store, "store")
    forms = [None, Format("n", 3, width_mhz=40, streams=2), Format("ac", 4, width_mhz=80, streams=2)]
    with running(graph):
        for count, form in enumerate(forms, 1):
            transmitter.set_format(form)
            post(transmitter, mpdu(80))
            wait_until(lambda count=count: store.num_messages() == count)
    known = [pmt.to_python(pmt.car(store.get_message(index))) for index in range(3)]
    assert [(each["width_mhz"], each["centre_hz"], each.get("streams", 1)) for each in known] == [
        (20, 30e6, 1), (40, 20e6, 2), (80, 0, 2)
    ]  # fmt: skip


def test_waiting_pdus_go_as_aggregates_as_far_as_they_fit():
    """At MCS 0, 802.11ac's longest frame of 5.5 ms holds under 4,500 bytes."""
    psdus = [mpdu(length, seed) for seed, length in enumerate([50, 50, 50, 50, 2500, 2500, 9000, 50])]
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = nr.wifi_transmitter(format=Format("ac"), aggregate=3), nr.wifi_receiver()
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.msg_connect(receiver, "status", statuses := blocks.message_debug(), "store")
    post(transmitter, *psdus)

    def sent_frames():
        count = statuses.num_messages()
        return count and pmt.to_python(statuses.get_message(count - 1))["sent_frames"]

    with running(graph):
        wait_until(lambda: store.num_messages() == 7 == sent_frames())
    messages = [store.get_message(index) for index in range(7)]
    assert [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages] == [*psdus[:6], psdus[7]]
    starts = [pmt.to_python(pmt.car(each))["start"] for each in messages]
    assert np.unique(starts, return_counts=True)[1].tolist() == [3, 2, 1, 1]


def test_settings_that_cannot_be_sent_are_refused_at_once():
    assert nr.wifi_transmitter(format=Format("n", stbc=True)).output_signature().max_streams() == 2
    with pytest.raises(ValueError, match="antennas=2"):
        nr.wifi_transmitter().set_format(Format("n", stbc=True))
    with pytest.raises(ValueError, match="20"):
        nr.wifi_transmitter(format=Format("ax"), bandwidth=10e6)
    with pytest.raises(ValueError, match="needs a bandwidth of 40e6"):
        nr.wifi_transmitter(format=Format("n", width_mhz=40))
    with pytest.raises(ValueError, match="subchannel"):
        nr.wifi_transmitter(bandwidth=40e6, subchannel=2)
    with pytest.raises(ValueError, match="rate_mbps"):
        nr.wifi_transmitter(54, format=Format("b"))
    with pytest.raises(ValueError, match="WifiFormat"):
        nr.wifi_transmitter(format="ax")
