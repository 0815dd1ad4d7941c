"""Receiving 802.11b: its channels, its place in the stream, and its collisions with OFDM frames."""

import copy
import pickle

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.multipath import random_echoes
from gnuradio.noiserecycling.ofdm.collisions.joint import Collision
from gnuradio.noiserecycling.ofdm.residual import Residual
from gnuradio.noiserecycling.waveforms.wifi.dsss.chips import frame_chips
from gnuradio.noiserecycling.waveforms.wifi.dsss.plcp import LONG, PBCC, SHORT, PlcpHeader, Preamble
from gnuradio.noiserecycling.waveforms.wifi.dsss.transmitter import RATES, dsss_samples, shaped
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from wifi_frames import mpdu

ECHOES = np.array([0.9, 0, 0.35j, 0, 0, -0.2]) / 0.9862
MODES = [(1, False), (2, False), (2, True), (5.5, False), (5.5, True), (11, False), (11, True)]


def on_air(frames, seed=0, antennas=1, echoes=None, behind=1000):
    """Each is its samples, its start and its SNR in dB. It gets a frequency offset of up to 240 kHz."""
    rng = np.random.default_rng(seed)
    length = max(start + len(samples) for samples, start, _ in frames) + 5 + behind
    heard = rng.standard_normal((antennas, 2 * length)).view(complex) * 0.5**0.5
    for samples, start, snr_db in frames:
        turns = np.exp(2j * np.pi * rng.uniform(-0.012, 0.012) * np.arange(len(samples) + 5))
        for row, taps in zip(
            heard, random_echoes(rng, antennas) if echoes is None else [echoes], strict=True
        ):
            row[start:][: len(turns)] += (
                10 ** (snr_db / 20) * np.convolve(samples / np.std(samples), taps) * turns
            )
    return heard.astype(np.complex64)


def sent_as(psdu, rate):
    """802.11b has the short preamble where it can."""
    return dsss_samples(psdu, rate, rate > 1) if rate in RATES else nr.WifiTransmitter().send(psdu, rate)


def scene(*frames, **options):
    """Each is its rate, its bytes, its start and its SNR. Gives their PSDUs, and the samples."""
    sent = [mpdu(frame[1], index) for index, frame in enumerate(frames)]
    placed = [(sent_as(psdu, frame[0]), *frame[2:]) for psdu, frame in zip(sent, frames, strict=True)]
    return sent, on_air(placed, **options)


def psdus(heard, strategy="soft"):
    return [frame.psdu for frame in nr.WifiReceiver(strategy, len(heard)).receive(heard)]


def in_chunks(heard, size, between=lambda receiver: receiver):
    receiver, frames = nr.WifiReceiver(), []
    for first in range(0, heard.shape[1], size):
        frames += receiver.receive(heard[:, first : first + size])
        receiver = between(receiver)
    return [frame.psdu for frame in frames]


def residual_of(heard):
    receiver = nr.WifiReceiver()
    receiver._residual = residual = Residual(receiver._stream.waveform, 1, 1, 0)
    receiver.receive(heard)
    residual.advance(heard.shape[1], True)
    return np.concatenate(residual.ready[0])


@pytest.mark.parametrize(("rate", "is_short"), MODES)
def test_a_frame_comes_out_of_the_call_that_gives_its_last_sample(rate, is_short):
    for length in 5, 61:
        psdu = b"\xaa\x7b\xa5\x01\xe4" if length == 5 else mpdu(length, 0)
        samples, receiver = np.pad(dsss_samples(psdu, rate, is_short), (777, 0)), nr.WifiReceiver()
        assert receiver.receive(samples[:-40]) == []
        (frame,) = receiver.receive(samples[-40:])
        assert (frame.psdu, frame.rate_mbps, frame.start, frame.mcs) == (psdu, rate, 777, None)
        assert frame.format == nr.WifiFormat("b", short_preamble=is_short)
        assert receiver.receive(np.zeros(5000, complex)) == []
        assert (receiver.status.detections, receiver.status.plain_frames) == (1, 1)


def test_what_is_measured_of_a_frame():
    rng, psdu = np.random.default_rng(0), mpdu(100, 0)
    heard = np.pad(np.convolve(dsss_samples(psdu, 11, False), ECHOES), 1000)
    heard = heard * np.exp(2j * np.pi * 0.004 * np.arange(len(heard))) + 0.2
    heard += 0.01 * rng.standard_normal(2 * len(heard)).view(complex) * 0.5**0.5
    receiver = nr.WifiReceiver(log=True)
    (frame,), (record,) = receiver.receive(heard), receiver.log
    assert frame.frequency_offset == pytest.approx(0.004 * 64, abs=1e-3)
    assert (frame.power_dbfs, frame.noise_dbfs, frame.snr_db) == pytest.approx((-18.9, -40, 21.1), abs=0.7)
    subcarriers = np.arange(-32, 32)
    truth = np.fft.fftshift(np.fft.fft(ECHOES, 64)) * (np.abs(subcarriers) <= 17)
    assert np.abs(frame.channel) == pytest.approx(np.abs(truth), abs=0.08)
    assert (record.format, record.rate_mbps, record.length, record.outcome) == ("802.11b", 11, 100, "plain")
    assert (record.start, record.samples, record.scrambler_seed) == (1000, 20 * 192 + 1455, LONG.seed)
    assert (record.offset_hz, record.interferer_hz) == (pytest.approx(80e3, abs=300), None)


@pytest.mark.parametrize(("rate", "snr_db"), list(zip(RATES, (-2, 1, 4, 8), strict=True)))
def test_error_rate_with_echoes(rate, snr_db):
    front_end = nr.FrontEnd(12, full_scale=16, phase_noise_deg=0.5, image_db=-45, dc_db=-52)
    cases = (scene((rate, 1000, 700 + 97 * seed, snr_db), seed=seed, echoes=ECHOES) for seed in range(10))
    assert sum(psdus(front_end.apply(heard)) == sent for sent, heard in cases) >= 9


@pytest.mark.parametrize(("ppm", "pulse"), [(-110, np.ones(20)), (110, signal.windows.gaussian(61, 9))])
def test_other_pulses_and_seeds_and_a_chip_clock_of_its_own(ppm, pulse):
    """The chips slip by three against the samples, and the frame's end with them."""
    psdu = mpdu(2000, 0)
    fine = signal.upfirdn(pulse, frame_chips(Preamble(False, 5), PlcpHeader.of(2000, 5.5), psdu), 20)
    samples = np.interp(np.arange(0, len(fine), 11 * (1 + ppm * 1e-6)), np.arange(len(fine)), fine)
    assert psdus(on_air([(samples, 900, 10)], echoes=ECHOES, behind=0), "independent") == [psdu]


@pytest.mark.parametrize("antennas", [2, 8])
def test_antennas_add_up_their_snr(antennas):
    sent, heard = scene((11, 500, 900, 9 - 10 * np.log10(antennas) + 0.5), antennas=antennas)
    heard[0] *= 1000
    (frame,) = nr.WifiReceiver("independent", antennas).receive(heard)
    assert ([frame.psdu], frame.channel.shape) == (sent, (antennas, 64))
    assert frame.snr_db == pytest.approx(9.5, abs=1.5)


@pytest.mark.parametrize(
    ("kind", "rate", "power_db"), [("bluetooth", 11, 10), ("bluetooth", 1, 18), ("impulses", 1, 3)]
)
def test_a_frame_survives_an_interferer(kind, rate, power_db):
    sent, heard = scene((rate, 200, 2000, 18), echoes=ECHOES)
    heard += 10 ** ((18 + power_db) / 20) * nr.Interferer(kind, 0.16, period=500).draw(heard.shape[1])
    assert (psdus(heard, "independent"), psdus(heard, "linear")) == ([], sent)


def test_recycling_removes_the_echoes_that_the_linear_equaliser_leaves():
    cases = [
        scene((11, 500, 900, 6.5), seed=seed, echoes=np.array([1, 0, 0, 0.95j, 0, 0]) / 1.38)
        for seed in range(8)
    ]
    linear, soft = (sum(psdus(heard, each) == sent for sent, heard in cases) for each in ("linear", "soft"))
    assert (linear <= 4, soft) == (True, 8)


def test_an_interferer_over_the_preamble_alone_does_not_make_the_payload_seem_silent():
    sent, heard = scene((2, 200, 2000, 20), echoes=ECHOES)
    heard[:, :5000] += 100 * nr.Interferer("bluetooth", 0.2).draw(5000)
    assert (psdus(heard, "independent"), psdus(heard, "linear")) == ([], sent)


def test_only_a_channel_of_20_mhz_has_it():
    assert nr.WifiReceiver(bandwidth=10e6).receive(scene((2, 50, 900, 20))[1]) == []


def test_noise_interferers_and_payloads_give_no_detection():
    receiver, noise = nr.WifiReceiver(), np.random.default_rng(0).standard_normal(400_000).view(complex)
    for kind in "tones", "bluetooth", "zigbee":
        receiver.receive(noise + 10 * nr.Interferer(kind, 0.05).draw(len(noise)))
    for rate in RATES:
        receiver.receive(on_air([(dsss_samples(mpdu(1000, 0), rate, False)[4000:], 0, 30)]))
    assert receiver.status.detections == 0


def test_lost_and_foreign_frames_are_counted_and_logged():
    broken = mpdu(60, 0)[:-1] + b"?"
    pbcc = shaped(frame_chips(LONG, PlcpHeader(110, PBCC, 40), bytes(55)))
    headless = np.concatenate([shaped(frame_chips(SHORT)), dsss_samples(broken, 2, True)[2400:3200]])
    frames = dsss_samples(broken, 2, True), pbcc, headless, dsss_samples(mpdu(400, 1), 2, True)[:4000]
    heard = on_air([(each, 1000 + 9000 * place, 25) for place, each in enumerate(frames)], behind=35000)
    receiver = nr.WifiReceiver(log=True, keep_bad_fcs=True)
    first, _ = receiver.receive(heard)
    assert (first.psdu, first.is_intact) == (broken, False)
    assert [record.outcome for record in receiver.log] == ["wrong check", "unsupported", "header", "cut off"]
    status = receiver.status
    assert (status.unsupported, status.failed_headers, status.lost_frames) == ({"802.11b PBCC": 1}, 1, 2)


def test_a_false_length_hides_no_frame_and_memory_stays_flat():
    false = shaped(frame_chips(LONG, PlcpHeader.of(200, 1)))
    sent = [mpdu(50, 0), mpdu(50, 1)]
    heard = on_air([(false, 500, 20), (sent_as(sent[0], 11), 6000, 20), (sent_as(sent[1], 24), 12000, 20)])
    receiver, sizes = nr.WifiReceiver(), []
    for _ in range(15):
        assert [frame.psdu for frame in receiver.receive(np.tile(heard, 2))] == sent * 2
        sizes.append(receiver._stream.buffer.samples.size)
    assert max(sizes[8:]) <= max(sizes[:8]) < 400_000


@pytest.fixture(scope="module")
def mixed():
    """The last three have collided. The frames are listed in the order in which they end."""
    frames = [(11, 60, 300, 20), (24, 100, 3400, 20), (1, 30, 4500, 8), (5.5, 40, 13400, 20)]
    frames += [(12, 100, 19500, 30), (24, 200, 23000, 32), (2, 100, 18000, 20)]
    return scene(*frames, behind=4000)


@pytest.mark.parametrize("size", [97, 1000, 4099, 10**6])
def test_no_chunking_loses_or_doubles_a_frame(mixed, size):
    arrived = in_chunks(mixed[1], size)
    assert (arrived[:4], sorted(arrived)) == (mixed[0][:4], sorted(mixed[0]))


@pytest.mark.parametrize("copied", [copy.copy, lambda receiver: pickle.loads(pickle.dumps(receiver))])
def test_a_copy_goes_on_in_mid_frame(mixed, copied):
    assert sorted(in_chunks(mixed[1], 1700, copied)) == sorted(mixed[0])


def test_threads_change_nothing(mixed):
    def outcome(threads):
        receiver = nr.WifiReceiver()
        frames = receiver.receive(np.tile(mixed[1], 4), threads=threads)
        return [(each.psdu, each.start, each.snr_db, each.rounds) for each in frames], receiver.status

    alone = outcome(1)
    assert [each[0] for each in alone[0]] == mixed[0] * 4
    assert outcome(3) == alone


def test_frames_are_subtracted_down_to_the_noise(mixed):
    heard = scene((1, 40, 600, 30), (11, 300, 12000, 30))[1]
    for each in heard, mixed[1]:
        assert np.var(residual_of(each)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("lead_db", [-20, -12, 0, 8, 16])
@pytest.mark.parametrize("starts", [(1000, 4000), (1000, 1700), (3000, 1000)])
def test_an_ofdm_frame_and_an_802_11b_frame_that_overlap_both_arrive(lead_db, starts):
    """The OFDM frame hits the payload or the preamble, or it comes first and hides the preamble."""
    snrs = 22 + max(lead_db, 0), 22 + max(-lead_db, 0)
    sent, heard = scene((5.5, 200, starts[0], snrs[0]), (12, 300, starts[1], snrs[1]), echoes=ECHOES)
    receiver = nr.WifiReceiver(log=True)
    assert sorted(frame.psdu for frame in receiver.receive(heard)) == sorted(sent)
    assert [(record.passed, record.collided) for record in receiver.log] == [(True, True)] * 2
    assert len(psdus(heard, "linear")) < 2


@pytest.mark.parametrize("size", [4876, 10**6])
def test_a_chain_of_collisions_comes_out_of_the_call_that_gives_its_last_sample(size):
    """The first frame hides the second one's preamble, and a chunk ends before that shows."""
    sent, heard = scene((1, 35, 4464, 30), (1, 60, 12254, 16), (24, 120, 7035, 25), behind=0)
    assert sorted(in_chunks(heard, size)) == sorted(sent)


def test_an_ofdm_frame_that_covers_just_the_preamble_and_the_header_arrives():
    sent, heard = scene((24, 230, 1000, 20), (2, 100, 1060, 32), echoes=ECHOES)
    assert psdus(heard) == sent


def test_a_frame_that_is_alone_is_not_searched_for_others(monkeypatch):
    monkeypatch.setattr(Collision, "steps", None)
    frames = [(RATES[n % 4], 14 + 10 * n, 1000 + 35_000 * n, 16 + 3 * n) for n in range(12)]
    sent, heard = scene(*frames, echoes=ECHOES)
    assert psdus(heard) == sent


def test_two_802_11b_frames_that_overlap_both_arrive():
    sent, heard = scene((11, 300, 1000, 32), (5.5, 200, 3333, 20))
    assert (psdus(heard), psdus(heard, "linear")) == (sent, sent[:1])


@settings(deadline=None)
@given(
    st.builds(Preamble, st.booleans(), st.integers(0, 127)),
    st.builds(
        PlcpHeader,
        st.sampled_from([10, 20, 55, 110]) | st.integers(0, 255),
        st.integers(0, 255),
        st.integers(0, 300) | st.integers(0, 65535),
    ),
    st.integers(0, 3000),
    st.sampled_from([1e-9, 1, 1e9]),
    st.sampled_from([0, 1e-9, 1, 1e9, np.nan]),
    st.integers(1, 2),
)
def test_any_header_gives_no_frame_and_hides_none(preamble, header, cut, scale, behind, antennas):
    """The stream may begin within the preamble, and what follows the header may have any size."""
    rng, psdu = np.random.default_rng(cut), mpdu(40, 0)
    junk = behind * rng.standard_normal(6000).view(complex)
    false = np.concatenate([shaped(frame_chips(preamble, header)), junk])[cut:]
    heard = np.concatenate(
        [scale * false, np.zeros(4000), scale * dsss_samples(psdu, 11, True), np.zeros(500)]
    )
    receiver = nr.WifiReceiver(antennas=antennas, log=True)
    frames = receiver.receive(np.tile(heard, (antennas, 1)))
    assert [frame.psdu for frame in frames] == [psdu]


def test_a_lost_frame_is_searched_for_a_collision_once_however_long_the_stream_goes_on(monkeypatch):
    """A neighbouring channel's frames have headers that read, and payloads that never do."""
    searches, steps = [], Collision.steps
    monkeypatch.setattr(Collision, "steps", lambda own: searches.append(own) or steps(own))
    dense = signal.resample_poly(np.pad(sent_as(mpdu(200), 11), (3000, 300_000)), 4, 1)
    heard = signal.resample_poly(dense * np.exp(2j * np.pi * 10 / 80 * np.arange(len(dense))), 1, 4)
    receiver = nr.WifiReceiver()
    receiver.receive(heard + 0.003 * np.random.default_rng(0).standard_normal(2 * len(heard)).view(complex))
    assert (receiver.status.lost_frames, len(searches)) == (1, 1)
