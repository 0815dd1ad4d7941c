"""ofdm_rx takes the place of digital.ofdm_rx, on what digital.ofdm_tx sends."""

import inspect
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source, tag, tags_of
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.multipath import faded
from own_frames import DATA, digital, ofdm_tx, on_the_air, packets, word

yaml = pytest.importorskip("yaml")


def received(receiver, samples, tags=(), chunk=None):
    graph, sink, start = gr.top_block(), blocks.vector_sink_b(), source(samples, tags=tags)
    graph.connect(start, receiver, sink)
    if isinstance(receiver, nr.ofdm_rx):
        run(graph, chunk)
        assert receiver.fault is None
        return sink
    graph.start()
    before = None  # GNU Radio's receiver does not always end
    while before != (before := (start.nitems_written(0), sink.nitems_read(0))):
        time.sleep(0.3)
    graph.stop()
    graph.wait()
    return sink


def packets_in(sink, key="packet_length"):
    data = bytes(sink.data())
    return [data[start : start + length] for start, length in tags_of(sink, key)]


def test_it_has_the_same_arguments_and_defaults():
    theirs, ours = (
        list(inspect.signature(each).parameters.values()) for each in (digital.ofdm_rx, nr.ofdm_rx)
    )
    assert [each.name for each in ours[: len(theirs) + 2]] == [
        *(each.name for each in theirs),
        "strategy",
        "antennas",
    ]
    assert all(np.array_equal(one.default, other.default) for one, other in zip(ours, theirs, strict=False))


def test_it_has_the_same_tags_and_carries_those_of_its_input():
    frames = ofdm_tx(packets(4, [30, 200, 1, 77]))
    heard, marks = on_the_air(frames, 30, offset=2.1 / 64), [tag(10, "before"), tag(900, "inside")]
    theirs, ours = (received(make(), heard, marks) for make in (digital.ofdm_rx, nr.ofdm_rx))
    assert list(ours.data()) == list(theirs.data()) != []
    assert {str(each.key) for each in ours.tags()} == {str(each.key) for each in theirs.tags()}
    for key in "packet_length", "packet_num", "ofdm_sync_carr_offset", "inside":
        assert tags_of(ours, key) == sorted(set(tags_of(theirs, key)))


def test_a_transmitters_own_length_tags_do_not_come_through():
    sent, graph, sink = packets(5, 40), gr.top_block(), blocks.vector_sink_b()
    tagged = blocks.stream_to_tagged_stream(1, 1, 40, "packet_length")
    graph.connect(
        source(np.frombuffer(b"".join(sent), np.uint8)), tagged, digital.ofdm_tx(), nr.ofdm_rx(), sink
    )
    run(graph)
    assert packets_in(sink) == sent


BAND, WIDE = range(-26, 27), [each for each in range(-100, 101) if each % 25]
FAR = [-75, -25, 25, 75]
NO_PILOTS = {"pilot_carriers": [[]], "pilot_symbols": [[]]}


@pytest.mark.parametrize(
    ("settings", "rolloff"),
    [
        ({}, 0),
        ({"bps_payload": 3, "bps_header": 2, "scramble_bits": True}, 16),
        ({"bps_payload": 2, "sync_word2": ()}, 4),
        ({"bps_payload": 2, "sync_word1": word(64, BAND[::2]), "sync_word2": word(64, BAND)}, 0),
        ({"bps_payload": 2, **NO_PILOTS}, 0),
        ({"bps_payload": 3, "occupied_carriers": [DATA[14:34]], **NO_PILOTS}, 0),
        ({"occupied_carriers": [DATA, DATA[4:], DATA[:-9]], "bps_payload": 2}, 0),
        ({"fft_len": 256, "cp_len": 20, "occupied_carriers": [WIDE], "pilot_carriers": [FAR]}, 8),
    ],
    ids=["default", "8-PSK", "one word", "own words", "no pilots", "a cut header", "three sets", "256"],
)  # fmt: skip
def test_it_receives_whatever_ofdm_tx_sends(settings, rolloff):
    sent = packets(12, np.random.default_rng(1).integers(1, 200, 12))
    frames = ofdm_tx(sent, rolloff=rolloff, **settings)
    made = nr.OfdmTransmitter(nr.OfdmWaveform.of_ofdm_tx(rolloff=rolloff, **settings)).send(sent[0])
    assert np.abs(made / np.std(made) - frames[0] / np.std(frames[0])).max() < 1e-4
    heard = on_the_air(frames, 28, gap=0, offset=-3.4 / settings.get("fft_len", 64))
    assert packets_in(received(nr.ofdm_rx(**settings), heard, chunk=999)) == sent


def test_it_decodes_the_frames_of_gnu_radios_example():
    """That flowgraph builds them from separate blocks, with the variables that are read here."""
    path = Path(gr.prefix(), "share/gnuradio/examples/digital/ofdm/tx_ofdm.grc")
    if not path.exists():
        pytest.skip("GNU Radio's examples are absent")
    values = {
        each["name"]: each["parameters"].get("value") for each in yaml.safe_load(path.read_text())["blocks"]
    }
    names = "occupied_carriers", "pilot_carriers", "pilot_symbols", "sync_word1", "sync_word2"
    settings, sent = {name: eval(values[name]) for name in names}, packets(10, 96)
    heard = on_the_air(ofdm_tx(sent, bps_payload=2, **settings), 20)
    assert packets_in(received(nr.ofdm_rx(bps_payload=2, **settings), heard)) == sent
    # GNU Radio's receiver does not mind wrong pilot symbols, so neither may ours.
    del settings["pilot_symbols"]
    assert packets_in(received(nr.ofdm_rx(bps_payload=2, **settings), heard)) == sent


@pytest.mark.parametrize(
    ("settings", "snr_db", "kind", "doppler"),
    [({}, 15, None, 0), ({}, 25, "tones", 0), (NO_PILOTS, 27, None, 2e-4)],
    ids=["noise", "a tone", "fading without pilots"],
)
def test_it_delivers_where_gnu_radios_receiver_does_not(settings, snr_db, kind, doppler):
    sent = packets(30, 200)
    signal, rest = on_the_air(ofdm_tx(sent, bps_payload=2, **settings), snr_db, kind, 0, parts=True)
    heard = ((faded(signal, doppler, 1) if doppler else signal) + rest).astype(np.complex64)
    theirs, ours = (
        packets_in(received(make(bps_payload=2, **settings), heard)) for make in (digital.ofdm_rx, nr.ofdm_rx)
    )
    assert set(theirs) < set(ours) <= set(sent)
    assert len(ours) >= len(theirs) + 5


def test_guessing_delivers_more_and_nothing_false():
    sent = packets(60, 100)
    heard = on_the_air(ofdm_tx(sent, bps_payload=2), 11)
    plain, guessing = (
        packets_in(received(nr.ofdm_rx(bps_payload=2, false_packets=each), heard)) for each in (0, 1e-7)
    )
    assert set(plain) <= set(guessing) <= set(sent)
    assert len(guessing) > len(plain) + 15


def without_header_bits(frame, carriers):
    symbol = np.fft.fft(frame[176:240])
    symbol[carriers] = 0
    return np.r_[frame[:160], np.fft.ifft(symbol)[np.r_[48:64, :64]], frame[240:]]


def test_the_running_number_and_the_usual_length_mend_a_header_whatever_the_threads():
    """Eighteen of the header's bits are noise, and its CRC alone makes up for eight at most."""
    sent = packets(12, 60)
    frames = [without_header_bits(each, DATA[3:21] * (at > 2)) for at, each in enumerate(ofdm_tx(sent))]
    del frames[1], sent[1]
    for threads in 1, 3:
        sink = received(nr.ofdm_rx(threads=threads), on_the_air(frames, 25))
        assert packets_in(sink) == sent
        assert [number for _, number in tags_of(sink, "packet_num")] == [0, *range(2, 12)]


def test_it_publishes_packets_and_its_status_in_real_time_on_two_antennas():
    sent, graph, store = packets(5, 50), gr.top_block(), [blocks.message_debug() for _ in range(2)]
    heard, receiver = on_the_air(ofdm_tx(sent), 25), nr.ofdm_rx(antennas=2, real_time=True, max_delay=60)
    for antenna, row in enumerate(nr.AntennaArray(2, noise_db=-25).apply(heard)):
        graph.connect(source(row), (receiver, antenna))
    graph.connect(receiver, blocks.null_sink(1))
    for port, each in zip(("pdus", "status"), store, strict=True):
        graph.msg_connect(receiver, port, each, "store")
    run(graph)
    assert [bytes(pmt.u8vector_elements(pmt.cdr(store[0].get_message(at)))) for at in range(5)] == sent
    assert pmt.to_python(store[1].get_message(store[1].num_messages() - 1))["progress"] == "Frames arrive."
