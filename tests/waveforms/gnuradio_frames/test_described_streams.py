"""Users' own frames with two spatial streams."""

import numpy as np
import pytest
from flowgraphs import blocks, finish, gr, pmt, wait_until
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from own_frames import bits_of, packets, plan, with_crc


def coded(length, **settings):
    decoder = nr.Viterbi(nr.ConvolutionalCode(8 * (length + 4)))
    order = np.random.default_rng(0).permutation(decoder.code.n)
    return nr.OfdmWaveform(*plan(), "16qam", decoder, interleaver=order, streams=2, **settings)


def through(sent, snr_db, antennas=2, seed=0):
    sent = np.pad(sent, [(0, 0), (700, 700)])
    sent = sent * np.exp(0.01j * np.arange(sent.shape[1]))
    return nr.AntennaArray(antennas, 2, noise_db=20 * np.log10(0.2) - snr_db, seed=seed).apply(sent)


def test_a_textbook_zero_forcing_receiver_reads_what_is_sent():
    arguments, (message,) = plan(), packets(1, 92)
    waveform = nr.OfdmWaveform(*arguments, "bpsk", "uncoded", payload_bits=8 * 96, streams=2)
    sent = nr.OfdmTransmitter(waveform).send(message)
    assert (sent.shape, np.sqrt(2 * np.var(sent))) == (
        (2, waveform.frame_samples),
        pytest.approx(0.2, rel=0.1),
    )
    heard = np.array([[1, 0.5j], [-0.3, 0.8]]) @ sent
    cells = np.fft.fft(heard.reshape(2, -1, 80)[..., 16:])[..., arguments[2][0]]
    word = np.fft.ifftshift(arguments[5][-1])[arguments[2][0]]
    rudin_shapiro = [1, 1]
    while len(rudin_shapiro) < 64:
        half = len(rudin_shapiro) // 2
        rudin_shapiro += [*rudin_shapiro[:half], *-np.array(rudin_shapiro[half:])]
    alike, opposed = cells[:, 1] / word, cells[:, 2] / word * np.take(rudin_shapiro, arguments[2][0])
    channel = np.stack([alike + opposed, alike - opposed], 1) / 2
    points = np.linalg.solve(channel.transpose(2, 0, 1), cells[:, 3:].transpose(2, 0, 1))
    assert np.allclose(abs(points), 1, atol=1e-3)
    ones = nr.OfdmTransmitter(waveform).send(b"\xff" * 92)
    one = np.fft.fft(ones[0, 256:320])[arguments[2][0][0]].real
    assert np.array_equal(points.transpose(2, 0, 1).ravel().real * one > 0, bits_of(with_crc(message)))


@given(
    st.sampled_from([(64, 16), (128, 16), (256, 32)]),
    st.sampled_from(["fixed", "moving"]),
    st.sampled_from(["two", "full", "chirp"]),
    st.sampled_from(["bpsk", "qpsk", "8psk", "64qam"]),
    st.sampled_from([None, "packet_header_ofdm"]),
    st.integers(1, 300),
    st.integers(2, 4),
)
def test_frames_of_any_shape_come_back(geometry, pilots, words, constellation, header, length, antennas):
    bits = None if header else 8 * (length + 4)
    waveform = nr.OfdmWaveform(
        *plan(*geometry, pilots, words), constellation, "uncoded", header=header, payload_bits=bits, streams=2
    )
    (message,), receiver = packets(1, length), nr.OfdmReceiver(waveform, antennas=antennas, log=True)
    assert receiver.receive(through(nr.OfdmTransmitter(waveform).send(message), 60, antennas)) == [message]
    assert [(record.streams, record.channel.shape) for record in receiver.log if record.passed] == [
        (2, (antennas, 2, geometry[0]))
    ]


def test_recycling_saves_frames_that_mmse_loses_with_two_decibels_more():
    waveform, (message,) = coded(300), packets(1, 300)
    sent = nr.OfdmTransmitter(waveform).send(message)

    def arrivals(strategy, snr_db):
        heard = np.hstack([through(sent, snr_db, seed=seed) for seed in range(20)])
        return nr.OfdmReceiver(waveform, strategy, 2).receive(heard).count(message)

    assert arrivals("soft", 11) > arrivals("independent", 13)


def test_one_antenna_says_that_it_needs_two():
    waveform, (message,) = coded(100), packets(1, 100)
    receiver = nr.OfdmReceiver(waveform)
    assert not receiver.receive(through(nr.OfdmTransmitter(waveform).send(message), 40, 1))
    assert (receiver.status.lost_frames, "need two antennas" in receiver.status.progress) == (1, True)


def test_the_blocks_carry_two_streams():
    waveform, (message,) = coded(100), packets(1, 100)
    graph, store = gr.top_block(), blocks.message_debug()
    chain = (
        nr.ofdm_transmitter(waveform, flush=4096),
        nr.antenna_array(2, 2, noise_db=-50),
        nr.ofdm_receiver(waveform, antennas=2),
    )
    for port in range(2):
        graph.connect(*((block, port) for block in chain))
    graph.msg_connect(chain[-1], "pdus", store, "store")
    body = pmt.init_u8vector(len(message), list(message))
    chain[0].to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, body))
    graph.start()
    try:
        wait_until(store.num_messages)
    finally:
        graph.stop()
        finish(graph)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == message


@pytest.mark.parametrize(
    ("pilots", "settings", "message"),
    [
        ("fixed", {"streams": 3}, "streams must be"),
        ("none", {"streams": 2}, "two streams need at least two pilots"),
        ("fixed", {"streams": 2, "interleaver": "subcarrier"}, "needs a single stream"),
    ],
)
def test_bad_descriptions_are_named(pilots, settings, message):
    with pytest.raises(ValueError, match=message):
        nr.OfdmWaveform(*plan(pilots=pilots), "qpsk", "uncoded", payload_bits=96, **settings)
