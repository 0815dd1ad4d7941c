import math

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.delivery import lowest_passing
from gnuradio.noiserecycling.studies.filters import blanked, excised
from gnuradio.noiserecycling.studies.survey import survey
from hypothesis import given
from hypothesis import strategies as st
from support import cli, cli_json, ofdm_traffic, shared


def white(count, seed=0):
    return nr.NoiseSource([[1e-4]], seed, True).draw(count)[0]


def test_gain_in_the_narrowband_recording_and_none_in_wifi():
    found = cli_json("survey", shared("recordings/elektromaten.complex16s"), "--save-model", "noise.json")
    gains = found["gains_db"]
    assert gains["soft"] > gains["linear"] > gains["filter"] > 3 < gains["static"]
    assert found["beyond_filter_db"] == gains["soft"] - gains["filter"]
    assert -1 in found["avoid"]
    assert nr.NoiseModel.from_file("noise.json").channels == 64
    assert (
        "nothing worth gaining"
        in cli("survey", shared("recordings/dot11n_6.5mbps.dat"), "--format", "ci16").stdout
    )


def test_nothing_worth_gaining_in_white_noise():
    white(200_000).tofile("white.cf32")
    result = survey(nr.Recording("white.cf32"))
    assert (result.is_worthwhile, result.gains_db["filter"], result.best_filter, result.avoid) == (
        False,
        0,
        "none",
        [],
    )


@pytest.mark.parametrize(("kind", "level"), [("narrowband", 0.3), ("hopping", 0.3)])
def test_the_survey_is_within_a_decibel_and_a_half_of_the_link_on_other_frames(kind, level):
    sent, samples = ofdm_traffic(None, 30, seed=5)
    noise = white(len(samples)) + np.float32(level) * nr.Interferer(kind, 0.163, seed=1).draw(len(samples))
    noise.tofile("noise.cf32")

    def needed_db(strategy):
        low, high = -30, 10
        while high - low > 0.4:
            middle = (low + high) / 2
            got = nr.OfdmReceiver(strategy=strategy).receive(samples * 10 ** (middle / 20) + noise)
            low, high = (low, middle) if len(got) >= 0.9 * len(sent) else (middle, high)
        return high

    simulated = needed_db("independent") - needed_db("soft")
    assert simulated > 3
    assert survey(nr.Recording("noise.cf32")).gains_db["soft"] == pytest.approx(simulated, abs=1.5)


@given(st.integers(-30, 30), st.integers(-30, 30))
def test_the_search_finds_the_threshold_from_any_guess(threshold, guess):
    expected = max(threshold, -20) if threshold <= 20 else math.inf
    assert lowest_passing(lambda value: value >= threshold, guess, -20, 20, 0.5) == expected


def test_the_textbook_filters_keep_noise_and_remove_their_interferer():
    noise = white(50_000)
    for clean, kind in (excised, "tones"), (blanked, "random-impulses"):
        assert np.std(clean(noise) - noise) < 0.1 * np.std(noise)
        jammed = noise + 0.3 * nr.Interferer(kind, 0.163).draw(len(noise))
        assert np.std((clean(jammed) - noise)[500:-500]) < 0.3 * np.std(noise)
