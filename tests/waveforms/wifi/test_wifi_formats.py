"""Frames of every format, from the standard, from other transmitters and from real radios."""

import json
from collections import Counter

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.waveforms.wifi.header import Header, signal_bits
from gnuradio.noiserecycling.waveforms.wifi.later_formats import Repeated, read_behind_repeat, read_extended
from gnuradio.noiserecycling.waveforms.wifi.modes import LEGACY
from hypothesis import given
from hypothesis import strategies as st
from support import random_bits, shared
from wifi_frames import (
    aggregate,
    bits,
    crc8,
    ht_frame,
    ht_signal,
    mpdu,
    noise,
    points,
    signal,
    traffic,
    with_preamble,
)

RATES = [6, 9, 12, 18, 24, 36, 48, 54]
REAL = {
    "a_6": (20, 0), "a_9": (18, 0), "a_12": (20, 0), "a_18": (18, 0), "a_36": (18, 0), "n_6.5": (9, 9),
    "n_7.2": (8, 9), "n_13": (10, 10), "n_26": (9, 9), "n_52": (12, 9), "n_65": (9, 10),
}  # fmt: skip


def heard(samples, receiver=None, snr_db=35):
    samples = np.convolve(np.pad(samples, 200), [0.9, 0, 0.35j, -0.2])
    samples = samples * np.exp(0.05j * np.arange(len(samples))) + noise(len(samples), snr_db)
    return (receiver or nr.WifiReceiver()).receive(samples)


def test_the_standards_example_is_sent_as_printed():
    printed = np.fromfile(shared("wifi/annex_g.cf32"), np.complex64)
    psdu = bytes.fromhex(shared("wifi/annex_g.psdu.txt").read_text())
    sent = nr.WifiTransmitter().send(psdu, 36, scrambler_seed=93)
    assert abs((sent - printed).view(np.float32)).max() < 0.00051  # it is printed to three decimals
    receiver = nr.WifiReceiver()
    assert (receiver.receive(printed), receiver.status.lost_frames) == ([], 1)  # its FCS is wrong


@pytest.mark.parametrize("rate", RATES)
def test_another_transmitters_frames_decode_and_are_sent_alike(rate):
    listed = map(json.loads, shared("wifi/made/frames.jsonl").read_text().splitlines())
    made = [frame for frame in listed if frame["rate"] == rate]
    samples = nr.Recording(shared(f"wifi/made/{rate}mbps.cs16")).read(0, 10**6)
    found = [(f.psdu.hex(), f.start, f.rate_mbps) for f in nr.WifiReceiver().receive(samples)]
    assert found == [(frame["psdu"], frame["start"], rate) for frame in made] != []
    for frame in made:
        ours = nr.WifiTransmitter().send(
            bytes.fromhex(frame["psdu"]), rate, scrambler_seed=frame["scrambler_seed"]
        )
        theirs = samples[frame["start"] :][: frame["samples"]]
        assert abs(theirs * np.std(ours) / np.std(theirs) - ours).max() < 1e-4


@pytest.mark.parametrize("name", REAL)
def test_recorded_access_points_frames_decode(name):
    frames = nr.WifiReceiver().receive(nr.Recording(shared(f"wifi/real/{name}mbps.cs16")).read(0, 10**6))
    counts = Counter(frame.mcs is not None for frame in frames)
    assert (counts[False], counts[True]) == REAL[name]


@given(st.sampled_from(RATES), st.integers(5, 4095), st.integers(1, 127))
def test_any_legacy_frame_comes_back_with_no_silence_around_it(rate, length, seed):
    samples = nr.WifiTransmitter().send(mpdu(length), rate, scrambler_seed=seed)
    (frame,) = nr.WifiReceiver().receive(samples)
    assert (frame.psdu, frame.rate_mbps, frame.start, frame.rounds) == (mpdu(length), rate, 0, 0)
    assert np.allclose(
        frame.channel[6:59] / frame.channel[6] * abs(frame.channel[6]), np.arange(-26, 27) != 0, atol=0.02
    )


@pytest.mark.parametrize(("bandwidth", "rates"), [(10e6, [3, 4.5, 27]), (5e6, [1.5, 2.25, 13.5])])
def test_narrow_channels_have_lower_rates(bandwidth, rates):
    sent, samples = traffic(rates, bandwidth=bandwidth)
    frames = nr.WifiReceiver(bandwidth=bandwidth).receive(samples)
    assert [(frame.psdu, frame.rate_mbps) for frame in frames] == list(zip(sent, rates, strict=True))


@pytest.mark.parametrize("strategy", ["independent", "linear", "soft"])
@pytest.mark.parametrize("snr_db", [11, 25])
def test_a_frames_measurements(strategy, snr_db):
    (frame,) = heard(nr.WifiTransmitter().send(mpdu(1000), 24), nr.WifiReceiver(strategy), snr_db)
    assert frame.start == 200
    assert frame.snr_db == pytest.approx(snr_db, abs=1.5)
    assert frame.frequency_offset == pytest.approx(0.05 * 64 / (2 * np.pi), abs=0.002)
    true = np.fft.fftshift(np.fft.fft([0.9, 0, 0.35j, -0.2], 64)) * np.isin(
        abs(np.arange(-32, 32)), range(1, 27)
    )
    assert abs(np.vdot(true, frame.channel)) == pytest.approx(np.vdot(true, true).real, rel=0.1)


@pytest.mark.parametrize(("mcs", "rate"), list(enumerate([6.5, 13, 19.5, 26, 39, 52, 58.5, 65])))
@pytest.mark.parametrize("short", [0, 1])
def test_ht_frames_decode(mcs, rate, short):
    (frame,) = heard(ht_frame(mpdu(333), mcs, short=short))
    assert (frame.psdu, frame.mcs, frame.is_short_guard, frame.start) == (mpdu(333), mcs, short, 200)
    assert frame.rate_mbps == pytest.approx(rate * (10 / 9 if short else 1), abs=0.01)
    assert np.count_nonzero(frame.channel) == 56


@pytest.mark.parametrize("short", [0, 1])
def test_ht_frames_are_recycled_too(short):
    samples = np.pad(ht_frame(mpdu(1000), 7, short=short), 500)
    samples += 0.11 * nr.Interferer("bluetooth", 0.2).draw(len(samples))
    assert [frame.psdu for frame in heard(samples, snr_db=30)] == [mpdu(1000)]
    assert not heard(samples, nr.WifiReceiver("independent"), 30)


def test_an_aggregate_is_split_and_its_damage_stays_local():
    frames = [mpdu(length, length) for length in (61, 1500, 30, 202, 4095, 99)]
    whole = bytearray(aggregate([*frames[:2], b"", b"", *frames[2:]]))
    assert [(f.psdu, f.is_aggregated) for f in heard(ht_frame(whole, 6, aggregate=1))] == [
        (f, 1) for f in frames
    ]
    whole[whole.index(frames[1]) - 2] ^= 1  # a delimiter
    whole[whole.index(frames[3]) + 40] ^= 1
    receiver = nr.WifiReceiver()
    found = heard(ht_frame(whole, 6, aggregate=1), receiver)
    assert [frame.psdu for frame in found] == [frames[index] for index in (0, 2, 4, 5)]
    assert (receiver.status.frames, receiver.status.lost_frames) == (4, 1)


BPSK = 2.0 * random_bits((30, 48)) - 1


def vht_preamble(width=0, streams=1, group=63):
    message = [*bits(width, 2), 1, 0, *bits(group, 6), *bits(streams - 1, 3), *[0] * 10, 1, *[0] * 9, 1]
    one, other = points([*message, *crc8(message), *[0] * 6], 1, 2, 16, 48)
    return with_preamble([signal(87), one, 1j * other, *BPSK[2:]])


def he_preamble(length, value):
    message, repeated = bits(value, 42), np.r_[-1, -1, signal(length), -1, 1]
    field = points([*message, *crc8(message)[:4], *[0] * 6], 1, 2, 13, 52)
    return with_preamble([repeated, repeated, *field, *BPSK[3:]])


@pytest.mark.parametrize(("length", "value"), [(85, 37 << 1), (86, 37 << 5), (87, 37 << 7)])
def test_frames_that_are_only_counted_log_what_their_headers_say(length, value):
    heard(he_preamble(length, value), receiver := nr.WifiReceiver(log=True))
    (record,) = receiver.log
    assert "bss_color=37" in record.header.split()
    assert record.samples == 400 + 80 * 30


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("three or more streams", lambda: ht_frame(mpdu(99), 17)),
        ("two streams with STBC", lambda: ht_frame(mpdu(99), 9, stbc=1)),
        ("unequal modulations", lambda: ht_frame(mpdu(99), 33)),
        ("40 MHz", lambda: ht_frame(mpdu(99), 1, wide=1)),
        ("sounding", lambda: ht_frame(mpdu(99), 1, extension=1)),
        ("three or more streams", lambda: with_preamble([*ht_signal(17), *BPSK])),  # greenfield
        ("80 MHz", lambda: vht_preamble(width=2)),
        ("three or more streams", lambda: vht_preamble(streams=3)),
        ("802.11ac multi-user", lambda: vht_preamble(group=5)),
        ("802.11ax trigger-based", lambda: he_preamble(85, 0)),
        ("802.11ax multi-user", lambda: he_preamble(86, 0)),
        ("802.11be", lambda: he_preamble(87, 0)),
        ("40 MHz", lambda: he_preamble(85, 1 | 1 << 19 | 1 << 33)),  # with LDPC, as that width needs
        ("three or more streams", lambda: he_preamble(85, 1 | 2 << 23)),
        ("802.11ax with midambles", lambda: he_preamble(85, 1 | 1 << 41)),
    ],
)
def test_other_formats_are_named_and_not_delivered(name, make):
    receiver = nr.WifiReceiver()
    after = nr.WifiTransmitter().send(mpdu(14), 24)
    assert [frame.psdu for frame in heard(np.r_[make(), after], receiver, 15)] == [mpdu(14)]
    assert (receiver.status.unsupported, receiver.status.lost_frames) == ({name: 1}, 0)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: nr.WifiTransmitter().send(b""), "length in bytes"),
        (lambda: nr.WifiTransmitter().send(bytes(4096)), "from 1 to 4095"),
        (lambda: nr.WifiTransmitter().send("text"), "must be bytes"),
        (lambda: nr.WifiTransmitter().send(b"x", 13), "6, 9, 12"),
        (lambda: nr.WifiTransmitter(bandwidth=10e6).send(b"x", 54), "10 MHz"),
        (lambda: nr.WifiTransmitter().send(b"x", scrambler_seed=0), "scrambler_seed"),
        (lambda: nr.WifiReceiver("static"), "strategy"),
        (lambda: nr.WifiReceiver(bandwidth=30e6), "bandwidth"),
        (lambda: nr.WifiReceiver().receive(np.zeros(9)), "complex"),
    ],
)
def test_bad_arguments_are_named(use, message):
    with pytest.raises(ValueError, match=message):
        use()


def test_data_that_resembles_the_signal_field_is_not_taken_for_its_repeat():
    header = Header(LEGACY[0], 1000)
    llr = np.zeros((3, 48, 2), np.float32)
    llr[:, :, 0] = 2.0 * signal_bits(header) - 1
    assert read_extended(llr.ravel(), header)[0] == Repeated(1000, True)
    llr[1, :, 0] = 2.0 * signal_bits(Header(LEGACY[0], 1003)) - 1
    llr[:2, llr[0, :, 0] != llr[1, :, 0]] *= (
        0.3  # as if echoes had faded the subcarriers on which they differ
    )
    assert read_extended(llr.ravel(), header)[0] == Repeated(1000, False)
    behind = 2 * random_bits(2 * 104).astype(np.float32) - 1
    assert read_behind_repeat(behind, Repeated(1000, False)) == (header, False)
    assert read_behind_repeat(behind, Repeated(1000, True)) == (None, False)
