"""The commands and blocks on several antennas."""

from pathlib import Path

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run
from gnuradio import noiserecycling as nr
from support import cli, cli_json, radio, write_sigmf
from wifi_frames import packets, traffic


def jammed(sent, antennas=2):
    sent = np.pad(sent / np.std(sent), 2000)
    jammer = 3 * nr.Interferer("wideband", seed=9).draw(len(sent))
    return nr.AntennaArray(antennas, 2, noise_db=-25, gains_db=[-30] * antennas).apply([sent, jammer])


def stored(heard, rate):
    """The ways to name these antennas."""
    write_sigmf("both", heard.T, {"core:num_channels": len(heard), "core:sample_rate": rate})
    for index, row in enumerate(heard):
        write_sigmf(f"one{index}", row, {"core:sample_rate": rate})
        row.tofile(f"raw{index}.cf32")
    return {
        "channels": ["both.sigmf-meta"],
        "files": ["one0.sigmf-meta", "one1.sigmf-meta"],
        "mixed": ["raw0.cf32", "one1.sigmf-meta"],
        **{
            name: [
                radio(name, "both.sigmf-data"),
                "--antennas",
                2,
                "--frequency",
                2437e6,
                "--seconds",
                0.1,
                "--no-real-time",
            ]
            for name in ("lime", "b200")
        },
    }


@pytest.mark.parametrize("way", ["channels", "files", "mixed", "lime", "b200"])
def test_a_file_and_wifi_frames_arrive(way, replay_radio):
    Path("sent").write_bytes(np.random.default_rng(0).bytes(3000))
    cli("transmit", "sent", "--to", "link.cf32")
    words = stored(jammed(np.fromfile("link.cf32", np.complex64)), 2e6)[way]
    cli("receive", *words, "--to", "got", env=replay_radio)
    assert Path("got").read_bytes() == Path("sent").read_bytes()
    frames, samples = traffic([6, 24, 12], gap=700)
    cli("wifi", *stored(jammed(samples), 20e6)[way], "--to", "got.pcap", env=replay_radio)
    assert packets("got.pcap") == frames


def test_channels_can_be_chosen():
    heard = jammed(traffic([6, 12], gap=700)[1], 3)
    heard[0] = 0
    stored(heard, 20e6)
    for words, frames in (
        ([], 2),
        (["--channel", 1], 0),
        (["--antennas", 2], 0),
        (["--channel", 1, "--antennas", 2], 2),
    ):
        assert cli_json("wifi", "both.sigmf-meta", *words, status=int(not frames))["frames"] == frames


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["one0.sigmf-meta", "slow.sigmf-meta"], "share one sample rate"),
        (["one0.sigmf-meta", "--antennas", 2], "there are 1"),
        (["one0.sigmf-meta"] * 9, "number of files"),
        (["both.sigmf-meta", "--antennas", 0], "antennas"),
        (["one0.sigmf-meta", "soapy:driver=replay", "--frequency", 1e9], "share a clock"),
        (
            ["one0.sigmf-meta", "one1.sigmf-meta", "--force", "--to", "one1.sigmf-data"],
            "replace the recording",
        ),
    ],
)
def test_what_is_wrong_is_named(words, cause):
    stored(heard := jammed(traffic([54])[1]), 20e6)
    write_sigmf("slow", heard[0], {"core:sample_rate": 10e6})
    assert cause in cli("wifi", *words, status=2).stderr


def test_a_file_that_ends_early_loses_nothing():
    frames, samples = traffic([6, 12, 24])
    samples[:1000].tofile("short.cf32")
    samples.tofile("long.cf32")
    assert "start together" in cli("wifi", "short.cf32", "long.cf32", "--to", "got.pcap").stderr
    assert packets("got.pcap") == frames


def test_a_survey_says_what_the_second_antenna_adds(replay_radio):
    jammer = nr.Interferer("wideband", seed=9).draw(100_000)
    stored(nr.AntennaArray(noise_db=-40).apply(0.1 * jammer), 2e6)
    words = radio("b200", "both.sigmf-data"), "--antennas", 2, "--frequency", 2437e6, "--seconds", 0.04
    result = cli_json("survey", *words, env=replay_radio)
    assert (result["antennas"], result["is_worthwhile"]) == (2, False)
    assert 21 > result["antenna_gains_db"]["soft"] > 12 > 5 > result["antenna_gains_db"]["independent"]


def test_a_flowgraph_plays_and_receives_both_antennas():
    stored(jammed(nr.OfdmTransmitter().send(b"hello")), 2e6)
    graph, store = gr.top_block(), blocks.message_debug()
    chain = (
        nr.recording_source("both.sigmf-meta", antennas=2),
        nr.front_end(12, antennas=2),
        nr.ofdm_receiver(antennas=2),
    )
    for antenna in range(2):
        graph.connect(*((block, antenna) for block in chain))
    graph.msg_connect(chain[-1], "pdus", store, "store")
    run(graph)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == b"hello"
