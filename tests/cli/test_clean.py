"""The command that cleans a recording."""

import hashlib
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from support import COMMAND, write_sigmf

COUNT = 300_000  # more than the reader gives at once
WANTED = nr.Interferer("narrowband", bandwidth=0.8).draw(COUNT) / 20
HEARD = WANTED + nr.Interferer("tones", 0.2).draw(COUNT) * 3 / 20


def report(capsys, *words):
    assert main(["clean", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_sigmf_keeps_its_metadata(capsys):
    fields = {"core:author": "007", "core:sha512": hashlib.sha512(HEARD.tobytes()).hexdigest()}
    captures = [
        {"core:sample_start": 0, "core:frequency": 5e8},
        {"core:sample_start": 99, "core:frequency": 6e8},
    ]
    write_sigmf("air", HEARD, fields, captures)
    document = json.loads(Path("air.sigmf-meta").read_text())
    document["annotations"] = [{"core:sample_start": 5, "core:sample_count": 9, "core:label": "42"}]
    Path("air.sigmf-meta").write_text(json.dumps(document))
    told = report(capsys, "air.sigmf-meta", "--to", "out.sigmf-meta", "--to-format", "ci16")
    assert (told["samples"], told["power_fall_db"]) == (COUNT, pytest.approx(10, abs=0.1))
    written = sigmf.fromfile("out.sigmf-meta")
    written.validate()
    assert abs(written.read_samples() - nr.Canceller().clean(HEARD)).max() < 1e-4
    assert (written.get_captures(), written.get_annotations()) == (captures, document["annotations"])
    assert [written.get_global_field(f"core:{key}") for key in ("author", "sample_rate")] == ["007", 2e6]


def test_what_a_name_tells_goes_into_sigmf(capsys):
    HEARD[:999].tofile(name := "gqrx_20240131_120000_433920000_1800000_fc.raw")
    report(capsys, name, "--to", "out.sigmf-meta")
    written = sigmf.fromfile("out.sigmf-meta")
    assert written.get_global_field("core:sample_rate") == 1.8e6
    assert written.get_captures() == [
        {
            "core:sample_start": 0,
            "core:frequency": 433.92e6,
            "core:datetime": "2024-01-31T12:00:00.000000000Z",
        }
    ]


def test_a_further_file_is_a_noise_antenna(capsys):
    other = nr.Interferer("wideband", seed=1).draw(50_000)
    np.save("main.npy", WANTED[:50_000] + other)
    (1j * other).tofile("noise.cf32")
    assert report(capsys, "main.npy", "noise.cf32", "--to", "out.cf32")["antennas"] == 2
    assert np.std(np.fromfile("out.cf32", np.complex64) - WANTED[:50_000]) < 0.1 * np.std(WANTED)


def test_a_pipe_is_cleaned_as_a_file_is():
    words = [*COMMAND, "clean", "-", "--format", "cf32", "--to", "-", "--occupied", "0.9"]
    done = subprocess.run(words, input=HEARD.tobytes(), capture_output=True, timeout=60, check=True)
    assert done.stdout == nr.Canceller(0.9).clean(HEARD).tobytes()
    assert b"Wrote 300000 samples to standard output" in done.stderr


def test_an_interrupted_run_leaves_no_file(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    HEARD.tofile("air.cf32")
    monkeypatch.setattr(nr.Canceller, "_rest", interrupt)
    assert main(["clean", "air.cf32", "--to", "out.sigmf-meta"]) == 130
    assert os.listdir() == ["air.cf32"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("air.cf32 --to air.cf32", "give --force"),
        ("air.cf32 --to air.cf32 --force", "would replace the recording"),
        ("air.cf32 --to out.wav", "writes raw samples, or SigMF"),
        ("air.cf32 --to out.cf32 --occupied 80", "must be from 0.01 to 1"),
        ("absent.cf32 --to out.cf32", "cannot read absent.cf32"),
        ("soapy:driver=none --to out.cf32", "put the canceller block in a flowgraph"),
    ],
)
def test_bad_input_is_named(capsys, words, message):
    HEARD[:99].tofile("air.cf32")
    assert main(["clean", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["air.cf32"]
