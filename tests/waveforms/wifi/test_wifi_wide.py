"""Frames of 40 and 80 MHz, and a wide receiver's subchannels."""

import copy
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm.residual import Residual
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from support import shared
from wifi_frames import mpdu, noise

F = nr.WifiFormat
ECHOES = np.array([0.9, 0, 0, 0.35j, 0, 0, 0, -0.2]) / 0.9862
WIDE = [
    F("a", width_mhz=40), F("a", width_mhz=80),
    F("n", 0, width_mhz=40), F("n", 7, ldpc=True, guard_us=0.4, width_mhz=40),
    F("n", 4, greenfield=True, width_mhz=40), F("n", 3, stbc=True, width_mhz=40),
    F("ac", 0, width_mhz=80), F("ac", 9, width_mhz=40), F("ac", 9, ldpc=True, guard_us=0.4, width_mhz=80),
    F("ac", 5, ldpc=True, stbc=True, width_mhz=80), F("ac", 4, beamformed=True, width_mhz=80),
    F("ax", 0, ldpc=True, dcm=True, width_mhz=40), F("ax", 4, ldpc=True, dcm=True, width_mhz=80),
    F("ax", 11, ldpc=True, width_mhz=80), F("ax", 11, ldpc=True, guard_us=3.2, width_mhz=40),
    F("ax", 7, ldpc=True, training=1, extension_us=16, width_mhz=80),
    F("ax", 7, ldpc=True, training=1, width_mhz=40),
    F("ax", 6, ldpc=True, stbc=True, guard_us=1.6, width_mhz=40),
]  # fmt: skip


def sent(psdu, form=None, bandwidth=80e6, subchannel=0, rate_mbps=None):
    samples = nr.WifiTransmitter(bandwidth=bandwidth).send(
        psdu, rate_mbps, format=form, subchannel=subchannel
    )
    return samples if samples.ndim == 1 else samples[0] + 0.7j * samples[1]


def mixed(*frames, snr_db=45, seed=0, length=0):
    """Each frame is its start and its samples."""
    heard = np.zeros(max(length, *(start + len(samples) + 7 for start, samples in frames)), complex)
    for start, samples in frames:
        heard[start:][: len(samples) + 7] += np.convolve(samples, ECHOES)
    heard *= np.exp(2j * np.pi * 4e-4 * np.arange(len(heard)))
    return np.array(heard + noise(len(heard), snr_db, seed), np.complex64)


def busy_band():
    """Frames of every width, some at the same time, in the order in which they end."""
    frames = [
        (900, F("ac", 4, ldpc=True, width_mhz=80), 0, None, 0),
        (9000, F("n", 5), 3, None, 30e6),
        (8000, F("n", 1, width_mhz=40), 0, None, -20e6),
        (9000, F("n", 3), 2, None, 10e6),
        (21000, F("a", width_mhz=80), 0, 24, 0),
        (33000, F("a", width_mhz=40), 2, 12, 20e6),
        (32000, F("b"), 0, 11, -30e6),
        (66000, F("ax", 3, ldpc=True, width_mhz=40), 2, None, 20e6),
        (76000, F("a"), 1, 54, -10e6),
    ]
    psdus = [mpdu(300, seed) for seed in range(len(frames))]
    heard = mixed(
        *(
            (start, sent(psdu, form, 80e6, *where))
            for psdu, (start, form, *where, _) in zip(psdus, frames, strict=True)
        )
    )
    return (
        heard,
        [(psdu, form, centre) for psdu, (_, form, _, _, centre) in zip(psdus, frames, strict=True)],
        [f[0] for f in frames],
    )


BUSY, BUSY_FRAMES, BUSY_STARTS = busy_band()


def summary(frames):
    return [(frame.psdu, frame.format, frame.centre_hz) for frame in frames]


@pytest.mark.parametrize("form", WIDE, ids=repr)
def test_a_wide_frame_comes_out_of_the_call_that_gives_its_last_sample(form):
    for bandwidth in {form.width_mhz * 1e6, 80e6}:
        subchannel, receiver = (
            round(bandwidth / 20e6 - form.width_mhz / 20),
            nr.WifiReceiver(bandwidth=bandwidth),
        )
        samples = sent(mpdu(700), form, bandwidth, subchannel)
        (frame,) = receiver.receive(mixed((501, samples))[: 501 + len(samples)])
        assert summary([frame]) == [(mpdu(700), form, subchannel * 10e6)]
        assert frame.start == pytest.approx(501, abs=4 + 32 * form.stbc)
        assert frame.frequency_offset == pytest.approx(4e-4 * bandwidth / 312.5e3, abs=0.01)
        assert (receiver.status.detections, receiver.status.plain_frames) == (1, 1)


@pytest.mark.parametrize(
    ("form", "rate_mbps"),
    [(F("n", 7, guard_us=0.4, width_mhz=40), 150), (F("ac", 9, width_mhz=80), 390), (F("a", width_mhz=80), 6),
     (F("ax", 11, ldpc=True, width_mhz=40), 286.8), (F("ax", 11, ldpc=True, width_mhz=80), 600.4)],
)  # fmt: skip
def test_the_rates_are_those_of_the_standards_tables(form, rate_mbps):
    (frame,) = nr.WifiReceiver(bandwidth=80e6).receive(sent(mpdu(99), form))
    assert frame.rate_mbps == pytest.approx(rate_mbps, abs=0.05)


def test_an_instrument_makers_frame_of_80_mhz():
    recorded = np.fromfile(shared("wifi/he_80mhz_mcs7.cs16"), "<i2").astype(np.float32).view(np.complex64)
    receiver = nr.WifiReceiver(bandwidth=80e6)
    frames = receiver.receive(signal.resample_poly(np.pad(recorded, 999) / 32768, 1, 4, window=("kaiser", 8)))
    assert {(frame.format.standard, frame.format.width_mhz, frame.mcs) for frame in frames} == {("ax", 80, 7)}
    assert not receiver.status.lost_frames


@pytest.mark.parametrize("strategy", ["independent", "soft"])
def test_each_frame_of_a_busy_band_comes_out_once_in_the_order_of_their_ends(strategy):
    receiver = nr.WifiReceiver(strategy, bandwidth=80e6, log=True)
    frames = receiver.receive(BUSY)
    assert summary(frames) == BUSY_FRAMES
    assert [frame.start for frame in frames] == pytest.approx(BUSY_STARTS, abs=8)
    assert [(row.passed, row.width_mhz, row.centre_hz, row.start) for row in receiver.log] == [
        (True, frame.format.width_mhz, frame.centre_hz, frame.start) for frame in frames
    ]


@settings(max_examples=8)
@given(st.lists(st.integers(0, len(BUSY)), max_size=12), st.integers(1, 2))
def test_no_chunking_copy_or_thread_changes_the_frames(cuts, threads):
    receiver, frames = nr.WifiReceiver(bandwidth=80e6), []
    for turn, chunk in enumerate(np.split(BUSY, sorted(cuts))):
        frames += receiver.receive(chunk, threads=threads)
        receiver = [receiver, copy.copy(receiver), pickle.loads(pickle.dumps(receiver))][turn % 3]
    assert summary(frames) == BUSY_FRAMES


@pytest.mark.parametrize("skew", [0, 24])
def test_a_cut_at_any_sample_near_a_frames_end_gives_it_once(skew):
    """Where one copy comes later, a cut can fall between the two copies' ends."""
    copies = ((100 + skew * each, sent(mpdu(30), F("a"), 80e6, each, 54)) for each in range(2))
    heard = mixed(*copies, length=3000)
    for cut in range(2150, 2450, 7):
        receiver = nr.WifiReceiver(bandwidth=80e6)
        frames = receiver.receive(heard[:cut]) + receiver.receive(heard[cut:])
        assert ([frame.psdu for frame in frames], receiver.status.detections) == ([mpdu(30)], 1)


def test_the_channel_lies_on_the_subcarriers_of_the_whole_band():
    true = np.fft.fftshift(np.fft.fft(ECHOES, 256))
    for form, subchannel, used in (
        (F("ac", 3, width_mhz=80), 0, 242),
        (F("n", 3, width_mhz=40), 2, 114),
        (F("a"), 1, 52),
    ):
        (frame,) = nr.WifiReceiver(bandwidth=80e6).receive(
            mixed((400, sent(mpdu(99), form, 80e6, subchannel)))
        )
        bins = np.flatnonzero(frame.channel)
        assert (len(bins), bins.mean()) == (used, 128 + frame.centre_hz / 312.5e3)
        gains = np.abs(frame.channel[bins] / true[bins]) * (used / 52 / (form.width_mhz / 20)) ** 0.5
        assert gains == pytest.approx(1, abs=0.05)


def test_a_duplicate_is_received_from_all_its_copies():
    """Four copies are worth 6 dB. At this SNR, one subchannel alone gives next to no frame."""
    samples, together, alone = sent(mpdu(200), F("a", width_mhz=80), rate_mbps=12), 0, 0
    for seed in range(10):
        heard = mixed((1000, samples), snr_db=0, seed=seed, length=len(samples) + 2000)
        frames = nr.WifiReceiver(bandwidth=80e6).receive(heard)
        together += summary(frames) == [(mpdu(200), F("a", width_mhz=80), 0)]
        for centre in -3, -1, 1, 3:
            moved = heard * np.exp(-2j * np.pi * centre / 8 * np.arange(len(heard)))
            alone += len(nr.WifiReceiver().receive(signal.resample_poly(moved, 1, 4)))
    assert together >= 9 and alone <= 8


@pytest.mark.parametrize("form", [F("ac", 7, ldpc=True, width_mhz=80), F("a", width_mhz=80)], ids=repr)
def test_an_interferer_in_one_subchannel_is_cancelled_and_logged(form):
    heard = mixed((900, sent(mpdu(3000), form, rate_mbps=24 if form.standard == "a" else None)), snr_db=28)
    bluetooth = signal.resample_poly(nr.Interferer("bluetooth", 0, seed=3).draw(len(heard) // 4 + 1), 4, 1)
    heard += 0.3 * bluetooth[: len(heard)] * np.exp(2j * np.pi * 13 / 80 * np.arange(len(heard)))
    receiver = nr.WifiReceiver(bandwidth=80e6, log=True)
    assert summary(receiver.receive(heard)) == [(mpdu(3000), form, 0)]
    (row,) = receiver.log
    assert row.interferer_hz == pytest.approx(13e6, abs=0.5e6)
    assert form.standard == "a" or not nr.WifiReceiver("independent", bandwidth=80e6).receive(heard)


def test_two_antennas_null_a_wideband_interferer_under_a_wide_frame():
    samples = np.pad(sent(mpdu(1000), F("ac", 3, ldpc=True, width_mhz=40), 40e6), 3000)
    jammer = 0.3 * nr.Interferer("wideband", seed=2).draw(len(samples))
    heard = [
        gain * samples + jammer + noise(len(samples), 28, seed) for seed, gain in enumerate([1, -0.6 + 0.6j])
    ]
    assert [frame.psdu for frame in nr.WifiReceiver(antennas=2, bandwidth=40e6).receive(heard)] == [
        mpdu(1000)
    ]
    assert not nr.WifiReceiver(bandwidth=40e6).receive(heard[0])


def test_frames_that_collide_within_a_subchannel_both_arrive():
    first, second = (sent(mpdu(300, seed), F("a"), 40e6, 1, 6) for seed in range(2))
    heard = mixed((2000, first), (3500, 0.6 * second), snr_db=25)
    assert [frame.psdu for frame in nr.WifiReceiver(bandwidth=40e6).receive(heard)] == [
        mpdu(300, 0),
        mpdu(300, 1),
    ]


def test_the_residual_lacks_the_frames_of_every_width():
    receiver = nr.WifiReceiver(bandwidth=80e6)
    residual = receiver._residual = Residual(receiver._stream.waveform, 1, 1, 0)
    for chunk in np.array_split(BUSY, 7):
        receiver.receive(chunk)
    residual.advance(len(BUSY), is_at_end=True)
    left = np.concatenate(residual.ready[0])
    assert len(left) == len(BUSY)
    for first, end in itertools.pairwise([0, 8000, 21000, 32000, 66000, 76000, len(BUSY)]):
        assert np.linalg.norm(left[first:end]) < 0.1 * np.linalg.norm(BUSY[first:end])


def test_a_frame_that_is_wider_than_the_receiver_is_counted_once():
    wide = sent(mpdu(300), F("ac", 3, width_mhz=80))
    receiver = nr.WifiReceiver(bandwidth=40e6)
    assert not receiver.receive(
        signal.resample_poly(np.pad(wide, 999) * 1j ** np.arange(len(wide) + 1998), 1, 2)
    )
    assert (receiver.status.detections, receiver.status.unsupported) == (1, {"80 MHz": 1})


def test_a_lost_frame_is_counted_once():
    for form, rate_mbps in (F("ac", 9, width_mhz=80), None), (F("a", width_mhz=80), 54):
        receiver = nr.WifiReceiver(bandwidth=80e6)
        assert not receiver.receive(
            mixed((900, sent(mpdu(900), form, rate_mbps=rate_mbps)), snr_db=8, length=20000)
        )
        assert (receiver.status.detections, receiver.status.lost_frames) == (1, 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: F("n", width_mhz=80), "must be 20 or 40"),
        (lambda: F("b", width_mhz=40), "no setting width_mhz"),
        (lambda: F("ax", width_mhz=40), "needs LDPC"),
        (lambda: replace(F("ax", ldpc=True, extended_range=True), width_mhz=40), "only 20 MHz"),
        (lambda: sent(b"x", F("ac", width_mhz=80), 40e6), "needs a bandwidth of 80e6"),
        (lambda: sent(b"x", F("ac", width_mhz=40), 80e6, 1), "cannot start at subchannel 1"),
        (lambda: sent(b"x", F("a"), 40e6, 2), "subchannel"),
        (lambda: nr.WifiReceiver(bandwidth=160e6), "40e6 or 80e6"),
    ],
)
def test_what_the_standard_forbids_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
