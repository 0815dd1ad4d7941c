"""The canceller for other receivers' signals, against closed forms and the textbook filters."""

import pickle

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.filters import FILTERS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

COUNT = 40_000  # samples, which are two blocks and a bit
BLOCK = 16_384
ECHOES = [0.85, 0, 0.4j, 0, 0, -0.25]


def white(seed, count=COUNT):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex) / np.sqrt(2)


def unit(samples):
    return samples / np.sqrt(np.mean(abs(samples) ** 2))


def db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2) + 1e-300)


def ofdm(seed=0, size=1024, is_piloted=False):
    """It fills 0.8 of the band. Pilots that never change make steady lines."""
    cells = np.exp(0.5j * np.pi * np.random.default_rng(seed).integers(0, 4, (COUNT // size + 1, size)))
    cells[:, abs(np.fft.fftfreq(size)) > 0.4] = 0
    if is_piloted:
        cells[:, [8, 20, -8, -20]] = 1
    symbols = np.fft.ifft(cells)
    return unit(np.hstack([symbols[:, -size // 4 :], symbols]).ravel()[:COUNT])


def single_carrier(samples_a_symbol, seed=0, has_bursts=False):
    """QPSK that fills 1.35 times its symbol rate. A burst starts with 64 alternating symbols."""
    index = np.arange(COUNT // samples_a_symbol)
    symbols = np.exp(0.5j * np.pi * np.random.default_rng(seed).integers(0, 4, len(index)))
    if has_bursts:
        symbols = np.where(index % 1500 < 64, (-1.0) ** index, symbols) * (index % 1500 < 900)
    slope = np.clip((abs(np.fft.fftfreq(COUNT)) * samples_a_symbol - 0.325) / 0.35, 0, 1)
    return unit(np.fft.ifft(np.tile(np.fft.fft(symbols), samples_a_symbol) * np.cos(np.pi / 2 * slope)))


def wifi_bursts():
    rng, transmitter = np.random.default_rng(0), nr.WifiTransmitter()
    frames = [transmitter.send(rng.bytes(size), 24) for size in [14, 400, 60, 14] * 8]
    return unit(np.concatenate([np.pad(frame, (rng.integers(300, 2000), 0)) for frame in frames])[:COUNT])


def noisy(samples, snr_db=25):
    return (samples + white(99) * 10 ** (-snr_db / 20)).astype(np.complex64)


def interferer(kind, power_db, seed=3):
    frequency = 0 if kind in ("sweep", "hopping") else 0.163
    return nr.Interferer(kind, frequency, bandwidth=0.05, seed=seed).draw(COUNT) * np.float32(
        10 ** (power_db / 20)
    )


def echoed(samples, taps=ECHOES):
    return signal.lfilter(taps, 1, samples)


WANTED = noisy(ofdm())


def error_db(other, wanted=WANTED, occupied=0.8):
    return db(nr.Canceller(occupied).clean(wanted + other) - wanted)


@pytest.mark.parametrize("taps", [[1], ECHOES], ids=["plain", "echoes"])
@pytest.mark.parametrize(
    ("make", "occupied"),
    [
        (ofdm, 0.8),
        (lambda: ofdm(size=64, is_piloted=True), 0.8),
        (lambda: white(1), 1),
        (wifi_bursts, 0.8),
        (lambda: single_carrier(2), 0.675),
        (lambda: single_carrier(4), 0.8),
        (lambda: single_carrier(4, has_bursts=True), 0.34),
        (lambda: single_carrier(8) * np.exp(1.3j * np.arange(COUNT)), 0.17),
        (lambda: single_carrier(40), 0.034),
    ],
    ids=[
        "ofdm",
        "pilots",
        "white",
        "wifi",
        "qpsk",
        "narrower than said",
        "preambles",
        "off centre",
        "narrow",
    ],
)
def test_a_signal_without_interference_is_left_alone(make, occupied, taps):
    assert error_db(0, noisy(echoed(make(), taps)), occupied) < -60


@pytest.mark.parametrize("snr_db", [10, 25])
def test_the_peaks_of_unscrambled_symbols_are_not_taken_for_impulses(snr_db):
    cells = np.where(np.random.default_rng(0).random((40, 1024)) < 0.65, 1.0, -1.0)
    cells[:, abs(np.fft.fftfreq(1024)) > 0.4] = 0
    peaky = noisy(unit(np.fft.fftshift(np.fft.ifft(cells), 1).ravel()[:COUNT]), snr_db)
    assert abs(peaky).max() > 8
    assert error_db(0, peaky) < -60


@pytest.mark.parametrize("power_db", [-18, 0, 60])
def test_a_tone_costs_a_few_dimensions_of_a_block(power_db):
    assert error_db(interferer("tones", power_db)) < 10 * np.log10(6 / BLOCK)


def test_narrowband_noise_is_left_as_by_the_wiener_filter_that_knows_it():
    other = interferer("narrowband", 5)
    densities = [signal.welch(each, nperseg=512, return_onesided=False)[1] for each in (WANTED, other)]
    least = np.mean(densities[0] * densities[1] / sum(densities))
    assert error_db(other) < 10 * np.log10(least) + 0.5


@pytest.mark.parametrize(
    ("kind", "power_db", "gain_db"),
    [("fm", 10, 5), ("bluetooth", 10, 2), ("chirp", 5, 2), ("sweep", -10, 0), ("sweep", 30, 8),
     ("hopping", 30, 3), ("random-impulses", -14, 1.5), ("random-impulses", 20, 2.5)],
)  # fmt: skip
def test_it_beats_the_best_textbook_filter(kind, power_db, gain_db):
    other = interferer(kind, power_db)
    best = min(db(each(WANTED + other) - WANTED) for each in FILTERS.values())
    assert error_db(other) < best - gain_db


def test_a_slip_of_the_interferers_phase_leaves_no_burst_of_error():
    heard = WANTED + interferer("fm", -2)
    bursts = [
        np.convolve(abs(clean(heard) - WANTED) ** 2, np.ones(64))[500:-500].max()
        for clean in (nr.Canceller().clean, FILTERS["excision, 256 points"])
    ]
    assert bursts[0] < 1.2 * bursts[1]


def test_several_interferers_are_taken_out_together():
    assert error_db(interferer("tones", 20) + interferer("sweep", 5) + interferer("random-impulses", 10)) < -8


@pytest.mark.parametrize("kind", ["fm", "bluetooth", "hopping", "sweep", "random-impulses"])
def test_an_interferer_60_db_above_white_noise_falls_below_it(kind):
    assert error_db(interferer(kind, 60), white(1), 1) < -3


def test_it_follows_a_change_of_interferer():
    wanted = np.tile(WANTED, 3)
    other = np.concatenate([interferer("narrowband", 10), interferer("sweep", 10), np.zeros(COUNT)])
    errors = nr.Canceller().clean(wanted + other) - wanted
    assert db(errors[2 * COUNT - BLOCK : 2 * COUNT - 500]) < -15
    assert db(errors[-BLOCK:]) < -60


def antennas(power_db, leak_db, count=2, other=None):
    """The first antenna's wanted signal, and what all hear."""
    wanted = nr.AntennaArray(count, noise_db=None, seed=5).apply(ofdm())
    other = (white(1) if other is None else other) * 10 ** (power_db / 20)
    heard = nr.AntennaArray(count, noise_db=-30, seed=6).apply(other)
    heard[0] += wanted[0]
    heard[1:] += wanted[1:] * 10 ** (leak_db / 20)
    return wanted[0], heard


@pytest.mark.parametrize(
    ("count", "gain", "other"), [(2, 1, None), (2, 1e6, None), (4, 1, None), (2, 1, ofdm(seed=1))]
)
def test_a_noise_antenna_takes_wideband_interference_down(count, gain, other):
    wanted, heard = antennas(10, -200, count, other)
    heard[1:] *= gain
    assert db(nr.Canceller(antennas=count).clean(heard) - wanted) < 10 - 25


def test_a_noise_antenna_that_hears_a_narrowband_interferer_faintly_still_cancels_it():
    other = interferer("narrowband", 10)
    cleaned = nr.Canceller(antennas=2).clean([WANTED + other, 0.1j * other + 0.003 * white(2)])
    assert db(cleaned - WANTED) < -20


def test_the_signal_at_the_noise_antenna_sets_what_is_left():
    """The output's ratio of signal to interference is the inverse of the noise antenna's."""
    other = white(1) * 10 ** (10 / 20)
    cleaned = nr.Canceller(antennas=2).clean([WANTED + other, 0.1j * WANTED + other])
    assert db(cleaned - WANTED) == pytest.approx(db(0.1 * WANTED), abs=1.5)


@pytest.mark.parametrize("occupied", [0.8, 1])
@pytest.mark.parametrize("leak_db", [-20, 0])
def test_a_further_antenna_does_not_cancel_the_wanted_signal(occupied, leak_db):
    _, heard = antennas(-200, leak_db)
    assert db(nr.Canceller(occupied, 2).clean(heard) - heard[0]) < -60


@pytest.mark.parametrize("value", [0, np.nan, 1 + 1j])
def test_a_dead_antenna_does_no_harm(value):
    heard = np.stack([WANTED + interferer("bluetooth", 10), np.full(COUNT, value, np.complex64)])
    assert db(nr.Canceller(antennas=2).clean(heard) - nr.Canceller().clean(heard[0])) < -35


@pytest.mark.parametrize("exponent", [-110, 110])
def test_the_level_does_not_matter(exponent):
    heard, scale = WANTED + interferer("fm", 10), np.float32(2.0**exponent)
    assert db(nr.Canceller().clean(heard * scale) / scale - WANTED) < -15


def test_samples_that_are_not_finite_or_absurd_become_zero():
    heard, places = WANTED.copy(), [0, 777, 20_000, 30_000]
    heard[places] = np.nan, np.inf, 1e30j, complex(1, -np.inf)
    expected = WANTED.copy()
    expected[places] = 0
    assert np.array_equal(nr.Canceller().clean(heard), expected)


def test_a_lone_frame_far_above_the_silence_is_no_glitch():
    heard = 1e-10 * white(1)
    heard[9000:9600] += ofdm(size=64)[:600]
    assert error_db(0, heard.astype(np.complex64)) < -100


@pytest.mark.parametrize("count", [0, 1, 511, 3000, BLOCK + 2048, BLOCK + 2049])
def test_a_recording_of_any_length_is_cleaned_to_its_end(count):
    heard = (WANTED + interferer("tones", 10))[:count]
    cleaned = nr.Canceller().clean(heard)
    assert (cleaned.shape, cleaned.dtype) == ((count,), np.complex64)
    if count < 512:
        assert np.array_equal(cleaned, heard)
    else:
        assert db((cleaned - WANTED[:count])[-300:]) < -20


def test_a_stream_is_the_recording_late():
    heard, canceller = WANTED + interferer("chirp", 10), nr.Canceller()
    late = canceller.feed(heard)
    assert not late[: canceller.delay].any()
    assert np.array_equal(late[canceller.delay :], canceller.clean(heard)[: COUNT - canceller.delay])


def test_memory_stays_flat():
    canceller, heard, sizes = nr.Canceller(antennas=2), antennas(10, -200)[1][:, :BLOCK], []
    for _ in range(6):
        canceller.feed(heard)
        sizes.append(len(pickle.dumps(canceller)))
    assert max(sizes[3:]) < sizes[2] + 100


def test_every_instruction_set_cleans_alike(on_every_instruction_set):
    other = interferer("fm", 10) + interferer("random-impulses", -5)
    errors = on_every_instruction_set(lambda: error_db(other)).values()
    assert min(errors) + 0.3 > max(errors) < -10


@settings(max_examples=25)
@given(
    st.sampled_from([0.01, 0.1, 0.8, 1]),
    st.integers(1, 3),
    st.lists(
        st.tuples(
            st.sampled_from(["tones", "fm", "sweep", "random-impulses", "wideband"]),
            st.sampled_from([0, 1e-42, 1e-20, 1, 1e3, 1e37, np.nan]),
            st.integers(1, 15_000),
        ),
        min_size=1,
        max_size=4,
    ),
    st.lists(st.integers(0, 40_000), max_size=4),
)
def test_any_stream_gives_finite_samples_however_it_is_chunked(occupied, count, stretches, cuts):
    with np.errstate(all="ignore"):
        parts = [
            (interferer(kind, 0) + WANTED / 9)[:length] * np.float32(level)
            for kind, level, length in stretches
        ]
    heard = np.stack([np.roll(np.concatenate(parts), antenna) for antenna in range(count)])
    whole, chunked = nr.Canceller(occupied, count), nr.Canceller(occupied, count)
    late = np.concatenate([chunked.feed(chunk) for chunk in np.split(heard, sorted(cuts), axis=1)])
    assert np.array_equal(late, whole.feed(heard))
    cleaned = whole.clean(heard)
    assert cleaned.shape == late.shape == heard[0].shape
    assert np.isfinite(cleaned).all()
    assert db(cleaned.astype(complex)) < db(np.nan_to_num(heard[0].astype(complex), posinf=0, neginf=0)) + 1


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: nr.Canceller(0), "occupied, a share of the band, must be from 0.01 to 1, not 0"),
        (lambda: nr.Canceller(80), "not 80"),
        (lambda: nr.Canceller(antennas=9), "antennas must be a whole number from 1 to 8"),
        (lambda: nr.Canceller().clean(np.ones(9)), "must be complex"),
        (lambda: nr.Canceller().feed(np.ones((2, 9), complex)), "since antennas is 1"),
        (lambda: nr.Canceller(antennas=2).clean(np.ones((9, 2), complex)), r"shape \(2, n\)"),
    ],
)
def test_bad_input_is_named(act, message):
    with pytest.raises(ValueError, match=message):
        act()
