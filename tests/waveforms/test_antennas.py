"""Both receivers on several antennas."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from gnuradio.noiserecycling.ofdm.buffer import SampleBuffer
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic
from hypothesis import example, given
from hypothesis import strategies as st
from support import antenna_scene, shared
from wifi_frames import RMS, aggregate, ht_frame, mpdu

SMALL = nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24)
TARGETS = [(12, 20, 10), (24, 10, 17), (54, 0, 26)]  # Mb/s, the interferer's power, and the SNR


def wideband(count=1):
    return [nr.Interferer("wideband", seed=5 + index) for index in range(count)]


def traffic(name, frames):
    return LinkTraffic(nr.OfdmFormat(), frames, 1) if name == "link" else WifiTraffic(name, frames, 1)


def delivered(sent, heard, strategy="soft"):
    return sent.delivered(strategy, heard)


@pytest.mark.parametrize("is_early", [False, True])
@pytest.mark.parametrize(("rate", "power_db", "snr_db"), TARGETS)
def test_wifi_survives_wideband_noise(rate, power_db, snr_db, is_early):
    heard = antenna_scene(sent := traffic(rate, 20), 2, wideband(), is_early, 1).heard(snr_db, power_db)
    assert sent.delivers("soft", heard)
    assert delivered(sent, heard, "independent") == 0


@pytest.mark.parametrize("is_early", [False, True])
@pytest.mark.parametrize(("rate", "power_db", "snr_db"), TARGETS)
def test_wifi_survives_recorded_wifi(rate, power_db, snr_db, is_early):
    other = nr.Interferer("recording", path=shared("recordings/dot11n_6.5mbps.dat"), sample_format="ci16")
    heard = antenna_scene(sent := traffic(rate, 30), 2, [other], is_early, 1).heard(snr_db, power_db)
    assert sent.delivers("soft", heard)


@pytest.mark.parametrize("is_early", [False, True])
@pytest.mark.parametrize(("antennas", "power_db"), [(2, 20), (4, 10)])
def test_the_link_survives_one_interferer_fewer_than_it_has_antennas(antennas, power_db, is_early):
    scene = antenna_scene(sent := traffic("link", 10), antennas, wideband(antennas - 1), is_early, 1)
    assert sent.delivers("soft", scene.heard(15, power_db))


def test_recycling_survives_more_than_the_linear_round():
    heard = antenna_scene(sent := traffic(54, 20), 2, wideband(), False, 1).heard(25, 0)
    assert delivered(sent, heard) >= 18 > 2 * delivered(sent, heard, "linear")


@pytest.mark.parametrize(("name", "snr_db"), [("link", 1), (24, 6.5)])
def test_a_second_antenna_survives_more_white_noise(name, snr_db):
    scene = antenna_scene(sent := traffic(name, 30), 2, [], False, 1)
    assert sent.delivers("soft", scene.heard(snr_db, 0))
    assert not sent.delivers("soft", scene.heard(snr_db + 2.5, 0)[0])


USELESS = {
    "dead": lambda heard: 0,
    "nan": lambda heard: np.nan,
    "loud noise": lambda heard: 1e4 * nr.Interferer("wideband").draw(heard.shape[1]),
    "a tone": lambda heard: nr.Interferer("tones", 0.1).draw(heard.shape[1]),
    "dropouts": lambda heard: np.where(np.arange(heard.shape[1]) % 5000 < 1500, np.inf, heard[0]),
}


@pytest.mark.parametrize("kind", USELESS)
@pytest.mark.parametrize(("name", "snr_db"), [("link", 4.5), (24, 10)])
def test_a_useless_antenna_does_no_harm(name, snr_db, kind):
    heard = antenna_scene(sent := traffic(name, 12), 2, [], False, 2).heard(snr_db, 0)
    heard[0] = USELESS[kind](heard)
    assert delivered(sent, heard) >= delivered(sent, heard[1]) >= 8


STUCK = {
    "at one step": lambda x, t: np.full(len(x), 2**-15),
    "at the rails": lambda x, t: np.full(len(x), 1 + 1j),
    "far beyond full scale": lambda x, t: np.full(len(x), 3e4),
    "with a rare flicker": lambda x, t: (1 + 1j + 2 * (t * t % 1009 == 1)) / 256,
    "from halfway on": lambda x, t: np.where(t < len(x) // 2, x, 0.3),
    "now and then": lambda x, t: np.where(t % 5000 < 1500, 0.3, x),
    "between two values": lambda x, t: 0.01 * (-1) ** t,
}


@pytest.mark.parametrize(
    ("strategy", "kind"),  # two values in turn are a tone, which the independent strategy does not cancel
    [*(("soft", kind) for kind in STUCK), *(("independent", kind) for kind in STUCK if "two" not in kind)],
)
@pytest.mark.parametrize("name", ["link", 24])
def test_a_stuck_antenna_does_no_harm(name, strategy, kind):
    sent = traffic(name, 12)
    times = np.arange(len(sent.sent))
    good = 0.1 * nr.AntennaArray(1, noise_db=-25).apply(sent.sent)[0] * np.exp(2j * np.pi * 0.45 / 64 * times)
    assert delivered(sent, np.stack([STUCK[kind](good, times), good]), strategy) == 12


@example([run for lead in range(1, 40) for run in [*([(1, 1), (2, 1)] * 20)[:lead], (3, 16)]], [])
@given(st.lists(st.tuples(st.integers(1, 3), st.integers(1, 40)), min_size=1), st.lists(st.integers(0, 300)))
def test_only_long_runs_of_one_value_are_silenced(runs, cuts):
    values = np.repeat(*np.transpose(runs)).astype(np.complex64)
    expected = [0 if i >= 15 and len({*values[i - 15 : i + 1]}) == 1 else v for i, v in enumerate(values)]
    buffer = SampleBuffer(2, 0, 0)
    for part in np.split(values, sorted(cuts)):
        buffer.add([part, part], 0)
    assert buffer.capture(0, len(values)).samples.tolist() == [expected, expected]


def test_silence_is_seldom_tested_but_a_drop_in_gain_hides_nothing_for_long(monkeypatch):
    sent, calls, test = traffic(12, 12), [], _native.is_correlated
    monkeypatch.setattr(_native, "is_correlated", lambda *args: calls.append(args) or test(*args))
    jammer = 10 * nr.Interferer("wideband", seed=9).draw(len(sent.sent))
    jammed = nr.AntennaArray(2, 2, noise_db=-25).apply([sent.sent, jammer])
    silence = 100 * nr.NoiseSource(np.eye(2), 1, True).draw(1_000_000)
    receiver = nr.WifiReceiver(antennas=2)
    assert receiver.receive(silence) == []
    assert 10 <= len(calls) <= 15  # of 195 spans
    assert len(receiver.receive(np.hstack([jammed[:, -82_000:], jammed]))) >= 12


@pytest.mark.parametrize("name", ["link", 24])
def test_an_antenna_that_hears_only_the_interferer_helps(name):
    sent = traffic(name, 5)
    jammer = 10 * nr.Interferer("wideband", seed=9).draw(len(sent.sent))
    array = nr.AntennaArray(2, 2, noise_db=-25)
    array.taps[0, 0] = 0
    heard = array.apply([sent.sent, jammer])
    assert (delivered(sent, heard), delivered(sent, heard[1])) == (5, 0)


@pytest.mark.parametrize("name", ["link", 24])
def test_nothing_needs_calibrating(name):
    sent = traffic(name, 5)
    jammer = 3 * nr.Interferer("wideband", seed=9).draw(len(sent.sent))
    array = nr.AntennaArray(3, 2, noise_db=-20, gains_db=[-70, 0, 60], delays=[5, 0, 2])
    heard = array.apply([sent.sent, jammer])
    heard[2] += 300 * nr.Interferer("wideband", seed=10).draw(len(jammer))
    assert delivered(sent, heard) == 5


@pytest.mark.parametrize("lag", [-2000, 700])
def test_two_stations_that_collide_both_arrive_once(lag):
    weak, strong = mpdu(600, 1), mpdu(600, 2)
    sent = np.zeros((2, 12_000), np.complex64)
    for row, (psdu, start) in zip(sent, [(weak, 3000), (strong, 3000 + lag)], strict=True):
        frame = nr.WifiTransmitter().send(psdu, 18)
        row[start : start + len(frame)] = frame / RMS
    heard = nr.AntennaArray(2, 2, noise_db=-22).apply(sent * [[1], [8]])
    assert sorted(frame.psdu for frame in nr.WifiReceiver(antennas=2).receive(heard)) == sorted(
        [weak, strong]
    )
    assert sorted(frame.psdu for frame in nr.WifiReceiver("linear", 2).receive(heard)) == sorted(
        [weak, strong]
    )
    assert [frame.psdu for frame in nr.WifiReceiver("linear").receive(heard[0])] == [strong]


@pytest.mark.parametrize("short", [0, 1])
def test_an_aggregate_arrives_under_wideband_interference(short):
    frames = [mpdu(300, seed) for seed in range(3)]
    sent = np.pad(ht_frame(aggregate(frames), 3, aggregate=1, short=short), 1000) / RMS
    heard = nr.AntennaArray(2, 2, noise_db=-25).apply(
        [sent, 2 * nr.Interferer("wideband", seed=9).draw(len(sent))]
    )
    assert [frame.psdu for frame in nr.WifiReceiver(antennas=2).receive(heard)] == frames


@pytest.mark.parametrize("level", [0, 3])
def test_a_frame_reports_each_antennas_channel(level):
    sent = np.pad(nr.WifiTransmitter().send(mpdu(1000), 12), 1000)
    jammer = level * RMS * nr.Interferer("wideband", seed=9).draw(len(sent)) * (np.arange(len(sent)) > 5000)
    array = nr.AntennaArray(2, 2, noise_db=20 * np.log10(RMS) - 25)
    (frame,) = nr.WifiReceiver(antennas=2).receive(array.apply([sent, jammer]))
    used = np.isin(abs(np.arange(-32, 32)), range(1, 27))
    expected = np.fft.fftshift(np.fft.fft(array.taps[:, 0], 64), axes=1)
    np.testing.assert_allclose(abs(frame.channel[:, used]), abs(expected[:, used]), atol=0.12)
    assert frame.snr_db == pytest.approx(28, abs=1.5)


def test_the_snr_leaves_out_an_early_interferer():
    heard = antenna_scene(traffic(24, 9), 2, wideband(), True, 1).heard(20, 10)
    assert 13 < np.median([frame.snr_db for frame in nr.WifiReceiver(antennas=2).receive(heard)]) < 24


@pytest.mark.parametrize("strategy", ["independent", "static", "dynamic"])
def test_the_papers_strategies_combine_antennas(strategy):
    form = nr.OfdmFormat(mapping="subcarrier")
    sent = LinkTraffic(form, 12, 1)
    heard = nr.AntennaArray(4, noise_db=-5).apply(sent.sent)
    assert delivered(sent, heard, strategy) >= 11 > 4 * delivered(sent, heard[0], strategy)


def test_the_links_output_does_not_depend_on_the_chunking():
    heard = antenna_scene(LinkTraffic(SMALL, 6, 1), 2, wideband(), True, 1).heard(15, 10)
    whole, parts = (nr.OfdmReceiver(SMALL, antennas=2) for _ in range(2))
    messages = whole.receive(heard)
    assert [each for part in np.array_split(heard, 71, axis=1) for each in parts.receive(part)] == messages
    assert (parts.status, len(messages)) == (whole.status, 6)


@pytest.mark.parametrize("make", [nr.OfdmReceiver, nr.WifiReceiver])
def test_a_wrong_shape_is_named(make):
    for samples in np.zeros(9, complex), np.zeros((9, 2), complex), np.zeros((2, 9)):
        with pytest.raises(ValueError, match=r"complex with shape \(2, n\) since antennas is 2"):
            make(antennas=2).receive(samples)
    for antennas in 0, 9, 1.5:
        with pytest.raises(ValueError, match="antennas"):
            make(antennas=antennas)
    assert make(antennas=2).receive([]) == make().receive(np.zeros((1, 9), complex)) == []


DAMAGE = st.tuples(
    st.integers(0, 7),
    st.integers(0, 4000),
    st.integers(1, 4000),
    st.sampled_from([0, 1e-30, 1e-4, 1e7, np.nan]),
)


@given(
    st.booleans(), st.sampled_from([2, 2, 3, 8]), st.sampled_from([None, -20]), st.lists(DAMAGE, max_size=4)
)
def test_damaged_antennas_never_give_a_wrong_frame(is_wifi, antennas, noise_db, damages):
    psdu = mpdu(100)
    frame = nr.WifiTransmitter().send(psdu, 6) if is_wifi else nr.OfdmTransmitter(SMALL).send(psdu)
    sent = np.pad(frame / np.std(frame), 600)
    heard = nr.AntennaArray(antennas, 2, noise_db=noise_db).apply(
        [sent, 2 * nr.Interferer("wideband", seed=9).draw(len(sent))]
    )
    for antenna, start, count, factor in damages:
        heard[antenna % antennas, start : start + count] *= factor
    if is_wifi:
        arrived = [each.psdu for each in nr.WifiReceiver(antennas=antennas).receive(heard)]
    else:
        arrived = nr.OfdmReceiver(SMALL, antennas=antennas).receive(heard)
    assert arrived == [psdu] or (damages and not arrived)
