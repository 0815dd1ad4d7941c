"""The SNR at which Wi-Fi frames of 1,000 bytes arrive, with echoes, an offset and a 12-bit front end."""

import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.ladder import Scene
from gnuradio.noiserecycling.studies.traffic import WifiTraffic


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
