"""OfdmWaveform receives, and makes, what GNU Radio's carrier allocator sends."""

import numpy as np
import pytest
from flowgraphs import blocks, gr
from gnuradio import noiserecycling as nr
from own_frames import (
    allocated,
    bits_of,
    digital,
    frames_from,
    on_the_air,
    packets,
    plan,
    values_of,
    with_crc,
)

QPSK, PLAN = digital.constellation_qpsk(), plan()


def convolutional(length):
    return nr.Viterbi(nr.ConvolutionalCode(8 * (length + 4)))


def coded(sent, code, carriers=PLAN, constellation=QPSK, order=None, rolloff=0):
    rows = [code.encode(bits_of(with_crc(each)).reshape(-1, code.k)).ravel() for each in sent]
    rows = [values_of(row if order is None else row[order], constellation.bits_per_symbol()) for row in rows]
    return allocated(rows, constellation.points(), carriers, rolloff)


def assert_same_but_for_the_level(ours, theirs):
    assert np.abs(ours / np.std(ours) - theirs / np.std(theirs)).max() < 1e-4


@pytest.mark.parametrize(
    "carriers",
    [
        plan(),
        plan(words="odd"),
        plan(words="full", pilots="none"),
        plan(words="chirp"),
        plan(pilots="moving", words="odd"),
        plan(32, 8),
        plan(96, 20),
        plan(512, 36, "moving"),
    ],
    ids=["two words", "one with gaps", "no pilots", "a chirp", "moving pilots", "32", "96", "512"],
)
def test_any_plan_survives_an_interferer_that_is_a_hundred_times_as_strong(carriers):
    size = carriers[0]
    sent, decoder = packets(10, size * 2), convolutional(size * 2)
    order = np.random.default_rng(0).permutation(decoder.code.n)
    waveform = nr.OfdmWaveform(*carriers, QPSK, decoder, interleaver=order, rolloff=3)
    frames = coded(sent, decoder.code, carriers, order=order, rolloff=3)
    assert_same_but_for_the_level(nr.OfdmTransmitter(waveform).send(sent[0]), frames[0])
    assert (waveform.frame_samples, waveform.capacity) == (len(frames[0]), size * 2)
    heard = on_the_air(frames, 14, "bluetooth", 20, offset=0.3 / size)
    assert nr.OfdmReceiver(waveform).receive(heard) == sent
    assert len(nr.OfdmReceiver(waveform, "independent").receive(heard)) < 8


def test_the_largest_fft_under_impulses():
    decoder = convolutional(4000)
    order = np.random.default_rng(0).permutation(decoder.code.n)
    waveform = nr.OfdmWaveform(*plan(8192, 256, "moving", "full"), "qpsk", decoder, interleaver=order)
    sent, transmitter = packets(3, 4000), nr.OfdmTransmitter(waveform)
    heard = on_the_air([transmitter.send(each) for each in sent], 16, "random-impulses", offset=2.3 / 8192)
    receiver = nr.OfdmReceiver(waveform, "linear")
    assert (receiver.receive(heard), receiver.status.plain_frames) == (sent, 0)


@pytest.mark.parametrize(
    ("constellation", "snr_db"),
    [
        (digital.constellation_bpsk(), 8),
        (digital.constellation_8psk(), 16),
        (digital.constellation_16qam(), 19),
        (digital.qam_constellation(256, False, "gray"), 32),
    ],
    ids=["bpsk", "8psk", "16qam", "256qam"],
)
def test_any_of_digitals_constellations(constellation, snr_db):
    sent, decoder = packets(8, 120), convolutional(120)
    frames = coded(sent, decoder.code, constellation=constellation)
    receiver = nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, constellation, decoder))
    assert receiver.receive(on_the_air(frames, snr_db, "tones")) == sent
    assert receiver.status.detections == len(sent)


def test_our_name_for_qpsk_serves_for_digitals_which_is_twice_as_large():
    sent, decoder = packets(20, 200), convolutional(200)
    heard = on_the_air(coded(sent, decoder.code), 6, "bluetooth")
    named, given = (nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, each, decoder)) for each in ("qpsk", QPSK))
    assert named.receive(heard) == given.receive(heard) == sent
    assert named.status.snr_db == pytest.approx(given.status.snr_db, abs=0.1)


class Repetition:
    code = nr.LinearCode(np.tile(np.eye(8, dtype=int), 3))

    def decode(self, llr):
        return nr.Decoded.from_message(self.code, llr, llr.reshape(-1, 3, 8).sum(axis=1) > 0)


def gr_fec():
    fec = pytest.importorskip("gnuradio.fec")
    settings = 7, 2, [109, 79], 0
    return fec.cc_encoder_make(256, *settings, fec.CC_TERMINATED), fec.cc_decoder.make(
        256, *settings, -1, fec.CC_TERMINATED
    )


@pytest.mark.parametrize(
    ("make", "codewords"),
    [
        (lambda: nr.BeliefPropagation(nr.LdpcCode(1001, 512)), 1),
        (lambda: nr.CaScl(nr.PolarCode(255, 128)), 4),
        (gr_fec, 2),
        (Repetition, 64),
    ],
    ids=["ldpc", "polar words that share points", "gr-fec", "a user's"],
)
def test_any_decoder_and_several_codewords(make, codewords):
    sent, decoder = packets(6, 60), make()
    code = nr.GrFecCode(decoder[0]) if isinstance(decoder, tuple) else decoder.code
    waveform = nr.OfdmWaveform(*PLAN, QPSK, decoder, codewords=codewords)
    assert (
        nr.OfdmReceiver(waveform).receive(on_the_air(coded(sent, code), 14, "bluetooth"), threads=2) == sent
    )


def test_the_scrambler_and_both_orders_of_the_bits_are_gnu_radios():
    sent, points = packets(3, 50), digital.constellation_8psk().points()
    size, prefix, *carriers = PLAN
    frames = frames_from(
        [np.frombuffer(each, np.uint8) for each in sent],
        "length",
        digital.crc32_bb(False, "length"),
        digital.additive_scrambler_bb(0x21, 0x155, 8, 0, 8, "length"),
        blocks.repack_bits_bb(8, 3, "length", False, gr.GR_MSB_FIRST),
        digital.chunks_to_symbols_bc(points),
        digital.ofdm_carrier_allocator_cvc(size, *carriers, "length"),
        pytest.importorskip("gnuradio.fft").fft_vcc(size, False, (), True),
        digital.ofdm_cyclic_prefixer(size, size + prefix, 0, "length"),
    )
    right = {"scrambler": (0x21, 0x155, 8), "bytes_msb_first": True, "points_msb_first": True}
    for left_out in None, *right:
        settings = {key: value for key, value in right.items() if key != left_out}
        receiver = nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, "8psk", "uncoded", payload_bits=8 * 54, **settings))
        assert receiver.receive(on_the_air(frames, 35)) == ([] if left_out else sent)
        assert ("fail their check" in receiver.status.progress) == bool(left_out)


def test_without_a_decoder_it_gives_llrs_that_a_users_chain_can_decode():
    sent, decoder = packets(6, 100), convolutional(100)
    heard = on_the_air(coded(sent, decoder.code), 14, "bluetooth")
    llr = np.array(
        nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, QPSK, None, payload_bits=decoder.code.n)).receive(heard)
    )
    assert (llr.shape, llr.dtype) == ((6, decoder.code.n), np.float32)
    found = np.packbits(decoder.decode(llr).message, axis=1, bitorder="little")
    assert [row.tobytes() for row in found] == [with_crc(each) for each in sent]


@pytest.mark.parametrize("check", [None, lambda data: data[:-4] if with_crc(data[:-4]) == data else None])
def test_no_check_or_a_users_own(check):
    sent, decoder = packets(6, 100), convolutional(100)
    heard = on_the_air(coded(sent, decoder.code), 14, "bluetooth")
    expected = sent if check else [with_crc(each) for each in sent]
    assert nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, QPSK, decoder, check)).receive(heard) == expected


def test_a_headers_function_gives_the_length_and_the_mode():
    def read(bits):
        return (int(bits[:9] @ 2 ** np.arange(9)), ("slow", "fast")[bits[9]]) if bits[10:].all() else None

    def build(length, mode):
        return [*(length >> np.arange(9) & 1), mode == "fast", 1, 1]

    def decoder_for(bits):
        return nr.Viterbi(nr.ConvolutionalCode(bits // 2 - 8))

    header_code, qam = nr.RandomLinearCode(31, 12), digital.constellation_16qam()
    header = nr.OfdmHeader(read, decoder=nr.Orbgrand(header_code), build=build)
    modes = {"slow": ("bpsk", decoder_for), "fast": (qam, decoder_for)}
    waveform = nr.OfdmWaveform(*PLAN, "bpsk", decoder_for, header=header, modes=modes)
    sent, rows, names = packets(4, [20, 100, 7, 60]), [], ["slow", "fast", "fast", "slow"]
    for data, name in zip(sent, names, strict=True):
        length = 2 * (len(data) + 4) + 2
        word = np.pad(decoder_for(8 * length).code.encode(bits_of(with_crc(data))), (0, 4))
        rows.append(
            np.r_[header_code.encode(build(length, name)), word if name == "slow" else 2 + values_of(word, 4)]
        )
    frames = allocated(rows, [-1, 1, *qam.points()], PLAN)
    assert_same_but_for_the_level(nr.OfdmTransmitter(waveform).send(sent[1], mode="fast"), frames[1])
    assert nr.OfdmReceiver(waveform).receive(on_the_air(frames, 22, "tones")) == sent


@pytest.mark.parametrize(
    "make",
    [
        lambda: digital.header_format_ofdm(PLAN[2], 1, "length", "frame", "number", 1, 1, False),
        lambda: digital.header_format_crc("length", "number"),
        lambda: digital.header_format_default("1011001110001111", 0),
        lambda: digital.header_format_counter("1011001110001111", 0, 1),
    ],
    ids=["ofdm", "crc", "default", "counter"],
)
def test_gnu_radios_header_formats(make):
    sent = packets(3, [30, 9, 44])
    rows = [np.frombuffer(with_crc(each), np.uint8) for each in sent]
    headers = frames_from(
        rows,
        "length",
        digital.protocol_formatter_bb(make(), "length"),
        digital.chunks_to_symbols_bc(range(256)),
    )
    values = [
        bits_of(bytes(head.real.astype(np.uint8)) + bytes(row))
        for head, row in zip(headers, rows, strict=True)
    ]
    frames = allocated(values, [-1, 1], PLAN)
    waveform = nr.OfdmWaveform(*PLAN, "bpsk", "uncoded", header=make())
    transmitter = nr.OfdmTransmitter(waveform)
    for data, frame in zip(sent, frames, strict=True):
        assert_same_but_for_the_level(transmitter.send(data), frame)
    assert nr.OfdmReceiver(waveform).receive(on_the_air(frames, 18)) == sent


def test_the_papers_strategies_work_with_a_codeword_on_each_subcarrier():
    code, count = nr.PolarCode(96, 40), len(PLAN[2][0])
    sent = packets(40, count * code.k // 8 - 4)
    order = np.arange(count * code.n).reshape(count, -1, 2).transpose(1, 0, 2).ravel()
    heard = on_the_air(coded(sent, code, order=order), 22, "tones", -2)
    delivered = {}
    for strategy in "independent", "static", "dynamic":
        interleaver = order if strategy == "static" else "subcarrier"
        waveform = nr.OfdmWaveform(*PLAN, QPSK, nr.CaScl(code), codewords=count, interleaver=interleaver)
        delivered[strategy] = len(set(nr.OfdmReceiver(waveform, strategy).receive(heard)) & set(sent))
    assert min(delivered["static"], delivered["dynamic"]) > 25 > 10 > delivered["independent"], delivered


def test_a_second_antenna_cancels_a_wideband_interferer():
    sent, decoder = packets(5, 200), convolutional(200)
    signal = on_the_air(coded(sent, decoder.code), 99)
    jammer = 3 * nr.Interferer("wideband").draw(len(signal))
    heard = nr.AntennaArray(2, 2, noise_db=-22).apply([signal, jammer])
    waveform = nr.OfdmWaveform(*PLAN, QPSK, decoder)
    assert nr.OfdmReceiver(waveform, antennas=2).receive(heard) == sent
    assert nr.OfdmReceiver(waveform).receive(heard[0]) == []


def test_a_frames_data_is_not_taken_for_a_preamble():
    carriers, sent, decoder = plan(words="full"), packets(40, 150), convolutional(150)
    frames = coded(sent, decoder.code, carriers, digital.constellation_bpsk())
    receiver = nr.OfdmReceiver(nr.OfdmWaveform(*carriers, "bpsk", decoder))
    assert (receiver.receive(on_the_air(frames, 30)), receiver.status.detections) == (sent, len(sent))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sync_words": plan(words="chirp")[5]}, "No preamble"),
        ({"header": "packet_header_ofdm"}, "no header"),
        ({"constellation": "bpsk"}, "do not decode"),
        ({"bytes_msb_first": True}, "fail their check"),
        ({}, "Frames arrive"),
    ],
)
def test_the_status_says_how_far_frames_got(changes, words):
    decoder = convolutional(50)
    names = "fft_len", "cp_len", "occupied_carriers", "pilot_carriers", "pilot_symbols", "sync_words"
    settings = {**dict(zip(names, PLAN, strict=True)), "constellation": QPSK, "decoder": decoder, **changes}
    receiver = nr.OfdmReceiver(nr.OfdmWaveform(**settings))
    receiver.receive(on_the_air(coded(packets(8, 50), decoder.code), 25, gap=3000))
    assert words in receiver.status.progress


def test_the_noise_model_shows_a_tone_on_its_subcarrier():
    decoder = convolutional(200)
    receiver = nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, QPSK, decoder))
    receiver.receive(on_the_air(coded(packets(2, 200), decoder.code), 20, "tones", 0, offset=0))
    assert np.argmax(receiver.noise.variances) - 32 == round(0.163 * 64)


def test_no_chunking_loses_a_frame_and_each_comes_out_with_its_last_sample():
    sent, decoder = packets(4, 30), convolutional(30)
    frames, receiver = coded(sent, decoder.code), nr.OfdmReceiver(nr.OfdmWaveform(*PLAN, QPSK, decoder))
    for data, frame in zip(sent, frames, strict=True):
        found = [receiver.receive(frame[start : start + 97]) for start in range(0, len(frame), 97)]
        assert found == [[]] * (len(found) - 1) + [[data]]


@pytest.mark.parametrize("kind", ["wideband", "tones", "bluetooth", "chirp", "random-impulses"])
def test_noise_and_interferers_alone_give_no_preamble(kind):
    receiver = nr.OfdmReceiver(nr.OfdmWaveform.of_ofdm_tx())
    hiss = nr.Interferer("wideband", seed=1).draw(500_000)
    receiver.receive(hiss + 5 * nr.Interferer(kind, 0.2).draw(len(hiss)))
    assert receiver.status.detections == 0
