"""Interferers and front ends, against their definitions."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.emitters import RATES
from gnuradio.noiserecycling.air.multipath import faded
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special

COUNT = 400_000


def frequencies(kind, **options):
    """In cycles a sample."""
    samples = nr.Interferer(kind, seed=3, **options).draw(COUNT)
    assert np.allclose(abs(samples), 1, atol=1e-5)
    return np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi)


@pytest.mark.parametrize(
    ("kind", "rate", "hertz"),
    [
        ("bluetooth", None, 175e3),
        ("bluetooth", 7e6, 175e3),
        ("zigbee", None, 500e3),
        ("chirp", 1e6, 62.5e3),
        ("sweep", None, 8e6),
    ],
)
def test_the_peak_deviation(kind, rate, hertz):
    found = frequencies(kind, sample_rate=rate) * (rate or RATES[kind][0])
    assert (found.min(), found.max()) == pytest.approx((-hertz, hertz), rel=0.01)


def test_fm_has_a_broadcasts_deviation_and_audio_band():
    audio = frequencies("fm") * 2e6
    power, hertz = abs(np.fft.rfft(audio)) ** 2, np.fft.rfftfreq(len(audio), 1 / 2e6)
    assert np.std(audio) == pytest.approx(30e3, rel=0.05)
    assert power[hertz > 20e3].sum() < 0.01 * power.sum() < power[(hertz > 12e3) & (hertz < 15e3)].sum()


def test_the_hopper_sends_one_packet_a_slot_each_on_its_own_frequency():
    slots = nr.Interferer("hopping").draw(COUNT).reshape(-1, 12_500)
    assert np.allclose(abs(slots), np.arange(12_500) < 7300, atol=1e-5)
    hops = np.angle(np.sum(slots[:, 1:] * slots[:, :-1].conj(), axis=1)) / (2 * np.pi)
    assert abs(hops).max() < 0.41
    assert np.std(hops) == pytest.approx(0.8 / 12**0.5, rel=0.25)


def test_random_impulses_are_short_and_have_unit_mean_power():
    samples = nr.Interferer("random-impulses").draw(COUNT)
    assert np.mean(samples != 0) == pytest.approx(0.02, rel=0.1)
    assert np.mean(abs(samples) ** 2) == pytest.approx(1, rel=0.1)


@given(st.sampled_from(list(RATES)), st.lists(st.integers(0, 20_000), min_size=1, max_size=4))
@example("bluetooth", [1, 16383])
def test_chunking_changes_no_interferer(kind, sizes):
    whole, parts = (nr.Interferer(kind, 0.1, duty=0.5) for _ in range(2))
    assert np.array_equal(whole.draw(sum(sizes)), np.concatenate([parts.draw(size) for size in sizes]))


def test_the_converter_clips_and_adds_its_quantisation_noise():
    samples = nr.NoiseSource([[1.0]], 0, True).draw(COUNT)[0]
    error = nr.FrontEnd(8, full_scale=6).apply(samples) - samples
    assert np.mean(abs(error) ** 2) == pytest.approx((6 / 128) ** 2 / 6, rel=0.01)
    assert nr.FrontEnd(8).apply([9 - 9j]) == 127 / 128 - 1j


def test_the_image_and_the_dc_have_their_levels():
    spectrum = np.fft.fft(
        nr.FrontEnd(full_scale=2, image_db=-30, dc_db=-20).apply(1j ** np.arange(64)), norm="forward"
    )
    assert abs(spectrum[[16, 48, 0]]) == pytest.approx([1, 10**-1.5, 0.2], rel=1e-4)


def test_the_phase_noise_has_its_size_and_its_bandwidth():
    phase = np.angle(
        nr.FrontEnd(phase_noise_deg=3, loop_bandwidth=0.01).apply(np.ones(COUNT, complex)), deg=True
    )
    assert np.std(phase) == pytest.approx(3, rel=0.03)
    assert np.mean(phase[16:] * phase[:-16]) / 9 == pytest.approx(np.exp(-2 * np.pi * 0.16), abs=0.03)


@given(st.lists(st.integers(0, 300), max_size=4))
def test_chunking_changes_no_front_end(cuts):
    samples, faults = (
        nr.Interferer("tones", 0.1).draw(300),
        {"phase_noise_deg": 5, "image_db": -20, "dc_db": -9},
    )
    parts = nr.FrontEnd(**faults)
    joined = np.concatenate([parts.apply(part) for part in np.split(samples, sorted(cuts))])
    assert np.allclose(joined, nr.FrontEnd(**faults).apply(samples), atol=1e-6)


def test_fading_has_unit_power_and_a_jakes_spectrum():
    gains = np.array([faded(np.ones(4000), 1e-3, seed)[10:] for seed in range(100)])
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, rel=0.05)
    scattered = gains - gains.mean()
    for lag in 200, 600:
        correlation = np.mean(scattered[:, lag:] * scattered[:, :-lag].conj()) / np.var(gains)
        assert correlation.real == pytest.approx(special.j0(2e-3 * np.pi * lag), abs=0.06)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: nr.Interferer("zigbee", sample_rate=1e6), "sample_rate for zigbee"),
        (lambda: nr.Interferer("wifi"), "bluetooth"),
        (lambda: nr.FrontEnd(0), "bits"),
        (lambda: nr.FrontEnd(full_scale=0), "full_scale"),
        (lambda: nr.FrontEnd(image_db=30), "image_db"),
        (lambda: nr.FrontEnd().apply([1.0, 2.0]), "complex"),
    ],
)
def test_bad_settings_name_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_an_antenna_array_convolves_whatever_the_chunking():
    sent = nr.NoiseSource(np.eye(3), 1, True).draw(500)
    options = {"gains_db": [0, -20], "delays": [4, 0], "seed": 3}
    array = nr.AntennaArray(2, 3, **options)
    expected = np.array([sum(map(np.convolve, sent, own))[:500] for own in array.taps]) * [[1], [0.1]]
    heard = np.hstack([array.apply(part) for part in np.split(sent, [0, 3, 200], axis=1)])
    np.testing.assert_allclose(heard, expected, atol=1e-5)
    np.testing.assert_allclose(np.linalg.norm(array.taps, axis=2), 1, rtol=1e-5)
    assert [np.flatnonzero(own[0])[0] for own in array.taps] == [4, 0]
    whole, parts = (nr.AntennaArray(2, 3, noise_db=-10, **options) for _ in range(2))
    noisy = whole.apply(sent)
    assert np.array_equal(noisy, np.hstack([parts.apply(part) for part in np.split(sent, [7], axis=1)]))
    np.testing.assert_allclose(np.var(noisy - heard, axis=1), [0.1, 0.001], rtol=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"antennas": 9}, "antennas"), ({"gains_db": [0]}, "each of the 2 antennas"),
     ({"delays": [0, 65]}, "a delay"), ({"transmitters": 2}, "transmitters is 2")],
)  # fmt: skip
def test_an_antenna_array_names_what_is_wrong(options, cause):
    with pytest.raises(ValueError, match=cause):
        nr.AntennaArray(**options).apply(np.zeros(9, complex))


def test_a_front_ends_antennas_share_an_oscillator():
    samples = nr.NoiseSource(np.eye(2), 1, True).draw(99)
    alone = [nr.FrontEnd(12, full_scale=4, phase_noise_deg=9).apply(row) for row in samples]
    assert np.array_equal(nr.FrontEnd(12, full_scale=4, phase_noise_deg=9).apply(samples), alone)


def test_wideband_interference_is_white():
    spectrum = np.mean(
        np.abs(np.fft.fft(nr.Interferer("wideband").draw(1 << 16).reshape(-1, 16))) ** 2, axis=0
    )
    np.testing.assert_allclose(spectrum, 16, rtol=0.06)
