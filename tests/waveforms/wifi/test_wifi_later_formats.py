"""802.11n with LDPC, STBC or greenfield, 802.11ac and 802.11ax."""

import copy
import hashlib
import itertools
import json
import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm.residual import Residual
from gnuradio.noiserecycling.ofdm.view import view_of
from gnuradio.noiserecycling.waveforms.wifi import samples as sent_samples
from gnuradio.noiserecycling.waveforms.wifi.psdu import split_aggregate
from gnuradio.noiserecycling.waveforms.wifi.signal_fields import HE_SIGNAL
from gnuradio.noiserecycling.waveforms.wifi.sizes import sizes_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import resample
from support import shared
from wifi_frames import RMS, bits, crc8, ht_frame, mpdu, noise, points, signal, with_preamble

F = nr.WifiFormat
ECHOES = [0.9, 0, 0.35j, -0.2], [0.3j, -0.6, 0, 0.7]


def every_format():
    names = "mcs", "ldpc", "stbc", "guard_us", "greenfield", "training", "dcm", "extended_range", "tones"
    either = False, True
    choices = range(12), either, either, (0.4, 0.8, 1.6, 3.2), either, (0, 1, 4), either, either, (242, 106)
    for standard, *values in itertools.product(("n", "ac", "ax"), *choices):
        with suppress(ValueError):
            yield F(standard, **dict(zip(names, values, strict=True)))


FORMATS = list(dict.fromkeys(every_format()))
KINDS = [
    F("n", 7, ldpc=True),
    F("n", 4, stbc=True, greenfield=True),
    F("ac", 7, ldpc=True, guard_us=0.4),
    F("ac", 7, ldpc=True, stbc=True),
    F("ax", 7, ldpc=True),
    F("ax", 7, ldpc=True, training=1),
    F("ax", 7, stbc=True, guard_us=1.6),
    F("ax", 4, dcm=True, guard_us=3.2),
]


def send(psdu, form):
    return nr.WifiTransmitter().send(psdu, format=form)


def through(sent, echoes=ECHOES, offset=0.03):
    """Each sending antenna has its own echoes."""
    rows = np.pad(np.atleast_2d(sent), [(0, 0), (300, 300)])
    heard = sum(np.convolve(row, taps) for row, taps in zip(rows, echoes, strict=False))
    return heard * np.exp(1j * offset * np.arange(len(heard)))


def psdus(samples, snr_db, receiver=None):
    frames = (receiver or nr.WifiReceiver()).receive(samples + noise(len(samples), snr_db))
    return [frame.psdu for frame in frames]


def test_another_transmitters_vht_aggregates_decode():
    listed = map(json.loads, shared("wifi/streams/frames.jsonl").read_text().splitlines())
    made = [(each["mcs"], frame) for each in listed if each["file"] == "vht_1" for frame in each["mpdus"]]
    frames = nr.WifiReceiver().receive(nr.Recording(shared("wifi/streams/vht_1.cs16")).read(0, 10**6))
    assert [(frame.mcs, frame.psdu.hex()) for frame in frames] == made != []


@pytest.mark.parametrize("short", [0, 1])
def test_ht_frames_are_sent_as_the_standard_spells_them_out(short):
    theirs = ht_frame(mpdu(333), 5, short=short)
    form = F("n", 5, guard_us=0.4 if short else 0.8)
    ours = nr.WifiTransmitter().send(mpdu(333), format=form, scrambler_seed=0b1011001)[:-1]
    ours[560:] *= (56 / 52) ** 0.5  # we keep the power, and they each subcarrier's
    theirs[560:640] *= (56 / 52) ** 0.5
    is_edge = np.isin(np.arange(len(ours)), np.r_[0:720:80, 720 : len(ours) : 80 - 8 * short])
    assert abs(ours - theirs)[~is_edge].max() < 1e-6


@pytest.mark.parametrize(
    ("standard", "digest"), [("n", "44989722a954"), ("ac", "4e0b95747282"), ("ax", "233df1873669")]
)
def test_every_format_comes_back_and_is_still_sent_alike(standard, digest):
    """The digest guards only against change. Both ends were checked by hand against other generators."""
    seen = hashlib.sha256()
    for number, form in enumerate(each for each in FORMATS if each.standard == standard):
        form = replace(form, extension_us=4 * (number % 5) * (standard == "ax"))
        frames = [mpdu(5 + 37 * (number + part) % 200, part) for part in range(1 + number % 2)]
        sent = send(frames, form)
        found = nr.WifiReceiver().receive(through(sent, [[0.8], [0.6j]]))
        assert [(frame.psdu, frame.format) for frame in found] == [(each, form) for each in frames]
        weights = np.random.default_rng(0).standard_normal(sent.size)
        seen.update(f"{sent.shape} {round(10 * abs(weights @ sent.ravel()))}".encode())
    assert seen.hexdigest()[:12] == digest


@given(st.sampled_from(FORMATS), st.lists(st.integers(5, 700), min_size=1, max_size=3))
def test_frames_of_any_length_come_back_with_no_silence_around_them(form, lengths):
    most = 300 if form.tones == 106 and form.dcm else 700  # three longer ones would outlast the slowest frame
    frames = [mpdu(min(length, most), seed) for seed, length in enumerate(lengths)]
    heard = np.atleast_2d(send(frames, form)).sum(axis=0)
    assert [frame.psdu for frame in nr.WifiReceiver().receive(heard)] == frames


@pytest.mark.parametrize(
    ("form", "rate"),
    [
        (F("ac", 8, guard_us=0.4), 86.7),
        (F("ax", 11, ldpc=True), 143.4),
        (F("ax", 0, dcm=True, guard_us=3.2), 3.6),
        (F("ax", 4, guard_us=1.6), 48.8),
        (F("ax", 0, extended_range=True, tones=106), 3.8),
    ],
)
def test_rates_and_levels_are_those_of_the_standards_tables(form, rate):
    sent = send(mpdu(900), form)
    (frame,) = nr.WifiReceiver().receive((heard := through(sent)) + noise(len(heard), 30))
    assert frame.rate_mbps == pytest.approx(rate, abs=0.051)
    assert np.std(sent[-1000:]) == pytest.approx(RMS, rel=0.05)
    assert frame.frequency_offset == pytest.approx(0.03 * 64 / (2 * np.pi), abs=0.002)
    assert frame.snr_db == pytest.approx(30, abs=2)


def test_greenfield_arrives_even_if_its_first_symbol_reads_as_some_signal_field():
    frames = [mpdu(length) for length in range(20, 120)]
    heard = np.concatenate([through(send(frame, F("n", 3, greenfield=True))) for frame in frames])
    assert psdus(heard, 25) == frames


@pytest.mark.parametrize("form", [F("ax", 4, ldpc=True), F("b", short_preamble=True)], ids=repr)
def test_a_display_is_shown_a_residual_without_the_frame(form):
    heard, receiver = through(send(mpdu(100), form)), nr.WifiReceiver()
    receiver._stream.keeps_next = True
    (result,) = itertools.chain(*receiver._stream.receive((heard + noise(len(heard), 35))[None], 1))
    view = view_of(receiver._stream.waveform, result, True)
    assert np.var(view["residual"][40:]) < 0.01 * np.var(view["received"])


def test_an_802_11b_frame_that_a_burst_has_spoilt_is_not_said_to_lack_its_fcs():
    receiver, clean = nr.WifiReceiver(), through(nr.WifiTransmitter().send(mpdu(300), 5.5))
    for seed in range(12):
        burst = 8 * RMS * nr.Interferer("bluetooth", 0.02 * seed, seed=seed).draw(3000)
        psdus(clean + np.pad(burst, (6000, len(clean) - 9000)) + noise(len(clean), 15, seed), 40, receiver)
    assert (receiver.status.frames_without_fcs, receiver.status.lost_frames > 0) == (0, True)


@pytest.mark.parametrize("length", [4093, 4094, 4095, 8190])
def test_lengths_at_which_a_larger_viterbi_decoder_takes_over(length):
    assert psdus(through(send(mpdu(length), F("N", 7, stbc=True))), 40) == [mpdu(length)]


@pytest.mark.parametrize("form", KINDS, ids=repr)
def test_a_clean_frames_own_padding_is_not_logged_as_an_interferer(form):
    psdus(through(send(mpdu(333), form)), 35, receiver := nr.WifiReceiver(log=True))
    assert [(record.outcome, record.interferer_hz) for record in receiver.log] == [("plain", None)]


def test_an_he_frames_channel_is_the_true_one():
    (frame,) = nr.WifiReceiver().receive(through(send(mpdu(500), F("ax", 3, guard_us=3.2)), offset=0))
    true = np.fft.fftshift(np.fft.fft(ECHOES[0], 256)) * np.isin(abs(np.arange(-128, 128)), range(2, 123))
    gain = np.vdot(true, frame.fine_channel) / np.vdot(true, true)  # its phase is arbitrary
    assert np.linalg.norm(frame.fine_channel / gain - true) < 0.02 * np.linalg.norm(true)
    assert np.array_equal(frame.channel, frame.fine_channel[::4])


def test_the_standards_examples_of_ldpc_sizes_and_of_a_crc():
    (word,) = sizes_of(F("n", 4, ldpc=True)).words(816).kernel.word_sizes()
    assert word == [1458 - 642, 486 - 54, 1248]
    value = int("1101110000000010000001100000000000100110100111"[::-1], 2)
    assert HE_SIGNAL.passes(value) and not HE_SIGNAL.passes(value ^ 1 << 44)


@given(st.integers(0, 7), st.booleans(), st.integers(1, 400) | st.integers(1, 9000))
def test_ldpc_words_follow_the_standards_steps(mcs, stbc, length):
    sizes, payload = sizes_of(F("n", mcs, ldpc=True, stbc=stbc)), 16 + 8 * length
    step, rate = sizes.mode.coded_bits * (1 + stbc), Fraction(sizes.mode.puncturing)
    available = step * math.ceil(payload / (step * rate))
    if available <= 648:
        count, n = 1, 1296 if available >= payload + 912 * (1 - rate) else 648
    elif available <= 1296:
        count, n = 1, 1944 if available >= payload + 1464 * (1 - rate) else 1296
    elif available <= 1944:
        count, n = 1, 1944
    elif available <= 2592:
        count, n = 2, 1944 if available >= payload + 2916 * (1 - rate) else 1296
    else:
        count, n = math.ceil(payload / (1944 * rate)), 1944
    shortened, parity = count * n * rate - payload, count * n * (1 - rate)
    punctured = max(0, count * n - available - shortened)
    if (
        punctured > parity / 10 and shortened < punctured * rate / (1 - rate) * 6 / 5
    ) or punctured > parity * 3 / 10:
        available += step
    words = np.array(sizes.words(payload).kernel.word_sizes())
    assert len(words) == count
    assert words.sum(axis=0).tolist() == [payload, min(parity, available - payload), available]
    assert np.ptp(words, axis=0)[:2].max() <= 1 and (np.diff(words[:, :2], axis=0) >= 0).all()


@pytest.mark.parametrize("form", KINDS, ids=repr)
def test_bluetooth_is_recycled_from_under_every_kind(form):
    heard = through(send(mpdu(1000), form))
    heard += 1.3 * RMS * nr.Interferer("bluetooth", 0.2).draw(len(heard))
    assert psdus(heard, 25) == [mpdu(1000)]
    assert not psdus(heard, 25, nr.WifiReceiver("independent")) or form.dcm


@pytest.mark.parametrize(
    ("form", "snr_db"),
    [
        (F("ac", 4, ldpc=True, stbc=True), 10.6),
        (F("ax", 11, ldpc=True), 28.3),
        (F("ax", 4, ldpc=True, dcm=True), 7),
    ],
    ids=repr,
)
def test_frames_arrive_within_a_decibel_of_a_receiver_that_is_told_the_channel(form, snr_db):
    heard = np.tile(through(send(mpdu(1000), form), [[1], [1j]], 0), 10)
    assert len(psdus(heard, snr_db)) >= 9


@pytest.mark.parametrize("form", KINDS, ids=repr)
def test_a_decoded_frame_leaves_little_in_the_residual(form):
    heard, receiver = through(send(mpdu(150), form)), nr.WifiReceiver()
    receiver._residual = residual = Residual(receiver._stream.waveform, 1, 1, 0)
    assert psdus(heard, 45, receiver) == [mpdu(150)]
    residual.advance(len(heard), True)
    left = np.concatenate(residual.ready[0])
    assert np.var(left) < 2e-3 * RMS**2


@pytest.mark.parametrize(
    "form", [F("ac", 8, ldpc=True), F("ac", 7, stbc=True), F("ax", 9, ldpc=True, training=1)], ids=repr
)
def test_beamformed_frames_need_no_smooth_channel(form, monkeypatch):
    """802.11ax keeps its weights alike between the subcarriers that a short training has."""
    steps, plain = (
        np.random.default_rng(1).normal(0, 0.3 if form.training else 3, 65),
        sent_samples.cells_by_antenna,
    )

    def weighted(run):
        phases = np.interp(np.fft.fftfreq(run.grid.size), np.linspace(-0.5, 0.5, 65), np.cumsum(steps))
        return [cells * np.exp(1j * phases * bool(run.lag)) for cells in plain(run)]

    monkeypatch.setattr(sent_samples, "cells_by_antenna", weighted)
    assert psdus(through(send(mpdu(1000), replace(form, beamformed=True))), 36) == [mpdu(1000)]


@pytest.mark.parametrize(
    "form", [F("ac", 8, ldpc=True, stbc=True), F("ax", 11, ldpc=True, training=1)], ids=repr
)
def test_a_long_aggregate_survives_a_drifting_clock_and_dc(form):
    frames = [mpdu(length, length) for length in (11454, 1500, 77, 4096)]
    heard = through(send(frames, form))
    fine = CubicSpline(np.arange(8 * len(heard)), resample(heard, 8 * len(heard)))
    assert psdus(fine(8 * np.arange(len(heard) - 9) * (1 + 40e-6)) + 0.3 * RMS, 40) == frames


def test_a_burst_costs_an_aggregate_only_the_frames_that_it_hits():
    frames, receiver = [mpdu(1000, seed) for seed in range(5)], nr.WifiReceiver()
    heard = through(send(frames, F("ax", 5, ldpc=True)))
    heard[6500:7300] += noise(800, -10, 1)
    assert psdus(heard, 30, receiver) == frames[:2] + frames[3:]
    assert receiver.status.lost_frames == 1


@given(st.binary(max_size=60), st.binary(max_size=9))
def test_nothing_but_whole_frames_comes_out_of_an_aggregate(before, behind):
    head = [1, 0, 0, 0, *bits(30, 12)]
    subframe = np.packbits(head + crc8(head), bitorder="little").tobytes() + b"N" + mpdu(30) + bytes(2)
    before = before[: len(before) // 4 * 4].replace(b"N", b"M")
    frames, is_whole = split_aggregate(before + subframe + behind.replace(b"N", b"M"))
    assert (frames, is_whole) == ({len(before) + 4: mpdu(30)}, not before and len(behind) < 4)


@pytest.mark.parametrize(
    ("strong", "weak", "lag", "gain"),
    [
        (F("ax", 1, ldpc=True, training=1), None, 900, 0.4),
        (F("ax", 1, ldpc=True), F("ax", 1), -450, 0.25),  # it hits the weaker frame's last header
        (F("ax", 1, ldpc=True), F("ax", 1), -522, 0.25),  # whose CRC then passes by chance
        (F("ac", 1, ldpc=True, stbc=True), F("n", 1, greenfield=True), 900, 0.4),
    ],
    ids=repr,
)
def test_frames_of_different_formats_both_survive_a_collision(strong, weak, lag, gain):
    one, other = through(send(mpdu(400), strong)), through(send(mpdu(400, 1), weak), ECHOES[::-1], -0.01)
    heard = np.zeros(max(len(one), len(other)) + 4000, complex)
    heard[2000:][: len(one)] = one
    heard[2000 + lag :][: len(other)] += gain * other
    assert sorted(psdus(heard, 33)) == sorted([mpdu(400), mpdu(400, 1)])


@pytest.mark.parametrize("form", [F("ac", 4, ldpc=True), F("ax", 4, ldpc=True)], ids=repr)
def test_two_antennas_null_a_wideband_interferer(form):
    rows = np.array([through(send(mpdu(600), form), [taps]) for taps in ECHOES])
    rows[:, 1800:] += np.outer([1, -0.8j], noise(rows.shape[1] - 1800, -10, 3))
    rows += [noise(rows.shape[1], 25, seed) for seed in range(2)]
    assert [frame.psdu for frame in nr.WifiReceiver(antennas=2).receive(rows)] == [mpdu(600)]


def test_chunks_copies_and_threads_change_nothing():
    heard = np.concatenate([through(send(mpdu(300, seed), form)) for seed, form in enumerate(KINDS)])
    heard += noise(len(heard), 27) + 0.5 * RMS * nr.Interferer("hopping").draw(len(heard))
    whole, receiver, found = nr.WifiReceiver().receive(heard, threads=2), nr.WifiReceiver(), []
    for chunk in np.array_split(heard, 41):
        found += (receiver := copy.deepcopy(receiver)).receive(chunk)
    assert (
        [frame.psdu for frame in found] == [frame.psdu for frame in whole] == [mpdu(300, n) for n in range(8)]
    )


@given(
    st.sampled_from(["n", "greenfield", "ac", "ax"]), st.integers(0, 2**42), st.integers(1, 90), st.booleans()
)
def test_any_signal_field_gives_no_frame_and_holds_up_none(kind, value, length, is_tame):
    """A tame field has one stream on 20 MHz, so that the noise behind it is decoded."""
    wild = {"ac": 0x1FF3, "ax": 0x2000390_0000}.get(kind, 0x3_20FF_F8F8)
    message = bits(value & ~wild if is_tame else value, 42 if kind == "ax" else 34)
    field = points(
        [*message, *crc8(message)[: 4 if kind == "ax" else 8], *[0] * 6],
        1,
        2,
        *(13, 52) if kind == "ax" else (16, 48),
    )
    repeated = np.r_[-1, -1, signal(length), -1, 1]
    symbols = {
        "n": [signal(4095), *1j * field],
        "greenfield": [*1j * field],
        "ac": [signal(3 * length), field[0], 1j * field[1]],
        "ax": [repeated, repeated, *field],
    }
    heard = np.r_[with_preamble(symbols[kind]), noise(4000, 0, 5), np.zeros(300), send(mpdu(20), F("a"))]
    assert psdus(heard, 30, nr.WifiReceiver(log=True)) == [mpdu(20)]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: F("g"), "standard"),
        (lambda: F("n", 8), "from 0 to 7"),
        (lambda: F("ac", 9), "needs LDPC"),
        (lambda: F("ac", dcm=True), "802.11ac has no setting dcm"),
        (lambda: F("ax", guard_us=0.4), "0.8 or 1.6 or 3.2"),
        (lambda: F("ax", guard_us=1.6, training=4), "training"),
        (lambda: F("ax", 2, dcm=True), "DCM needs"),
        (lambda: F("ax", ldpc="yes"), "ldpc"),
        (lambda: send(b"x", "ax"), "must be a WifiFormat"),
        (lambda: send([], F("ac")), "number of frames"),
        (lambda: send([b"x"], F("a")), "must be bytes"),
        (lambda: send(bytes(11455), F("ax")), "from 1 to 11454"),
        (lambda: send(bytes(5000), F("ac")), "longer than the 5.484 ms"),
        (lambda: send(bytes(9000), F("n", greenfield=True)), "longer than the 10 ms"),
        (lambda: send([bytes(4000)] * 17, F("n", 7)), "at most 65535"),
        (lambda: send([bytes(10_000)] * 7, F("ax", 9)), "without LDPC"),
        (lambda: nr.WifiTransmitter().send(b"x", 54, format=F("n")), "leave rate_mbps out"),
        (lambda: nr.WifiTransmitter(bandwidth=10e6).send(b"x", format=F("n")), "20e6"),
    ],
)
def test_bad_formats_are_named(use, message):
    with pytest.raises(ValueError, match=message):
        use()
