"""The times, channels and levels in a pcap, from the command and from a flowgraph."""

import os

import numpy as np
import pytest
from flowgraphs import gr, run
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from scipy import signal
from support import write_sigmf
from wifi_frames import RMS, mpdu, noise, records

CAPTURE = np.zeros(20_000, np.complex64)  # a millisecond, with a frame 100 microseconds in
FRAME = nr.WifiTransmitter().send(mpdu(100), 24)
CAPTURE[2000 : 2000 + len(FRAME)] = FRAME
NEW_YEAR = 1_704_067_200 * 10**9
DATE = "2024-01-01T00:00:00Z"


def by_command(name, *words):
    assert main(["wifi", name, "--to", "out.pcap", *map(str, words)]) == 0
    return records("out.pcap")


def by_flowgraph(name):
    graph, receiver = gr.top_block(), nr.wifi_receiver()
    graph.connect(nr.recording_source(name, sample_rate=20e6), receiver)
    graph.msg_connect(receiver, "pdus", nr.pcap_sink("out.pcap"), "pdus")
    run(graph)
    assert (receiver.overflows, receiver.clipped_samples) == (0, 0)
    return records("out.pcap")


def recorded(captures, up=1):
    """Indices are given as if at 20 MS/s."""
    samples = signal.resample_poly(np.tile(CAPTURE, len(captures)), up, 1) * 9
    listed = [
        {f"core:{key}": value * up if key == "global_index" else value for key, value in capture.items()}
        | {"core:sample_start": index * len(CAPTURE) * up}
        for index, capture in enumerate(captures)
    ]
    write_sigmf("air", samples + noise(len(samples), 30), {"core:sample_rate": 20e6 * up}, listed)
    return "air.sigmf-meta"


@pytest.mark.parametrize("up", [1, 2])
@pytest.mark.parametrize("decode", [by_command, by_flowgraph])
@pytest.mark.parametrize(
    ("captures", "starts_us"),
    [
        ([{"datetime": DATE}, {}], [0, 1000]),
        ([{"datetime": DATE}, {"datetime": "2024-01-01T02:01:00.25+02:00"}, {}], [0, 60_250_000, 60_251_000]),
        ([{"datetime": DATE}, {"datetime": DATE}], [0, 1000]),
        ([{}, {"datetime": "2024-01-01T00:00:01.000002Z"}], [999_002, 1_000_002]),
        ([{"datetime": DATE, "global_index": 500}, {"global_index": 40_500}, {}], [0, 2000, 3000]),
        ([{"datetime": DATE, "global_index": 0}, {"datetime": DATE, "global_index": 60_000}], [0, 3000]),
        (
            [{"datetime": DATE, "global_index": 0}, {"datetime": "2024-01-01T00:00:09Z", "global_index": 0},
             {"global_index": 40_000}],
            [0, 9_000_000, 9_002_000],
        ),
    ],
)  # fmt: skip
def test_times_follow_the_captures(captures, starts_us, decode, up):
    found = decode(recorded(captures, up))
    assert [each.ns - NEW_YEAR for each in found] == pytest.approx(
        [1000 * us + 100_000 for us in starts_us], abs=60
    )
    assert np.diff([each.tsft for each in found]).tolist() == np.diff(starts_us).tolist()


def test_a_recording_without_a_date_ends_when_it_was_last_changed():
    np.tile(CAPTURE, 2).tofile("air.cf32")
    os.utime("air.cf32", ns=(NEW_YEAR, NEW_YEAR))
    found = by_command("air.cf32")
    assert [(each.ns - NEW_YEAR, each.tsft) for each in found] == [(-1_900_000, 120), (-900_000, 1120)]


def test_a_date_that_cannot_be_read_costs_no_frame(capsys):
    assert len(by_command(recorded([{"datetime": "yesterday", "global_index": -4}]))) == 1
    said = capsys.readouterr().err
    assert "core:datetime" in said
    assert "core:global_index" in said


HOPS = [{"frequency": 2412e6, "datetime": DATE}, {"frequency": 5180e6}, {"frequency": 2412e6}]


@pytest.mark.parametrize("decode", [by_command, by_flowgraph])
def test_the_channel_follows_a_recording_that_hops(decode):
    assert [each.megahertz for each in decode(recorded(HOPS))] == [2412, 5180, 2412]


def test_captures_that_are_left_out_still_take_their_time():
    found = by_command(recorded(HOPS), "--frequency", 2412e6)
    assert [(each.megahertz, each.ns - NEW_YEAR) for each in found] == [(2412, 100_000), (2412, 2_100_000)]


@pytest.mark.parametrize("antennas", [1, 2])
def test_levels_are_those_of_the_frame_and_of_the_silence_beside_it(antennas):
    """Each transmitter distorts 28 dB below its own power, which is all that its SNR shows."""
    distorted = CAPTURE + noise(len(CAPTURE), 28) * (CAPTURE != 0)
    sent = np.concatenate([gain * distorted for gain in (3, 0.3, 0.03)])
    rows = [gain * sent + noise(len(sent), 50, seed) for seed, gain in enumerate([0.3, 1][-antennas:])]
    np.save("air.npy", rows)
    found, level = by_command("air.npy"), 20 * np.log10(RMS)
    assert [each.power for each in found] == pytest.approx(level + 9.54 + np.array([0, -20, -40]), abs=0.7)
    assert [each.noise for each in found] == pytest.approx([level - 50] * 3, abs=1.5)
