"""The commands on recordings that are at another rate, off centre or mirrored."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from scipy import signal
from support import write_sigmf

DATA = np.random.default_rng(0).bytes(2500)


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        capsys.readouterr()
        assert main(list(map(str, words))) == status
        return "".join(capsys.readouterr())

    return run


@pytest.fixture
def recorded(run):
    """The link at 2 MS/s, as a radio at some rate and offset would record it, after a long silence."""

    def recorded(rate=2e6, offset=0.0, *settings):
        Path("sent").write_bytes(DATA)
        run("transmit", "sent", "--to", "link.cf32", "--force", *settings)
        samples = np.pad(np.fromfile("link.cf32", np.complex64), (150_000, 3000))
        samples = signal.resample(samples, round(len(samples) * rate / 2e6))
        samples *= np.exp(2j * np.pi * offset / rate * np.arange(len(samples)))
        return (samples + nr.NoiseSource([[1e-3]], 1, True).draw(len(samples))[0] + 0.05).astype(np.complex64)

    return recorded


@pytest.fixture
def received(run):
    def received(*words):
        report = json.loads(run("receive", *words, "--to", "got", "--json", "--force"))
        assert Path("got").read_bytes() == DATA
        return report["tuning"]

    return received


@pytest.mark.parametrize(
    ("rate", "offset", "swap"),
    [
        (2.4e6, 0, False),
        (1.8e6, 0, True),
        (2e6, -9e5, False),
        (2.048e6, 2e5, True),
        (10e6, -3.3e6, False),
        (8e6, 2.5e6, True),
    ],
)
def test_the_rate_the_offset_and_swapped_iq_are_found(recorded, received, rate, offset, swap):
    samples = recorded(rate, offset)
    write_sigmf("r", 1j * samples.conj() if swap else samples, {"core:sample_rate": rate})
    found = received("r.sigmf-meta")
    assert (found["recording_rate"], found["link_rate"], found["swap_iq"]) == (rate, 2e6, swap)
    assert found["offset"] == pytest.approx(offset, abs=1e5)


def test_an_offset_is_found_beside_a_stronger_tone_and_at_a_larger_fft(recorded, received):
    samples = recorded(6e6, 1.5e6, "--fft-size", 256)
    write_sigmf("r", samples + 5 * nr.Interferer("tones", -0.3).draw(len(samples)), {"core:sample_rate": 6e6})
    assert received("r.sigmf-meta", "--fft-size", 256)["offset"] == pytest.approx(1.5e6, abs=3e4)


def test_the_offset_may_be_given_or_follow_from_the_frequencies(recorded, received):
    write_sigmf(
        "r",
        recorded(8e6, 1.25e6),
        {"core:sample_rate": 8e6},
        [{"core:sample_start": 0, "core:frequency": 433e6}],
    )
    for option in ("--offset", 1.25e6), ("--frequency", 434.25e6):
        assert received("r.sigmf-meta", "--rate", 2e6, *option)["offset"] == 1.25e6


def test_a_raw_file_takes_its_rate_from_the_command_line(recorded, received):
    recorded(2.4e6).tofile("r.cf32")
    for words in ("--rate", 2.4e6), ("--recording-rate", 2.4e6), ("--recording-rate", 1.2e6, "--rate", 1e6):
        found = received("r.cf32", *words)
        assert found["recording_rate"] / found["link_rate"] == 1.2


def test_a_link_that_ran_at_the_recordings_own_rate_needs_no_option(run, received):
    Path("sent").write_bytes(DATA)
    run("transmit", "sent", "--to", "r.sigmf-meta", "--rate", 250e3, "--frequency", 868e6)
    assert nr.Recording("r.sigmf-meta").frequency == 868e6
    assert (
        received("r.sigmf-meta")["link_rate"] == received("r.sigmf-meta", "--rate", 2e6)["link_rate"] == 250e3
    )


def test_when_nothing_arrives_the_likely_causes_are_named(run, recorded):
    recorded(3e6).tofile("r.cf32")
    said = run("receive", "r.cf32", "--to", "got", status=1)
    assert all(
        cause in said for cause in ("--rate", "--recording-rate", "--offset", "swapped I and Q", "FFT size")
    )
    assert not Path("got").exists()
    assert "too narrow" in run("receive", "r.cf32", "--to", "got", "--recording-rate", 48e3, status=1)
    assert "outside" in run("receive", "r.cf32", "--to", "got", "--offset", 5e6, status=2)


def test_a_survey_takes_one_frequency_at_the_links_rate(run):
    quiet = nr.NoiseSource([[1e-4]], 0, True).draw(80_000)[0]
    loud = quiet + 0.1 * nr.Interferer("narrowband", 0.1, bandwidth=0.002).draw(len(quiet))
    captures = [{"core:sample_start": at * len(quiet), "core:frequency": 433e6 + at * 9e6} for at in (0, 1)]
    write_sigmf("r", np.concatenate([quiet, loud]), {"core:sample_rate": 4e6}, captures)
    assert "433 MHz, 442 MHz" in run("survey", "r.sigmf-meta", status=2)

    def surveyed(*words):
        report = json.loads(run("survey", "r.sigmf-meta", "--json", "--frequency", *words))
        return report["is_worthwhile"] and int(np.argmax(report["spectrum"])) - 32

    assert surveyed(433e6) is False
    assert [surveyed(442e6), surveyed(442e6, "--rate", 2e6), surveyed(442.9e6, "--rate", 2e6)] == [6, 13, -16]


def test_the_recording_source_tunes(recorded):
    from flowgraphs import blocks, gr, run

    (1j * recorded(3e6, 4e5).conj()).tofile("r.cf32")
    graph, receiver = gr.top_block(), nr.ofdm_receiver()
    tuned = nr.recording_source("r.cf32", sample_rate=2e6, offset=4e5, swap_iq=True, recording_rate=3e6)
    graph.connect(tuned, blocks.copy(8), receiver)
    run(graph)
    assert receiver.status.frames == 3
    assert receiver.status.frequency_offset == pytest.approx(0, abs=0.01)


def test_a_survey_credits_recycling_only_with_what_it_adds_to_the_linear_round(run):
    (nr.Interferer("sweep").draw(120_000) + nr.NoiseSource([[1e-3]], 0, True).draw(120_000)).tofile("r.cf32")
    said = run("survey", "r.cf32")
    table = {
        name: float(gain) for name, gain in re.findall(r"(?m)^ (filter|linear|soft)\b.* (\d+\.\d) *$", said)
    }
    assert table["linear"] > table["filter"]
    assert f"recycling adds {table['soft'] - table['linear']:.1f} dB" in said
