import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.survey import survey
from support import cli, cli_json, ofdm_traffic, shared


def white(count, seed=0):
    return nr.NoiseSource([[1e-4]], seed, True).draw(count)[0]


def test_gain_in_the_narrowband_recording_and_none_in_wifi():
    found = cli_json("survey", shared("recordings/elektromaten.complex16s"), "--save-model", "noise.json")
    assert found["gains_db"]["soft"] > found["gains_db"]["static"] > 3
    assert -1 in found["avoid"]
    assert nr.NoiseModel.from_file("noise.json").channels == 64
    assert (
        "nothing worth gaining"
        in cli("survey", shared("recordings/dot11n_6.5mbps.dat"), "--format", "ci16").stdout
    )


def test_no_gain_in_white_noise():
    white(200_000).tofile("white.cf32")
    result = survey(nr.Recording("white.cf32"))
    assert (result.is_worthwhile, max(result.gains_db.values()), result.avoid) == (False, 0, [])


@pytest.mark.parametrize(("kind", "level"), [("tones", 0.1), ("narrowband", 0.3)])
def test_the_prediction_is_within_a_decibel_of_the_simulated_link(kind, level):
    sent, samples = ofdm_traffic(None, 12)
    noise = white(len(samples)) + np.float32(level) * nr.Interferer(kind, 0.163, seed=1).draw(len(samples))
    noise.tofile("noise.cf32")

    def needed_db(strategy):
        low, high = -30, 10
        while high - low > 0.1:
            middle = (low + high) / 2
            enough = len(
                nr.OfdmReceiver(strategy=strategy).receive(samples * 10 ** (middle / 20) + noise)
            ) >= 0.9 * len(sent)
            low, high = (low, middle) if enough else (middle, high)
        return high

    simulated = needed_db("independent") - needed_db("soft")
    assert simulated > 3
    assert survey(nr.Recording("noise.cf32")).gains_db["soft"] == pytest.approx(simulated, abs=1)
