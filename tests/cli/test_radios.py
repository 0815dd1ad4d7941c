"""The commands and the radio blocks, on stand-ins that behave as the real drivers do."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import gr, run, run_script, source, tag
from gnuradio import noiserecycling as nr
from support import DATA, cli, cli_json, radio
from wifi_frames import packets, records, traffic

FILE = np.random.default_rng(0).bytes(5000)
AT_433 = "--frequency", 433.92e6


def settings():
    return json.loads(Path("radio.json").read_text())


@pytest.fixture(scope="module")
def on_air(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    (folder / "sent").write_bytes(FILE)
    cli("transmit", folder / "sent", "--to", folder / "air.cf32", "--repeat", 2)
    return np.fromfile(folder / "air.cf32", np.complex64) * 0.5


def transmit(profile, env, *words, status=0):
    Path("sent").write_bytes(FILE)
    return cli("transmit", "sent", "--to", radio(profile), *words, env=env, status=status)


@pytest.mark.parametrize(
    ("profile", "gain", "antenna"),
    [
        ("hackrf", 41, "TX/RX"),
        ("plutosdr", 69, "A"),
        ("lime", 44, "BAND1"),
        ("b200", 70, "TX/RX"),
        ("n210", 12, "TX/RX"),
    ],
)
def test_a_small_file_leaves_each_transmitter_whole(profile, gain, antenna, replay_radio):
    assert f"gain {gain} dB" in transmit(profile, replay_radio, *AT_433).stderr
    assert (
        settings().items() >= {"frequency": 433.92e6, "rate": 2e6, "gain": gain, "antenna": antenna}.items()
    )
    cli("receive", "air.cf32", "--to", "got")
    assert Path("got").read_bytes() == FILE


def test_a_file_that_fills_the_queue_leaves_whole(replay_radio):
    Path("long").write_bytes(FILE * 60)
    cli("transmit", "long", "--to", radio("hackrf"), *AT_433, "--rate", 4e6, env=replay_radio)
    cli("receive", "air.cf32", "--to", "got")
    assert Path("got").read_bytes() == FILE * 60


@pytest.mark.parametrize(
    ("profile", "gain", "antenna"),
    [("hackrf", 48, "TX/RX"), ("plutosdr", 36, "A_BALANCED"), ("rtlsdr", 25, "RX"),
     ("lime", 24, "LNAL"), ("n210", 19, "RX2")],
)  # fmt: skip
def test_each_receiver_gets_a_file_and_counts_an_overflow(profile, gain, antenna, on_air, replay_radio):
    np.pad(on_air, (200_000, 0)).tofile("air.cf32")
    result = cli_json("receive", radio(profile, lose=150_000), *AT_433, "--to", "got", env=replay_radio)
    assert (Path("got").read_bytes(), result["clipped_samples"]) == (FILE, 0)
    assert result["overflows"] >= 1 if profile in ("plutosdr", "lime") else result["overflows"] == 1
    assert settings().items() >= {"frequency": 433.92e6, "gain": gain, "agc": 0, "antenna": antenna}.items()


@pytest.mark.parametrize(("profile", "rate", "actual"), [("n210", 2.4e6, 100e6 / 42), ("hackrf", 1.5e6, 2e6)])
def test_a_rate_that_the_radio_lacks_is_resampled(profile, rate, actual, replay_radio):
    assert "resampled" in transmit(profile, replay_radio, *AT_433, "--rate", rate).stderr
    assert settings()["rate"] == pytest.approx(actual)
    for words in ["air.cf32", "--recording-rate", actual], [radio(profile), *AT_433, "--seconds", 1]:
        assert (
            cli_json("receive", *words, "--rate", rate, "--to", "got", "--force", env=replay_radio)["snr_db"]
            > 30
        )
        assert Path("got").read_bytes() == FILE


def test_an_lo_offset_and_a_clock_error_leave_the_signal_where_it_was_asked_for(replay_radio):
    options = *AT_433, "--lo-offset", 1e6, "--ppm", 10
    transmit("hackrf", replay_radio, *options)
    assert (settings()["frequency"] * (1 + 10e-6), settings()["rate"]) == (
        pytest.approx(434.92e6, abs=2),
        4e6,
    )
    words = "receive", "air.cf32", "--recording-rate", 4e6, "--rate", 2e6, "--offset=-1e6", "--to", "got"
    assert cli_json(*words)["tuning"]["offset"] == -1e6
    cli("receive", radio("hackrf"), *options, "--seconds", 1, "--to", "again", env=replay_radio)
    assert Path("got").read_bytes() == Path("again").read_bytes() == FILE
    transmit("b200", replay_radio, *AT_433, "--lo-offset", 1e6)
    assert settings().items() >= {"frequency": 433.92e6, "lo_offset": 1e6, "rate": 2e6}.items()


@pytest.mark.parametrize(
    ("profile", "words", "cause"),
    [
        ("plutosdr", ["--frequency", 144e6], "tuned to 2450 MHz in place of 144 MHz"),
        ("n210", ["--frequency", 144e6], "must be 380 MHz to 4420 MHz"),
        ("n210", ["--frequency", 381e6], "tuned to 384 MHz"),
        ("hackrf", ["--frequency", 9e9], "must be 0 Hz to 7250 MHz"),
        ("lime", ["--frequency", 5e4], "setFrequency failed"),
        ("hackrf", [*AT_433, "--gain", 70], "gain in dB"),
        ("hackrf", [*AT_433, "--rate", 40e6], "runs at 20 MS/s"),
        ("lime", [*AT_433, "--antenna", "TX"], "one of NONE, BAND1, BAND2"),
        ("rtlsdr", [*AT_433], "0 channels"),
    ],
)
def test_nothing_is_sent_unless_the_radio_does_as_asked(profile, words, cause, replay_radio):
    assert cause in transmit(profile, replay_radio, *words, status=2).stderr
    assert not Path("radio.json").exists()


@pytest.mark.parametrize(
    ("profile", "words", "cause"),
    [
        ("hackrf", ["--agc"], "no automatic gain"),
        ("n210", ["--agc"], "not supported"),
        ("rtlsdr", ["--agc", "--gain", 9], "either a gain or"),
        ("n210", ["--antennas", 2], "out of range"),
        (None, ["--ppm", 9], "describes a radio"),
    ],
)
def test_a_setting_that_a_receiver_lacks_is_named(profile, words, cause, replay_radio):
    Path("air.cf32").touch()
    name = radio(profile) if profile else "air.cf32"
    assert cause in cli("receive", name, *AT_433, *words, "--to", "got", env=replay_radio, status=2).stderr


def test_options_reach_the_radio_and_clipping_is_reported(on_air, replay_radio):
    nr.FrontEnd(8).apply(on_air * 6).tofile("air.cf32")
    options = "--agc", "--antenna", "a_balanced", "--analog-bandwidth", 2.5e6
    done = cli("receive", radio("plutosdr"), *AT_433, *options, "--to", "got", env=replay_radio)
    assert "Lower --gain" in done.stdout
    assert "clips" in done.stdout + done.stderr
    assert settings().items() >= {"agc": 1, "bandwidth": 2.5e6}.items()


@pytest.mark.parametrize(
    ("profile", "bandwidth"), [("hackrf", 20e6), ("plutosdr", 20e6), ("lime", 20e6), ("n210", None)]
)
def test_wifi_arrives_through_a_filter_that_passes_it(profile, bandwidth, replay_radio):
    sent, samples = traffic([6, 54, 24])
    samples.tofile("air.cf32")
    cli(
        "wifi", radio(profile), "--frequency", 2437e6, "--seconds", 0.01, "--to", "got.pcap", env=replay_radio
    )
    assert (packets("got.pcap"), settings().get("bandwidth")) == (sent, bandwidth)


def listen_briefly(name, env, *words, status=1):
    Path("air.cf32").touch()
    return cli(
        *words[:1], name, "--frequency", 1e9, "--seconds", 0.002, *words[1:], env=env, status=status
    ).stderr


@pytest.mark.parametrize(
    ("profile", "asked", "made", "warning"),
    [
        ("plutosdr", 20e6, 20e6, None),
        ("hackrf", 16.9e6, 20e6, None),
        ("hackrf", 40e6, 28e6, "28 MHz wide, in place of 40 MHz"),
        ("hackrf", 10e6, 10e6, "10 MHz wide, and the signal needs 16.8 MHz"),
    ],
)
def test_a_filter_that_is_not_as_asked_or_too_narrow_is_named(profile, asked, made, warning, replay_radio):
    said = listen_briefly(radio(profile), replay_radio, "wifi", "--analog-bandwidth", asked)
    assert settings()["bandwidth"] == made
    assert (warning in said) if warning else ("analogue filter" not in said)


@pytest.mark.parametrize(("bandwidth", "is_too_fast"), [(5e6, False), (10e6, True)])
def test_a_plutos_slow_link_is_named(bandwidth, is_too_fast, replay_radio):
    said = listen_briefly(radio("plutosdr"), replay_radio, "wifi", "--bandwidth", bandwidth)
    assert ("streams only about 6 MS/s" in said) == is_too_fast


@pytest.mark.parametrize(
    ("words", "rate", "width"),
    [([], 5e6, 5e6), (["--rate", 1e6], 1e6, 1.536e6), (["--analog-bandwidth", 1.5e6], 2e6, 1.536e6)],
)
def test_an_sdrplay_gets_a_filter_that_its_mode_allows_and_more_gain_if_asked(
    words, rate, width, replay_radio
):
    listen_briefly(radio("sdrplay"), replay_radio, "receive", "--to", "got", "--gain", 40, *words)
    assert settings().items() >= {"rate": rate, "bandwidth": width, "gain": 8}.items()


def test_an_lo_offset_needs_room_in_a_usrps_clock(replay_radio):
    said = listen_briefly(radio("b200"), replay_radio, "wifi", "--lo-offset", 6e6, status=2)
    assert "at most 1.6 MHz" in said
    assert "master_clock_rate=40e6" in said
    for name, offset in (
        (radio("b200"), 1.5e6),
        (radio("b200", master_clock_rate=40e6), 11e6),
        (radio("n210"), 11e6),
    ):
        listen_briefly(name, replay_radio, "wifi", "--lo-offset", offset)
        assert settings()["lo_offset"] == offset


def test_an_old_gr_soapy_is_not_trusted_to_tell_of_overflows(replay_radio):
    Path("air.cf32").touch()
    script = f"""
from gnuradio import gr, noiserecycling as nr
for gr.version in (lambda: "v3.10.4.0-12-gabc"), (lambda: "3.10.12.0"):
    print(nr.radio_source({radio("hackrf")!r}, 1e9, 2e6)._device.tells_overflows)
"""
    done = subprocess.run([sys.executable, "-c", script], env=replay_radio, capture_output=True, text=True)
    assert (done.stdout.split()[-2:], done.stderr.count("no tags before")) == (["False", "True"], 1)


@pytest.mark.parametrize("profile", ["hackrf", "plutosdr", "b200"])
def test_the_pcap_keeps_time_through_an_overflow(profile, replay_radio):
    """Each stand-in drops a second. The first tags that, the second hides it, and the third has a clock."""
    frame = np.pad(traffic([3], bandwidth=5e6)[1], 200_000)
    np.tile(frame, 2).tofile("air.cf32")
    words = "--frequency", 2437e6, "--bandwidth", 5, "--seconds", 0.2, "--to", "got.pcap"
    began = time.time()
    cli("wifi", radio(profile, lose=len(frame)), *words, env=replay_radio)
    first, second = records("got.pcap")
    assert began < first.seconds < time.time()
    assert second.seconds - first.seconds == pytest.approx(1 + len(frame) / 5e6, abs=0.4)


def test_wifi_is_refused_on_a_radio_that_is_too_slow(replay_radio):
    assert "3.2 MS/s" in cli("wifi", radio("rtlsdr"), "--frequency", 1e9, env=replay_radio, status=2).stderr


def test_a_survey_of_a_radio(replay_radio):
    (nr.Interferer("tones", 0.163).draw(300_000) + nr.NoiseSource([[1e-3]], 0, True).draw(300_000)).tofile(
        "air.cf32"
    )
    done = cli("survey", radio("rtlsdr"), *AT_433, "--seconds", 0.1, "--json", env=replay_radio)
    assert json.loads(done.stdout)["is_worthwhile"]
    assert "clips" in done.stderr


def test_a_sink_stays_on_its_frequency_if_the_next_is_out_of_reach(replay_radio):
    script = f"""
from gnuradio import noiserecycling as nr
sink = nr.radio_sink({radio("n210")!r}, 500e6, 2e6)
for frequency in 600e6, 381e6, 1e6:
    sink.set_frequency(frequency)
    assert sink._device.block.get_center_freq(0) == 600e6
sink.set_gain(5), sink.set_gain(99)
assert sink.summary.startswith("600 MHz, 2 MS/s, gain 5 dB"), sink.summary
"""
    done = subprocess.run([sys.executable, "-c", script], env=replay_radio, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (done.stdout + done.stderr).count("staying at 600 MHz") == 2


def test_the_stand_in_has_only_calls_that_gr_uhd_has():
    """Importing gr-uhd looks for no radio."""
    script = f"""
import runpy
from gnuradio import uhd
ours = runpy.run_path({str(DATA / "stand_in" / "uhd_stand_in.py")!r})
for kind in "usrp_source", "usrp_sink":
    calls = [name for name in {{**vars(ours["_Usrp"]), **vars(ours[kind])}} if name[1:4] == "et_"]
    print(len(calls), [name for name in calls if not hasattr(getattr(uhd, kind), name)])
request, span = uhd.tune_request(1e9, 1e6), uhd.meta_range_t(1, 2)
print(request.rf_freq - request.target_freq, span.start(), span.stop())
print(uhd.stream_args("fc32", channels=[0, 1]).channels)
"""
    assert run_script("-c", script).splitlines() == ["15 []", "14 []", "1000000.0 1.0 2.0", "[0, 1]"]


@pytest.mark.parametrize("make", [nr.ofdm_receiver, nr.wifi_receiver])
def test_only_a_break_in_the_stream_counts_as_an_overflow(make):
    marks = {  # by sample: the time, if any, and the frequency
        0: (10.0, 1e9), 1000: (10.001, 2e9), 2000: (10.002, 2e9), 3000: (10.5, 2e9),
        4000: (None, 3e9), 5000: (None, 3e9),
    }  # fmt: skip
    tags = [tag(at, "rx_time", (int(time), time % 1)) for at, (time, _) in marks.items() if time]
    tags += [
        each for at, (_, hz) in marks.items() for each in (tag(at, "rx_freq", hz), tag(at, "rx_rate", 1e6))
    ]
    graph, receiver = gr.top_block(), make()
    graph.connect(source(np.zeros(6000, np.complex64), tags=tags), receiver)
    run(graph)
    assert receiver.overflows == 2
