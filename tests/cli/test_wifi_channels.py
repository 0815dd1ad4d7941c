"""The wifi command on recordings that hold several channels. SciPy puts the frames in their places."""

import csv
import json
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from gnuradio.noiserecycling.recordings.channelizer import Channelizer, Segments
from gnuradio.noiserecycling.recordings.windows import windows
from gnuradio.noiserecycling.studies.wifi_channels.search import found_channels
from gnuradio.noiserecycling.waveforms.wifi.channel_numbers import channel_around, channels_numbered
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from support import COMMAND, radio, shared, write_sigmf
from wifi_frames import RMS, mpdu, noise, packets, records
from wireshark import tshark

Format = nr.WifiFormat
# A frame is its start in microseconds, its centre in megahertz, its format or its rate, and its power in dB.
LOW_BAND = [
    (50, 2412, 1, 0), (80, 2437, Format("n", 5), -10), (100, 2462, 24, 10), (400, 2437, 54, 0),
    (420, 2462, Format("ax", 7, ldpc=True), 0), (1100, 2412, 12, -10),
]  # fmt: skip
HIGH_BAND = [
    (50, 5180, 6, 0), (60, 5230, Format("n", 4, width_mhz=40), 0), (300, 5210, Format("a", width_mhz=80), 0),
    (500, 5210, Format("ac", 8, ldpc=True, width_mhz=80), 0), (600, 5200, Format("ac", 3), 0),
    (610, 5260, 36, 0), (800, 5190, Format("ax", 9, ldpc=True, width_mhz=40), 0),
]  # fmt: skip


def psdus(frames):
    return [mpdu(80, seed) for seed in range(len(frames))]


def on_air(frames, centre_mhz, rate, snr_db=35, error_hz=0, seed=0):
    """The resampler's filter is short, so a wide frame leaves an image in the next channel."""
    heard = noise(round((frames[-1][0] + 1000) * 1e-6 * rate), snr_db, seed).astype(complex)
    for (start_us, megahertz, kind, power_db), psdu in zip(frames, psdus(frames), strict=True):
        form, rate_mbps = (kind, None) if isinstance(kind, Format) else (None, kind)
        own_rate = 1e6 * (form.width_mhz if form else 20)
        sent = nr.WifiTransmitter(bandwidth=own_rate).send(psdu, rate_mbps, format=form)
        ratio, lead = Fraction(round(rate), round(own_rate)), round(2e-6 * own_rate)
        dense = signal.resample_poly(np.pad(sent, lead), *ratio.as_integer_ratio(), window=("kaiser", 8))
        turns = ((megahertz - centre_mhz) * 1e6 + error_hz) / rate * np.arange(len(dense))
        place = round((start_us - 2) * 1e-6 * rate)
        heard[place : place + len(dense)] += dense * np.exp(2j * np.pi * turns) * 10 ** (power_db / 20)
    return heard.astype(np.complex64)


def record(frames, centre_mhz, rate, added=0):
    samples = on_air(frames, centre_mhz, rate) + added
    capture = {"core:sample_start": 0, "core:frequency": 1e6 * centre_mhz}
    write_sigmf("air", samples, {"core:sample_rate": rate}, [capture])
    return samples


@pytest.fixture
def wifi(capsys):
    """Runs the command in this process, which spares the time to start one, and returns all that it says."""

    def run(*words, status=0):
        assert main(["wifi", *map(str, words)]) == status
        return "".join(capsys.readouterr())

    return run


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2) / RMS**2)


def test_channels_1_6_and_11_come_in_one_pcap_by_their_start(wifi):
    record(LOW_BAND, 2437, 80e6)
    said = wifi("air.sigmf-meta", "--to", "out.pcap")
    assert packets("out.pcap") == psdus(LOW_BAND)
    for number, megahertz in (1, 2412), (6, 2437), (11, 2462):
        assert f"Channel {number} at {megahertz} MHz, 20 MHz wide: 2 good frames" in said
    assert "6 preambles, 0 failed headers" in said
    channels, times = tshark(Path("out.pcap").read_bytes(), "wlan_radio.channel", "frame.time_relative")
    assert channels == ["1", "6", "11", "6", "11", "1"]
    assert [1e6 * float(each) + 50 for each in times] == pytest.approx([f[0] for f in LOW_BAND], abs=1)


def test_frames_of_every_width_come_once_with_their_own_channel(wifi):
    record(HIGH_BAND, 5220, 100e6)
    report = json.loads(wifi("air.sigmf-meta", "--to", "out.pcap", "--log", "log.csv", "--json"))
    assert [(each.frame, each.megahertz) for each in records("out.pcap")] == [
        (psdu, frame[1]) for psdu, frame in zip(psdus(HIGH_BAND), HIGH_BAND, strict=True)
    ]
    assert [(each["channel"], each["width_mhz"], each["frames"]) for each in report["channels"]] == [
        (36, 20, 1), (38, 40, 1), (40, 20, 1), (42, 80, 2), (46, 40, 1), (52, 20, 1)
    ]  # fmt: skip
    (rates,) = tshark(Path("out.pcap").read_bytes(), "wlan_radio.data_rate")
    assert list(map(float, rates)) == pytest.approx([6, 81, 6, 351, 26, 36, 229.4], abs=0.05)
    rows = rows_of("log.csv")
    assert [(int(row["width_mhz"]), float(row["centre_hz"]) / 1e6 + 5220) for row in rows] == [
        (getattr(form, "width_mhz", 20), megahertz) for _, megahertz, form, _ in HIGH_BAND
    ]
    assert [int(row["start"]) for row in rows] == pytest.approx([100 * f[0] for f in HIGH_BAND], abs=10)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (["--wifi-channel", 40], [2, 4]),
        (["--frequency", 5180e6], [0, 2]),
        (["--wifi-channel", 38], [0, 2, 4, 6]),
        (["--offset", 10e6, "--bandwidth", 40e6], [1, 2]),
        (["--wifi-channel", 36, "--bandwidth", 80], [0, 1, 2, 3, 4, 6]),
    ],
)
def test_an_option_picks_one_channel(wifi, options, wanted):
    """Each of them hears the duplicate, which is frame 2."""
    record(HIGH_BAND, 5220, 100e6)
    wifi("air.sigmf-meta", "--to", "out.pcap", *options)
    assert packets("out.pcap") == [psdus(HIGH_BAND)[index] for index in wanted]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--wifi-channel", 1], "outside the recording's band"),
        (["--wifi-channel", 999], "is no channel"),
        (["--wifi-channel", 42, "--bandwidth", 40], "no channel of 40 MHz holds channel 42"),
        (["--wifi-channel", 44, "--offset", 0], "both pick a channel"),
        (["--bandwidth", 80], "cannot hold"),
    ],
)
def test_a_channel_that_cannot_be_had_is_refused(wifi, options, complaint):
    record([(50, 5220, 6, 0)], 5220, 40e6)
    assert complaint in wifi("air.sigmf-meta", *options, status=2)


def test_it_says_how_to_get_the_frames_that_it_could_only_count(wifi):
    record(HIGH_BAND, 5220, 100e6)
    said = wifi("air.sigmf-meta", "--wifi-channel", 38)
    assert "1 frame of 80 MHz was wider than the channel that was picked" in said
    both = np.pad(
        nr.WifiTransmitter().send(mpdu(300), format=Format("ac", 7, streams=2)), [(0, 0), (500, 500)]
    )
    (both[0] + 0.7j * both[1] + noise(both.shape[1], 30)).tofile("one.cf32")
    assert "need two antennas. Give a recording of each antenna" in wifi("one.cf32", status=1)


def test_the_other_files_cover_every_channel(wifi):
    """A tone lies in channel 11, and the noise is 35 dB down."""
    quiet = on_air(LOW_BAND, 2437, 80e6)
    tone = 0.5 * RMS * np.exp(2j * np.pi * 27.1e6 / 80e6 * np.arange(len(quiet)))
    record(LOW_BAND, 2437, 80e6, tone)
    files = "--residual", "rest.cf32", "--cleaned", "clean.cf32", "--log", "log.csv", "--csi", "csi.npz"
    wifi("air.sigmf-meta", *files, "--plot", "air.png")
    rest, clean = (np.fromfile(name, np.complex64) for name in ("rest.cf32", "clean.cf32"))
    assert power_db(rest - tone) < power_db(quiet) - 20
    assert power_db(clean - quiet) < power_db(tone) - 10
    heard_hz = [float(row["interferer_hz"]) for row in rows_of("log.csv") if row["interferer_hz"]]
    assert heard_hz == pytest.approx([27.1e6] * 2, abs=0.2e6)
    csi = np.load("csi.npz")
    assert csi["centre_hz"].tolist() == [1e6 * (frame[1] - 2437) for frame in LOW_BAND]
    assert np.abs(csi["channel"][[3, 5], 10:30]).mean(axis=1) == pytest.approx([1, 10**-0.5], rel=0.05)
    assert Path("air.png").stat().st_size > 9999


def test_raw_files_of_two_antennas_with_swapped_iq_and_a_broken_sample(wifi):
    """Each antenna hears only half of the frames."""
    for name, kept in ("a.cf32", slice(0, 3)), ("b.cf32", slice(3, 6)):
        frames = [(*frame[:3], frame[3] if frame in LOW_BAND[kept] else -200) for frame in LOW_BAND]
        samples = 1j * on_air(frames, 2437, 80e6, seed=kept.start).conj()
        samples[99] = np.nan
        samples.astype(np.complex64).tofile(name)
    assert "frames do arrive with --swap-iq" in wifi("b.cf32", "--rate", 80e6, status=1)
    said = wifi("a.cf32", "b.cf32", "--rate", 80e6, "--swap-iq", "--to", "out.pcap")
    assert packets("out.pcap") == psdus(LOW_BAND)
    assert "-25 MHz from the centre, 20 MHz wide: 2 good frames" in said


def test_overlapping_channels_give_each_frame_once_and_are_cleaned_once(wifi):
    frames = [(50, 2437, 24, 0), (300, 2442, 24, 0), (600, 2437, 2, 0), (1300, 2442, 11, 0)]
    record(frames, 2437, 40e6)
    said = wifi("air.sigmf-meta", "--to", "out.pcap", "--cleaned", "clean.cf32")
    assert [(each.frame, each.megahertz) for each in records("out.pcap")] == [
        (psdu, frame[1]) for psdu, frame in zip(psdus(frames), frames, strict=True)
    ]
    assert "overlap, so the cleaned samples keep the first one's frames" in said


def test_the_skirts_of_802_11b_are_no_channels():
    """They are too faint to make an onset. A neighbour's frames make some within its preambles."""
    frames = [(50 + 1000 * index, 2412, 1, 0) for index in range(12)]
    frames += [(100 + 1004 * index, 2437, 24, 0) for index in range(12)]
    found = found_channels([on_air(sorted(frames), 2424, 50e6, 20)[None]], 1, 50e6, 2424e6)
    assert sorted(round(each.centre, -5) for each in found) == [-12e6, 13e6]


def test_a_frame_at_the_centre_that_is_too_weak_for_the_search_still_arrives(wifi):
    frames = [(50, 2412, 24, 0), (300, 2437, 6, -41.5)]
    assert len(found_channels([record(frames, 2437, 80e6)[None]], 1, 80e6, 2437e6)) == 1
    wifi("air.sigmf-meta", "--to", "out.pcap")
    assert packets("out.pcap") == psdus(frames)


def test_a_pipe_finds_a_wider_channel_as_it_goes():
    """The frames are so far apart that the wide receiver starts late. It takes over from the narrow one."""
    wide = Format("n", 3, width_mhz=40)
    frames = [(50, 5180, 24, 0), (30_000, 5180, 24, 0), (30_300, 5190, wide, 0), (30_600, 5200, 12, 0)]
    samples = on_air(frames, 5190, 40e6)
    words = "wifi", "-", "--format", "cf32", "--rate", "40e6", "--frequency", "5190e6", "--to", "out.pcap"
    subprocess.run([*COMMAND, *words], input=samples.tobytes(), capture_output=True, timeout=60, check=True)
    assert [(each.frame, each.megahertz) for each in records("out.pcap")] == [
        (psdu, frame[1]) for psdu, frame in zip(psdus(frames), frames, strict=True)
    ]


def test_a_radio_on_a_wide_channel(replay_radio):
    frames = [(50, 5200, 24, 0), (300, 5190, Format("ac", 7, width_mhz=40), 0)]
    on_air(frames, 5190, 40e6).tofile("air.cf32")
    words = "wifi", radio("b200"), "--wifi-channel", "38", "--seconds", "0.002", "--no-real-time"
    done = subprocess.run([*COMMAND, *words, "--to", "-"], capture_output=True, timeout=60, env=replay_radio)
    fields = "wlan_radio.channel", "wlan_radio.data_rate", "wlan_radio.start_tsf"
    channels, rates, starts = tshark(done.stdout, *fields)
    assert (channels, rates, starts[0]) == (["40", "38"], ["24", "135"], "50")


def test_an_instrument_makers_frame_of_80_mhz(wifi):
    """The rate is the standard's for MCS 7 with a guard of 3.2 µs."""
    report = json.loads(wifi(shared("wifi/he_80mhz_mcs7.cs16"), "--rate", 320e6, "--json"))
    (channel,) = report["channels"]
    assert (channel["width_mhz"], list(channel["rates"]), report["lost_frames"]) == (80, ["306.25"], 0)


@settings(max_examples=12)
@given(
    st.sampled_from([25e6, 40e6, 50e6, 61.44e6, 100e6]),
    st.floats(-1, 1),
    st.sampled_from([1, 6, 54, Format("ax", 3)]),
    st.integers(-100_000, 100_000),
)
def test_a_lone_frame_is_found_wherever_it_lies(rate, place, kind, error_hz):
    megahertz = round(place * (rate / 2e6 - 10))
    samples = on_air([(50, megahertz, kind, 0)], 0, rate, 15, error_hz)
    (channel,) = found_channels([samples[None]], 1, rate, None)
    assert (channel.centre, channel.width) == (pytest.approx(1e6 * megahertz + error_hz, abs=160e3), 1)


@settings(max_examples=15)
@given(
    st.sampled_from([25e6, 61.44e6, 80e6]), st.floats(-2e6, 2e6), st.floats(-9e6, 9e6), st.integers(999, 9999)
)
def test_a_tone_keeps_its_phase_through_the_channelizer_at_any_chunking(rate, centre, tone_hz, chunk):
    """Up to 1% of the tone leaks into the estimate of a radio's DC."""
    channelizer = Channelizer(rate, 20e6, 0.8e6, 0.8e6)
    centre, count = channelizer.nearest(centre), 4 * channelizer.step
    if abs(centre + tone_hz) < 1e6:  # it would be taken for a radio's DC
        tone_hz += 3e6
    tone = np.exp(2j * np.pi * (centre + tone_hz) / rate * np.arange(count)).astype(np.complex64)[None]
    blocks = (tone[:, start : start + chunk] for start in range(0, count, chunk))
    parts = [
        Segments(channelizer, window.samples, window.start // channelizer.step).channel(centre)[0]
        for window in windows(blocks, 1, channelizer.step, 3, channelizer.margin)
    ]
    expected = np.exp(2j * np.pi * tone_hz / 20e6 * np.arange(4 * channelizer.base_step))
    np.testing.assert_allclose(np.concatenate(parts)[400:-400], expected[400:-400], atol=0.01)


def test_channel_numbers_are_the_standards():
    listed = {13: 2472, 14: 2484, 36: 5180, 42: 5210, 102: 5510, 155: 5775, 165: 5825, 233: 7115}
    assert {number: channels_numbered(number)[0].frequency / 1e6 for number in listed} == listed
    wide = [channel_around(1e6 * listed[number], 80) for number in (36, 102, 13)]
    assert [each and each.number for each in wide] == [42, 106, None]
