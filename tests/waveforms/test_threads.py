"""Frames in doubt on several threads, and frames that are given up."""

import threading

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from gnuradio.noiserecycling.ofdm import headers
from gnuradio.noiserecycling.studies.scene import Scene
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic


def calls_of(monkeypatch, kind, name):
    """The thread of each call."""
    threads, method = [], getattr(kind, name)
    monkeypatch.setattr(kind, name, lambda *args: threads.append(threading.get_ident()) or method(*args))
    return threads


def link_air(snr_db, frames=12, interferer=None):
    return Scene(LinkTraffic(nr.OfdmFormat(), frames, 1), interferer, 1).heard(snr_db, 10)


def wifi_air(snr_db, gap, antennas=1, frames=24):
    traffic = WifiTraffic(54, frames, 1, 300, gap)
    scenes = (Scene(traffic, nr.Interferer("bluetooth", 0.163, duty=0.7), seed) for seed in range(antennas))
    return np.array([scene.heard(snr_db, 0) for scene in scenes])


@pytest.mark.parametrize("threads", [2, 5])
def test_the_link_gives_the_same_on_any_number_of_threads(monkeypatch, threads):
    samples, alone, helped = (
        link_air(3.7, 16, nr.Interferer("zigbee", 0.15)),
        nr.OfdmReceiver(),
        nr.OfdmReceiver(),
    )
    expected, used = alone.receive(samples), calls_of(monkeypatch, _native.Reception, "recycle")
    assert (helped.receive(samples, threads=threads), helped.status) == (expected, alone.status)
    assert 0 < len(expected) < 16
    assert 1 < len(set(used)) <= threads


def test_a_users_decoder_stays_on_the_callers_thread(monkeypatch):
    class Own:
        code = nr.OfdmFormat().code

        def decode(self, llr):
            return nr.BeliefPropagation(self.code).decode(llr)

    used = calls_of(monkeypatch, Own, "decode")
    assert len(nr.OfdmReceiver(decoder=Own()).receive(link_air(12), threads=3)) == 12
    assert set(used) == {threading.get_ident()}


@pytest.mark.parametrize(
    ("snr_db", "gap", "antennas", "threads"),
    [(30, 320, 1, 2), (17.5, 0, 1, 4), (18, 5000, 1, 2), (15, 320, 2, 3)],
)
def test_wifi_gives_the_same_on_any_number_of_threads(monkeypatch, snr_db, gap, antennas, threads):
    samples = wifi_air(snr_db, gap, antennas)

    def received(threads):
        receiver = nr.WifiReceiver(antennas=antennas)
        parts = (receiver.receive(part, threads=threads) for part in np.array_split(samples, 2, axis=1))
        return [(f.psdu, f.start, f.snr_db, f.rounds) for part in parts for f in part], receiver.status

    expected, used = received(1), calls_of(monkeypatch, _native.Diversity, "with_interference")
    assert received(threads) == expected
    assert expected[1].frames > expected[1].plain_frames
    assert len(set(used)) > 1


def test_wifi_threads_read_no_frame_twice_while_all_pass(monkeypatch):
    samples = Scene(WifiTraffic(54, 24, 1), nr.Interferer("bluetooth", 0.163), 1).heard(30, 0)
    used = calls_of(monkeypatch, _native.Diversity, "with_interference")
    assert len(nr.WifiReceiver().receive(samples)) == 24
    alone = len(used)
    nr.WifiReceiver().receive(samples, threads=2)
    assert len(used) == 2 * alone


@pytest.mark.parametrize("receiver", [nr.OfdmReceiver, nr.WifiReceiver])
def test_no_threads_is_refused(receiver):
    with pytest.raises(ValueError, match="threads"):
        receiver().receive(np.zeros(10, np.complex64), threads=0)


def test_a_frame_far_below_capacity_gets_no_round(monkeypatch):
    rounds, receiver = calls_of(monkeypatch, _native.Reception, "recycle"), nr.OfdmReceiver()
    assert receiver.receive(link_air(-0.5)) == []
    assert (receiver.status.lost_frames, rounds) == (12, [])


def test_the_information_of_llrs_is_the_channels_capacity():
    variance = 0.958  # at which BPSK carries half a bit
    llr = 2 / variance * (1 + np.random.default_rng(1).normal(0, variance**0.5, (1, 200_000)))
    assert _native.most_information(llr.astype(np.float32)) == pytest.approx(0.5, abs=0.005)


def test_the_mask_of_the_excision_spares_the_search_under_a_steady_interferer(monkeypatch):
    samples = Scene(WifiTraffic(54, 20, 1), nr.Interferer("bluetooth", 0.163), 1).heard(28, 0)
    looks = calls_of(monkeypatch, _native.Diversity, "cancelled_as_excised")
    searches = calls_of(monkeypatch, _native.Reception, "estimate_interference")
    assert len(nr.WifiReceiver().receive(samples)) == 20
    assert len(looks) > 5 * max(len(searches), 1)


def test_narrowband_noise_is_not_split_like_a_burst():
    noise = nr.Interferer("narrowband", 0.163, bandwidth=0.05, seed=10)
    samples = Scene(WifiTraffic(54, 100, 3), noise, 3).heard(23.8, 0)
    assert len(nr.WifiReceiver("linear").receive(samples)) >= 83  # split at its false edges, it gives 74


def test_chance_among_many_taps_is_not_taken_for_fading(monkeypatch):
    form, plain, recycle = nr.OfdmFormat(fft_size=1024), [], _native.Reception.recycle
    monkeypatch.setattr(
        _native.Diversity, "recycle", lambda own, *args: (recycle(own, *args), plain.append(own.is_plain))[0]
    )
    assert nr.OfdmReceiver(form).receive(Scene(LinkTraffic(form, 6, 1), None, 1).heard(2, 0)) == []
    assert len(plain) >= 6
    assert all(plain)


def test_a_wifi_frame_that_waits_for_its_turn_holds_no_cells():
    samples = wifi_air(30, 320)
    results = [each for batch in nr.WifiReceiver()._stream.receive(samples, 2) for each in batch]
    assert sum(stage >= 0 for each in results for _, stage in each.parts.values()) > 10
    assert all(each.measurement and not (each.reception or each.capture) for each in results if each.parts)


def test_noise_seldom_fits_a_header_as_a_sure_one_does():
    decoder = nr.Viterbi(nr.ConvolutionalCode(18))
    noise = np.random.default_rng(1).normal(size=(20_000, 48)).astype(np.float32)
    signs = 2.0 * decoder.decode(noise).codeword - 1
    chance = np.array([_native.codeword_misfit(row) for row in signs * noise])
    assert chance.min() > headers._SURE
    assert 0 < np.mean(chance <= headers._PLAUSIBLE) < 0.005
    true = np.array([_native.codeword_misfit(row) for row in 2.25 + noise[:1000]])  # at an SNR of 4 dB
    assert np.mean(true <= headers._SURE) > 0.97
