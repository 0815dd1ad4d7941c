"""Scenarios with each of Wi-Fi's formats."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.air_case import AirCase
from gnuradio.noiserecycling.studies.simulation import scenario_of
from scipy import signal
from support import write_sigmf
from wifi_frames import mpdu, noise

Format = nr.WifiFormat
STBC = {"standard": "n", "mcs": 1, "stbc": True}


def scenario(waveform, **entries):
    table = {"kind": "wifi", **({} if "path" in waveform else {"bytes": 60}), **waveform}
    return {"snr_db": 30, "strategies": ["independent"], "max_frames": 3, "waveform": table, **entries}


def scene(waveform, frames=2, **entries):
    made = scenario_of(scenario(waveform, **entries))
    return AirCase(made.spots[0].entries, made.folder).scene(frames, 0)


@pytest.mark.parametrize(
    ("waveform", "form", "rate_mbps"),
    [
        ({"rate_mbps": 11}, Format("b"), 11),
        (
            {"standard": "802.11b", "rate_mbps": 2, "short_preamble": True},
            Format("b", short_preamble=True),
            2,
        ),
        ({"standard": "g"}, Format("a"), 6),
        (STBC, Format(**STBC), 13),
        (
            {"standard": "AC", "mcs": "4", "ldpc": "true", "guard_us": 0.4},
            Format("ac", 4, True, guard_us=0.4),
            43.3,
        ),
        ({"standard": "ax", "mcs": 1, "dcm": True}, Format("ax", 1, dcm=True), 8.6),
    ],
)
def test_each_format_is_sent_at_unit_power_and_counted(waveform, form, rate_mbps):
    made = scene(waveform)
    power = sum(np.abs(chain) ** 2 for chain in made.traffic.transmit_chains)
    assert power[power > 0].mean() == pytest.approx(1, rel=0.03)
    frames = nr.WifiReceiver().receive(made.heard(30, []))
    assert [(each.format, each.rate_mbps) for each in frames] == [
        (form, pytest.approx(rate_mbps, abs=0.05))
    ] * 2
    assert (made.delivered("filter", 30, 0), made.delivered("independent", -15, 0)) == (2, 0)


@pytest.mark.parametrize("channel", [{"echoes": "fixed"}, {"echoes": "random"}, {"doppler_hz": 1}])
def test_stbcs_antennas_cross_different_channels(channel):
    """Least squares finds each transmit antenna's taps in what is heard."""
    made = scene(STBC, 1, front_end="ideal", channel={**channel, "offset": 0})
    heard = made.heard(200, [])[made.lead :]
    delayed = [np.roll(chain, delay) for chain in made.traffic.transmit_chains for delay in range(6)]
    taps, missed, *_ = np.linalg.lstsq(np.transpose(delayed), heard, rcond=None)
    first, second = (each / np.linalg.norm(each) for each in taps.reshape(2, -1))
    assert missed[0] < 1e-3 * len(heard)
    assert min(np.linalg.norm(taps.reshape(2, -1), axis=1)) > 0.3
    assert abs(np.vdot(first, second)) < 0.95


@pytest.mark.parametrize(
    ("own", "form"),
    [
        ({"rate_mbps": 11}, Format("b")),
        ({"standard": "ac", "mcs": 2, "stbc": True}, Format("ac", 2, stbc=True)),
        ({"mcs": 0}, Format("ax", 0, ldpc=True)),
    ],
)
def test_a_hidden_station_has_a_format_of_its_own(own, form):
    """It lags by so much that the frames do not overlap."""
    station = {"kind": "station", "least_lag": 7000, "most_lag": 7000, **own}
    ours = {"standard": "ax", "mcs": 3, "ldpc": True}
    frames = nr.WifiReceiver().receive(scene(ours, 1, interferer=station).heard(30, 0))
    assert {frame.format for frame in frames} == {Format(**ours), form}


@pytest.mark.parametrize(("width_mhz", "streams"), [(40, 1), (80, 1), (20, 2), (40, 2)])
def test_wide_frames_and_two_streams_are_sent_at_unit_power_and_counted(width_mhz, streams):
    waveform = {"standard": "ac", "mcs": 1, "width_mhz": width_mhz, "streams": streams}
    made = scene(waveform, antennas=streams)
    power = sum(np.abs(chain) ** 2 for chain in made.traffic.transmit_chains)
    assert power[power > 0].mean() == pytest.approx(1, rel=0.03)
    frames = nr.WifiReceiver(antennas=streams, bandwidth=1e6 * width_mhz).receive(made.heard(30, []))
    assert [(each.format, each.frequency_offset) for each in frames] == [
        (Format(**waveform), pytest.approx(1.3, abs=0.02))
    ] * 2
    assert (made.delivered("filter", 30, 0), made.delivered("independent", -15, 0)) == (2, 0)


@pytest.mark.parametrize("channel", [{"echoes": "fixed"}, {"echoes": "random"}, {"doppler_hz": 1}])
def test_a_wide_channels_echoes_keep_their_delays(channel):
    """They come 100 and 250 ns late."""
    made = scene({"standard": "a", "width_mhz": 80}, 1, front_end="ideal", channel={**channel, "offset": 0})
    delayed = np.transpose([np.roll(made.traffic.sent, delay) for delay in range(24)])
    taps = np.linalg.lstsq(delayed, made.heard(200, [])[made.lead :], rcond=None)[0]
    assert np.flatnonzero(np.abs(taps) > 0.02).tolist() == [0, 8, 20]


@pytest.mark.parametrize("width_mhz", [20, 80])
def test_bluetooth_keeps_its_width_and_the_filter_removes_it(width_mhz):
    waveform = {"standard": "ac", "mcs": 3, "ldpc": True, "width_mhz": width_mhz, "bytes": 25 * width_mhz}
    made = scene(waveform, front_end="ideal", interferer={"kind": "bluetooth"})
    hertz, density = signal.welch(made.heard(60, 60), 1e6 * width_mhz, nperseg=2048, return_onesided=False)
    assert np.cov(hertz, aweights=density) ** 0.5 == pytest.approx(160e3, rel=0.2)
    assert (made.delivered("independent", 25, 20), made.delivered("filter", 25, 20)) == (0, 2)


def test_a_narrow_station_takes_a_wide_scenarios_lowest_subchannel():
    station = {"kind": "station", "least_lag": 9000, "most_lag": 9000, "rate_mbps": 24}
    heard = scene({"standard": "n", "width_mhz": 40}, 1, interferer=station).heard(30, 0)
    frames = nr.WifiReceiver(bandwidth=40e6).receive(heard)
    assert {(frame.rate_mbps, frame.centre_hz) for frame in frames} == {(13.5, 0), (24, -10e6)}


def test_recorded_wide_frames_are_sent_again():
    sent = nr.WifiTransmitter(bandwidth=40e6).send(mpdu(50), format=Format("n", 3, width_mhz=40))
    write_sigmf("air", np.pad(sent, 999) + noise(len(sent) + 1998, 40), {"core:sample_rate": 40e6})
    made = scene({"path": "air.sigmf-meta", "standard": "n", "width_mhz": 40})
    assert (made.traffic.psdus, made.delivered("independent", 30, 0)) == ([mpdu(50)] * 2, 2)


def test_recorded_frames_are_chosen_by_their_format():
    send, psdus = nr.WifiTransmitter().send, [mpdu(50, seed) for seed in range(5)]
    parts = [
        send(psdus[0], 24),
        send(psdus[1], format=Format("ac", 3)),
        send(psdus[2], format=Format("ac", 4)),
    ]
    samples = np.concatenate(
        [np.pad(each, 500) for each in [*parts, send(psdus[3:], format=Format("ac", 3))]]
    )
    write_sigmf("air", samples + noise(len(samples), 40), {"core:sample_rate": 20e6})
    made = scene({"path": "air.sigmf-meta", "standard": "ac", "mcs": 3})
    assert (made.traffic.psdus, made.delivered("independent", 30, 0)) == ([psdus[1]] * 2, 2)
    with pytest.raises(ValueError, match="no Wi-Fi frame with standard = 'ax' that"):
        scene({"path": "air.sigmf-meta", "standard": "ax"})


@pytest.mark.parametrize(
    ("waveform", "entries", "complaint"),
    [
        ({"mcs": 7}, {}, "mcs needs the key 'standard'"),
        ({"standard": "be"}, {}, "standard must be one of"),
        ({"standard": "n", "rate_mbps": 54}, {}, "rate_mbps"),
        ({"standard": "n", "dcm": True}, {}, "802.11n has no setting dcm"),
        ({"standard": "ax", "bytes": 60_000}, {}, "waveform.*(long|length)"),
        ({"standard": "n"}, {"antennas": 2, "strategies": ["mvdr"]}, "mvdr needs .* 802.11a"),
        ({"standard": "n"}, {"interferer": {"kind": "station", "mcs": 9}}, "interferer.*mcs of 802.11n"),
        (
            {"standard": "n"},
            {"interferer": {"kind": "station", "width_mhz": 40}},
            "wider than the scenario's 20",
        ),
        ({"standard": "n", "width_mhz": 40}, {"sample_rate": 20e6}, "have a sample_rate of 40e6"),
        ({"standard": "a", "width_mhz": 40}, {"antennas": 2, "strategies": ["mvdr"]}, "mvdr needs .* 20 MHz"),
    ],
)
def test_mistakes_name_their_cause(waveform, entries, complaint):
    with pytest.raises(ValueError, match=complaint):
        scenario_of(scenario(waveform, **entries))
