"""The SNR at which Wi-Fi frames of 1,000 bytes arrive, with echoes, an offset and a 12-bit front end."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.scene import Scene
from gnuradio.noiserecycling.studies.traffic import WifiTraffic
from wifi_frames import RMS, ht_frame, mpdu


def scene(rate, kind, seed):
    frequency = 0 if kind in ("hopping", "sweep") else 0.163
    return Scene(WifiTraffic(rate, 30, seed), kind and nr.Interferer(kind, frequency, seed=seed + 5), seed)


@pytest.mark.parametrize(("rate", "snr_db"), [(6, 2.5), (12, 4.5), (24, 10.5), (36, 14), (54, 19)])
def test_it_survives_white_noise(rate, snr_db):
    assert scene(rate, None, 1).delivers("soft", snr_db, 0)


@pytest.mark.parametrize(
    ("rate", "kind", "power_db", "snr_db"),
    [
        (54, "tones", 0, 20.5), (54, "sweep", 0, 22), (54, "fm", 0, 24), (54, "hopping", 0, 24.5),
        (54, "bluetooth", 0, 27), (54, "chirp", 0, 29.5), (24, "zigbee", 10, 13.5),
        (12, "random-impulses", 0, 6),
    ],
)  # fmt: skip
def test_it_survives_interferers(rate, kind, power_db, snr_db):
    jammed = scene(rate, kind, 2)
    assert jammed.delivers("soft", snr_db, power_db)
    assert not jammed.delivers("independent", snr_db, power_db)


def test_each_stage_survives_more_and_is_counted():
    heard = scene(54, "bluetooth", 3).heard(22.5, 10)
    independent, linear, soft = (nr.WifiReceiver(name) for name in ("independent", "linear", "soft"))
    assert not independent.receive(heard)
    assert {frame.rounds for frame in linear.receive(heard)} == {0}
    recycled = sum(frame.rounds > 0 for frame in soft.receive(heard))
    assert (soft.status.linear_frames, soft.status.recycled_frames) == (linear.status.frames, recycled)
    assert recycled > 5


def beamformed(group, seed, mcs, **fields):
    """A frame with unit power, whose subcarriers share a random phase in groups of this many."""
    phases = np.repeat(np.exp(2j * np.pi * np.random.default_rng(seed).random(57)), group)[:57]
    return np.pad(ht_frame(mpdu(600), mcs, phases, **{"smoothing": 0, **fields}), 600) / RMS


def arrivals(frames, kind, antennas=1, snr_db=30):
    count = 0
    for seed, sent in enumerate(frames):
        jammer = nr.Interferer(kind, 0.05 * seed - 0.3, seed=seed).draw(len(sent))
        heard = nr.AntennaArray(antennas, 2, noise_db=-snr_db, seed=seed).apply([sent, jammer])
        count += [frame.psdu for frame in nr.WifiReceiver(antennas=antennas).receive(heard)] == [mpdu(600)]
    return count


@pytest.mark.parametrize("group", [1, 4])
@pytest.mark.parametrize(
    ("kind", "antennas", "mcs", "short"),
    [("bluetooth", 1, 4, 0), ("tones", 1, 5, 1), ("zigbee", 1, 3, 0), ("bluetooth", 2, 5, 0)],
)
def test_it_survives_interferers_on_beamformed_frames(kind, antennas, mcs, short, group):
    assert arrivals([beamformed(group, seed, mcs, short=short) for seed in range(12)], kind, antennas) >= 10


def test_two_antennas_null_a_wideband_interferer_on_beamformed_frames():
    assert arrivals([beamformed(4, seed, 3) for seed in range(12)], "wideband", 2) >= 9


def test_a_smooth_channel_survives_as_much_without_the_smoothing_bit():
    told, untold = ([beamformed(57, seed, 4, smoothing=bit) for seed in range(12)] for bit in (1, 0))
    assert arrivals(untold, "bluetooth", snr_db=17) >= arrivals(told, "bluetooth", snr_db=17) - 1 >= 6
